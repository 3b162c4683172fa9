"""The options that the commands on a case share, declared once."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import heatloop
from heatloop.cli.app import Json, app, pair, values
from heatloop.cli.console import command
from heatloop.errors import InputError

Body = Callable[..., None]

_CASE = typer.Argument(metavar="CASE", help="A case file, or the name of a bundled example.")
_OPTIONS: dict[str, Any] = {
    "output": Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Where results go. Default: under runs/.")
    ],
    "changes": Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help='Change a value, as in "time.duration=2 d".')
    ],
    "controller": Annotated[
        str | None, typer.Option("--controller", metavar="NAME", help="Default: the case's first.")
    ],
    "plant": Annotated[Path | None, typer.Option("--plant", metavar="FILE.fmu", help="Take this FMU as the plant.")],
    "workers": Annotated[
        int | None, typer.Option("--workers", metavar="N", help="Local processes. Default: the cores.")
    ],
    "scheduler": Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ],
}


def case_command(*options: str) -> Callable[[Body], Body]:
    """Register `body(console, case, its own options, **shared)` as a command with CASE, -o, --set and --json.

    `shared` has `output` and the further `options` that are named here.
    """

    def register(body: Body) -> Body:
        def callback(case: str, changes: list[str] | None, as_json: bool, **rest: Any) -> None:
            with command(as_json) as console:
                body(console, heatloop.load_case(case).with_values(values(changes)), **rest)

        own = list(inspect.signature(body).parameters.values())[2:-1]
        parameters = [
            _keyword("case", Annotated[str, _CASE], inspect.Parameter.empty),
            *(_keyword(name, _OPTIONS[name], None) for name in ("output", "changes", *options)),
            *(_keyword(parameter.name, parameter.annotation, parameter.default) for parameter in own),
            _keyword("as_json", Json, False),
        ]
        vars(callback)["__signature__"] = inspect.Signature(parameters)
        callback.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(body.__name__, help=inspect.getdoc(body))(callback)
        return body

    return register


def _keyword(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def value_lists(options: list[str]) -> dict[str, list[Any]]:
    """In `a=1,2,3 m3` the last unit serves for all. Commas inside brackets or quotes do not separate."""
    from heatloop.case.document import parse_value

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
