"""The commands that take a case."""

from typing import TYPE_CHECKING, Annotated

import typer

import heatloop
from heatloop.cli.app import CaseArgument, Changes, ControllerName, Json, Output, PlantFile, app, opened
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


def _one(console: Console, result: "Result") -> None:
    report = result.path.with_name("report.html")
    console.document = vars(result.summary) | {"report": report}
    console.results([result])
    console.lines += [f"Result: {result.path}", f"Report: {report}"]
