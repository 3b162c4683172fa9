"""The time of each row of a table, in seconds and in order."""

import functools
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from heatloop.data import headers, units, zones
from heatloop.data.cells import CLOCK, SAMPLE_ROWS, STAMP, CellError, Rows, mostly
from heatloop.data.dates import Stamps, parse_clocks, parse_stamps
from heatloop.data.series import DAY, HOUR, INSTANT, Array
from heatloop.data.spacing import row_lengths
from heatloop.data.table import Table
from heatloop.data.time_columns import has_values, timed_cells
from heatloop.errors import InputError

_DAY_NUMBERS = {"excel": 25569, "matlab": 719529}
"""The number that each program gives to 1970-01-01."""
_SET_ZONE = 'If the clock is local time, set timezone, such as "Europe/Oslo".'


class TimeKeys(NamedTuple):
    """The keys of a series that bear on its times, and the case's zone."""

    time_unit: str | None = None
    date_format: str | None = None
    stamp: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    case_timezone: str | None = None


@dataclass(frozen=True)
class Clock:
    """How a file tells the time. Without a zone, its times are plain seconds."""

    zone: tzinfo | None = None
    assumed: bool = False

    def moment(self, time: float) -> datetime:
        return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=float(time))).astimezone(self.zone)

    def show(self, time: float) -> str:
        if self.zone is None:
            return f"{time / HOUR:.10g} h" if time % 900 == 0 else f"{time:.10g} s"
        return f"{self.moment(time):%Y-%m-%d %H:%M:%S}".removesuffix(":00")

    def span(self, start: float, stop: float) -> str:
        if self.zone is None and (start % 900 or stop % 900):
            return f"from {start:.10g} s to {stop:.10g} s"
        first, last = self.show(start), self.show(stop)
        return f"from {first} to {last.removeprefix(first[:11]) if self.zone else last}"

    def hint(self, time: float) -> str:
        """What to add to a message about an hour that is missing or doubled."""
        return f" {_SET_ZONE}" if self.assumed and zones.near_clock_change(time) else ""


@dataclass(frozen=True)
class Timeline:
    """Row `rows[i]` of the table is stamped `stamps[i]`, and holds from `times[i]` for `lengths[i]`."""

    rows: Rows
    stamps: Array
    times: Array
    lengths: Array
    spacing: float | None
    clock: Clock
    understood: list[str]
    assumptions: list[str]


@dataclass
class _TimelineDraft:
    """The rows in file order, and what has been learnt of them."""

    table: Table
    columns: tuple[int, ...]
    keys: TimeKeys
    rows: Rows
    label: str
    ends: bool
    clock: Clock = Clock()
    understood: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


@functools.lru_cache(maxsize=8)
def read_timeline(table: Table, columns: tuple[int, ...], keys: TimeKeys) -> Timeline:
    draft, cells, footer = _draft(table, columns, keys)
    rows = draft.rows
    with table.locating(rows):
        stamps = _stamps(draft, cells)
        order = _order(draft, stamps, cells)
    stamps = times = stamps[order]
    lengths, spacing = row_lengths(stamps)
    if draft.ends:
        lengths = np.append(lengths[0], lengths[:-1])
        times = stamps - lengths
        draft.understood.append("Each time marks the end of its interval.")
    if footer:
        draft.understood.append(f"Rows at the end that have no time are left out: {footer}.")
    return Timeline(rows[order], stamps, times, lengths, spacing, draft.clock, draft.understood, draft.assumptions)


def unordered_stamps(table: Table, columns: tuple[int, ...], keys: TimeKeys) -> tuple[Rows, Array, Clock, bool]:
    """For a table whose times may repeat: the rows that have one, those times, and whether they mark ends."""
    draft, cells, _ = _draft(table, columns, keys)
    with table.locating(draft.rows):
        stamps = _stamps(draft, cells)
        if np.isnan(stamps).any():
            raise CellError(f"the clocks skip this time in {draft.clock.zone}.", int(np.argmax(np.isnan(stamps))))
    return draft.rows, stamps, draft.clock, draft.ends


def _draft(table: Table, columns: tuple[int, ...], keys: TimeKeys) -> tuple[_TimelineDraft, list[str], int]:
    rows, cells, footer = timed_cells(table, columns)
    label = " ".join(map(table.label, columns))
    said = set(headers.words(label))
    ends = bool(said & {"end", "ending", "ende", "bis", "to"} and not said & {"start", "from", "von"})
    return _TimelineDraft(table, columns, keys, rows, label, keys.stamp == "end" if keys.stamp else ends), cells, footer


def _stamps(draft: _TimelineDraft, cells: list[str]) -> Array:
    keys, sample = draft.keys, cells[:SAMPLE_ROWS]
    counted = keys.date_format in (*_DAY_NUMBERS, "unix") or (keys.time_unit and cells[0].isdigit())
    if len(draft.columns) == 2 or (mostly(STAMP, sample) and not counted):
        return _from_dates(draft, parse_stamps(cells, keys.date_format), cells)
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
    return _from_numbers(draft, numbers, cells)


