"""Forecasts as they were issued: a long table, with the time of its issue in each row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.cells import Rows
from heatloop.data.formats import read_tables
from heatloop.data.reading import column_unit, in_si, table_for
from heatloop.data.series import INSTANT, Array, Series
from heatloop.data.spec import ForecastSpec
from heatloop.data.table import Table
from heatloop.data.time_columns import time_columns
from heatloop.data.timeline import Clock, TimeKeys, Timeline, unordered_stamps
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
    assert spec.issued is not None
    tables = read_tables(spec.file, spec.encoding)
    with at(spec.file.name):
        table = table_for(tables, spec)
        column, issued = table.find(spec.column), table.find(spec.issued)
        time = time_columns(_without(table, issued), spec.time)
        if len({column, issued, time[0]}) < 3:
            raise InputError("it needs three columns: of the issue, of the time and of the value. Set time.")
        keys = TimeKeys(spec.time_unit, spec.date_format, spec.stamp, spec.decimal, spec.timezone, timezone)
        rows, stamps, clock, marks_ends = unordered_stamps(table, time, keys)
        issue_rows, issue_times, issue_clock, _ = unordered_stamps(table, (issued,), keys._replace(stamp="start"))
        if not np.array_equal(rows, issue_rows) or (clock.zone is None) != (issue_clock.zone is None):
            raise InputError("each row needs both its times, and both must be dates or both plain numbers.")
    with at(place := f'{spec.file.name}, column "{table.names[column]}"'):
        values = table.numbers(column, rows, spec.decimal)
        if (is_missing := np.isnan(values) | (values == spec.missing)).any():
            raise InputError(f"row {table.first_row + rows[is_missing][0]} has no value. Fill it, or remove the row.")
        spacing = float(np.median(np.diff(np.unique(stamps)))) if np.ptp(stamps) else np.inf
        unit, order = column_unit(spec.unit, table, column, spacing, like), np.lexsort([stamps, issue_times])
        times, firsts = np.unique(issue_times[order], return_index=True)
        series = []
        for part in np.split(order, firsts[1:]):
            line = _timeline(table, rows[part], stamps[part], spacing, clock, marks_ends=marks_ends)
            series.append(replace(in_si(values[part] * spec.scale, unit, like, line, spec.cumulative), source=place))
    return Issues(times, series), clock


def _without(table: Table, column: int) -> Table:
    """The other columns keep their numbers."""
    columns, headers = list(table.columns), list(table.headers)
    columns[column], headers[column] = np.full(len(columns[column]), "", dtype=object), ""
    return replace(table, columns=columns, headers=headers)


def _timeline(table: Table, rows: Rows, stamps: Array, spacing: float, clock: Clock, *, marks_ends: bool) -> Timeline:
    """Of one issue. Its rows may lie further apart with the lead."""
    steps = np.diff(stamps)
    if (repeats := np.flatnonzero(steps <= INSTANT)).size:
        first, second = table.first_row + rows[repeats[0] : repeats[0] + 2]
        raise InputError(f"rows {first} and {second} have the same issue and the same time. Keep one.")
    if not steps.size:
        lengths = np.array([spacing])
    else:
        lengths = np.append(steps[0], steps) if marks_ends else np.append(steps, steps[-1])
    return Timeline(rows, stamps, stamps - lengths * marks_ends, lengths, spacing, clock, [], [])
