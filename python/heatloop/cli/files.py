"""The commands that take a model or a file."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import heatloop
from heatloop.cli.app import Json, app, values
from heatloop.cli.console import command


@app.command()
def build(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A Modelica class, such as HeatLoop.Plants.TwoPlant.")],
    sources: Annotated[
        list[Path] | None,
        typer.Option("--source", metavar="PATH", help="A .mo file or a package folder; may be repeated."),
    ] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help='A parameter, as in "V_tank=500 m3".'),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.fmu", help="Or a folder. Default: fmus/.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compile Modelica to an FMU."""
    with command(as_json) as console:
        path = heatloop.build(model, sources=sources or (), parameters=values(parameters), output=output)
        console.document, console.lines = {"model": model, "fmu": path}, [f"FMU: {path}"]


@app.command()
def init(
    example: Annotated[str | None, typer.Argument(metavar="[EXAMPLE]", help="Default: list them.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Default: a folder of its name.")] = None,
    as_json: Json = False,
) -> None:
    """Copy an example to edit, or list the examples."""
    with command(as_json) as console:
        from heatloop.studies.examples import copy_example, titles

        if example is None:
            console.document = {"examples": titles()}
            console.table(["Example", ""], titles().items(), left=2)
            console.lines.append("Run one with `heatloop compare EXAMPLE`, or copy it with `heatloop init EXAMPLE`.")
        else:
            case = copy_example(example, folder or Path(example))
            console.document, console.lines = (
                {"case": case},
                [f"Edit {case}, then: heatloop run {shlex.quote(str(case))}"],
            )


@app.command()
def report(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Files result.h5, or their folders.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html", help="Or a folder. Default: beside the first."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw the report of one result again, or of several side by side."""
    with command(as_json) as console:
        from heatloop.results.report import write_report

        loaded = [heatloop.load_result(path) for path in results]
        path = output or loaded[0].path.parent
        if path.suffix.lower() not in (".html", ".htm"):
            path /= "report.html" if output or len(loaded) == 1 else "comparison.html"
        write_report(loaded, path)
        console.document = {"runs": [result.summary for result in loaded], "report": path}
        console.results(loaded)
        console.lines.append(f"Report: {path}")