def _from_numbers(draft: _TimelineDraft, numbers: Array, cells: list[str]) -> Array:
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
        return _from_dates(draft, Stamps(days * DAY, clocks, np.full(len(days), np.nan)), cells)
    if kind == "unix":
        seconds = units.checked(unit or ("ms" if numbers.min() > 1e11 else "s"), "s").to_si(numbers)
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
    if (6e8 < low < high < 4e9 and unit in (None, "s")) or (6e11 < low < high < 4e12 and unit in (None, "ms")):
        return "unix"
    for kind, zero in _DAY_NUMBERS.items():
        if unit is None and zero + 7000 < low < high < zero + 47000 and step <= 1:
            if abs(step * 1000 - round(step * 1000)) > 0.01 or "dat" in label.lower():
                return kind
            raise CellError(
                f'{numbers[0]:.10g} can be a date or seconds. Set date_format = "{kind}" or time_unit = "s".'
            )
    return None


def _from_dates(draft: _TimelineDraft, stamps: Stamps, cells: list[str]) -> Array:
    keys, clocks = draft.keys, stamps.clocks
    given = zones.zone_of(draft.label, keys.timezone, keys.case_timezone)
    stated = ~np.isnan(stamps.offsets)
    zone = given or (zones.fixed_zone(stamps.offsets[np.argmin(stamps.days)]) if stated.all() else UTC)
    draft.clock = Clock(zone, assumed=not given and not stated.all())
    if draft.clock.assumed and np.nan_to_num(stamps.offsets).any():
        raise CellError(f"only some dates state their offset. {_SET_ZONE}", int(np.argmin(stated)))
    source = (
        "state their offset from UTC" if stated.all() else f"are in {zone}" if given else "name no zone: UTC is assumed"
    )
    draft.understood += [f"Dates are {stamps.order}."] * bool(stamps.order) + [f"Dates {source}."]
    numbered = len(draft.columns) == 2 and all(cell.rpartition(" ")[2].isdigit() for cell in cells[:SAMPLE_ROWS])
    wall = stamps.days + clocks
    if stamps.intervals:
        draft.ends = False
        draft.understood.append("Each time is an interval.")
    elif keys.stamp is None and clocks.min() > 0 and clocks.max() >= DAY and wall.min() % DAY:
        draft.ends = True
        draft.assumptions.append(
            'Hours run to 24, so each is taken as the end of its interval. If not, set stamp = "start".'
        )
    elif keys.stamp is None and numbered and not draft.ends and clocks.min() == HOUR:
        raise InputError('hour 1 can begin or end at 01:00. Set stamp = "start" or "end".')
    forward = slice(None, None, -1 if wall[0] > wall[-1] else 1)
    steps = np.diff(clocks[forward])[np.diff(stamps.days[forward]) == 0]
    if numbered and draft.ends and (steps == HOUR).all():
        # Markets count the hours since midnight: 23 or 25 of them on the days when clocks change.
        return zones.to_utc(stamps.days, zone) + clocks
    # At a change of clocks, an interval's end is written by the new clock or by the old.
    tries = [zones.to_utc(wall[forward] - lag, zone)[forward] + lag for lag in (0.0, 1.0)[: 1 + draft.ends]]
    times = max(tries, key=lambda found: len(np.unique(found[~np.isnan(found)]))) if draft.ends else tries[0]
    return np.where(stated, wall - stamps.offsets, times)


def _order(draft: _TimelineDraft, times: Array, cells: list[str]) -> Rows:
    """The rows from the earliest to the latest. An empty one for the hour that clocks skip is left out."""
    skipped = np.flatnonzero(np.isnan(times))
    for row in skipped[has_values(draft.table, draft.columns, draft.rows[skipped])][:1]:
        raise CellError(
            f'"{cells[row]}" does not exist in {draft.clock.zone}, where the clocks skip that hour. If the file '
            'keeps one offset all year, set timezone to "UTC", or to "Etc/GMT-1" for one hour ahead of it.',
            row,
        )
    order = np.flatnonzero(~np.isnan(times))
    if len(order) < 2:
        raise InputError("there must be two rows or more with a time.")
    if times[order[0]] > times[order[-1]]:
        order = order[::-1]
        draft.understood.append("The newest row is first.")
    if (back := np.flatnonzero(np.diff(times[order]) < 0)).size:
        if draft.clock.zone is None:
            raise CellError(
                f'"{cells[order[back[0] + 1]]}" is out of order. If the time is in another column, set time.',
                order[back[0] + 1],
            )
        order = order[np.argsort(times[order], kind="stable")]
        draft.assumptions.append("The rows are not in order of time, and have been sorted.")
    repeats = np.flatnonzero(np.diff(times[order]) <= INSTANT)
    if repeats.size and not (draft.table.repeats_at_steps and len(repeats) < len(order) - 1):
        first, second = sorted(order[repeats[0] : repeats[0] + 2])
        advice = draft.clock.hint(times[first]) or (
            ' Keep one row for each time. If the hour has its own column, set time = ["date", "hour"].'
        )
        raise CellError(
            f'"{cells[second]}" is also the time of row {draft.table.first_row + draft.rows[first]}.{advice}', second
        )
    return np.delete(order, repeats)
