"""A column of a data file as a series in SI."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from heatloop.data import headers, units
from heatloop.data.formats import read_tables
from heatloop.data.series import INSTANT, Array, Series
from heatloop.data.spacing import duration, fill, gaps_in, mark_gaps, row_lengths
from heatloop.data.spec import SeriesSpec
from heatloop.data.table import Table
from heatloop.data.time_columns import time_columns
from heatloop.data.timeline import Clock, TimeKeys, Timeline, read_timeline
from heatloop.errors import InputError, at, listing, notice, suggest

AMOUNTS = ("J", "m3", "kg", "J/m2")
_USUAL_MISSING_VALUES = (-999, -999.9, -999.99, -9999, -9999.9, -99999)


@dataclass(frozen=True)
class Reading:
    """Where `dated`, the series' times are seconds since 1970 UTC. Its values are NaN in gaps."""

    series: Series
    dated: bool
    currency: str | None
    clock: Clock = field(default_factory=Clock)
    gaps: str = "error"

    def covering(self, start: float, stop: float) -> Series:
        """The stretch without gaps that holds the period from `start` to `stop`."""
        with at(self.series.source):
            series = self._spanning(start, stop)
            gaps = gaps_in(series.times, series.values, series.end)
            before = gaps[:, 1] <= start + INSTANT
            after = (gaps[:, 0] >= stop - INSTANT) & (gaps[:, 0] > start + INSTANT)
            inside = gaps[~before & ~after]
            if self.gaps != "error" and gaps.size:
                times, values = fill(series.times, series.values, self.gaps)
                notice(f"{series.source}: {self._filled(gaps, inside)}")
                return replace(series, times=times, values=values)
            if inside.size:
                more = f", and {len(inside) - 1} more gaps in the period" if len(inside) > 1 else ""
                raise InputError(
                    f"no values {self.clock.span(*inside[0])}{more}. "
                    f'Fill them, or set gaps = "interpolate".{self.clock.hint(inside[0, 0])}'
                )
        return _cut(series, gaps[before, 1].max(initial=-math.inf), gaps[after, 0].min(initial=series.end))

    def _spanning(self, start: float, stop: float) -> Series:
        """The series from its first value to its last: filling never makes it longer."""
        edges = np.append(self.series.times, self.series.end)
        known = np.flatnonzero(~np.isnan(self.series.values))
        first, end = edges[known[0]], edges[known[-1] + 1]
        if first > start + INSTANT:
            raise InputError(
                f"the data begin at {self._shown(first)}, after the run does, at {self._shown(start)}. "
                "Move time.start, or add rows."
            )
        if end < stop - INSTANT:
            raise InputError(
                f"the data end at {self._shown(end)}, but the run goes on to {self._shown(stop)}. "
                "Shorten time.duration, or add rows."
            )
        return _cut(self.series, first, end)

    def _filled(self, gaps: Array, inside: Array) -> str:
        first = (inside if inside.size else gaps)[0]
        how = "the last value" if self.gaps == "hold" else "interpolation"
        rest = f" So are {len(gaps) - 1} more gaps: {duration(np.diff(gaps).sum())} in all." * (len(gaps) > 1)
        return f"the gap {self.clock.span(*first)} is filled by {how}.{rest}{self.clock.hint(first[0])}"

    def _shown(self, time: float) -> str:
        return f"{self.clock.show(time)} {self.clock.zone or ''}".strip()


def _cut(series: Series, start: float, end: float) -> Series:
    rows = slice(*np.searchsorted(series.times, [start, end]))
    return replace(series, times=series.times[rows], values=series.values[rows], end=float(end))


def read_series(spec: SeriesSpec, like: str | None, timezone: str | None = None, difference: bool = False) -> Reading:
    """`like` is a unit of the dimension wanted; `timezone` serves where the spec and the file name none.

    A `difference` takes no offset from its unit.
    """
    tables = read_tables(spec.file, spec.encoding)
    with at(spec.file.name):
        table = table_for(tables, spec)
        column = table.find(spec.column)
        time = time_columns(table, spec.time)
    keys = TimeKeys(spec.time_unit, spec.date_format, spec.stamp, spec.decimal, spec.timezone, timezone)
    with at(f'{spec.file.name}, column "{table.names[time[0]]}"'):
        line = read_timeline(table, time, keys)
    place = f'{spec.file.name}, column "{table.names[column]}"'
    with at(place):
        if column in time:
            raise InputError("this is the time column. Name another as column, or as time.")
        values = table.numbers(column, line.rows, spec.decimal)
        if spec.missing is not None:
            values[values == spec.missing] = np.nan
        unit = column_unit(spec.unit, table, column, line.spacing, like)
        series = in_si(values * spec.scale, unit, like, line, spec.cumulative)
        if difference:
            series = replace(series, values=series.values - units.unit(unit).offset)
        if np.isnan(series.values).all():
            raise InputError("it has no numbers.")
    doubts = [*line.assumptions, *doubts_about(values, spec.cumulative is None and _is_amount(unit, like))]
    for doubt in doubts:
        notice(f"{place}: {doubt[0].lower()}{doubt[1:]}")
    dated = line.clock.zone is not None
    return Reading(replace(series, source=place), dated, units.unit(unit).currency, line.clock, spec.gaps)


