"""The time that each row of a table is stamped with, in the order of the file."""

import functools
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from heatloop.data import headers, periods, units, zones
from heatloop.data.calendar_columns import parts_of
from heatloop.data.cells import CLOCK, SAMPLE_ROWS, STAMP, CellError, Rows, mostly
from heatloop.data.clock import SET_ZONE, Clock
from heatloop.data.dates import Stamps, parse_clocks, parse_stamps
from heatloop.data.series import DAY, HOUR, Array
from heatloop.data.stated_zones import column_offsets, mentions_local_time, titled_zone, zone_of_place
from heatloop.data.table import Table
from heatloop.data.time_columns import has_values, timed_cells
from heatloop.data.typical_years import in_one_year
from heatloop.errors import InputError

_DAY_NUMBERS = {"excel": 25569, "matlab": 719529}
"""The number that each program gives to 1970-01-01."""
_UNIX_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
"""How many of each there are in a second."""
_REGION = re.compile(r" ?\(([CEW]E)T(?:/\1ST)?\)$")
"""In brackets after every time, this names the zone as a header does, and no offset."""
_NUMBERED = re.compile(r"(?<![-–]) (?:\d\d?|100)$")


class TimeKeys(NamedTuple):
    """The keys of a series that bear on its times, and the case's zone."""

    time_unit: str | None = None
    date_format: str | None = None
    stamp: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    case_timezone: str | None = None


@dataclass(eq=False)
class Stamped:
    """Row `rows[i]` reads `cells[i]`, which is `times[i]`, or NaN if the clocks skip it. Times may repeat."""

    table: Table
    columns: tuple[int, ...]
    keys: TimeKeys
    rows: Rows
    cells: list[str]
    label: str
    ends: bool
    times: Array = field(init=False)
    lengths: Array | None = None
    """Where the rows state them."""
    clock: Clock = field(default_factory=Clock)
    typical: bool = False
    understood: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


@functools.lru_cache(maxsize=8)
def stamp_rows(table: Table, columns: tuple[int, ...], keys: TimeKeys) -> Stamped:
    rows, cells, footer = timed_cells(table, columns)
    label = " ".join(map(table.label, columns))
    if (region := _REGION.search(cells[0])) and all(cell.endswith(region[0]) for cell in cells):
        cells, label = [cell.removesuffix(region[0]) for cell in cells], label + region[0]
    ends = keys.stamp == "end" if keys.stamp else headers.marks_end(label)
    draft = Stamped(table, columns, keys, rows, cells, label, ends)
    with table.locating(rows):
        draft.times = _stamps(draft, cells)
    if footer:
        draft.understood.append(f"Rows at the end that have no time are left out: {footer}.")
    return draft


def _stamps(draft: Stamped, cells: list[str]) -> Array:
    keys, sample = draft.keys, cells[:SAMPLE_ROWS]
    counted = keys.date_format in (*_DAY_NUMBERS, "unix") or (keys.time_unit and cells[0].isdigit())
    if len(draft.columns) > 1 and all(map(_NUMBERED.search, cells)):
        return _from_numbered(draft, cells)
    if len(draft.columns) > 1 or (mostly(STAMP, sample) and not counted):
        return _from_dates(draft, parse_stamps(cells, keys.date_format))
    if mostly(f"{CLOCK}(?: ?[-–].*)?", sample):
        draft.understood.append("Times are hours and minutes, with no date.")
        return parse_clocks(cells)
    try:
        numbers = draft.table.numbers(draft.columns[0], draft.rows, keys.decimal)
    except InputError as error:
        advice = "is neither a number nor a date. Write dates like 2024-01-31 13:00, or set time."
        raise InputError(str(error).replace("is not a number. Correct it, or leave the cell empty.", advice)) from None
    if np.isnan(numbers).any():
        raise CellError("the time is not a finite number.", int(np.argmax(np.isnan(numbers))))
    return _from_numbers(draft, numbers)


