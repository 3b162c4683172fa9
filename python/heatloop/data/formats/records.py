"""JSON and Parquet, whose values have names and types of their own."""

import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from heatloop.data.cells import Cells, check_rows, clock_text, is_value
from heatloop.data.formats.day_tables import by_period
from heatloop.data.table import Table, Titles
from heatloop.errors import InputError

_PANDAS_INDEX = "__index_level_0__"
_ABOUT = re.compile(r"(?i)meta(?:_?data)?|header|info")
_MOST_SERIES = 500
"""The entries of a list in which further tables are looked for."""


def read_parquet(data: bytes) -> dict[str, Table]:
    from arro3.io import read_parquet

    try:
        found = read_parquet(io.BytesIO(data)).read_all()
        check_rows(found.num_rows)
        columns = [_cells(column.to_pylist()) for column in found.columns]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # On a damaged file the library may panic, which is no Exception.
        raise InputError(f"it cannot be read as Parquet ({str(error)[:100]}). Export it again.") from None
    names = list(found.column_names)
    if _PANDAS_INDEX in names:  # It is stored last, but is the first column to its users.
        columns.insert(0, columns.pop(names.index(_PANDAS_INDEX)))
        names = ["index", *(name for name in names if name != _PANDAS_INDEX)]
    return {"": by_period(_table(names, columns, "Parquet."))}


def is_json(content: str) -> bool:
    return bool(re.match(r'\s*(?:\{\s*["}]|\[\s*[\[{\]])', content))


def read_json(content: str) -> dict[str, Table]:
    """Each list of records, and each set of lists of one length, is a table. Its name is its path."""
    try:
        tables = dict(_tables(_document(content), "", ()))
    except RecursionError:
        raise InputError("it is JSON that is nested too deeply.") from None
    if not tables:
        raise InputError("it is JSON, but has no list of times with values.")
    return tables


def _document(content: str) -> Any:
    try:
        return json.loads(content)
    except ValueError as error:
        try:
            return [json.loads(line) for line in content.split("\n") if line.strip()]
        except ValueError:
            raise InputError(f"it is not valid JSON: {error}.") from None


def _tables(node: Any, path: str, titles: Titles) -> Iterator[tuple[str, Table]]:
    if isinstance(node, dict):
        if (records := _as_records(node, path)) is None:
            yield from _in_object(node, path, titles)
            return
        node = records
    if _are(dict, node):
        rows = [dict(_flattened(record, "")) for record in node]
        columns = {key: [row.get(key) for row in rows] for key in {key: 0 for row in rows for key in row}}
        if len(rows) > 1 and len(columns) > 1:
            yield path or "records", _json_table(columns, path, titles)
        for key in {key: 0 for record in node for key, value in record.items() if _are(dict, value)}:
            yield from _tables(_inner_records(node, key), f"{path}.{key}".lstrip("."), titles)
        children = [{key: v for key, v in record.items() if not _are(dict, v)} for record in node[:_MOST_SERIES]]
    elif _are(list, node) and len({len(row) for row in node}) == 1 and not any(map(_is_nested, node[0])):
        if len(node) > 1 and len(node[0]) > 1:
            yield path or "rows", _json_table({f" {n}": v for n, v in enumerate(zip(*node, strict=True))}, path, titles)
        return
    else:
        children = node[:_MOST_SERIES] if isinstance(node, list) else []
    for number, child in enumerate(children, 1):
        yield from _tables(child, f"{path}[{number}]", titles)


def _as_records(node: dict[str, Any], path: str) -> list[dict[str, Any]] | None:
    """An object that is keyed by time, or one of the forms in which pandas writes a table."""
    values = list(node.values())
    if len(node) > 1 and all(map(is_value, node)):
        name = path.rpartition(".")[2] or "value"
        return _indexed(list(node), [value if isinstance(value, dict) else {name: value} for value in values])
    index = list(values[0]) if _are(dict, values) and all(v.keys() == values[0].keys() for v in values) else []
    if len(index) > 1 and all(map(is_value, index)):
        return _indexed(index, [{name: column[key] for name, column in node.items()} for key in index])
    rows: Any = node.get("data", node.get("values"))
    if isinstance(node.get("columns"), list) and _are(list, rows):
        records = [dict(zip(map(str, node["columns"]), row, strict=False)) for row in rows]
        return _indexed(node["index"], records) if isinstance(node.get("index"), list) else records
    return None


def _indexed(index: list[Any], records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An index that only counts the rows is no time."""
    if list(map(str, index)) == list(map(str, range(len(index)))):
        return records
    return [{"index": key} | record for key, record in zip(index, records, strict=False)]


def _inner_records(records: list[dict[str, Any]], key: str) -> list[dict[str, Any]]:
    """The lists inside records as one long table. The names of the outer records become its tags."""
    found = []
    for record in records:
        names = {name: value for name, value in _flattened(record, "") if isinstance(value, str) or name == "id"}
        found += [inner | names | inner for inner in record[key]] if _are(dict, record.get(key)) else []
    return found


def _in_object(node: dict[str, Any], path: str, titles: Titles) -> Iterator[tuple[str, Table]]:
    about = [node, *(child for key, child in node.items() if _ABOUT.fullmatch(key) and isinstance(child, dict))]
    titles = (*titles, *((key, str(value)) for part in about for key, value in part.items() if not _is_nested(value)))
    lists = {key: v for key, v in node.items() if isinstance(v, list) and len(v) > 1 and not _is_nested(v[0])}
    longest = max(map(len, lists.values()), default=0)
    if len(columns := {key: values for key, values in lists.items() if len(values) == longest}) > 1:
        yield path or "lists", _json_table(columns, path, titles)
    for key, child in node.items():
        if key not in lists:
            units = node.get(f"{key}_units")
            legend = [(f"{name}: ({unit})",) for name, unit in units.items()] if isinstance(units, dict) else []
            yield from _tables(child, f"{path}.{key}".lstrip("."), (*titles, *legend))


def _json_table(columns: Mapping[str, Sequence[Any]], path: str, titles: Titles) -> Table:
    names = ["" if name.startswith(" ") else name for name in columns]
    table = _table(names, list(map(_cells, columns.values())), f'JSON, at "{path}".' if path else "JSON.")
    stated = [row[1] for row in titles if row[0].lower() == "unit"]
    # One unit beside the lists can only be that of the values if there is one list of them.
    unit_row = ["", stated[-1]] if stated and len(names) == 2 else table.unit_row
    return by_period(replace(table, titles=titles, unit_row=unit_row))


def _table(names: list[str], columns: list[Cells], kind: str) -> Table:
    if len(columns) < 2:
        raise InputError("it needs a column of times and one of values.")
    check_rows(len(columns[0]))
    return Table(columns, [" ".join(name.split()) for name in names], [""] * len(names), (kind,), usual_mark=".")


def _are(kind: type, items: Any) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, kind) for item in items)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield f"{prefix}{key}", value
        elif len(value) == 1 and not _is_nested(value[0]):
            yield f"{prefix}{key}", value[0]


def _cells(values: Iterable[Any]) -> Cells:
    return np.array(list(map(_cell, values)), object)


def _cell(value: Any) -> str | float:
    if isinstance(value, int) and abs(value) >= 1e15:  # A float would lose digits of a meter's number.
        return str(value)
    if isinstance(value, int | float | Decimal):
        return float(value)
    if isinstance(value, timedelta):
        return clock_text(value.total_seconds())
    return value.isoformat() if isinstance(value, date | time) else value if isinstance(value, str) else ""
