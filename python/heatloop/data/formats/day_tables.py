"""Tables with a column for each hour of the day, turned into a row for each hour."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatloop.data import headers
from heatloop.data.calendar_columns import calendar_columns, days_and_clocks, parts_of
from heatloop.data.cells import NUMBER, SAMPLE_ROWS, STAMP, is_value, mostly, texts
from heatloop.data.formats.blocks import RowReader
from heatloop.data.periods import PERIODS_IN_A_DAY, period_length
from heatloop.data.series import DAY, HOUR
from heatloop.data.table import Table
from heatloop.errors import InputError

_FEWEST = 23
_ALL_HOURS = ' For all the hours of each day as one series, write column = "value".'
_LABEL = re.compile(
    r"(?P<word>\D*?)(?P<number>\d{1,4})(?:[:.h](?P<minute>\d\d)(?::00(?:\.00)?)?)?"
    r" ?(?P<half>[ap]m)?(?:[ _]?(?P<pass>[ab*x])(?![a-pr-z]))?(?:[ _]?Q(?P<quarter>[1-4]))?"
    r"(?P<until>h? ?(?:[-–_]|to|bis|à) ?H?\d\d?(?:[:.h]\d\d|\d\d)?(?: ?[ap]m)?)? ?(?P<late_pass>[ab]\b)?\D*",
    re.IGNORECASE,
)
_THINGS = re.compile(
    r"(?i)meter|zähler|sensor|build|gebäude|house|haus|zone|room|raum|station|custom|kunde|consum|node|site|unit|plant|"
    r"scenario|member|channel|kanal|^T\W?$"
)
"""Numbered columns of these are several series, even if there are 24."""


class _Periods(NamedTuple):
    """The columns that are periods of a day, in order of time, and the number of each from 1."""

    columns: list[int]
    numbers: list[int]
    length: float


def by_period(table: Table) -> Table:
    """A table with a row or a column for each day as one with a row for each period. Any other stays as it is."""
    written, table = table, _with_days_down(table)
    if table is written and _has_undated_days_across(table):
        return replace(written, doubts=("If each column is a day, write its whole date above it, as in 2024-02-13.",))
    if len(table.columns) <= _FEWEST:
        return written
    if not (periods := _periods(table.headers)):
        return replace(written, doubts=_doubts(table))
    others = [n for n in range(len(table.columns)) if n not in periods.columns]
    time, dates = _dates(table, others)
    if not time:
        return replace(written, doubts=("Its columns look like the hours of a day, but no column has the dates.",))
    day = time[0]
    # Numbers after the hours are the day's sums and means. Other columns may tell series apart.
    kept = [n for n in others if n not in time and (n < min(periods.columns) or not mostly(NUMBER, table.sample(n)))]
    days = np.flatnonzero([any(map(str.isdigit, cell)) for cell in dates])
    rows = np.repeat(days, len(periods.columns))
    values = np.column_stack([table.columns[n][days] for n in periods.columns]).ravel()
    numbers = np.tile(np.array(list(map(str, periods.numbers)), object), len(days))
    stated = {table.unit(n) for n in periods.columns} - {None}
    if not stated:
        stated = {headers.split_unit(cell)[1] for row in table.titles for cell in row if re.search(r"[\[(/]", cell)}
    unit = stated.pop() if len(stated := stated - {None}) == 1 else None
    return replace(
        table,
        columns=[np.array(dates, object)[rows], numbers, values, *(table.columns[n][rows] for n in kept)],
        headers=[table.headers[day] * (len(time) == 1) or "date", "period", "value", *(table.headers[n] for n in kept)],
        unit_row=[table.unit_row[day], "", unit or "", *(table.unit_row[n] for n in kept)],
        understood=(*table.understood, 'The periods of each day are read in turn, as the column "value".'),
        hint=_ALL_HOURS,
        file_rows=table.first_row + (rows if table is written else np.tile(periods.columns, len(days)) - 1),
        time=(0, 1),
        period=periods.length,
        as_written=replace(written, doubts=(f"This is only a part of the table.{_ALL_HOURS}",)),
    )


def _dates(table: Table, among: list[int]) -> tuple[tuple[int, ...], list[str]]:
    """The columns that have the day of each row, and those days as text."""
    for column in among:
        if _are_days(table.sample(column)):
            return (column,), texts(table.columns[column])
        if headers.names_time(table.headers[column]) and mostly(r"\d{13}", table.sample(column)):
            counts = texts(table.columns[column])  # Milliseconds since 1970, as JSON has its dates.
            if all(count.isdecimal() and len(count) == 13 and int(count) % (DAY * 1000) == 0 for count in counts):
                return (column,), [str(np.datetime64(int(count), "ms"))[:10] for count in counts]
    parts = calendar_columns(table.without(set(range(len(table.columns))) - set(among)))
    return (parts, days_and_clocks(table, parts_of(table, parts))[0]) if len(parts) == 3 else ((), [])


def _doubts(table: Table) -> tuple[str, ...]:
    """Of daily rows with about as many columns alike as a day has periods."""
    shapes = Counter(re.sub(r"\d+", "0", name) for name in table.headers if not name or re.search(r"\d", name))
    shape, count = max(shapes.items(), key=lambda pair: pair[1], default=("", 0))
    is_daily = any(_are_days(table.sample(n)) for n in (0, 1, 2, 3, -1))
    if not is_daily or _THINGS.search(shape) or not period_length(count):
        return ()
    return (
        "Each row is a day. If the columns are its hours, their headers are not understood: "
        "they must run from midnight to midnight, as 1 to 24 do.",
    )


def _has_undated_days_across(table: Table) -> bool:
    """A row for each period of a day, under headers such as "13.02." or the numbers of a month's days."""
    if not period_length(len(table.columns[0])) or mostly(STAMP, table.sample(0)):
        return False
    numbers = [int(header) for header in table.headers if header.isdecimal()]
    is_month = 28 <= len(numbers) <= 31 and numbers == list(range(1, len(numbers) + 1))
    return is_month or sum(bool(re.fullmatch(r"\d\d?[./]\d\d?\.?", header)) for header in table.headers) > 1


