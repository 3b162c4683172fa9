"""The program, and what all its commands share."""

from typing import Annotated, Any

import typer

from heatloop.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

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
    from heatloop.case.document import parse_value

    return {key: parse_value(value) for key, value in (pair(change, "--set") for change in changes or ())}
