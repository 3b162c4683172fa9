"""Which columns of a table hold the time, and which rows have one."""

import functools
import re

import numpy as np

from heatloop.data import headers
from heatloop.data.calendar_columns import calendar_columns, days_and_clocks, part_named, parts_of, with_clock
from heatloop.data.cells import CLOCK, DATE, HOUR_CELL, NUMBER, STAMP, Mask, Rows, is_value, mostly, text, texts
from heatloop.data.table import Table
from heatloop.errors import InputError

TimeKey = str | int | tuple[str | int, ...] | None

_LONGEST_FOOTER = 20
"""Rows with values but no time that may follow the data, as totals do."""


def time_columns(table: Table, keys: TimeKey) -> tuple[int, ...]:
    """One column, or the parts of a date and a time of day."""
    if isinstance(keys, tuple):
        return tuple(map(table.find, keys))
    return (table.time or _guessed(table)) if keys is None else from_column(table, table.find(keys))


def from_column(table: Table, column: int) -> tuple[int, ...]:
    """The column, with those that hold its time of day."""
    if table.time[:1] == (column,):
        return table.time
    if (hour := _hour_beside(table, column)) is None:
        return (column,)
    return with_clock(table, (column, hour), {"hour": hour}) if mostly(r"\d\d?", table.sample(hour)) else (column, hour)


@functools.lru_cache(maxsize=8)
def _guessed(table: Table) -> tuple[int, ...]:
    column = _likeliest_time_column(table)
    if not mostly(STAMP, cells := table.sample(column)) and (parts := calendar_columns(table)):
        # A count of hours or seconds that runs on through the days is the time, as it is without the calendar.
        header, is_unique = table.headers[column], len(set(cells)) == len(cells)
        if column in parts:
            days = set(table.sample(parts[parts.index(column) - 1])[:-1])  # The last row may be of totals.
            runs_on = is_unique and part_named(header) == "hour" and len(days) > 1 and len(cells) > 26
        else:
            runs_on = headers.names_time(header) or bool(is_unique and headers.time_unit(header))
        if not runs_on:
            return parts
    return from_column(table, column)


def _likeliest_time_column(table: Table) -> int:
    samples = {column: table.sample(column) for column in range(len(table.columns))}
    named = [n for n in samples if headers.names_time(table.headers[n]) and re.search(r"\d", "".join(samples[n]))]
    used = [column for column, cells in samples.items() if column in named or any(map(is_value, cells))]
    dated = [column for column in used if table.columns[column].dtype == object and mostly(STAMP, samples[column])]
    # A count with more digits than any run has seconds is a program's own code for the date beside it.
    is_first = named and named[0] == used[0] and not (dated and mostly(r"[2-9]\d{10}(?:[.,]\d+)?", samples[used[0]]))
    if is_first and used[0] not in dated and not mostly(HOUR_CELL, samples[used[0]]):
        return used[0]
    # A column with one date throughout tells when the file was exported.
    dated = [n for n in dated if len(set(samples[n]) - {""}) > 1 or _hour_beside(table, n) is not None]
    dated = [n for n in dated if not headers.is_time_of_something_else(table.headers[n])] or dated
    in_utc = [column for column in dated if "utc" in headers.words(table.label(column))]
    exact = [column for column in named if table.headers[column].lower() == "time"]
    named += [column for column in used if re.fullmatch("(?i)hours?|minutes?|seconds?", table.headers[column])]
    rising = [column for column in named if len(set(samples[column])) > len(samples[column]) / 2]
    first = used[:1] if used and headers.time_unit(table.label(used[0])) else []
    return (in_utc or dated or exact or first or rising or used or [0])[0]


def _hour_beside(table: Table, column: int) -> int | None:
    """The column with the time of day, for a column of dates that have none."""
    cells = table.sample(column)
    stamps = [match for cell in cells if (match := re.fullmatch(STAMP, cell))]
    if not mostly(STAMP, cells) or any(re.search("[1-9]", match[2] or "") for match in stamps):
        return None
    repeated = len({match[1] for match in stamps}) < sum(map(is_value, cells)) or "" in cells[:2]
    named_hour = [n for n, header in enumerate(table.headers) if n != column and header.lower() in ("hour", "stunde")]
    for other in (column + 1, column - 1, column + 2, *named_hour):
        if 0 <= other < len(table.columns) and mostly(HOUR_CELL, hours := table.sample(other)):
            label = table.label(other)
            named = headers.time_unit(label) == "h" or headers.names_time(label) or _names_period(label)
            # Small whole numbers are as likely to be values as hours.
            if not mostly(NUMBER, hours) or (repeated and (named or _are_hour_numbers(hours))):
                return other
    return None


