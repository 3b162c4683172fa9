"""What HeatLoop understands of a data file, and the lines that use it in a case."""

import json
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data import units
from heatloop.data.cells import NUMBER, STAMP, mostly
from heatloop.data.formats import read_tables
from heatloop.data.headers import split_unit
from heatloop.data.reading import AMOUNTS, doubts_about
from heatloop.data.series import INSTANT, Array
from heatloop.data.spacing import duration, gaps_in, mark_gaps
from heatloop.data.table import Table
from heatloop.data.time_columns import time_columns
from heatloop.data.timeline import TimeKeys, Timeline, read_timeline
from heatloop.errors import InputError, at, listing


@dataclass(frozen=True)
class Description:
    """`document` is for programs, `understood` for people, and `lines` for a case file."""

    document: dict[str, Any]
    understood: list[str]
    lines: list[str]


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
        raise InputError(f'{path.name}: there is no sheet "{sheet}" with data.')
    table = tables[sheet]
    time = time_columns(table, None)
    time_names = [table.names[column] for column in time]
    with at(f'{path.name}, column "{time_names[0]}"'):
        line = read_timeline(table, time, TimeKeys(timezone=timezone, **keys))
    values, faults = _values(table, time, line, keys.get("decimal"))
    if not values:
        raise InputError(
            f"{path.name}, {faults[0]}" if faults else f"{path.name}: no column beside the time has numbers."
        )
    common = {
        "sheet": sheet if len(tables) > 1 else None,
        "time": [_key(table, column) for column in time] if len(time) > 1 else _key(table, time[0]),
        "timezone": timezone if line.clock.zone else None,
        "encoding": encoding,
        **keys,
    }
    first, last = (line.clock.moment(t).isoformat() if line.clock.zone else float(t) for t in line.stamps[[0, -1]])
    document = {
        "rows": len(line.rows),
        "start": first,
        "end": last,
        "time": time_names,
        "spacing": line.spacing,
        "unreadable": faults,
        "columns": {table.names[n]: _statistics(table.unit(n), found) for n, found in values.items()},
    }
    about = "mostly " * bool(np.ptp(line.lengths) > INSTANT)
    understood = [
        *table.understood,
        *([f"Other sheets with data: {listing(name for name in tables if name != sheet)}."] * (len(tables) > 1)),
        *(f"Numbers have a decimal {'comma' if mark == ',' else 'point'}." for mark in sorted(table.marks)),
        f"The time is in {' and '.join(map(_quoted, time_names))}.",
        *line.understood,
        *line.assumptions,
        f"Rows are {about}{duration(line.spacing)} apart." if line.spacing else "Rows are unevenly spaced.",
        *_findings(table, line, values),
        *(f"Left out: {fault}" for fault in faults),
    ]
    return Description(document, understood, _lines(path, table, list(values), common))


def _values(
    table: Table, time: tuple[int, ...], line: Timeline, decimal: str | None
) -> tuple[dict[int, Array], list[str]]:
    """The columns of numbers, and why any that look like one cannot be read."""
    values, faults = {}, []
    for column in range(len(table.columns)):
        if column in time:
            continue
        try:
            with at(f'column "{table.names[column]}"'):
                found = table.numbers(column, line.rows, decimal)
        except InputError as error:
            sample = table.sample(column)
            if mostly(rf"{NUMBER}(?: ?[^\d\s.,:/-]\S*)?", sample) and not mostly(STAMP, sample):
                faults.append(str(error))
        else:
            if not np.isnan(found).all():
                values[column] = found
    return values, faults


def _statistics(unit: str | None, values: Array) -> dict[str, Any]:
    known = values[~np.isnan(values)]
    return {
        "unit": unit,
        "count": len(known),
        "mean": float(known.mean()),
        "min": float(known.min()),
        "max": float(known.max()),
    }


def _findings(table: Table, line: Timeline, values: dict[int, Array]) -> list[str]:
    """Gaps and doubts, each told once for all the columns that share it."""
    columns: dict[str, list[str]] = {}
    any_gaps = False
    for column, found in values.items():
        gaps = gaps_in(*mark_gaps(line.times, line.lengths, found), line.times[-1] + line.lengths[-1])
        sentences = doubts_about(found, units.si_name(table.unit(column)) in AMOUNTS)
        if gaps.size:
            any_gaps = True
            more = f", and {len(gaps) - 1} more gaps" * (len(gaps) > 1)
            sentences.append(f"No values {line.clock.span(*gaps[0])}{more}.{line.clock.hint(gaps[0, 0])}")
        for sentence in sentences:
            columns.setdefault(sentence, []).append(_quoted(table.names[column]))
    told = [f"{listing(names, 4)}: {text[0].lower()}{text[1:]}" for text, names in columns.items()]
    return told if any_gaps else ["There are no gaps.", *told]


def _lines(path: Path, table: Table, columns: list[int], common: dict[str, Any]) -> list[str]:
    lines: dict[str, str] = {}
    for column in columns:
        unit = table.unit(column)
        keys = {"file": path.as_posix(), "column": _key(table, column), "unit": unit, **common}
        pairs = ", ".join(f"{key} = {_quoted(value)}" for key, value in keys.items() if value is not None)
        bare = split_unit(table.names[column])[0] if unit else table.names[column]
        plain = unicodedata.normalize("NFKD", bare).encode("ascii", "ignore").decode()
        name = "_".join(re.findall(r"[A-Za-z0-9]+", plain))
        if not name[:1].isalpha() or name in lines:
            name = f"column_{column + 1}"
        lines[name] = f"{name} = {{ {pairs} }}" + '  # add unit = "..."' * (unit is None)
    return list(lines.values())


def _key(table: Table, column: int) -> str | int:
    return table.names[column] if table.names[column] == table.headers[column] else column + 1


def _quoted(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    return json.dumps(value, ensure_ascii=False)
