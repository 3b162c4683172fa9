"""A time that is spread over columns for the year, the month, the day, the hour and so on."""

import datetime
import re

from heatloop.data.cells import HOUR_CELL, STAMP, mostly, texts
from heatloop.data.dates import is_month
from heatloop.data.table import Table
from heatloop.data.typical_years import COMMON_YEAR, LEAP_YEAR
from heatloop.errors import InputError

_NAMES = {
    "year": "y|yy|yyyy|yr|year|jahr|jjjj|år|aar|ann[ée]e|an|a[ñn]o|anno|vuosi|jaar|rok",
    "month": "m|mm|mo|mon|month|monat|m[åa]n[ae]d|mois|m[eê]s|mese|kk|kuukausi|maand|miesi[ąa]c|měsíc",
    "day": "d|dd|dy|day|tag|tt|dag|jour|d[ií]a|giorno|pv|päivä|dzie[ńn]|den",
    "day of year": "doy|day.?of.?(?:the.?)?year|julian.?day|jday|yday",
    "hour": "h|hh|hhmm|hr|he|hour|stunde|std|time|timme|heure|hora|ora|klo|tunti|uur|godzina|hodina"
    "|(?:uhr)?zeit|period.?",
    "minute": "mi|mn|min|minut[eo]?|minutt|minuut|minuutti|minuta",
    "second": "s|ss|sec|second|sekunde?|seconde|segundo",
}
_QUARTER = re.compile(r"(?i)quart|viertel|kvart|kwartier|vartti|interval")
_RANGES = {
    "day of year": (1, 366),
    "year": (0, 2249),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 100),
    "minute": (0, 60),
    "second": (0, 60),
}


def part_named(header: str) -> str | None:
    bare = re.sub(r"[\[(].*|[ _](?:of[ _](?:the[ _])?(?:month|day)|end(?:ing)?|utc|local)$", "", header.lower()).strip()
    return next((part for part, names in _NAMES.items() if re.fullmatch(names, bare)), None)


def calendar_columns(table: Table) -> tuple[int, ...]:
    """From the year down, or nothing if the table has no such columns."""
    named: dict[str, int] = {}
    for column, header in enumerate(table.headers):
        part = part_named(header)
        part = "minute" if part == "month" and part in named else part
        if part and part not in named and _fits(table, column, part):
            named[part] = column
    date = [named[part] for part in ("year", "month", "day") if part in named]
    if len(date) < 3 and {"year", "day of year"} <= named.keys():
        date = [named["year"], named["day of year"]]
    elif "month" not in named or len(date) < 2:
        date = _unnamed_date(table)
    elif "day" not in named:
        return tuple(date)
    return with_clock(table, tuple(date), named) if date else ()


def with_clock(table: Table, columns: tuple[int, ...], named: dict[str, int]) -> tuple[int, ...]:
    """Adds the hour, the minute and the second. One that has no known name must be needed to tell rows apart."""
    for part in ("hour", "minute", "second"):
        column = named.get(part, max(columns) + 1)
        if column in columns:
            continue
        if column >= len(table.columns) or not _fits(table, column, part):
            break
        rows = list(zip(*map(table.sample, columns), strict=True))
        finer = set(zip(rows, table.sample(column), strict=True))
        is_named = part in named or part_named(table.headers[column]) == part
        is_needed = len(finer) > len(set(rows))
        # "Min" may be a minimum, and "h" an enthalpy.
        is_steady_minute = part == "minute" and len(set(table.sample(column))) == 1
        is_spelt_out = is_named and (len(table.headers[column]) > 3 or is_steady_minute)
        is_named = is_named or (part == "minute" and _are_quarters(table, column))
        if not (is_spelt_out or (is_needed and (is_named or _counts_up(table.sample(column), part)))):
            break
        columns = (*columns, column)
        if not mostly(r"\d+", table.sample(column)):
            break
    return columns


def _are_quarters(table: Table, column: int) -> bool:
    """Of an hour, numbered from 1."""
    return bool(_QUARTER.search(table.headers[column])) and set(map(_whole, table.sample(column))) - {""} == set("1234")


def _counts_up(cells: list[str], part: str) -> bool:
    """Whether the cells run through a day or an hour in even steps, as the numbers of a few meters do not."""
    if not mostly(r"\d+", cells):
        return True
    numbers = sorted({int(cell) for cell in cells if cell.isdecimal()})
    if part == "hour":
        return len(numbers) >= 23 and numbers[-1] - numbers[0] == len(numbers) - 1
    return len(numbers) > 1 and numbers == list(range(0, 60, numbers[1] or 1))


def _unnamed_date(table: Table) -> list[int]:
    for first in range(min(len(table.columns) - 3, 4)):
        years = [cell for cell in table.sample(first) if cell.isdecimal()]
        is_year = len(set(years)) * 2 <= len(years) and mostly(r"(?:19|20)\d\d", years)
        if is_year and _fits(table, first + 1, "month") and _fits(table, first + 2, "day"):
            return [first, first + 1, first + 2]
    return []


