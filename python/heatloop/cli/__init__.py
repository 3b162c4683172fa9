"""The command line: argument parsing and printing, nothing more."""

from heatloop.cli import cases, files  # noqa: F401  Importing them registers their commands.
from heatloop.cli.app import app


def main() -> None:
    app(prog_name="heatloop")
