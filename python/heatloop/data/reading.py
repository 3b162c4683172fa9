"""A column of a data file as a series in SI."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from heatloop.data import units
from heatloop.data.amounts import as_series, column_unit, is_amount, rows_in_si
from heatloop.data.clock import Clock
from heatloop.data.joining import Part, joined
from heatloop.data.selection import as_list, open_column, select, tags_held, time_keys
from heatloop.data.series import INSTANT, Array, Series
from heatloop.data.spacing import duration, fill, gaps_in
from heatloop.data.spec import SeriesSpec
from heatloop.data.typical_years import laid_over
from heatloop.errors import InputError, at, caveat

_USUAL_MISSING_VALUES = (-999, -999.9, -999.99, -9999, -9999.9, -99999)


@dataclass(frozen=True)
class Reading:
    """Where `dated`, the series' times are seconds since 1970 UTC. Its values are NaN in gaps."""

    series: Series
    dated: bool
    currency: str | None
    clock: Clock = field(default_factory=Clock)
    gaps: str = "error"
    typical: bool = False
    """Whether the series is a year that stands for any."""
    why_gaps: str = ""

    def covering(self, start: float, stop: float) -> Series:
        """The stretch without gaps that holds the period from `start` to `stop`."""
        if self.typical and self.clock.zone:
            series, how = laid_over(self.series, self.clock.zone, start, stop)
            if how:
                caveat(f"{series.source}: {how}")
            return replace(self, series=series, typical=False).covering(start, stop)
        with at(self.series.source):
            series = self._spanning(start, stop)
            gaps = gaps_in(series.times, series.values, series.end)
            before = gaps[:, 1] <= start + INSTANT
            after = (gaps[:, 0] >= stop - INSTANT) & (gaps[:, 0] > start + INSTANT)
            inside = gaps[~before & ~after]
            if self.gaps != "error" and gaps.size:
                times, values = fill(series.times, series.values, self.gaps)
                caveat(f"{series.source}: {self._filled(gaps, inside)}")
                return replace(series, times=times, values=values)
            if inside.size:
                more = f", and {len(inside) - 1} more gaps in the period" if len(inside) > 1 else ""
                raise InputError(
                    f"no values {self.clock.span(*inside[0])}{more}.{self.why_gaps} "
                    f'Fill them, or set gaps = "interpolate".{self.clock.hint(inside[0, 0])}'
                )
        return _cut(series, gaps[before, 1].max(initial=-math.inf), gaps[after, 0].min(initial=series.end))

    def _spanning(self, start: float, stop: float) -> Series:
        """The series from its first value to its last: filling never makes it longer."""
        edges = np.append(self.series.times, self.series.end)
        known = np.flatnonzero(~np.isnan(self.series.values))
        if not known.size:
            raise InputError("it has no values in the period of the run.")
        first, end = edges[known[0]], edges[known[-1] + 1]
        if first > start + INSTANT:
            is_one_row_late = bool(abs(first - start - (edges[known[0] + 1] - first)) < INSTANT)
            raise InputError(
                f"the data begin at {self._shown(first)}, after the run does, at {self._shown(start)}. "
                f"Move time.start, or add rows.{self.why_gaps}"
                + ' If each time marks the end of its interval, set stamp = "end".'
                * is_one_row_late
            )
        if end < stop - INSTANT:
            raise InputError(
                f"the data end at {self._shown(end)}, but the run goes on to {self._shown(stop)}. "
                f"Shorten time.duration, or add rows.{self.why_gaps}"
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
    whole = joined([_part(own, file, like, timezone, difference=difference) for own, file in _by_file(spec)])
    series = replace(as_series(whole.values, whole.line, spec.cumulative), source=whole.place)
    if np.isnan(series.values).all():
        raise InputError(f"{whole.place}: it has no numbers.{whole.why_gaps}")
    for doubt in dict.fromkeys(whole.doubts):
        caveat(f"{whole.place}: {doubt[0].lower()}{doubt[1:]}")
    clock, currency = whole.line.clock, units.unit(whole.unit).currency
    return Reading(series, clock.zone is not None, currency, clock, spec.gaps, whole.line.typical, whole.why_gaps)


def _by_file(spec: SeriesSpec) -> Iterator[tuple[SeriesSpec, Path]]:
    """Each file is read for the tags that it has. One that is in no file is left for the last to refuse."""
    files = spec.files()
    if not spec.where or len(files) == 1:
        yield from ((spec, file) for file in files)
        return
    unseen = [(key, tag) for key, tags in spec.where.items() for tag in as_list(tags)]
    has_any = False
    for file in files:
        table = open_column(file, spec)[0]
        with at(file.name):
            held = tags_held(table, spec.where)
        unseen = [(key, tag) for key, tag in unseen if tag not in held[key]]
        if all(held.values()):
            has_any = True
            yield spec.model_copy(update={"where": held}), file
    if unseen or not has_any:
        yield spec.model_copy(update={"where": dict(unseen[:1]) or spec.where}), files[-1]


def _part(spec: SeriesSpec, file: Path, like: str | None, timezone: str | None, *, difference: bool) -> Part:
    table, column = open_column(file, spec)
    with at(file.name):
        chosen = select(table, column, spec.time, spec.where, time_keys(spec, timezone))
        chosen.require_one_series()
    with at(f'{file.name}, column "{table.names[chosen.stamped.columns[0]]}"'):
        line = chosen.timeline()
    with at(place := f'{file.name}, column "{table.names[column]}"'):
        values, repeats = chosen.values(line, spec.missing)
        unit = column_unit(spec.unit, chosen.with_unit(), column, line.spacing, like)
        in_si = rows_in_si(values * spec.scale, unit, like, line, spec.cumulative)
    odd = doubts_about(values, spec.cumulative is None and is_amount(unit, like))
    doubts = [*chosen.doubts, *line.assumptions, *repeats, *odd]
    in_si -= units.unit(unit).offset * difference
    return Part(place, file.name, table.headers[column], unit, line, in_si, doubts, chosen.why_gaps, chosen.sole_tags())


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