def _fits(table: Table, column: int, part: str) -> bool:
    if part == "month" and part_named(table.headers[column]) and all(map(is_month, table.sample(column)[:2])):
        return True
    cells = [cell for cell in table.sample(column) if re.search(r"\d", cell)]
    low, high = _RANGES[part]
    if part == "hour" and mostly(HOUR_CELL, cells) and any(re.search("[-:]", cell) for cell in cells):
        return True
    if part == "hour" and _are_military(cells):
        return True
    whole = [_whole(cell) for cell in cells]
    return sum(cell.isdecimal() and len(cell) < 5 and low <= int(cell) <= high for cell in whole) > 0.9 * len(cells)


def _are_military(cells: list[str]) -> bool:
    """Whether they are times such as 930 and 1415."""
    numbers = [int(cell) for cell in set(cells) if cell.isdecimal()]
    return sum(number >= 100 for number in numbers) > 2 and all(n <= 2400 and n % 100 < 60 for n in numbers)


def _whole(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def parts_of(table: Table, columns: tuple[int, ...]) -> dict[str, int]:
    """What each of several time columns holds: by its header, else by its place from the year down."""
    named = [part_named(table.headers[column]) for column in columns]
    if named[:2] == ["year", "day of year"]:
        return dict(zip(("year", "day of year", "hour", "minute", "second"), columns, strict=False))
    is_date = mostly(STAMP, table.sample(columns[0])) or (len(columns) == 2 and "month" not in named)
    if is_date:
        return dict(zip(("date", "hour", "minute", "second"), columns, strict=False))
    count = len({"year", "month", "day"} & set(named[:3]))
    date = [str(part) for part in named[:count]] if count > 1 and "month" in named[:count] else ["year", "month", "day"]
    if not set(date) <= {"year", "month", "day"} or len(set(date)) < len(date):
        raise InputError("the time columns are not understood. List the year, month, day and hour in that order.")
    return dict(zip((*date, "hour", "minute", "second"), columns, strict=False))


def days_and_clocks(table: Table, parts: dict[str, int]) -> tuple[list[str], list[str] | None]:
    """As text. Without a year, the days lie in one that stands for any."""
    cells = {part: texts(table.columns[column]) for part, column in parts.items()}
    if len(parts) > 2 or "date" not in parts:
        spellings = {cell: _whole(cell) for column in cells.values() for cell in set(column)}
        cells = {part: [spellings[cell] for cell in column] for part, column in cells.items()}
    count = len(table.columns[0])
    if "day of year" in cells:
        cells["date"] = list(map(_nth_day, cells["year"], cells["day of year"]))
    elif "date" not in cells:
        days = list(zip(cells["month"], cells.get("day", ["1"] * count), strict=True))
        any_year = str(LEAP_YEAR if {("2", "29"), ("02", "29")} & set(days) else COMMON_YEAR)
        years = [_full_year(year) for year in cells["year"]] if "year" in cells else [any_year] * count
        cells["date"] = [
            f"{year}-{month}-{day}" if month[:1].isdigit() else f"{day} {month} {year}" * day[:1].isdigit()
            for year, (month, day) in zip(years, days, strict=True)
        ]
    clocks = cells.get("hour")
    if clocks and "date" not in parts and _are_military(clocks):
        clocks = [clock.zfill(4) if clock.isdecimal() else clock for clock in clocks]
    if "date" not in parts:  # A row of totals has a word in place of its year.
        is_total = [cell[:1].isalpha() and not is_month(cell) for cell in cells[min(parts, key=parts.__getitem__)]]
        cells["date"] = [day * (not total) for day, total in zip(cells["date"], is_total, strict=True)]
        clocks = clocks and [clock * (not total) for clock, total in zip(clocks, is_total, strict=True)]
    if clocks and "minute" in parts and _are_quarters(table, parts["minute"]):
        first = 0 if {"0", "00"} & set(clocks) else 1
        quarters = zip(clocks, cells["minute"], strict=True)
        clocks = [
            str(4 * (int(hour) - first) + int(n)) if hour.isdecimal() and n.isdecimal() else "" for hour, n in quarters
        ]
    elif clocks and any(cell.strip("0").isdigit() for part in ("minute", "second") for cell in cells.get(part, ())):
        rows = zip(clocks, cells["minute"], cells.get("second", ["0"] * count), strict=True)
        clocks = [f"{hour}:{minute:0>2}:{second:0>2}" if hour[:1].isdigit() else hour for hour, minute, second in rows]
    return cells["date"], clocks


def _nth_day(year: str, day: str) -> str:
    if not (re.fullmatch(r"[12]\d{3}", year := _full_year(year)) and day.isdecimal() and 0 < int(day) < 367):
        return f"{year} day {day}" * bool(year or day)
    return str(datetime.date(int(year), 1, 1) + datetime.timedelta(int(day) - 1))


def _full_year(year: str) -> str:
    return str(int(year) + (1900 if int(year) >= 70 else 2000)) if year.isdecimal() and len(year) < 3 else year