def _with_days_down(table: Table) -> Table:
    """Turned over, if its headers are days."""
    days = [n for n, header in enumerate(table.headers) if n and _are_days([header])]
    if len(days) < 2 or not _FEWEST <= len(table.columns[0]) <= SAMPLE_ROWS:
        return table
    periods = np.column_stack([table.columns[n] for n in days])
    return replace(
        table,
        columns=[np.array([table.headers[n] for n in days], object), *periods],
        headers=["date", *table.sample(0)],
        unit_row=[""] * (1 + len(periods)),
    )


def transposed_day(cells: RowReader, count: int) -> Table | None:
    """One day, named in a title, with a row for each quantity."""
    if count > SAMPLE_ROWS:
        return None
    rows = [cells(n) for n in range(count)]
    for top, row in enumerate(rows):
        body = [other for other in rows[top + 1 :] if any(map(is_value, other))] if len(row) > _FEWEST else []
        if body and not is_value(row[0]) and not any(re.fullmatch(STAMP, cell) for other in body for cell in other):
            if (periods := _periods(row)) and all(other[0] and not is_value(other[0]) for other in body):
                return _one_day(rows[:top], periods, body)
            if sum(map(str.isdigit, row)) >= _FEWEST and not row[0] and not is_value(body[0][0]):
                raise InputError(
                    f"row {top + 1} numbers hours across the page, but not those of one day in order. "
                    "Save one row for each time."
                )
    return None


