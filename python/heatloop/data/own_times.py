"""Tables in which each signal has a time column of its own."""

import functools
import re

import numpy as np

from heatloop.data import headers
from heatloop.data.cells import NUMBER, STAMP, is_value, mostly, quoted, texts
from heatloop.data.stated_zones import mentions_local_time
from heatloop.data.table import Table
from heatloop.data.time_columns import TimeKey, from_column, time_columns

_NUMBERED_TIME = re.compile(r"(?i)[tx]_?\d+ ?[\[(](?:s|min|h)[\])]")


def own_time(table: Table, column: int, key: TimeKey) -> tuple[Table, tuple[int, ...], list[str]]:
    """The table without other signals if they have their own times, the time of `column`, and any doubt of it."""
    groups = signal_groups(table)
    time = time_columns(table, key)
    own = next((first for first, members in groups.items() if column in members), None)
    if own is not None and (key is None or time[0] == own):
        return _alone(table, own), from_column(table, own) if key is None else time, []
    if own is not None:
        rivals = [own] * (not np.array_equal(table.columns[time[0]], table.columns[own]))
    else:
        rivals = [n for n in _dated(table) if _is_rival(table, time, n, column)] if key is None else []
    used, others = quoted(table.key(time[0])), [quoted(table.key(n)) for n in rivals[:3]]
    doubts = [f"Its time is taken from column {used}. If it goes with {name}, set time = {name}." for name in others]
    return table, time, doubts


def _names_zone(label: str) -> bool:
    return mentions_local_time(label) or bool({"utc", "gmt"} & {*headers.words(label)})


def _is_rival(table: Table, time: tuple[int, ...], other: int, column: int) -> bool:
    """Whether other dates could as well be the time. The same one in another zone cannot, nor an interval's end."""
    ours, theirs = table.sample(time[0]), table.sample(other)
    if other in time or headers.is_time_of_something_else(table.headers[other]) or ours == theirs:
        return False
    if any(mostly(NUMBER, table.sample(n)) for n in range(time[-1] + 1, other)):
        return other == max((n for n in _dated(table) if n < column), default=None)
    is_end = headers.marks_end(table.headers[other]) or len(set(ours) & set(theirs[:-1])) > len(ours) / 2
    has_zone = any(_names_zone(table.label(n)) for n in (time[0], other))
    return not (is_end or has_zone or len(time) > 1 or len(set(theirs)) < len(set(ours)))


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
    is_main = not alike and all(map(headers.names_time, names[0] - shared))
    return groups if alike or named_after or (regular and not is_main) else {}


def _counts_time(table: Table, column: int) -> bool:
    """By its header, or by numbers that are Unix times."""
    if headers.names_time(table.headers[column]) or _NUMBERED_TIME.fullmatch(table.headers[column]):
        return _is_used(table, column)
    return not table.unit(column) and mostly(r"1\d{9}(?:\d{3})?", texts(table.columns[column][:5]))


def _is_used(table: Table, column: int) -> bool:
    return any(map(is_value, table.sample(column)))
