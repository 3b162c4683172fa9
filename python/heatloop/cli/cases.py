"""The commands that take a case."""

from typing import TYPE_CHECKING, Annotated

import typer

import heatloop
from heatloop.cli.app import (
    CaseArgument,
    Changes,
    ControllerName,
    Json,
    Output,
    PlantFile,
    Scheduler,
    Workers,
    app,
    opened,
    value_lists,
)
from heatloop.cli.console import Console, command

if TYPE_CHECKING:
    from heatloop.results.result import Result


@app.command()
def run(
    case: CaseArgument,
    output: Output = None,
    changes: Changes = None,
    controller: ControllerName = None,
    plant: PlantFile = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the broken run in the output folder.")] = False,
    as_json: Json = False,
) -> None:
    """Close the loop, and write result.h5 and report.html."""
    with command(as_json) as console:
        chosen = opened(case, changes)
        _one(
            console,
            heatloop.run(
                chosen, controller=controller, plant=plant, output=output, resume=resume, progress=console.progress
            ),
        )


@app.command()
def plan(
    case: CaseArgument,
    output: Output = None,
    changes: Changes = None,
    controller: ControllerName = None,
    plant: PlantFile = None,
    as_json: Json = False,
) -> None:
    """Replay one optimum with perfect foresight on the plant."""
    with command(as_json) as console:
        chosen = opened(case, changes)
        _one(
            console,
            heatloop.plan(chosen, controller=controller, plant=plant, output=output, progress=console.progress),
        )


@app.command()
def compare(
    case: CaseArgument,
    output: Output = None,
    changes: Changes = None,
    controllers: Annotated[
        list[str] | None, typer.Option("--controller", metavar="NAME", help="Only this one; may be repeated.")
    ] = None,
    plant: PlantFile = None,
    repeats: Annotated[
        int, typer.Option("--repeats", metavar="N", help="Run with so many seeds, for confidence intervals.")
    ] = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Set every controller and the plan side by side."""
    with command(as_json) as console:
        from heatloop.results.repeats import interval_rows, intervals

        results = heatloop.compare(
            opened(case, changes), controllers=controllers, plant=plant, output=output,
            repeats=repeats, workers=workers, scheduler=scheduler, progress=console.progress,
        )  # fmt: skip
        report = results[0].path.parent.with_name("report.html")
        console.document = {"runs": [result.summary for result in results], "report": report}
        if repeats > 1:
            found = console.document["intervals"] = intervals(results)
            console.table(["Mean and 95 % interval", *found], ([row.label, *row.cells] for row in interval_rows(found)))
        else:
            console.results(results)
        console.lines.append(f"Report: {report}")


@app.command()
def scenarios(
    case: CaseArgument,
    output: Output = None,
    changes: Changes = None,
    controller: ControllerName = None,
    plant: PlantFile = None,
    as_json: Json = False,
) -> None:
    """Show the scenarios chosen from history, and what they cover."""
    with command(as_json) as console:
        from heatloop.studies.scenarios import scenarios as study

        found = console.document = study(opened(case, changes), controller, plant, output)
        if "outlier_days" in found:
            console.lines.append(f"Outlier days: {', '.join(found['outlier_days']) or 'none'}.")
            console.lines.append(f"Scenarios through the day: {' '.join(map(str, found['scenarios_by_step']))}.")
        console.lines += [
            f"They cover {100 * found['coverage']:.1f} % of the run's steps.",
            f"Report: {found['report']}",
        ]


@app.command()
def validate(
    case: CaseArgument,
    plant: PlantFile = None,
    output: Output = None,
    changes: Changes = None,
    controller: ControllerName = None,
    as_json: Json = False,
) -> None:
    """Show how a plant differs from the model, open and closed loop.

    The exit status is 1 if a threshold of the case is exceeded, as in --set "validation.error=0.5 K",
    "validation.cost=2 %" or "validation.violation=1 h".
    """
    with command(as_json) as console:
        from heatloop.results.validation import ERRORS, error_rows

        found = heatloop.validate(
            opened(case, changes), plant=plant, controller=controller, output=output, progress=console.progress
        )
        runs = [found.model, found.plant]
        console.document = {"passed": not found.failures, "failures": found.failures, "errors": found.errors}
        console.document |= {"runs": [result.summary for result in runs], "report": found.report}
        rows = ([row.label, row.unit, *row.cells] for row in error_rows(found))
        console.table(["Plant minus model", "", *ERRORS.values()], rows, left=2)
        console.results(runs)
        console.lines += [*found.failures, f"Report: {found.report}"]
        console.status = int(bool(found.failures))


@app.command()
def sweep(
    case: CaseArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            "--vary", metavar="KEY=A,B,C", help='As in "model.parameters.V_tank=50,100,200 m3"; may be repeated.'
        ),
    ],
    is_plan: Annotated[bool, typer.Option("--plan", help="Make plans instead of closed-loop runs.")] = False,
    output: Output = None,
    changes: Changes = None,
    controller: ControllerName = None,
    plant: PlantFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run every combination of some values, in parallel."""
    with command(as_json) as console:
        from heatloop.results.sweep_report import failures, key_rows
        from heatloop.studies.sweeping import TABLE, sweep_points

        points, folder = sweep_points(
            opened(case, changes),
            value_lists(vary),
            is_plan,
            controller,
            plant,
            output,
            workers,
            scheduler,
            console.progress,
        )
        runs = [{"values": p.values, "error": p.error or None} | (vars(p.summary) if p.summary else {}) for p in points]
        console.document = {"runs": runs, "table": folder / TABLE, "report": folder / "report.html"}
        console.table(*key_rows(points), left=len(vary))
        console.lines += [*failures(points), f"Table: {folder / TABLE}", f"Report: {folder / 'report.html'}"]
        console.status = int(any(point.error for point in points))


def _one(console: Console, result: "Result") -> None:
    report = result.path.with_name("report.html")
    console.document = vars(result.summary) | {"report": report}
    console.results([result])
    console.lines += [f"Result: {result.path}", f"Report: {report}"]
