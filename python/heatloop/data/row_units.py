"""The unit that the rows of a long log state: in a column of units, or in their tag."""

import functools
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from heatloop.data import headers, tag_words
from heatloop.data.cells import NUMBER, Rows, mostly
from heatloop.data.table import Table
from heatloop.errors import InputError, listing

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "enhet", "enhed", "yksikkö", "unité", "unite", "unidad", "eenheid"}


def with_row_unit(table: Table, column: int, rows: Rows, labels: Iterable[object]) -> Table:
    """The table, with that unit below the header of `column`. `labels` are the tags of the `rows`."""
    stated: set[str] = set()
    if (other := _unit_column(table, column)) is not None:
        codes, names = table.labels(other)
        stated = {names[code] for code in np.unique(codes[rows])} - {"", table.headers[other]}
        if len({headers.as_unit(name) or name for name in stated}) > 1:
            raise InputError(f'column "{table.names[other]}" gives it several units: {listing(sorted(stated))}.')
    elif tag_words.names_value(table.headers[column]):
        bracketed = [label for label in labels if isinstance(label, str) and label.endswith(("]", ")"))]
        stated = {headers.split_unit(label)[1] or "" for label in bracketed} - {""}
    if not stated or table.unit(column):
        return table
    return replace(table, unit_row=[min(stated) * (n == column) for n in range(len(table.columns))])


def _unit_column(table: Table, column: int) -> int | None:
    found = _unit_columns(table)
    if column + 1 in found:
        return column + 1
    if len(found) != 1:
        return None
    others = (n for n in range(len(table.columns)) if n != column and not headers.names_time(table.headers[n]))
    is_only = tag_words.names_value(table.headers[column]) or not any(mostly(NUMBER, table.sample(n)) for n in others)
    return found[0] if is_only else None


@functools.lru_cache(maxsize=8)
def _unit_columns(table: Table) -> list[int]:
    """Not those that number the units of a plant."""
    named = [n for n, header in enumerate(table.headers) if _UNIT_WORDS & {*headers.words(header)}]
    return [n for n in named if any(map(headers.as_unit, table.labels(n).names[:50]))]
