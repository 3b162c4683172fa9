"""How long each row of a series holds, and what to do where rows or values are missing."""

import numpy as np

from heatloop.data.cells import MOST_ROWS
from heatloop.data.series import DAY, INSTANT, Array
from heatloop.errors import InputError

_SPACING_TOLERANCE = 0.05
"""Two steps that differ by less than this share are the same spacing."""
_STEPS_FOR_A_SPACING = 20
"""So many steps show what a series' spacing is, and so many equal ones in a row that it has changed."""


def row_lengths(times: Array) -> tuple[Array, float | None]:
    """How long each row holds, and the usual spacing if there is one. Before a gap, a row ends early."""
    steps = np.diff(times)
    usual = float(np.quantile(steps, 0.5, method="lower"))
    spacing = _local_spacing(steps, usual)
    share = np.mean(np.abs(steps / spacing - 1) < _SPACING_TOLERANCE)
    off_grid = np.abs(steps / spacing - np.round(steps / spacing)) > _SPACING_TOLERANCE
    if share >= 0.75 or (len(steps) >= _STEPS_FOR_A_SPACING and share > 0.6 and off_grid.mean() < 0.05):
        return np.append(np.where(steps > 1.5 * spacing, spacing, steps), spacing[-1]), usual
    # A logger with jitter has no rows to miss, but it can still be off for a day.
    if len(steps) >= _STEPS_FOR_A_SPACING and np.mean(np.abs(np.log2(steps / usual)) < 1) >= 0.9:
        steps = np.where(steps > 10 * usual, usual, steps)
    return np.append(steps, steps[-1]), None


def stated_lengths(times: Array, stated: Array, guessed: Array) -> Array:
    """How long rows hold that state their own end. That may be written as 00:59, or across a change of clocks."""
    last = guessed[-1] if abs(guessed[-1] - stated[-1]) <= 60 else stated[-1]
    steps = np.append(np.diff(times), last)
    longest = np.where(stated % DAY == 0, stated + 1.1 * DAY, 1.5 * stated)  # The last day may count as well.
    return np.where(stated > 0, np.where(steps > longest, stated, steps), guessed)


def _local_spacing(steps: Array, usual: float) -> Array:
    """The spacing in force at each step: markets and meters go from hours to quarters in mid-file."""
    firsts = np.flatnonzero(np.append(True, np.abs(steps[1:] / steps[:-1] - 1) > _SPACING_TOLERANCE))
    counts = np.diff(firsts, append=len(steps))
    is_usual = np.abs(steps / usual - 1) < _SPACING_TOLERANCE
    settled = np.repeat(counts >= _STEPS_FOR_A_SPACING, counts) | is_usual
    rows = np.arange(len(steps))
    latest = np.maximum.accumulate(np.where(settled, rows, np.argmax(settled)))
    return np.where(is_usual, usual, steps)[latest]


def mark_gaps(times: Array, lengths: Array, values: Array) -> tuple[Array, Array]:
    """The rows, with one of NaN where a row ends before the next begins."""
    ends = (times + lengths)[:-1]
    before = np.flatnonzero(np.diff(times) - lengths[:-1] > INSTANT)
    return np.insert(times, before + 1, ends[before]), np.insert(values, before + 1, np.nan)


def gaps_in(times: Array, values: Array, end: float) -> Array:
    """The start and the stop of each run of NaN, one run a row."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    return np.append(times, end)[edges].reshape(-1, 2)


def fill(times: Array, values: Array, how: str) -> tuple[Array, Array]:
    """Rows without NaN, from rows that begin and end with a value."""
    known = ~np.isnan(values)
    if how == "hold":
        return times, values[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))]
    # Missing rows are put back one by one, so that they are filled as empty cells would be.
    steps = np.diff(times, append=times[-1])
    counts = np.where(known, 1, np.maximum(np.round(steps / np.append(1.0, steps[:-1])), 1))
    if counts.sum() > 2 * MOST_ROWS:
        raise InputError("the gaps are too long to interpolate. Check the first and the last time.")
    rows = np.repeat(np.arange(len(times)), counts.astype(int))
    filled = times[rows] + (np.arange(len(rows)) - np.searchsorted(rows, rows)) * (steps / counts)[rows]
    return filled, np.interp(filled, times[known], values[known])


def duration(seconds: float) -> str:
    """A length of time in the largest unit that suits it."""
    for name, size in (("d", DAY), ("h", 3600.0), ("min", 60.0)):
        if seconds >= size and (round(seconds / size, 3) % 1 == 0 or seconds >= 10 * size):
            return f"{seconds / size:.6g} {name}"
    return f"{seconds:.6g} s"