def _from_numbers(draft: Stamped, numbers: Array) -> Array:
    keys = draft.keys
    unit = keys.time_unit or headers.time_unit(draft.label)
    if unit is None and (stated := draft.table.unit(draft.columns[0])):
        raise InputError(f"it is in {stated}, so it cannot be the time. Add a time column, or set time.")
    kind = keys.date_format or (None if keys.time_unit else _kind_of_count(numbers, unit, draft.label))
    if kind in _DAY_NUMBERS:
        if not (np.abs(numbers - _DAY_NUMBERS[kind]) < 100_000).all():
            raise InputError(f'these numbers are not dates in date_format = "{kind}".')
        days, clocks = np.divmod(np.round((numbers - _DAY_NUMBERS[kind]) * DAY), DAY)
        draft.understood.append(f'Times are day numbers: date_format = "{kind}".')
        return _from_dates(draft, Stamps(days * DAY, clocks, np.full(len(days), np.nan)))
    if kind == "unix":
        finest = max(per_second for per_second in _UNIX_UNITS.values() if per_second <= max(numbers.min() / 1e8, 1))
        seconds = units.checked(unit, "s").to_si(numbers) if unit else numbers / finest
        if not (np.abs(seconds) < 8e9).all():
            raise InputError('these numbers are not dates in date_format = "unix". Check time_unit.')
        draft.clock = Clock(zones.zone_of("", keys.timezone, keys.case_timezone) or UTC)
        draft.understood.append("Times are Unix times, counted from 1970 UTC.")
        return seconds
    draft.understood.append(f"Times are plain numbers in {unit or 's (assumed)'}.")
    return units.checked(unit or "s", "s").to_si(numbers)


def _kind_of_count(numbers: Array, unit: str | None, label: str) -> str | None:
    """Whether plain numbers are dates: no study begins decades after its time zero."""
    low, high, step = numbers.min(), numbers.max(), float(np.median(np.abs(np.diff(numbers))))
    if any(6e8 < low / count < high / count < 4e9 and unit in (None, name) for name, count in _UNIX_UNITS.items()):
        return "unix"
    for kind, zero in _DAY_NUMBERS.items():
        if unit is None and zero + 7000 < low < high < zero + 47000 and step <= 1:
            if abs(step * 1000 - round(step * 1000)) > 0.01 or "dat" in label.lower():
                return kind
            raise CellError(
                f'{numbers[0]:.10g} can be a date or seconds. Set date_format = "{kind}" or time_unit = "s".'
            )
    return None


def _from_numbered(draft: Stamped, cells: list[str]) -> Array:
    """A date, and the number of an hour, a half or a quarter of that day."""
    days, _, counts = zip(*(cell.rpartition(" ") for cell in cells), strict=True)
    stamps, numbers = parse_stamps(list(days), draft.keys.date_format), np.array(counts, float)
    length = draft.table.period or (periods.period_length(numbers.max()) if numbers.max() > 25 else HOUR)
    if length is None or (length < HOUR and numbers.min() < 1):
        raise CellError(f'"{numbers.max():.0f}" is not an hour, nor the last period of a day.', np.argmax(numbers))
    if draft.table.period or length < HOUR:
        if draft.keys.stamp:
            raise InputError("the periods of each day are numbered, which leaves no doubt. Leave out stamp.")
        draft.ends = True
        draft.lengths = periods.lengths_by_day(stamps.days, numbers, length)
    elif draft.keys.stamp is None and not draft.ends and numbers.min() == 1 and numbers.max() < 24:
        raise InputError('hour 1 can begin or end at 01:00. Set stamp = "start" or "end".')
    lengths = np.full(len(numbers), HOUR) if draft.lengths is None else draft.lengths
    stamps = replace(stamps, clocks=numbers * lengths)
    stamps, zone = _settle(draft, stamps)
    if not draft.ends or numbers.min() < 1:
        if numbers.max() > 24:
            raise CellError('"25" is not an hour that can begin. Check stamp.', np.argmax(numbers))
        return _by_clock(draft, stamps, zone)
    starts, doubts = periods.starts(
        stamps.days,
        numbers,
        lengths,
        draft.clock,
        lambda rows: has_values(draft.table, draft.columns, draft.rows[rows]),
    )
    draft.assumptions += doubts
    return starts + lengths


