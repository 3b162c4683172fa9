"""Forecasts as they were issued: a long table, with the time of its issue in each row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatloop.data.amounts import as_series, column_unit, rows_in_si
from heatloop.data.cells import Rows
from heatloop.data.clock import Clock
from heatloop.data.selection import open_column, select, time_keys
from heatloop.data.series import INSTANT, Array, Series
from heatloop.data.spec import ForecastSpec
from heatloop.data.stamps import stamp_rows
from heatloop.data.table import Table
from heatloop.data.timeline import Timeline
from heatloop.errors import InputError, at


@dataclass(frozen=True)
class Issues:
    """`series[i]` is known from `times[i]` on."""

    times: Array
    series: Sequence[Series]

    def means(self, now: float, edges: Array) -> Array:
        """For each interval, by the newest issue that covers it. Where none does, the newest repeats its last day."""
        newest = max(int(self.times.searchsorted(now + INSTANT)) - 1, 0)
        means, begins = self.series[newest].means(edges), edges[:-1] + INSTANT
        is_open = (begins < self.series[newest].times[0]) | (begins > self.series[newest].end)
        for older in (self.series[i] for i in reversed(range(newest))):
            if not (is_open & (begins < older.end)).any():
                break
            covers = is_open & (begins > older.times[0]) & (begins < older.end)
            means, is_open = np.where(covers, older.means(edges), means), is_open & ~covers
        return means

    def shifted(self, by: float) -> "Issues":
        return Issues(self.times + by, [replace(s, times=s.times + by, end=s.end + by) for s in self.series])


def read_issues(spec: ForecastSpec, like: str | None, timezone: str | None) -> tuple[Issues, Clock]:
    found: dict[float, Series] = {}
    clocks = []
    for file in spec.files():
        issues, clock = _issues_in(file, spec, like, timezone)
        clocks.append(clock)
        if (clock.zone is None) != (clocks[0].zone is None):
            raise InputError(f"{file.name}: some of the files have dates and some have plain numbers. Use one kind.")
        for time in sorted(issues.keys() & found.keys()):
            raise InputError(f"{file.name}: the forecast issued at {clock.show(time)} is also in {found[time].source}.")
        found |= issues
    return Issues(np.array(sorted(found)), [found[time] for time in sorted(found)]), clocks[0]


def _issues_in(
    file: Path, spec: ForecastSpec, like: str | None, timezone: str | None
) -> tuple[dict[float, Series], Clock]:
    assert spec.issued is not None
    table, column = open_column(file, spec)
    keys = time_keys(spec, timezone)
    with at(file.name):
        issued = table.find(spec.issued)
        chosen = select(table, column, spec.time, spec.where, keys, issued)
        chosen.require_one_series()
        table, stamped = chosen.stamped.table, chosen.stamped
        issue = stamp_rows(table, (issued,), keys._replace(stamp="start"))
        rows, stamps, clock = stamped.rows, stamped.times, stamped.clock
        for row in rows[np.isnan(stamps + issue.times)][:1]:
            raise InputError(f"row {table.file_row(row)}: the clocks skip this time in {clock.zone}.")
    with at(place := f'{file.name}, column "{table.names[column]}"'):
        values = chosen.numbers(rows, spec.missing)
        for row in rows[np.isnan(values)][:1]:
            raise InputError(f"row {table.file_row(row)} has no value.{chosen.why_gaps} Fill it, or remove the row.")
        spacing = float(np.median(np.diff(np.unique(stamps)))) if np.ptp(stamps) else np.inf
        unit = column_unit(spec.unit, chosen.with_unit(), column, spacing, like)
        order = np.lexsort([stamps, issue.times])
        times, firsts = np.unique(issue.times[order], return_index=True)
        series = []
        for part in np.split(order, firsts[1:]):
            line = _timeline(table, rows[part], stamps[part], spacing, clock, marks_ends=stamped.ends)
            in_si = rows_in_si(values[part] * spec.scale, unit, like, line, spec.cumulative)
            series.append(replace(as_series(in_si, line, spec.cumulative), source=place))
    return dict(zip(times.tolist(), series, strict=True)), clock


def _timeline(table: Table, rows: Rows, stamps: Array, spacing: float, clock: Clock, *, marks_ends: bool) -> Timeline:
    """Of one issue. Its rows may lie further apart with the lead."""
    steps = np.diff(stamps)
    if (repeats := np.flatnonzero(steps <= INSTANT)).size:
        first, second = map(table.file_row, rows[repeats[0] : repeats[0] + 2])
        raise InputError(f"rows {first} and {second} have the same issue and the same time. Keep one.")
    if not steps.size:
        lengths = np.array([spacing])
    else:
        lengths = np.append(steps[0], steps) if marks_ends else np.append(steps, steps[-1])
    return Timeline(stamps, stamps - lengths * marks_ends, lengths, spacing, clock)
