"""Results as a workbook, or as one CSV table."""

import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from heatloop.data.series import HOUR, INSTANT, Array
from heatloop.errors import InputError, notice
from heatloop.reports import columns, display, foresight, table
from heatloop.reports.csv_file import write_csv
from heatloop.results import periods
from heatloop.results.record import Record, write_whole
from heatloop.results.result import Result, record_of

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_SHEET_NAME = 1_048_575, 16_384, 31
"""Excel's limits, besides the header."""
_MOST_ROWS_IN_A_CSV = 10_000_000
_DIGITS = 12
"""Enough for any sum, and too few to show the rounding of a conversion."""
_SUMMARY, _MONTHS = "Summary", "Months"


def export(results: Sequence[Result], path: Path, every: float | None) -> None:
    """`every` is the length of a row. Without it they are the results' own."""
    if (kind := path.suffix.lower()) not in (".xlsx", ".csv"):
        raise InputError(f"{path}: the file's name must end in .xlsx or .csv.")
    most = _MOST_ROWS if kind == ".xlsx" else _MOST_ROWS_IN_A_CSV
    units, labels = columns.shared_units([record_of(result) for result in results]), table.labels(results)
    rows = {}
    for label, result in zip(labels, results, strict=True):
        record, edges = record_of(result), _edges(result, every, most)
        rows[label] = _frame(record, edges, columns.means(record, edges, units))
    if kind == ".xlsx":
        write_whole(path, _workbook(results, rows))
    else:
        whole = _stacked(rows)
        cells = ([_for_csv(cell) for cell in row] for row in whole.itertuples(index=False))
        write_csv(path, itertools.chain([whole.columns], cells), "utf-8-sig")  # Excel needs the mark to read °C.


def _edges(result: Result, every: float | None, most: int) -> Array:
    record = record_of(result)
    if len(time := record.time) < 2:
        raise InputError(f"{result.path} ends at its first row, so there is nothing to export.")
    if (count := (time[-1] - time[0]) / every if every else len(time) - 1) > most:
        raise InputError(f'this gives {count:,.0f} rows, and the file can have {most:,}. Try --every "1 h".')
    if every is None:
        return time
    return _checked(result, periods.edges_every(record, every), "of the exported rows")


def _checked(result: Result, edges: Array, what: str) -> Array:
    time = record_of(result).time
    if (np.abs(time[time.searchsorted(edges - INSTANT)] - edges) > INSTANT).any():
        notice(
            f"{result.path} has rows up to {display.duration(np.diff(time).max())} apart. Where one reaches into two "
            f"{what}, its mean stands for both parts. The totals are exact."
        )
    return edges


def _frame(record: Record, edges: Array, found: Iterable[columns.Column]) -> pd.DataFrame:
    """Each row begins with its start and its length."""
    dates = periods.date_index(record, edges[:-1])
    start = {"time [h]": edges[:-1] / HOUR} if dates is None else {"time": dates.to_pydatetime().astype(object)}
    return pd.DataFrame(start | {"duration [h]": np.diff(edges) / HOUR} | {c.head: c.values for c in found})