def _from_dates(draft: Stamped, stamps: Stamps) -> Array:
    if stamps.intervals:
        draft.ends, draft.lengths = False, stamps.lengths
        draft.understood.append("Each time is an interval.")
    else:
        stamps = _with_closing_midnights(stamps)
    if np.isnan(stamps.offsets).all() and not zones.zone_of(draft.label, draft.keys.timezone, None):
        stamps = replace(stamps, offsets=column_offsets(draft.table, draft.rows))
    return _by_clock(draft, *_settle(draft, stamps))


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """A day's last row may read 00:00 after 23:45, and mean 24:00."""
    is_new_day = np.diff(stamps.days) != 0
    closes = np.append(False, (stamps.clocks[:-1] > 20 * HOUR) & ~is_new_day) & np.append(is_new_day, True)
    return replace(stamps, clocks=np.where(closes & (stamps.clocks == 0), DAY, stamps.clocks))


def _settle(draft: Stamped, stamps: Stamps) -> tuple[Stamps, tzinfo]:
    """Decides the year of typical weather, the zone, and whether times mark ends."""
    parts = parts_of(draft.table, draft.columns) if len(draft.columns) > 1 else {"date": 0}
    yearless = not parts.keys() & {"date", "year"}
    days = stamps.days if yearless else in_one_year(stamps.days, expected=draft.table.typical)
    if days is not None:
        stamps, draft.typical = replace(stamps, days=days), True
        draft.understood.append("This is a typical year: a run takes it for its own.")
    draft.understood += [f"Dates are {stamps.order}."] * bool(stamps.order)
    zone, clocks = _zone(draft, stamps), stamps.clocks
    to_24 = clocks.min() > 0 and clocks.max() >= DAY and (stamps.days + clocks).min() % DAY
    if to_24 and not (stamps.intervals or draft.keys.stamp or draft.ends):
        draft.ends = True
        draft.assumptions.append(
            'Hours run to 24, so each is taken as the end of its interval. If not, set stamp = "start".'
        )
    return stamps, zone


def _zone(draft: Stamped, stamps: Stamps) -> tzinfo:
    keys, stated = draft.keys, ~np.isnan(stamps.offsets)
    titled, unclear = titled_zone(draft.table.titles)
    titled = zone_of_place(draft.label) or titled
    given = zones.zone_of(draft.label, keys.timezone, keys.case_timezone, titled)
    zone = given or (zones.fixed_zone(stamps.offsets[np.argmin(stamps.days)]) if stated.all() else UTC)
    draft.clock = Clock(zone, assumed=not given and not stated.all())
    if draft.clock.assumed and np.nan_to_num(stamps.offsets).any():
        raise CellError(f"only some dates state their offset. {SET_ZONE}", int(np.argmin(stated)))
    source = (
        "state their offset from UTC" if stated.all() else f"are in {zone}" if given else "name no zone: UTC is assumed"
    )
    draft.understood.append(f"Dates {source}.")
    if stated.all() or zones.zone_of(draft.label, None, None):
        return zone
    noons = np.unique(stamps.days) + DAY / 2
    if titled and (other := zones.zone_of("", keys.timezone, keys.case_timezone)):
        if not np.array_equal(zones.to_utc(noons, titled), zones.to_utc(noons, other), equal_nan=True):
            draft.assumptions.append(f"The file says {titled} and the case says {other}. Dates are read in {zone}.")
    elif unclear and not keys.timezone:
        draft.assumptions.append(f'The zone "{unclear}" is not understood, so dates are read in {zone}. Set timezone.')
    elif draft.clock.assumed:
        texts = (draft.label, *(" ".join(row).strip() for row in draft.table.titles))
        hint = next(filter(mentions_local_time, texts), "")
        if hint or draft.typical or {"local", "lokal"} & {*headers.words(draft.label)}:
            though = f', though the file says "{hint[:80]}"' * bool(hint)
            draft.assumptions.append(f"Dates are read in UTC{though}. {SET_ZONE}")
    return zone


def _by_clock(draft: Stamped, stamps: Stamps, zone: tzinfo) -> Array:
    wall = stamps.days + stamps.clocks
    forward = slice(None, None, -1 if wall[0] > wall[-1] else 1)
    # At a change of clocks, an interval's end is written by the new clock or by the old.
    tries = [zones.to_utc(wall[forward] - lag, zone)[forward] + lag for lag in (0.0, 1.0)[: 1 + draft.ends]]
    times = max(tries, key=lambda found: len(np.unique(found[~np.isnan(found)]))) if draft.ends else tries[0]
    return np.where(np.isnan(stamps.offsets), times, wall - stamps.offsets)
