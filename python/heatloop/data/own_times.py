"""Tables in which each signal has a time column of its own."""

import functools
import re

import numpy as np

from heatloop.data import headers
from heatloop.data.cells import NUMBER, STAMP, is_value, mostly, quoted, texts
from heatloop.data.table import Table
from heatloop.data.time_columns import TimeKey, from_column, time_columns


def own_time(table: Table, column: int, key: TimeKey) -> tuple[Table, tuple[int, ...], list[str]]:
    """The table without other signals if they have their own times, the time of `column`, and any doubt of it."""
    groups = signal_groups(table)
    time = time_columns(table, key)
    own = next((first for first, members in groups.items() if column in members), None)
    if own is not None and (key is None or time[0] == own):
        return _alone(table, own), from_column(table, own) if key is None else time, []
    nearest = own if own is not None else max((n for n in _dated(table) if n < column), default=time[0])
    is_between = any(mostly(NUMBER, table.sample(n)) for n in range(time[-1] + 1, nearest))
    is_doubtful = own is not None or (is_between and key is None)
    if is_doubtful and not np.array_equal(table.columns[time[0]], table.columns[nearest]):
        used, other = (quoted(table.key(n)) for n in (time[0], nearest))
        return table, time, [f"Its time is taken from column {used}. If it goes with {other}, set time = {other}."]
    return table, time, []


@functools.lru_cache(maxsize=8)
def _alone(table: Table, time: int) -> Table:
    return table.without({n for first, members in signal_groups(table).items() if first != time for n in members})


@functools.lru_cache(maxsize=8)
def _dated(table: Table) -> list[int]:
    if table.time:
        return []
    return [n for n, cells in enumerate(table.columns) if cells.dtype == object and mostly(STAMP, table.sample(n))]


@functools.lru_cache(maxsize=8)
def signal_groups(table: Table) -> dict[int, range]:
    """By time column, the columns that go with it. There are none unless the layout or the headers show it."""
    if table.time:
        return {}
    dated = _dated(table)
    times = dated or [n for n in range(len(table.columns)) if _counts_time(table, n)]
    times = [n for n in times if n - 1 not in times]  # The second of two is an interval's end, or another zone.
    if len(times) < 2:
        return {}
    width = len(table.columns)
    used = [n for n in range(width) if _is_used(table, n)]
    if used[-1] == times[-1] and used[0] < times[0]:
        groups = {last: range(first + 1, last + 1) for first, last in zip([-1, *times], times, strict=False)}
    else:
        groups = {first: range(first, stop) for first, stop in zip(times, [*times[1:], width], strict=True)}
    signals = {time: [n for n in used if n in members and n not in (time, *dated)] for time, members in groups.items()}
    if not all(signals.values()):
        return {}
    names = [set(re.findall(r"[^\W\d_]+|\d+", table.headers[time].lower())) for time in times]
    shared = set.intersection(*names)
    alike = all(word.isdigit() for name in names for word in name - shared)
    named_after = all(
        any(word in table.headers[n].lower() for word in name - shared for n in signals[time])
        for time, name in zip(times, names, strict=True)
    )
    regular = bool(dated) and len({len(found) for found in signals.values()}) == 1
    # In "time, highest, time of highest, lowest", the second time is a value.
    is_main = not names[0] - shared and not alike
    return groups if alike or named_after or (regular and not is_main) else {}


def _counts_time(table: Table, column: int) -> bool:
    """By its header, or by numbers that are Unix times."""
    if headers.names_time(table.headers[column]):
        return _is_used(table, column)
    return not table.unit(column) and mostly(r"1\d{9}(?:\d{3})?", texts(table.columns[column][:5]))


def _is_used(table: Table, column: int) -> bool:
    return any(map(is_value, table.sample(column)))