def _stacked(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Several runs stand below each other, each with its name."""
    if len(frames) == 1:
        return next(iter(frames.values()))
    whole = pd.concat(frames.values(), ignore_index=True)
    labels = np.repeat(list(frames), [len(frame) for frame in frames.values()]).tolist()
    whole.insert(0, "run", labels, allow_duplicates=True)
    return whole


def _for_csv(cell: Any) -> Any:
    if isinstance(cell, float):
        return float(f"{cell:.{_DIGITS}g}") if math.isfinite(cell) else ""
    return cell if isinstance(cell, str) else "" if cell is pd.NaT else cell.isoformat(" ")


def _workbook(results: Sequence[Result], rows: dict[str, pd.DataFrame]) -> bytes:
    months = {}
    for label, result in zip(rows, results, strict=True):
        edges = _checked(result, periods.month_edges(record := record_of(result)), "months")
        months[label] = _frame(record, edges, columns.totals(record, edges))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        summary = _Sheet(book, _SUMMARY, ["Figure", "Signal", "Description", "Unit", *rows], (32, 22, 48, 10))
        summary.write([*_figures(results), [], *([warning] for warning in table.warnings(results))])
        names = _sheet_names(list(rows))
        for name, frame in {_MONTHS: _stacked(months), **dict(zip(names, rows.values(), strict=True))}.items():
            if (frame := _with_local_times(frame)).shape[1] > _MOST_COLUMNS:
                raise InputError(f"a sheet can have {_MOST_COLUMNS:,} columns. Export to .csv.")
            _Sheet(book, name, list(frame.columns), (18,)).write(frame.itertuples(index=False))
    return content.getvalue()


def _with_local_times(frame: pd.DataFrame) -> pd.DataFrame:
    """Excel's dates have no zone, so an offset tells the two hours apart that end summer time."""
    if "time" not in frame:
        return frame
    dates, frame = frame["time"].tolist(), frame.copy()
    frame["time"] = pd.Series(
        [None if pd.isna(date) else date.replace(tzinfo=None) for date in dates], frame.index, object
    )
    offsets = [math.nan if pd.isna(date) else date.utcoffset().total_seconds() / HOUR for date in dates]
    frame.insert(frame.columns.get_loc("time") + 1, "UTC offset [h]", offsets)
    return frame


def _figures(results: Sequence[Result]) -> Iterator[list[Any]]:
    summaries, records = [result.summary for result in results], [record_of(result) for result in results]
    described = {name: signal.description for record in records for name, signal in record.signals.items()}
    currency = table.currencies(results)
    yield ["Case", "", "", "", *(record.about["title"] for record in records)]
    for label, row in (("From", 0), ("To", -1)):
        yield [label, "", "", "", *(display.moment(record, record.time[row]) for record in records)]
    yield ["Forecast", "", "", "", *map(foresight.forecast_of, results)]
    for label, unit, key in (
        ("Cost", currency, "cost"),
        ("Cost, corrected for the store", currency, "cost_corrected"),
        ("Cost by signal", currency, "cost_by_signal"),
        ("CO2", "t", "co2_t"),
        ("Energy", "MWh", "energy_MWh"),
        ("Highest power", "MW", "peak_MW"),
        ("Starts", "", "starts"),
        ("Running", "h", "running_hours"),
        ("Out of limits", "h", "violation_hours"),
        ("Failed solves", "", "solver_failures"),
    ):
        values = [getattr(summary, key) for summary in summaries]
        if isinstance(values[0], dict):
            for name in dict.fromkeys(itertools.chain(*values)):
                yield [label, name, described[name], unit, *(by_name.get(name) for by_name in values)]
        elif any(value is not None for value in values):
            yield [label, "", "", unit, *values]


def _sheet_names(labels: Sequence[str]) -> list[str]:
    """Excel forbids some characters, and tells names apart without regard to case."""
    names = [re.sub(r"[][:*?/\\]|'$", "_", f"Rows of {label}"[:_LONGEST_SHEET_NAME]) for label in labels]
    if len({name.lower() for name in names}) < len(names):
        return [f"Rows of run {number}" for number in range(1, len(names) + 1)]
    return names if len(names) > 1 else ["Rows"]


class _Sheet:
    """Text is written as text, whatever it begins with. `widths` are those of the first columns."""

    def __init__(self, book: Any, name: str, heads: Sequence[str], widths: Sequence[int]) -> None:
        self._sheet = sheet = book.add_worksheet(name)
        self._date = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss", "align": "left"})
        bold, number = book.add_format({"bold": True}), book.add_format({"num_format": "#,##0.0##"})
        for i, head in enumerate(heads):
            sheet.set_column(i, i, widths[i] if i < len(widths) else max(len(head) + 2, 18), number)
            sheet.write_string(0, i, head, bold)
        sheet.freeze_panes(1, 1)

    def write(self, rows: Iterable[Sequence[Any]]) -> None:
        for i, row in enumerate(rows, start=1):
            for j, cell in enumerate(row):
                if isinstance(cell, datetime):
                    self._sheet.write_datetime(i, j, cell, self._date)
                elif isinstance(cell, str) and cell:
                    self._sheet.write_string(i, j, cell)
                elif isinstance(cell, int | float) and math.isfinite(cell):
                    self._sheet.write_number(i, j, cell)