def doubts_about(values: Array, are_amounts: bool) -> list[str]:
    """What is odd about values that can be read, and the key that would read them otherwise."""
    known = values[~np.isnan(values)]
    doubts = [
        f"If {number:g} stands for a missing value, set missing = {number:g}."
        for number in _USUAL_MISSING_VALUES
        if known.size and known.min() == number
    ]
    rises = np.diff(known)
    if are_amounts and (rises > 0).sum() >= 6 and (rises < 0).mean() < 0.01:
        doubts.append("The values keep rising. If they are a meter's running total, set cumulative = true.")
    return doubts


def table_for(tables: Mapping[str, Table], spec: SeriesSpec) -> Table:
    if spec.sheet is not None:
        if spec.sheet not in tables:
            advice = "Leave out sheet." if "" in tables else suggest(spec.sheet, tables)
            raise InputError(f'there is no sheet "{spec.sheet}" with data. {advice}')
        return tables[spec.sheet]
    holding = [name for name, table in tables.items() if table.matches(spec.column)]
    if len(holding) > 1:
        raise InputError(f'column "{spec.column}" is in several sheets. Set sheet to one of: {listing(holding)}.')
    if not holding and len(tables) > 1:
        names = [name for table in tables.values() for name in table.names]
        raise InputError(f'no sheet has a column "{spec.column}". {suggest(str(spec.column), names)}')
    return tables[(holding or list(tables))[0]]


def column_unit(given: str | None, table: Table, column: int, spacing: float | None, like: str | None) -> str:
    """The unit of a column, on which the case and the file must agree."""
    stated = table.unit(column)
    if given is None:
        if stated is None and like is not None and units.unit(like).dimension:
            raise InputError('its unit is not known. Add unit = "...".')
        return stated or ""
    paid_in = headers.currency(table.label(column))
    if paid_in and units.unit(given).currency not in (None, "kr", paid_in):
        raise InputError(f'the file says {paid_in}, but the case says unit = "{given}". Correct one of them.')
    if stated is None or headers.same_unit(given, stated):
        return given
    mine, theirs = units.unit(given), units.unit(stated)
    if mine.dimension != theirs.dimension and re.search(r"_[A-Z]$", table.label(column)):
        return given  # The W in T_W is water.
    if spacing and _is_amount(stated, given) and math.isclose(theirs.factor / spacing, mine.factor):
        return stated if like else given  # MWh in each hour is MW.
    raise InputError(f'the file says {stated}, but the case says unit = "{given}". Correct it, or leave it out.')


def _is_amount(unit: str, like: str | None) -> bool:
    """Whether `unit` measures an amount, of which `like` is the rate."""
    return any(
        like is not None
        and units.unit(unit).dimension == units.unit(amount).dimension
        and units.unit(like).dimension == units.unit(f"{amount}/s").dimension
        for amount in AMOUNTS
    )


def in_si(values: Array, unit: str, like: str | None, line: Timeline, cumulative: bool | None) -> Series:
    times, lengths = line.times, line.lengths
    if cumulative:
        if like is not None and not _is_amount(unit, like):
            raise InputError("cumulative = true needs an amount such as MWh or m3 where its rate is wanted.")
        # A total that falls has been reset, and one that spans missing rows does not say when it rose.
        times, lengths = line.stamps[:-1], np.diff(line.stamps)
        rises = np.diff(values) * units.unit(unit).factor
        whole = lengths <= row_lengths(line.stamps)[0][:-1] + INSTANT
        return Series(times, np.where((rises >= 0) & whole, rises / lengths, np.nan), float(line.stamps[-1]))
    if _is_amount(unit, like):
        values = units.unit(unit).to_si(values) / lengths
    else:
        values = units.checked(unit, like).to_si(values)
    return Series(*mark_gaps(times, lengths, values), float(times[-1] + lengths[-1]))
