"""What the times and the values of rows say of their labels, whatever those are called."""

import numpy as np

from heatloop.data.cells import Rows
from heatloop.data.series import DAY, HOUR, INSTANT, Array
from heatloop.data.table import Table
from heatloop.errors import InputError

APART = 5
"""Values that differ by so many times their usual change are of different series."""


def tells_repeats_apart(codes: Rows, repeats: Rows, *, is_sure: bool) -> bool:
    """A switch differs across a simulation's events too, but it does not change from each row to the next."""
    differing = np.count_nonzero(codes[repeats] != codes[repeats + 1])
    if is_sure:
        return bool(3 * differing > len(repeats))
    return bool(differing >= 0.3 * len(codes) and np.mean(codes[1:] != codes[:-1]) > 0.8)


def are_uneven(times: Array) -> bool:
    """As in a log that is written on change."""
    steps = np.diff(times)
    return bool(len(steps)) and bool(np.mean(np.abs(steps - np.median(steps)) > 0.1 * np.median(steps)) > 0.5)


def lie_apart(table: Table, values: int, rows: Rows, codes: Rows) -> bool:
    """Whether the values leap where the label changes, and hardly move from one row of a label to its next."""
    try:
        numbers = table.numbers(values, rows, None)
    except InputError:
        return False
    numbers, codes = numbers[~np.isnan(numbers)], codes[~np.isnan(numbers)]
    by_label = np.argsort(codes, kind="stable")
    across = np.abs(np.diff(numbers))[np.diff(codes) != 0]
    within = np.abs(np.diff(numbers[by_label]))[np.diff(codes[by_label]) == 0]
    return bool(across.size and within.size and np.median(across) > APART * np.median(within))


def is_clock(count: int, times: Array) -> bool:
    """Whether so many labels, one after the other, would name the parts of an hour or a day."""
    return count > 3 and count * float(np.median(np.diff(times))) in (HOUR, DAY)


def pattern_of(codes: Rows, times: Array, order: Rows) -> str | None:
    """How the labels keep times of their own, if they do. The rows of a state share one clock.

    "blocks" follow each other in the file over one period. Labels that are each evenly spaced come in "bursts", or
    else in "turns". Rows that are "scattered" fall between those of other labels at odd times.
    """
    changes, steps = codes[1:] != codes[:-1], np.diff(times)
    count = len(np.unique(codes))
    if changes.sum() < count:
        return None
    in_file_order = codes[np.argsort(order)]
    if np.count_nonzero(in_file_order[1:] != in_file_order[:-1]) < count:
        return "blocks"
    by_label = np.argsort(codes, kind="stable")
    same, own_steps = np.diff(codes[by_label]) == 0, np.diff(times[by_label])
    pairs = same[1:] & same[:-1]
    is_regular = not pairs.any() or np.mean(np.isclose(own_steps[1:], own_steps[:-1], rtol=0.05)[pairs]) > 0.75
    usual = max(float(np.median(steps)), INSTANT)
    if changes.mean() > 0.5 and is_regular:
        if np.quantile(steps, 0.25) * count < 0.3 * np.median(own_steps[same]):
            return "bursts"
        if usual < DAY:
            return "turns"
    off_grid = np.mean(np.abs(steps / usual - np.maximum(np.round(steps / usual), 1))[changes] > 0.1) > 0.3
    is_single = np.append(True, changes) & np.append(changes, True)
    rows, singles = np.bincount(codes), np.bincount(codes, is_single)
    return "scattered" if off_grid and (changes.mean() > 0.3 or ((rows > 2) & (singles > 0.8 * rows)).any()) else None