def _names_period(label: str) -> bool:
    return part_named(label) == "hour" or bool({"period", "periode", "quarter", "ptu", "isp"} & {*headers.words(label)})


def _are_hour_numbers(cells: list[str]) -> bool:
    return {cell.lstrip("0") for cell in cells} >= set(map(str, range(1, 24)))


def timed_cells(table: Table, columns: tuple[int, ...]) -> tuple[Rows, list[str], int]:
    """The rows that have a time, that time as text, and how many rows of totals follow them."""
    days, clocks = days_and_clocks(table, parts_of(table, columns)) if len(columns) > 1 else ([], None)
    cells = clocks or days or texts(table.columns[columns[0]])
    if (after := columns[-1] + 1) < len(table.columns) and _are_halves_of_a_day(table.sample(after)):
        cells = [f"{cell} {half}".strip() for cell, half in zip(cells, texts(table.columns[after]), strict=True)]
    if len(columns) == 1:
        cells = _under_their_days(table, cells)
    timed = np.fromiter((cell[:1].isdigit() or is_value(cell) for cell in cells), bool, len(cells))
    if clocks:
        timed &= np.fromiter((not day.startswith("#") for day in days), bool, len(days))
        cells = _joined(days, cells, timed)
    while timed.any():
        last = len(timed) - 1 - np.argmax(timed[::-1])
        if is_value(cells[last]) or has_values(table, columns, np.array([last]))[0] or len(cells) - last > 500:
            break
        timed[last] = False  # A footer such as "8760 rows".
    rows, others = np.flatnonzero(timed), np.flatnonzero(~timed)
    if len(rows) < 2:
        odd = f' "{cells[others[0]]}" is none.' if others.size and cells[others[0]] else ""
        raise InputError(
            f"there must be two rows or more with a time.{odd} If the time is in another column, set time."
        )
    stray = [
        row for row in others[has_values(table, columns, others)] if not text(table.columns[0][row]).startswith("#")
    ]
    if stray and (stray[0] < rows[-1] or len(stray) > _LONGEST_FOOTER):
        found = f'"{cells[stray[0]]}" is not a time' if cells[stray[0]] else "there are values but no time"
        advice = "Correct the row, or remove it." + " If the time is in another column, set time." * (
            int(stray[0]) == 0
        )
        raise InputError(f"row {table.file_row(stray[0])}: {found}. {advice}")
    return rows, [cells[row] for row in rows.tolist()], len(stray)


def _under_their_days(table: Table, cells: list[str]) -> list[str]:
    """Where each day's hours follow a row with its date alone. The first day's is above the header."""
    above = [row[0] for row in table.titles if row and re.fullmatch(DATE, row[0]) and not any(row[1:])]
    if not (above and mostly(rf"{CLOCK}(?: ?[-–] ?{CLOCK})?", cells[:20])):
        return cells
    day, dated = above[-1], []
    for cell in cells:
        day = cell if (is_day := re.fullmatch(DATE, cell)) else day
        dated.append("" if is_day else f"{day} {cell}" if cell[:1].isdigit() else cell)
    return dated if day != above[-1] else cells


def _are_halves_of_a_day(cells: list[str]) -> bool:
    return any(cells) and {cell.upper() for cell in cells} <= {"AM", "PM", ""}


def _joined(days: list[str], hours: list[str], timed: Mask) -> list[str]:
    """A date may be written on its day's first row only, and a workbook gives it a time of 00:00."""
    joined, day = [], ""
    bare = {cell: re.sub(r"[ T]0?0:00(?::00)?$", "", cell) for cell in set(days)}
    for written, hour, has_time in zip(days, hours, timed.tolist(), strict=True):
        day = bare[written] or day if has_time else day
        joined.append(f"{day} {hour}" if has_time else hour)
    return joined


def has_values(table: Table, time: tuple[int, ...], rows: Rows) -> Mask:
    """Whether each row has a number outside the time columns."""
    found = np.zeros(len(rows), bool)
    number = re.compile(NUMBER)
    for column, cells in enumerate(table.columns):
        if column not in time and not (table.as_written and table.headers[column] != "value"):
            found |= np.array([bool(number.fullmatch(cell)) for cell in texts(cells[rows])], bool)
    return found
