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
    as_json: Json = False,
) -> None:
    """Close the loop, and write result.h5 and report.html."""
    with command(as_json) as console:
        chosen = opened(case, changes)
        _one(
            console,
            heatloop.run(chosen, controller=controller, plant=plant, output=output, progress=console.progress),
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
    as_json: Json = False,
) -> None:
    """Set every controller and the plan side by side."""
    with command(as_json) as console:
        chosen = opened(case, changes)
        results = heatloop.compare(
            chosen, controllers=controllers, plant=plant, output=output, progress=console.progress
        )
        report = results[0].path.parent.with_name("report.html")
        console.document = {"runs": [result.summary for result in results], "report": report}
        console.results(results)
        console.lines.append(f"Report: {report}")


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
