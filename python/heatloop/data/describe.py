"""What HeatLoop understands of a data file, and the lines that use it in a case."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data import headers, quality, units
from heatloop.data.amounts import AMOUNTS, as_series
from heatloop.data.cells import NUMBER, STAMP, mostly, quoted
from heatloop.data.formats import read_tables
from heatloop.data.own_times import signal_groups
from heatloop.data.reading import doubts_about
from heatloop.data.selection import Selection, select
from heatloop.data.series import INSTANT, Array
from heatloop.data.spacing import duration, gaps_in
from heatloop.data.stamps import TimeKeys
from heatloop.data.table import Table
from heatloop.data.tag_words import names_series
from heatloop.data.time_columns import from_column, time_columns
from heatloop.data.timeline import Timeline, end_column
from heatloop.errors import InputError, at, listing, suggest

_MOST_TAGS = 500


@dataclass(frozen=True)
class Description:
    """`document` is for programs, `understood` for people, and `lines` for a case file."""

    document: dict[str, Any]
    understood: list[str]
    lines: list[str]


@dataclass(frozen=True)
class _Signal:
    """A series as a case would read it."""

    column: int
    time: tuple[int, ...]
    where: Mapping[str, str]
    line: Timeline
    values: Array
    unit: str | None
    doubts: list[str]
    why_gaps: str


def describe(
    path: Path,
    timezone: str | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    **keys: str | None,
) -> Description:
    """Of several sheets, the longest. `keys` are a series' `date_format`, `decimal`, `stamp` and `time_unit`."""
    tables = read_tables(path, encoding)
    if sheet is None:
        sheet = max(tables, key=lambda name: len(tables[name].columns[0]))
    elif sheet not in tables:
        raise InputError(f'{path.name}: there is no sheet "{sheet}" with data. {suggest(sheet, filter(None, tables))}')
    table = tables[sheet]
    found, faults, tags = _signals(table, TimeKeys(timezone=timezone, **keys))
    if not found:
        raise InputError(
            f"{path.name}, {faults[0]}" if faults else f"{path.name}: no column beside the time has numbers."
        )
    signals = _named(table, found)
    line = max((signal.line for signal in found), key=lambda one: len(one.stamps))
    time_names = list(dict.fromkeys(table.names[column] for signal in found for column in signal.time))
    spans = {name: _span(signal.line) for name, signal in signals.items()}
    document = _span(line) | {
        "time": time_names,
        "spacing": line.spacing,
        "unreadable": faults,
        "tags": tags,
        "columns": {
            name: _statistics(signal) | (spans[name] if spans[name] != _span(line) else {})
            for name, signal in signals.items()
        },
    }
    about = "mostly " * bool(np.ptp(line.lengths) > INSTANT)
    others = [f"{name} ({listing(other.names, 4)})" for name, other in tables.items() if name != sheet]
    understood = [
        *table.understood,
        *([f"Other sheets or tables, for --set sheet=NAME: {listing(others)}."] * bool(others)),
        *(f"Numbers have a decimal {'comma' if mark == ',' else 'point'}." for mark in sorted(table.marks)),
        *(f'Column "{name}" tells {len(labels)} series apart: {listing(labels)}.' for name, labels in tags.items()),
        "Each signal has a time column of its own."
        if signal_groups(table)
        else f"The time is in {' and '.join(map(quoted, time_names))}.",
        *line.understood,
        *dict.fromkeys(doubt for signal in found for doubt in signal.line.assumptions),
        f"Rows are {about}{duration(line.spacing)} apart." if line.spacing else "Rows are unevenly spaced.",
        *_findings(signals),
        *(f"Left out: {fault}" for fault in faults),
    ]
    common = {"timezone": timezone if line.clock.zone else None, "encoding": encoding, **keys}
    return Description(document, understood, _lines(path, sheet if len(tables) > 1 else None, table, signals, common))


def _signals(table: Table, keys: TimeKeys) -> tuple[list[_Signal], list[str], dict[str, list[str]]]:
    """The series that can be read, why any that look like one cannot, and the tags by their column."""
    times = [time_columns(table, None), *(from_column(table, first) for first in signal_groups(table))]
    others = {*(column for time in times for column in time), *quality.flag_columns(table)}
    signals: list[_Signal] = []
    faults: dict[str, int] = {}
    tags: dict[str, list[str]] = {}
    for column in sorted(range(len(table.columns)), key=lambda column: _likeness_to_a_tag(table, column)):
        if column in others or table.names[column] in tags or not _has_numbers(table, column):
            continue
        for chosen in _selections(table, column, {}, keys, tags):
            try:
                if isinstance(chosen, InputError):
                    raise chosen
                if signal := _signal(chosen):
                    signals.append(signal)
            except InputError as error:
                faults.setdefault(str(error), column)
    return (
        sorted((signal for signal in signals if table.names[signal.column] not in tags), key=lambda s: s.column),
        [fault for fault in sorted(faults, key=faults.__getitem__) if table.names[faults[fault]] not in tags],
        tags,
    )


def _likeness_to_a_tag(table: Table, column: int) -> tuple[bool, int]:
    """Whole numbers tell the rows of their own tag apart too, so the column of values must be asked first."""
    return names_series(table.headers[column]), -len(set(table.sample(column)))