def _one_day(titles: list[list[str]], periods: _Periods, body: list[list[str]]) -> Table:
    days = {cell for row in titles for cell in row if re.fullmatch(STAMP, cell)}
    if len(days) != 1:
        raise InputError(
            f"it has a column for each hour, and {'several dates' if days else 'no date'} above them. "
            "Put the day's date alone in a cell of the first row."
        )
    quantities = [np.array([row[n] if n < len(row) else "" for n in periods.columns], object) for row in body]
    size = len(periods.columns)
    return Table(
        [np.full(size, days.pop(), object), np.array(list(map(str, periods.numbers)), object), *quantities],
        ["date", "period", *(row[0] for row in body)],
        [""] * (2 + len(body)),
        ("Each row is a quantity, with a column for each period of one day.",),
        titles=tuple(map(tuple, titles)),
        file_rows=np.full(size, len(titles) + 1),
        time=(0, 1),
        period=periods.length,
    )


def _are_days(cells: list[str]) -> bool:
    stamps = [match for cell in cells if (match := re.fullmatch(STAMP, cell))]
    return mostly(STAMP, cells) and not any(re.search("[1-9]", match[2] or "") for match in stamps)


def _periods(names: Sequence[str]) -> _Periods | None:
    """From headers such as "Hour 3B", "H1Q2", "00-01" or "00:15" that cover a day."""
    found = {n: match for n, name in enumerate(names) if (match := _LABEL.fullmatch(_without_unit(name)))}
    words = [match["word"].lower() for match in found.values()]
    found = {
        n: match
        for n, match in found.items()
        if words.count(match["word"].lower()) >= _FEWEST and not _THINGS.search(match["word"])
    }
    if not found:
        return None
    starts, length = _starts(list(found.values()))
    if length is None or set(starts) != set(range(max(starts) + 1)) or max(starts) + 1 not in PERIODS_IN_A_DAY[length]:
        return None
    order = []
    for place, (column, match) in enumerate(found.items()):
        again = (match["pass"] or match["late_pass"] or "a").lower() != "a" or starts[place] in starts[:place]
        order.append((starts[place] * length // HOUR, again, starts[place], column))
    if sum(again for _, again, _, _ in order) * length > HOUR:
        return None
    order.sort()
    return _Periods([column for *_, column in order], [start + 1 for _, _, start, _ in order], length)


def _without_unit(name: str) -> str:
    return re.sub(r" ?[\[(].*[\])]$", "", name)


def _starts(labels: list[re.Match[str]]) -> tuple[list[int], float | None]:
    """The number of each period from 0, and their length. Labels that do not begin at zero name the ends."""
    numbers = [int(label["number"]) for label in labels]
    if all(label["quarter"] for label in labels):
        parts = max(int(label["quarter"]) for label in labels)
        starts = [(n - min(numbers)) * parts + int(m["quarter"]) - 1 for n, m in zip(numbers, labels, strict=True)]
        return starts, period_length(max(starts) + 1) if min(numbers) < 2 else None
    is_military = max(numbers) >= 2300
    if not (is_military or any(label["minute"] or label["half"] or label["until"] for label in labels)):
        starts = [number - min(numbers) for number in numbers]
        # In "22, 23, 24, 1, 2", some hours are those of another day.
        is_one_day = min(numbers) < 2 and (numbers[0] == min(numbers) or numbers == sorted(numbers, reverse=True))
        return starts, period_length(max(starts) + 1) if is_one_day else None
    clocks = []
    for number, label in zip(numbers, labels, strict=True):
        hour, minute = divmod(number, 100) if is_military else (number, int(label["minute"] or 0))
        hour = hour % 12 + 12 * (label["half"].lower() == "pm") if label["half"] else hour
        clocks.append(hour * HOUR + minute * 60)
    length = clocks[1] - clocks[0]
    if length not in PERIODS_IN_A_DAY or clocks[0] not in (0, length) or (clocks[0] and labels[0]["until"]):
        return [], None
    ends = clocks[0] > 0
    return [round(((clock or DAY) - length if ends else clock) / length) for clock in clocks], length
