"""Dates and times of day as they are written, before any time zone applies."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from heatloop.data.cells import STAMP, CellError, Cells
from heatloop.data.series import DAY, HOUR, Array

_EPOCH = date(1970, 1, 1).toordinal()
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
"""Where the year, the month and the day stand."""
_MONTHS = ("jan", "feb", "m[aä]r|mrz", "apr", "ma[yij]", "jun", "jul", "aug", "sep", "o[ck]t", "nov", "de[czs]")
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1}
_ZONE_HOURS |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
_ROW = re.compile(f"^{STAMP}$|^.*$", re.MULTILINE)
_CLOCK = re.compile(r"(\d+(?=:)|\d\d?)[:.]?(\d\d)?[:.]?(\d\d(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Stamps:
    """In seconds: the day since 1970, the clock since midnight, and the offset from UTC or NaN."""

    days: Array
    clocks: Array
    offsets: Array
    order: str | None = None
    intervals: bool = False
    lengths: Array | None = None
    """Of intervals that state their end, by the clock on the wall."""


def parse_stamps(cells: list[str], order: str | None) -> Stamps:
    """Of an interval, the start."""
    parts: Cells = np.array(_ROW.findall("\n".join(cells)), object)
    days, clocks, zones, dashes, end_days, end_clocks, end_zones = (parts[:, n] for n in range(7))
    if (unread := np.flatnonzero(days == "")).size:
        raise CellError(f'"{cells[unread[0]]}" is not a date. Write it like 2024-01-31 13:00.', unread[0])
    intervals = bool((dashes != "").any())
    # In "00:00-01:00" the end of an interval looks like an offset, but a place has only two offsets.
    endings = {zone for zone in set(zones) if zone.startswith("-")}
    if len(endings) > 2 or len(endings) == len(cells):
        zones, intervals = end_zones, True
    if (clocks != "").any() and np.mean(clocks == "") > 0.5 and len(set(days)) < len(days):
        raise CellError("some rows have a time of day, but most have none.", np.argmax(clocks == ""))
    seconds, order = _days(days, order)
    since_midnight, lengths = _parse_each(clocks, _time_of_day), None
    if (dashes != "").all():
        with suppress(CellError):  # The spacing of the rows then tells their length.
            ends = _days(np.where(end_days == "", days, end_days), order)[0] + _parse_each(end_clocks, _time_of_day)
            lengths = ends - seconds - since_midnight
            lengths[(end_days == "") & (end_clocks != "") & (ends == seconds)] += DAY
    offsets = _parse_each(np.where(zones == "", end_zones, zones), offset)
    return Stamps(seconds, since_midnight, offsets, order, intervals, lengths)


def parse_clocks(cells: list[str]) -> Array:
    """Seconds from "13:30" or "36:00:00"; of an interval, the start."""
    return _parse_each(np.array(cells, object), lambda cell: _clock(re.split(" ?[-–]", cell)[0]))


def is_month(cell: str) -> bool:
    return cell.isalpha() and any(re.match(pattern, cell.lower()) for pattern in _MONTHS)


def offset(zone: str) -> float:
    """Seconds ahead of UTC, from "+01:00", "UTC+1" or "CEST"."""
    if not zone:
        return np.nan
    if zone in _ZONE_HOURS:
        return _ZONE_HOURS[zone] * HOUR
    match = re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", zone)
    if not match or int(match[2]) > 14:
        raise ValueError(
            f'"{zone}" is not a known offset from UTC. Write it like +01:00, or remove it and set timezone.'
        )
    return float(f"{match[1]}1") * (int(match[2]) * HOUR + int(match[3] or 0) * 60)


def _parse_each(cells: Cells, parse: Callable[[str], float]) -> Array:
    """Days, clocks and zones repeat, so each spelling is parsed once."""
    codes, spellings = pd.factorize(cells)
    values = np.empty(len(spellings))
    for code, spelling in enumerate(spellings):
        try:
            values[code] = parse(spelling)
        except ValueError as error:
            raise CellError(str(error), int(np.argmax(codes == code))) from None
    return values[codes]


def _clock(cell: str) -> float:
    match = _CLOCK.fullmatch(cell.zfill(4) if cell.isdigit() and len(cell) == 3 else cell or "0")
    if match:
        hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
        if minutes < 60 and seconds < 61 and not (match[4] and hours > 12):
            hours = hours % 12 + 12 * (match[4].lower() == "p") if match[4] else hours
            return hours * HOUR + minutes * 60 + seconds
    raise ValueError(f'"{cell}" is not a time of day.')


def _time_of_day(cell: str) -> float:
    seconds = _clock(cell)
    if seconds > DAY:
        raise ValueError(f'"{cell}" is not a time of day.')
    return seconds


def _days(cells: Cells, order: str | None) -> tuple[Array, str | None]:
    """The days, and the order of their parts if that is not plain from each date."""
    open_to_doubt = [cell for cell in pd.unique(cells) if re.match(r"\d\d?[-/.] ?\d", cell)]
    if not open_to_doubt:
        return _parse_each(cells, partial(_day, order="year-first")), None
    readings, faults = {}, []
    for name in [order] if order in _ORDERS else _likely_orders(open_to_doubt):
        try:
            readings[name] = _parse_each(cells, partial(_day, order=name))
        except CellError as error:
            faults.append(error)
    if not readings:
        raise max(faults, key=lambda fault: fault.index)
    (name, days), *others = readings.items()
    # Dates with dots are day first wherever they are used.
    if not (name == "day-first" and all("." in cell for cell in open_to_doubt)):
        for other, other_days in others:
            if (differing := np.flatnonzero(days != other_days)).size:
                row = differing[0]
                one, two = (date.fromordinal(_EPOCH + int(found[row] // DAY)) for found in (days, other_days))
                raise CellError(
                    f'"{cells[row]}" can be {one.day} {one:%B %Y} or {two.day} {two:%B %Y}. '
                    f'Set date_format = "{name}" or "{other}".',
                    row,
                )
    return days, name


def _likely_orders(cells: Sequence[str]) -> list[str]:
    """The year is the part with four digits; failing that, the end that changes less."""
    firsts, _, lasts = map(set, zip(*(re.findall(r"\d+", cell) for cell in cells), strict=True))
    if any(len(part) == 4 for part in lasts) or len(lasts) < len(firsts):
        return ["day-first", "month-first"]
    if len(firsts) < len(lasts):
        return ["year-first"]
    return list(_ORDERS)[: 2 if len({*cells}) > 1 else 3]


def _day(cell: str, order: str) -> float:
    parts = [cell[:4], cell[4:6], cell[6:]] if cell.isdigit() else re.findall(r"\d+|[^\W\d_]+", cell)
    try:
        if named := [part for part in parts if not part.isdigit()]:
            day, year = (part for part in parts if part.isdigit())
            month = str([bool(re.match(pattern, named[0].lower())) for pattern in _MONTHS].index(True) + 1)
        else:
            places = _ORDERS["year-first" if len(parts[0]) == 4 else order]
            year, month, day = ([*parts, "1"][place] for place in places)
        century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
        if not 1700 < century + int(year) < 2250:
            raise ValueError
        return (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH) * DAY
    except ValueError:
        how = f" when read {order}" if re.match(r"\d\d?[-/.] ?\d", cell) else ""
        raise ValueError(f'"{cell}" is not a date{how}.') from None
