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

from heatloop.data.cells import Cells, check_rows, is_value
from heatloop.data.table import Table, Titles
from heatloop.errors import InputError

_PANDAS_INDEX = "__index_level_0__"


def read_parquet(data: bytes) -> dict[str, Table]:
    from arro3.io import read_parquet

    try:
        found = read_parquet(io.BytesIO(data)).read_all()
        check_rows(found.num_rows)
        columns = [_cells(column.to_pylist()) for column in found.columns]
    except InputError:
        raise
    except Exception as error:  # The library raises whatever the damage leads to.
        raise InputError(f"it cannot be read as Parquet ({error}).") from None
    names = list(found.column_names)
    if _PANDAS_INDEX in names:  # It is stored last, but is the first column to its users.
        columns.insert(0, columns.pop(names.index(_PANDAS_INDEX)))
        names = ["index", *(name for name in names if name != _PANDAS_INDEX)]
    return {"": _table(names, columns, "Parquet.")}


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
        if len(node) > 1 and all(map(is_value, node)):
            name = path.rpartition(".")[2] or "value"
            node = [{"time": key, **(v if isinstance(v, dict) else {name: v})} for key, v in node.items()]
        elif isinstance(node.get("columns"), list) and _are(list, rows := node.get("data", node.get("values", []))):
            index = [{"index": key} for key in node.get("index", ())] or [{}] * len(rows)
            names = list(map(str, node["columns"]))
            node = [key | dict(zip(names, row, strict=False)) for key, row in zip(index, rows, strict=False)]
        else:
            yield from _in_object(node, path, titles)
            return
    if not isinstance(node, list):
        return
    columns: dict[str, Sequence[Any]] = {}
    if _are(dict, node):
        records = [dict(_flattened(record, "")) for record in node]
        columns = {key: [row.get(key) for row in records] for key in {key: 0 for row in records for key in row}}
    elif _are(list, node) and len({len(row) for row in node}) == 1 and not any(map(_is_nested, node[0])):
        columns = {f" {n}": column for n, column in enumerate(zip(*node, strict=True))}
    holds_tables = any(
        isinstance(v, list) and len(v) > 1 for row in node[:1] if isinstance(row, dict) for v in row.values()
    )
    if len(node) > 1 and len(columns) > 1:
        yield path or "records", _json_table(columns, path, titles)
    if holds_tables or len(node) == 1 or not columns:
        for number, child in enumerate(node, 1):
            if _is_nested(child):
                yield from _tables(child, f"{path}[{number}]", titles)


def _in_object(node: dict[str, Any], path: str, titles: Titles) -> Iterator[tuple[str, Table]]:
    titles = (*titles, *((key, str(value)) for key, value in node.items() if not _is_nested(value)))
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
    return replace(table, titles=titles, unit_row=unit_row)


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


def _cells(values: Iterable[Any]) -> Cells:
    return np.array(list(map(_cell, values)), object)


def _cell(value: Any) -> str | float:
    if isinstance(value, int) and abs(value) >= 1e15:  # A float would lose digits of a meter's number.
        return str(value)
    if isinstance(value, int | float | Decimal):
        return float(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value.isoformat() if isinstance(value, date | time) else value if isinstance(value, str) else ""
