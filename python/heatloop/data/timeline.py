"""The rows of a table in order of time, and how long each holds."""

import functools
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from heatloop.data import headers
from heatloop.data.cells import CellError, Rows, is_value, text
from heatloop.data.clock import Clock
from heatloop.data.series import INSTANT, Array
from heatloop.data.spacing import row_lengths, stated_lengths
from heatloop.data.stamps import Stamped, stamp_rows
from heatloop.data.time_columns import has_values
from heatloop.errors import InputError


@dataclass(frozen=True)
class Timeline:
    """Each time is there once: it is stamped `stamps[i]`, and holds from `times[i]` for `lengths[i]`."""

    stamps: Array
    times: Array
    lengths: Array
    spacing: float | None
    clock: Clock
    order: Rows = field(default_factory=lambda: np.empty(0, np.intp))
    """The stamped rows from the earliest to the latest, with those that repeat a time."""
    stops: Array = field(default_factory=lambda: np.empty(0))
    """When the logger was turned off."""
    typical: bool = False
    understood: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


@functools.lru_cache(maxsize=8)
def read_timeline(stamped: Stamped) -> Timeline:
    understood, assumptions = list(stamped.understood), list(stamped.assumptions)
    with stamped.table.locating(stamped.rows):
        order = _order(stamped, understood, assumptions)
    lasts = order[np.diff(stamped.times[order], append=np.inf) > INSTANT]
    if len(lasts) < 2:
        first, second = map(stamped.table.file_row, stamped.rows[:2])
        advice = stamped.clock.hint(stamped.times[lasts[0]]) or " If the time is in another column, set time."
        raise InputError(f'row {second}: "{stamped.cells[1]}" is also the time of row {first}.{advice}')
    stamps = times = stamped.times[order][np.diff(stamped.times[order], prepend=-np.inf) > INSTANT]
    lengths, spacing = row_lengths(stamps)
    if stamped.table.simulated:
        lengths[:-1] = np.diff(stamps)
    if stamped.ends:
        lengths = np.append(lengths[0], lengths[:-1]) if stamped.lengths is None else stamped.lengths[lasts]
        times = stamps - lengths
        understood += ["Each time marks the end of its interval."] * (stamped.lengths is None)
    elif (stated := _until_end_column(stamped) if stamped.lengths is None else stamped.lengths) is not None:
        lengths = stated_lengths(stamps, stated[lasts], lengths)
    return Timeline(
        stamps, times, lengths, spacing, stamped.clock, order,
        typical=stamped.typical, understood=understood, assumptions=assumptions,
    )  # fmt: skip


def end_column(stamped: Stamped) -> int | None:
    """The one beside the time that says when each row's interval ends."""
    table, column = stamped.table, stamped.columns[0] + 1
    is_single = len(stamped.columns) == 1 and column < len(table.columns)
    return column if is_single and headers.marks_end(table.headers[column]) and not table.simulated else None


def _until_end_column(stamped: Stamped) -> Array | None:
    if (column := end_column(stamped)) is None:
        return None
    with suppress(InputError):  # "Heat to grid" is no time.
        ends = stamp_rows(stamped.table, (column,), stamped.keys._replace(stamp="start"))
        meets_next = np.isin(ends.times, stamped.times).mean() >= 0.5
        if np.array_equal(ends.rows, stamped.rows) and meets_next:
            return ends.times - stamped.times
    return None


def _order(stamped: Stamped, understood: list[str], assumptions: list[str]) -> Rows:
    """An empty row for the hour that clocks skip is left out."""
    times, cells = stamped.times, stamped.cells
    skipped = np.flatnonzero(np.isnan(times))
    for row in skipped[has_values(stamped.table, stamped.columns, stamped.rows[skipped])][:1]:
        raise CellError(
            f'"{cells[row]}" does not exist in {stamped.clock.zone}, where the clocks skip that hour. If the file '
            'keeps one offset all year, set timezone to "UTC", or to "Etc/GMT-1" for one hour ahead of it. '
            "If that value is only a filler, remove it.",
            row,
        )
    order = np.flatnonzero(~np.isnan(times))
    if len(order) < 2:
        raise InputError("there must be two rows or more with a time.")
    if stamped.table.period:  # Its days may be newest first, while their hours are not.
        return order[np.argsort(times[order], kind="stable")]
    if times[order[0]] > times[order[-1]]:
        order = order[::-1]
        understood.append("The newest row is first.")
    if (back := np.flatnonzero(np.diff(times[order]) < 0)).size:
        if stamped.clock.zone is None:
            raise CellError(
                f'"{cells[order[back[0] + 1]]}" is out of order. If the time is in another column, set time.',
                order[back[0] + 1],
            )
        for before, after in zip(order[back[:100]], order[back[:100] + 1], strict=True):
            _refuse_caption(stamped, *sorted((before, after)))
        order = order[np.argsort(times[order], kind="stable")]
        assumptions.append("The rows are not in order of time, and have been sorted.")
    return order


def _refuse_caption(stamped: Stamped, above: int, below: int) -> None:
    """Where the time starts again under a caption, with times between those above, another series begins."""
    table, earlier, later = stamped.table, stamped.times[: above + 1], stamped.times[below:]
    for row in range(stamped.rows[above] + 1, stamped.rows[below]):
        caption = next(filter(None, (text(cells[row]) for cells in table.columns)), "#")
        if not caption.startswith("#") and caption not in table.headers and not is_value(caption):
            between = later[(later > earlier.min()) & (later < earlier.max())]
            if not np.isin(between, earlier).all():
                raise InputError(
                    f'row {table.file_row(row)}: the time starts again under "{caption}", so this is another series. '
                    "Repeat the header above it, or give it a file of its own."
                )
