"""Weather years: EnergyPlus's EPW, and the test reference years (TRY) of the German weather service."""

import csv
import re
from collections.abc import Iterable, Sequence

import numpy as np

from heatloop.data.cells import Cells, check_rows
from heatloop.data.series import Array
from heatloop.data.table import Table
from heatloop.data.typical_years import COMMON_YEAR, LEAP_YEAR
from heatloop.errors import InputError

_EPW_FIELDS = {
    7: ("Dry bulb temperature", "degC", 99.9),
    8: ("Dew point temperature", "degC", 99.9),
    9: ("Relative humidity", "%", 999),
    10: ("Station pressure", "Pa", 999999),
    11: ("Extraterrestrial horizontal radiation", "W/m2", 9999),
    12: ("Extraterrestrial direct normal radiation", "W/m2", 9999),
    13: ("Horizontal infrared radiation", "W/m2", 9999),
    14: ("Global horizontal radiation", "W/m2", 9999),
    15: ("Direct normal radiation", "W/m2", 9999),
    16: ("Diffuse horizontal radiation", "W/m2", 9999),
    21: ("Wind direction", "", 999),
    22: ("Wind speed", "m/s", 999),
    23: ("Total sky cover", "", 99),
    24: ("Opaque sky cover", "", 99),
}
"""By column: the name, the unit, and the number from which on a value is missing."""
_TRY_UNITS = {"t": "degC", "p": "hPa", "WG": "m/s", "x": "g/kg", "RF": "%"} | dict.fromkeys("BDAE", "W/m2")
_TRY_MISSING = {"WR": 999, "N": 9}
_TRY_HEADER = re.compile(r"^ *(\w+\s+\w+\s+MM\s+DD\s+HH\s.*)\n\s*\*\*\*.*\n", re.MULTILINE)
_END = "Interval end"


def read_weather(content: str) -> Table | None:
    """None if the text is in neither format."""
    if re.match(r'\s*"?LOCATION"?,', content) and re.search(r'(?m)^"?DATA PERIODS"?,', content):
        return _epw(content.split("\n"))
    if header := _TRY_HEADER.search(content[:20_000]):
        return _try(header[1].split(), content[header.end() :].split("\n"), content.count("\n", 0, header.end()))
    return None


def _epw(lines: list[str]) -> Table:
    top = next(n for n, line in enumerate(lines, 1) if line.lstrip('"').startswith("DATA PERIODS"))
    location, periods = csv.reader([next(filter(str.strip, lines)), lines[top - 1]])
    try:
        ahead, per_hour = float(location[8]), int(periods[2])
    except (IndexError, ValueError):
        raise InputError("its LOCATION row must state the time zone, and DATA PERIODS the rows in an hour.") from None
    width = max(_EPW_FIELDS)
    rows = {n: line.replace('"', "").split(",") for n, line in enumerate(lines[top:], top + 1) if line.strip(", ")}
    values = _numbers({n: [*row[:5], "", *row[6:width]] for n, row in rows.items()}, width)
    years, months, days, hours, minutes = np.nan_to_num(values[:5])
    fields = [_EPW_FIELDS.get(n, ("", "", -np.inf)) for n in range(1, width + 1)]
    columns = [np.where(found >= missing, np.nan, found) for found, (_, _, missing) in zip(values, fields, strict=True)]
    if not ((years > 1700) & (years < 2250)).all():
        years = _any_year(months, days)
    # Hourly files write the minute as 0 or as 60, and mean the same.
    ends = _ends(years, months, days, hours * 60 if per_hour == 1 else (hours - 1) * 60 + minutes)
    names, units, _ = zip(*fields, strict=True)
    return _table("EPW weather.", [*columns, ends], names, units, rows, ahead)


def _try(names: list[str], lines: list[str], top: int) -> Table:
    rows = {n: line.split() for n, line in enumerate(lines, top + 1) if line.strip()}
    values = dict(zip(names, _numbers(rows, len(names)), strict=True))
    months, days, hours = (np.nan_to_num(values[name]) for name in ("MM", "DD", "HH"))
    missing = _TRY_MISSING | dict.fromkeys(names[:5], -np.inf)
    columns = [np.where(found >= missing.get(name, np.inf), np.nan, found) for name, found in values.items()]
    ends = _ends(_any_year(months, days), months, days, hours * 60)
    units = [_TRY_UNITS.get(name, "") for name in names]
    return _table("Test reference year.", [*columns, ends], names, units, rows, 1.0)


def _numbers(rows: dict[int, list[str]], width: int) -> Array:
    """A row of the result for each column of the file."""
    check_rows(len(rows))
    values = np.empty((len(rows), width))
    for place, (number, row) in enumerate(rows.items()):
        if len(row) != width:
            raise InputError(f"row {number} has {len(row)} cells, and needs {width}.")
        try:
            values[place] = [float(cell.strip() or "nan") for cell in row]
        except ValueError as error:
            raise InputError(f"row {number}: {error}.") from None
    return values.T


def _any_year(months: Array, days: Array) -> Array:
    return np.full(len(days), float(LEAP_YEAR if ((months == 2) & (days == 29)).any() else COMMON_YEAR))


def _ends(years: Array, months: Array, days: Array, minutes: Array) -> Cells:
    parts = zip(years, months, days, *np.divmod(minutes, 60), strict=True)
    return np.array(["{:.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}".format(*row) for row in parts], object)


def _table(
    kind: str, columns: list[Cells], names: Sequence[str], units: Sequence[str], rows: Iterable[int], ahead: float
) -> Table:
    """Both formats keep standard time all year, `ahead` hours of UTC."""
    hours, minutes = divmod(round(abs(ahead) * 60), 60)
    return Table(
        columns,
        [*names, _END],
        [*units, ""],
        (kind,),
        titles=(("Time zone", f"UTC{'-' if ahead < 0 else '+'}{hours:02}:{minutes:02}"),),
        file_rows=np.array(list(rows)),
        time=(len(names),),
        typical=True,
    )
