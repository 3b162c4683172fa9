"""The commands that take a case."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

import heatloop
from heatloop.cli.case_options import case_command, value_lists
from heatloop.cli.console import Console

if TYPE_CHECKING:
    from heatloop import Case, Result


@case_command("controller", "plant")
def run(
    console: Console,
    case: "Case",
    resume: Annotated[bool, typer.Option("--resume", help="Finish the broken run in the output folder.")] = False,
    **shared: Any,
) -> None:
    """Close the loop, and write result.h5 and report.html."""
    _show_one(console, heatloop.run(case, resume=resume, progress=console.progress, **shared))


@case_command("controller", "plant")
def plan(console: Console, case: "Case", **shared: Any) -> None:
    """Replay one optimum with perfect foresight on the plant."""
    _show_one(console, heatloop.plan(case, progress=console.progress, **shared))


@case_command("plant", "workers", "scheduler")
def compare(
    console: Console,
    case: "Case",
    controllers: Annotated[
        list[str] | None, typer.Option("--controller", metavar="NAME", help="Only this one; may be repeated.")
    ] = None,
    repeats: Annotated[
        int, typer.Option("--repeats", metavar="N", help="Run with so many seeds, for confidence intervals.")
    ] = 1,
    **shared: Any,
) -> None:
    """Set every controller and the plan side by side, or the case's variants if it has any."""
    from heatloop.reports.foresight import forecast_of, share_kept
    from heatloop.reports.table import labels
    from heatloop.reports.verdict import step_savings

    results = heatloop.compare(case, controllers=controllers, repeats=repeats, progress=console.progress, **shared)
    report = results[0].path.parent.with_name("report.html")
    console.document = {"runs": [result.summary for result in results], "report": report}
    once = results[: len(results) // repeats]
    console.document["share_kept"] = {
        label: share
        for label, result in zip(labels(once), once, strict=True)
        if (share := share_kept(result, once)) is not None
    }
    if repeats > 1:
        from heatloop.reports.repeats import interval_rows, intervals

        found = console.document["intervals"] = intervals(results)
        rows = [["Forecast", *map(forecast_of, once)], *([row.label, *row.cells] for row in interval_rows(found))]
        console.table(["Mean and 95 % interval", *found], rows)
    else:
        console.headlines(step_savings(results))
        console.results(results)
    console.lines.append(f"Report: {report}")
    console.status = _status(results)


@case_command("controller", "plant")
def scenarios(console: Console, case: "Case", **shared: Any) -> None:
    """Show the scenarios chosen from history, and what they cover."""
    from heatloop.studies.scenarios import study

    found = console.document = study.scenarios(case, **shared)
    if "outlier_days" in found:
        console.lines.append(f"Outlier days: {', '.join(found['outlier_days']) or 'none'}.")
        console.lines.append(f"Scenarios through the day: {' '.join(map(str, found['scenarios_by_step']))}.")
    console.lines += [f"They cover {100 * found['coverage']:.1f} % of the run's steps.", f"Report: {found['report']}"]


@case_command("controller", "plant")
def validate(console: Console, case: "Case", **shared: Any) -> None:
    """Show how a plant differs from the model, open and closed loop.

    The exit status is 1 if a threshold of the case is exceeded, as in --set "validation.error=0.5 K",
    "validation.cost=2 %" or "validation.violation=1 h".
    """
    from heatloop.studies.validate.report import ERRORS, error_rows

    found = heatloop.validate(case, progress=console.progress, **shared)
    runs = [found.model, found.plant]
    console.document = {"passed": not found.failures, "failures": found.failures, "errors": found.errors}
    console.document |= {"runs": [result.summary for result in runs], "report": found.report}
    rows = ([row.label, row.unit, *row.cells] for row in error_rows(found))
    console.table(["Plant minus model", "", *ERRORS.values()], rows, left=2)
    console.results(runs)
    console.lines += [*found.failures, f"Report: {found.report}"]
    console.status = int(bool(found.failures))


@case_command("controller", "plant", "workers", "scheduler")
def sweep(
    console: Console,
    case: "Case",
    vary: Annotated[
        list[str],
        typer.Option(
            "--vary", metavar="KEY=A,B,C", help='As in "model.parameters.V_tank=50,100,200 m3"; may be repeated.'
        ),
    ],
    plan: Annotated[bool, typer.Option("--plan", help="Make plans instead of closed-loop runs.")] = False,
    **shared: Any,
) -> None:
    """Run every combination of some values, in parallel."""
    from heatloop.studies.sweep.report import failures, key_rows
    from heatloop.studies.sweep.study import TABLE, sweep_points

    points, folder = sweep_points(case, value_lists(vary), plan, progress=console.progress, **shared)
    runs = [{"values": p.values, "error": p.error or None} | (vars(p.summary) if p.summary else {}) for p in points]
    console.document = {"runs": runs, "table": folder / TABLE, "report": folder / "report.html"}
    console.table(*key_rows(points), left=len(vary))
    console.lines += [*failures(points), f"Table: {folder / TABLE}", f"Report: {folder / 'report.html'}"]
    console.status = int(any(point.error for point in points))


@case_command("controller", "workers", "scheduler")
def size(
    console: Console,
    case: "Case",
    plan: Annotated[bool, typer.Option("--plan", help="Make plans instead of closed-loop runs.")] = False,
    **shared: Any,
) -> None:
    """Find the size with the best net present value, and its payback."""
    from heatloop.studies.size.report import headlines, point_rows, split_lines
    from heatloop.studies.size.study import sized

    found, investment = sized(case, plan, progress=console.progress, **shared)
    console.document = vars(found)
    console.table(*point_rows(found, investment), left=0)
    figures = [*headlines(found, investment), *(split_lines(found.split, found.currency) if found.split else ())]
    console.headlines(figures)
    console.lines += [*found.notices, f"Report: {found.report}"]


@case_command()
def identify(console: Console, case: "Case", **shared: Any) -> None:
    """Fit a model's parameters to a measured record."""
    from heatloop.studies.identify.report import misfit_table, parameter_table, trend_table
    from heatloop.studies.identify.study import VALUES

    result = heatloop.identify(case, progress=console.progress, **shared)
    console.document = dataclasses.asdict(result)
    for table in (parameter_table(result), misfit_table(result), trend_table(result)):
        console.table(["", "", *table.heads], ([row.label, row.unit, *row.cells] for row in table.rows), 2)
    console.lines += [*result.warnings, f"Values: {result.report.with_name(VALUES)}", f"Report: {result.report}"]
    console.status = int(not result.converged)


def _show_one(console: Console, result: "Result") -> None:
    report = result.path.with_name("report.html")
    console.document = vars(result.summary) | {"report": report}
    console.results([result])
    console.lines += [f"Result: {result.path}", f"Report: {report}"]
    console.status = _status([result])


def _status(results: "Sequence[Result]") -> int:
    """The figures of a run in which most solves failed are those of the fallback, and not of the controller."""
    from heatloop.results.result import record_of

    return int(any(record_of(result).steps["failed"].mean() > 0.5 for result in results))