def _has_numbers(table: Table, column: int) -> bool:
    """Also numbers with a unit, so that the reason for leaving them out is told."""
    if table.columns[column].dtype != object:
        return True
    pattern, sample = rf"[€$£]? ?{NUMBER}(?: ?[^\d\s.,:/-]\S*)?", table.sample(column)
    if mostly(STAMP, sample) and not mostly(r"\d{8}", sample):
        return False
    return mostly(pattern, sample) or mostly(pattern, table.labels(column).names)


def _selections(
    table: Table, column: int, where: dict[str, str], keys: TimeKeys, tags: dict[str, list[str]]
) -> Iterator[Selection | InputError]:
    """One for each series in the column. Their `tags` are noted."""
    try:
        chosen = select(table, column, None, where, keys)
    except InputError as error:
        yield InputError(f"{quoted(where)}: {error}") if where else error
        return
    if chosen.tag is None:
        yield chosen
        return
    name = table.names[chosen.tag]
    tags[name] = list(dict.fromkeys([*tags.get(name, ()), *chosen.tags()]))
    for label in chosen.tags()[:_MOST_TAGS]:
        yield from _selections(table, column, where | {name: label}, keys, tags)
    if len(chosen.tags()) > _MOST_TAGS:
        yield InputError(f'column "{name}": all but the first {_MOST_TAGS} series. A case can name any of them.')


def _signal(chosen: Selection) -> _Signal | None:
    table, column, time = chosen.stamped.table, chosen.column, chosen.stamped.columns
    which = f", where {quoted(dict(chosen.where))}" * bool(chosen.where)
    with at(f'column "{table.names[time[0]]}"{which}'):
        line = chosen.timeline()
    is_time = re.fullmatch(r"(?i)(?:(?:start|end)[ _]?)?time(?:stamp)?(?:[ _]ms)?", table.headers[column])
    if is_time and (column == end_column(chosen.stamped) or line.clock.zone):
        return None
    with at(f'column "{table.names[column]}"{which}'):
        values, repeats = chosen.values(line)
        unit = chosen.with_unit().unit(column)
        if np.isnan(values).all() and chosen.why_gaps:
            raise InputError(f"it has no numbers.{chosen.why_gaps}")
    if np.isnan(values).all():
        return None
    return _Signal(column, time, chosen.where, line, values, unit, [*chosen.doubts, *repeats], chosen.why_gaps)


def _named(table: Table, signals: list[_Signal]) -> dict[str, _Signal]:
    is_single = len({signal.column for signal in signals}) == 1
    return {
        ", ".join([*signal.where.values(), *[table.names[signal.column]] * (not is_single or not signal.where)]): signal
        for signal in signals
    }


def _span(line: Timeline) -> dict[str, Any]:
    """From the start of the first row to the start of the last."""
    first, last = (line.clock.moment(t).isoformat() if line.clock.zone else float(t) for t in line.times[[0, -1]])
    return {"rows": len(line.times), "start": first, "end": last}


def _statistics(signal: _Signal) -> dict[str, Any]:
    """The mean is over time, but that of an amount is over the rows."""
    is_known = ~np.isnan(signal.values)
    known, lengths = signal.values[is_known], signal.line.lengths[is_known]
    weights = None if np.ptp(lengths) < INSTANT or units.si_name(signal.unit) in AMOUNTS else lengths
    return {
        "unit": signal.unit,
        "count": len(known),
        "mean": float(np.average(known, weights=weights)),
        "min": float(known.min()),
        "max": float(known.max()),
    }


def _findings(signals: dict[str, _Signal]) -> list[str]:
    """Gaps and doubts, each told once for all the series that share it."""
    names: dict[str, list[str]] = {}
    any_gaps = False
    for name, signal in signals.items():
        series, clock = as_series(signal.values, signal.line, None), signal.line.clock
        gaps = gaps_in(series.times, series.values, series.end)
        sentences = [*signal.doubts, *doubts_about(signal.values, units.si_name(signal.unit) in AMOUNTS)]
        if gaps.size:
            any_gaps = True
            more = f", and {len(gaps) - 1} more gaps" * (len(gaps) > 1)
            sentences.append(f"No values {clock.span(*gaps[0])}{more}.{signal.why_gaps}{clock.hint(gaps[0, 0])}")
        for sentence in sentences:
            names.setdefault(sentence, []).append(quoted(name))
    told = [f"{listing(sharing, 4)}: {text[0].lower()}{text[1:]}" for text, sharing in names.items()]
    return told if any_gaps else ["There are no gaps.", *told]


def _lines(
    path: Path, sheet: str | None, table: Table, signals: dict[str, _Signal], common: dict[str, Any]
) -> list[str]:
    lines: dict[str, str] = {}
    for title, signal in signals.items():
        time = [table.key(column) for column in signal.time]
        keys = {
            "file": path.as_posix(),
            "column": table.key(signal.column),
            "where": dict(signal.where) or None,
            "unit": signal.unit,
            "sheet": sheet,
            "time": None if table.time else time if len(time) > 1 else time[0],
            **common,
        }
        bare = (signal.unit and headers.split_unit(title)[0]) or title
        plain = unicodedata.normalize("NFKD", bare).encode("ascii", "ignore").decode()
        name = "_".join(re.findall(r"[A-Za-z0-9]+", plain))
        if not name[:1].isalpha() or name in lines:
            name = f"series_{len(lines) + 1}" if signal.where else f"column_{signal.column + 1}"
        entry = quoted({key: value for key, value in keys.items() if value is not None})
        lines[name] = f"{name} = {entry}" + '  # add unit = "..."' * (signal.unit is None)
    return list(lines.values())
