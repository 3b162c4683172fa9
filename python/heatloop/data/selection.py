"""The rows of a table that make one series, and their values."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data import quality, tags
from heatloop.data.cells import STAMP, Mask, Rows, mostly, quoted, text, texts
from heatloop.data.formats import read_tables
from heatloop.data.logger_rows import logger_rows
from heatloop.data.own_times import own_time
from heatloop.data.repeats import merged
from heatloop.data.row_units import with_row_unit
from heatloop.data.series import Array
from heatloop.data.spec import SeriesSpec
from heatloop.data.stamps import Stamped, TimeKeys, stamp_rows
from heatloop.data.stated_zones import ZONE_KEY, are_zones
from heatloop.data.table import Table, normal
from heatloop.data.time_columns import TimeKey, time_columns
from heatloop.data.timeline import Timeline, read_timeline
from heatloop.errors import InputError, at, listing, suggest

Conditions = tuple[tuple[int, frozenset[str]], ...]
"""Columns, each with the labels that a row may have there."""


@dataclass(frozen=True)
class Selection:
    """`stamped.table` has the chosen rows. Where `tag` names a column, they still hold several series."""

    stamped: Stamped
    column: int
    where: Mapping[str, Any]
    tag: int | None
    is_bad: Mask
    stops: Array
    """When the logger was turned off."""
    doubts: list[str]
    why_gaps: str

    def tags(self) -> list[str]:
        assert self.tag is not None
        codes, names = tags.tags_in(self.stamped.table, self.tag)
        return [names[code] for code in np.unique(codes[self.stamped.rows])]

    def sole_tags(self) -> dict[str, str]:
        return {name: tag for name, tag in tags.sole_tags(self.stamped.table).items() if name not in self.where}

    def require_one_series(self) -> None:
        if self.tag is not None:
            name, found = self.stamped.table.names[self.tag], self.tags()
            raise InputError(
                f'column "{name}" tells several series apart: {listing(map(quoted, found))}. '
                f"Choose one, as in where = {quoted({**self.where, name: found[0]})}."
            )

    def timeline(self) -> Timeline:
        line = read_timeline(self.stamped)
        # A logger that stops in the second of a value has still taken that value.
        at_row = np.isin(self.stops, line.times)
        return replace(line, stops=np.sort(self.stops + at_row * np.median(line.lengths)))

    def numbers(self, rows: Rows, missing: float | None) -> Array:
        values, good = np.full(len(rows), np.nan), ~self.is_bad[rows]
        values[good] = self.stamped.table.numbers(self.column, rows[good], self.stamped.keys.decimal)
        return np.where(values == missing, np.nan, values)

    def values(self, line: Timeline, missing: float | None = None) -> tuple[Array, list[str]]:
        """One for each time, and what was done with rows that repeat a time."""
        return merged(self.stamped, line, self.numbers(self.stamped.rows[line.order], missing))

    def with_unit(self) -> Table:
        return with_row_unit(self.stamped.table, self.column, self.stamped.rows, self.where.values())


def time_keys(spec: SeriesSpec, timezone: str | None) -> TimeKeys:
    return TimeKeys(spec.time_unit, spec.date_format, spec.stamp, spec.decimal, spec.timezone, timezone)


def open_column(file: Path, spec: SeriesSpec) -> tuple[Table, int]:
    tables = read_tables(file, spec.encoding)
    with at(file.name):
        table = _table_for(tables, spec)
        if table.as_written and _is_as_written(table, spec.column):
            table = table.as_written
        return table, table.find(spec.column)


def _is_as_written(table: Table, key: str | int) -> bool:
    return bool(table.as_written and table.as_written.matches(key) and key != "value")


def _table_for(tables: Mapping[str, Table], spec: SeriesSpec) -> Table:
    if spec.sheet is not None:
        if spec.sheet not in tables:
            advice = "Leave out sheet." if "" in tables else suggest(spec.sheet, tables)
            raise InputError(f'there is no sheet "{spec.sheet}" with data. {advice}')
        return tables[spec.sheet]
    holding = [
        name for name, table in tables.items() if table.matches(spec.column) or _is_as_written(table, spec.column)
    ]
    if len(holding) > 1:
        raise InputError(
            f'column "{spec.column}" is in several sheets or tables. Set sheet to one of: {listing(holding)}.'
        )
    if not holding and len(tables) > 1:
        names = [name for table in tables.values() for name in table.names]
        raise InputError(f'no sheet or table has a column "{spec.column}". {suggest(str(spec.column), names)}')
    return tables[(holding or list(tables))[0]]


def select(
    table: Table, column: int, time: TimeKey, where: Mapping[str, Any] | None, keys: TimeKeys, issued: int | None = None
) -> Selection:
    """Rows with different entries in the column `issued` may have the same time."""
    where = where or {}
    conditions = tuple(_condition(table, key, wanted) for key, wanted in where.items())
    if issued is None:
        table, columns, doubts = own_time(table, column, time)
    else:
        columns, doubts = time_columns(table.without([issued]), time), []
    if len({column, issued, columns[0]}) < 3 and issued is not None:
        raise InputError("it needs three columns: of the issue, of the time and of the value. Set time.")
    if column in columns:
        raise InputError(f'column "{table.names[column]}" is the time column. Name another as column, or as time.')
    flags = quality.judge(table, column, dict(conditions))
    logger = logger_rows(table)
    kept, rows = _chosen(table, tuple(pair for pair in conditions if pair[0] not in flags.columns))
    with at(f'column "{table.names[columns[0]]}"'):
        stamped = stamp_rows(kept, columns, keys)
        stops = _stops(table, columns, keys) if logger.stops.any() else np.empty(0)
    taken = {column, *columns, *quality.flag_columns(table), *(place for place, _ in conditions)}
    tag, suspicions = tags.tag_column(stamped, column, taken, None if issued is None else _issues(stamped, issued))
    is_bad = flags.is_bad[rows]
    why = flags.why * bool(is_bad.any()) + " Some rows say that the logger was off." * bool(stops.size)
    return Selection(
        stamped,
        column,
        where,
        tag,
        is_bad,
        stops,
        [*doubts, *flags.doubts(rows), *suspicions, *table.doubts],
        why,
    )


def _issues(stamped: Stamped, issued: int) -> Array:
    issue = stamp_rows(stamped.table, (issued,), stamped.keys._replace(stamp="start"))
    if not np.array_equal(stamped.rows, issue.rows) or (stamped.clock.zone is None) != (issue.clock.zone is None):
        raise InputError("each row needs both its times, and both must be dates or both plain numbers.")
    return issue.times


def as_list(wanted: Any) -> list[Any]:
    """An entry of `where` is one tag, or several."""
    return wanted if isinstance(wanted, list) else [wanted]


def tags_held(table: Table, where: Mapping[str, Any]) -> dict[str, list[Any]]:
    """For each key of `where`, those of its tags that some row has."""
    held = {}
    for key, wanted in where.items():
        with at("where"):
            names = table.labels(_column_of(table, key)).names
        held[key] = [tag for tag in as_list(wanted) if any(_is_label(name, tag) for name in names)]
    return held


def _column_of(table: Table, key: str) -> int:
    return table.find(int(key) if key.isdecimal() and int(key) and not table.matches(key) else key)


def _condition(table: Table, key: str, wanted: Any) -> tuple[int, frozenset[str]]:
    with at("where"):
        column = _column_of(table, key)
        names, labels = table.labels(column).names, set()
        for one in as_list(wanted):
            if not (found := {name for name in names if _is_label(name, one)}):
                advice = suggest(str(one), [name for name in names[:5000] if name])
                raise InputError(f'no row has {quoted(one)} in column "{table.names[column]}". {advice}')
            labels |= found
    return column, frozenset(labels)


def _is_label(name: str, wanted: str | float) -> bool:
    if isinstance(wanted, str):
        return name == normal(wanted)
    if isinstance(wanted, bool):
        return name.lower() in (str(wanted).lower(), str(int(wanted)))
    return name in (str(wanted), text(wanted)) or (name.isdecimal() and int(name) == wanted)


@functools.lru_cache(maxsize=8)
def _chosen(table: Table, conditions: Conditions) -> tuple[Table, Rows | slice]:
    """The table of the rows that meet the conditions, and those rows."""
    keep = ~logger_rows(table).notes
    for column, labels in conditions:
        keep &= tags.tags_in(table, column).are(labels.__contains__)
    if conditions and keep.sum() < 2:
        raise InputError(f"where: {'only one row meets' if keep.any() else 'no row meets'} it, and a series needs two.")
    kept, rows = (table, slice(None)) if keep.all() else (table.with_rows(np.flatnonzero(keep)), np.flatnonzero(keep))
    for column, header in enumerate(table.headers):
        is_named = ZONE_KEY.fullmatch(header) and not mostly(STAMP, kept.sample(column))
        if is_named or are_zones(texts(kept.columns[column][:2])):
            zones = " ".join(name for name in kept.labels(column).names if name and name != header)
            kept = replace(kept, titles=(*kept.titles, (header if is_named else "Time zone", zones)))
    return kept, rows


@functools.lru_cache(maxsize=8)
def _stops(table: Table, columns: tuple[int, ...], keys: TimeKeys) -> Array:
    logger = logger_rows(table)
    rows = np.flatnonzero(logger.stops | ~logger.notes)
    stamped = stamp_rows(table.with_rows(rows), columns, keys)
    return stamped.times[logger.stops[rows[stamped.rows]] & ~np.isnan(stamped.times)]
