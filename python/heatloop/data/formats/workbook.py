"""The sheets of a workbook."""

import io
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from heatloop.data.cells import clock_text, is_value, text
from heatloop.data.formats.blocks import find_blocks
from heatloop.data.formats.day_tables import by_period, transposed_day
from heatloop.data.table import Table, find_table
from heatloop.errors import InputError


def read_workbook(data: bytes) -> dict[str, Table]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except Exception as error:  # Each of calamine's formats fails in its own way.
        raise InputError(f"it cannot be read as a workbook ({error}). Save it again, with no password.") from None
    tables = {}
    for name, rows in sheets.items():
        for number, table in enumerate(_tables([list(map(_cell, row)) for row in rows]), 1):
            key = name if number == 1 else f"{name}, table {number}"
            tables[key] = replace(table, understood=(f'Sheet "{key}" of a workbook.', *table.understood))
    if not tables:
        raise InputError("no sheet has a column of times and one of values.")
    return tables


def _tables(rows: list[list[str | float]]) -> list[Table]:
    def cells(row: int) -> list[str]:
        return list(map(text, rows[row]))

    if day := transposed_day(cells, len(rows)):
        return [day]
    wordy = [n for n, row in enumerate(rows) if all(isinstance(cell, str) and not is_value(cell) for cell in row)]
    tables = []
    for block in find_blocks(cells, wordy, len(rows)):
        try:
            grid = [np.array(column, object) for column in zip(*rows[block.start : block.stop], strict=True)]
            table, _ = find_table(grid, block.start, block.titles)
        except InputError:  # A sheet of notes or charts.
            continue
        if len(table.columns) > 1 and len((table := by_period(table)).columns[0]) > 1:
            tables.append(table)
    return tables


def _cell(value: Any) -> str | float:
    """Dates become text, so that one parser reads them whether they were typed as dates or not."""
    if isinstance(value, str):
        return value
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        return clock_text(round(value.total_seconds(), 2))
    if isinstance(value, datetime):
        # A column filled by adding 1/24 drifts by milliseconds.
        rounded = value + timedelta(milliseconds=5)
        return str(rounded.replace(microsecond=0) if rounded.microsecond <= 10_000 else value)
    return value.isoformat() if isinstance(value, date) else float(value)
