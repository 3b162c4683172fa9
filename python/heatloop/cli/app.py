"""The program, and the options that its commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heatloop.errors import InputError

if TYPE_CHECKING:
    from heatloop.case.loading import Case

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of a bundled example.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", help="Where results go. Default: under runs/.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help='Change a value, as in "time.duration=2 d".'),
]
ControllerName = Annotated[str | None, typer.Option("--controller", metavar="NAME", help="Default: the case's first.")]
PlantFile = Annotated[Path | None, typer.Option("--plant", metavar="FILE.fmu", help="Take this FMU as the plant.")]
Workers = Annotated[int | None, typer.Option("--workers", metavar="N", help="Local processes. Default: the cores.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"heatloop {version('heatloop')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """What storage and predictive control would save in a heat network.

    Begin with `heatloop compare supplier-consumer`. Exit status: 0 done, 2 bad input, 1 failed.
    """


def pair(text: str, option: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'{option} {text}: write it as KEY=VALUE, such as "time.duration=2 d".')
    return key.strip(), value


def values(changes: list[str] | None) -> dict[str, Any]:
    from heatloop.case.loading import parse_value

    return {key: parse_value(value) for key, value in (pair(change, "--set") for change in changes or ())}


def value_lists(options: list[str]) -> dict[str, list[Any]]:
    """In `a=1,2,3 m3` the last unit serves for all. Commas inside brackets or quotes do not separate."""
    from heatloop.case.loading import parse_value

    lists = {}
    for key, text in (pair(option, "--vary") for option in options):
        items = parse_value(f"[{text}]")
        if not isinstance(items, list):
            items = [parse_value(item) for item in text.split(",") if item.strip()]
        if items and isinstance(items[-1], str) and (last := re.fullmatch(r"[-+\d.eE]*\d\s*(\D.*)", items[-1])):
            items = [f"{item} {last[1]}" if type(item) in (int, float) else item for item in items]
        if key in lists:
            raise InputError(f"--vary {key} is given twice.")
        lists[key] = items
    return lists


def opened(case: str, changes: list[str] | None) -> "Case":
    from heatloop.case.loading import load_case

    return load_case(case).with_values(values(changes))
