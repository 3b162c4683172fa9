"""What a command prints: progress and notices on stderr, and its answer on stdout."""

import ctypes
import dataclasses
import json
import logging
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING, Any

import typer

from heatloop import interrupts
from heatloop.errors import HeatLoopError, InputError

if TYPE_CHECKING:
    from rich.progress import TaskID

    from heatloop.reports.verdict import Headline
    from heatloop.results.result import Result

_INTERRUPTED = 130


class Console(logging.Handler):
    """A command leaves its answer in `document` for --json, and in `lines` for people."""

    def __init__(self) -> None:
        from rich import console, progress

        super().__init__()
        self.document: dict[str, Any] = {}
        self.lines: list[Any] = []
        self.status = 0
        self._stderr = console.Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
        self.bars = progress.Progress(
            *columns, progress.TaskProgressColumn(), progress.TimeRemainingColumn(),
            console=self._stderr, transient=True, disable=not self._stderr.is_terminal, redirect_stdout=False,
        )  # fmt: skip
        self._tasks: dict[str, tuple[TaskID, float]] = {}
        self._told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._told:
            self._told.add(message)
            self._stderr.print(f"Note: {message}")

    def progress(self, name: str, share: float) -> None:
        task, shown = self._tasks.get(name) or (self.bars.add_task(name, total=1.0), -1.0)
        if abs(share - shown) > 0.002 or share >= 1:
            self._tasks[name] = task, share
            self.bars.update(task, completed=share)

    def table(self, heads: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
        """The first `left` columns are text, the others numbers."""
        from rich import box, table

        made = table.Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for i, head in enumerate(heads):
            made.add_column(head, justify="left" if i < left else "right", overflow="fold")
        for row in rows:
            made.add_row(*row)
        self.lines += [made, ""] if made.row_count else []

    def headlines(self, figures: Sequence["Headline"]) -> None:
        self.lines += [f"{item.label}: {item.value}" + f" ({item.remark})" * bool(item.remark) for item in figures]
        self.lines += [""] * bool(figures)

    def results(self, results: Sequence["Result"]) -> None:
        from heatloop.reports import table

        self.table(
            ["", "", *table.labels(results)],
            ([row.label, row.unit, *row.cells] for row in table.rows(results)),
            2,
        )
        self.lines += table.warnings(results)


@contextmanager
def command(as_json: bool) -> Iterator[Console]:
    """Errors end as one message and an exit status, with no traceback."""
    console, logger = Console(), logging.getLogger("heatloop")
    logger.addHandler(console)
    try:
        with _stdout_to_stderr(), console.bars, interrupts.remembered():
            yield console
    except (HeatLoopError, KeyboardInterrupt) as error:
        message = str(error) or "Interrupted."
        console.status = 2 if isinstance(error, InputError) else 1 if isinstance(error, HeatLoopError) else _INTERRUPTED
        console.document, console.lines = {"error": message}, []
        typer.echo(message, err=True)
    finally:
        logger.removeHandler(console)
    if as_json:
        typer.echo(json.dumps(_plain(console.document), indent=2))
    else:
        _show(console.lines)
    raise typer.Exit(console.status)


def _show(lines: Iterable[Any]) -> None:
    from rich.console import Console as Terminal

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    terminal = Terminal(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)
    for line in lines:
        terminal.print(line, soft_wrap=isinstance(line, str))


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """FMUs and solvers print from C, and users' controllers from Python. None of it belongs in the answer."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(OSError, TypeError):  # Windows has no such handle.
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _plain(value: Any) -> Any:
    """As strict JSON has it: no NaN, and no infinity."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
