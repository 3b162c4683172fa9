"""The commands that take a model or a file."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import heatloop
from heatloop.cli.app import Json, app, pair, values
from heatloop.cli.console import command
from heatloop.errors import InputError, at, suggest

_READING_KEYS = ("sheet", "encoding", "decimal", "date_format", "stamp", "time_unit")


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
    compiler: Annotated[str, typer.Option("--compiler", metavar="embedded|openmodelica")] = "embedded",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.fmu", help="Or a folder. Default: fmus/.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compile Modelica to an FMU."""
    with command(as_json) as console:
        path = heatloop.build(
            model, sources=sources or (), parameters=values(parameters), compiler=compiler, output=output
        )
        console.document, console.lines = {"model": model, "fmu": path}, [f"FMU: {path}"]


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An FMU, a data file or a result.")],
    timezone: Annotated[str | None, typer.Option("--timezone", metavar="ZONE", help="Of dates that name none.")] = None,
    keys: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=f"A series' {', '.join(_READING_KEYS)}.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what HeatLoop sees in a file."""
    with command(as_json) as console:
        from heatloop.studies import inspecting

        chosen = dict(pair(key, "--set") for key in keys or ())
        for key in chosen.keys() - set(_READING_KEYS):
            raise InputError(f"--set {key}: there is no such key here. {suggest(key, _READING_KEYS)}")
        found = inspecting.inspect(file, timezone=timezone, **{key: text.strip("\"'") for key, text in chosen.items()})
        console.document, console.lines = found.document, [*found.sentences, ""]
        console.table(found.heads, found.rows, left=4 if "Start" in found.heads else 2)
        console.lines += (
            ["For a case file in this folder (paths are relative to the case):", *found.lines] if found.lines else []
        )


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
        from heatloop.reports.runs import write_report

        loaded = [heatloop.load_result(path) for path in results]
        path = output or loaded[0].path.parent
        if path.suffix.lower() not in (".html", ".htm"):
            path /= "report.html" if output or len(loaded) == 1 else "comparison.html"
        write_report(loaded, path)
        console.document = {"runs": [result.summary for result in loaded], "report": path}
        console.results(loaded)
        console.lines.append(f"Report: {path}")


@app.command()
def export(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Files result.h5, or their folders.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.xlsx|.csv")],
    every: Annotated[
        str | None, typer.Option("--every", metavar="TIME", help='A row\'s length, as in "1 h". Default: as recorded.')
    ] = None,
    as_json: Json = False,
) -> None:
    """Write results to a workbook or a CSV, in dated rows and engineers' units."""
    with command(as_json) as console:
        from heatloop.case.values import seconds
        from heatloop.reports import export, table

        with at("--every"):
            length = None if every is None else seconds(every)
        loaded = [heatloop.load_result(path) for path in results]
        export.export(loaded, output, length)
        console.document = {"file": output, "warnings": list(table.warnings(loaded))}
        console.lines = [*console.document["warnings"], f"Exported: {output}"]
