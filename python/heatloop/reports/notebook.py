"""A result in Python: as tables, as a chart, and as a notebook shows it."""

import html

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from heatloop.errors import InputError
from heatloop.reports import display, table
from heatloop.reports.heat_chart import main_figure
from heatloop.reports.names import Names
from heatloop.results.periods import date_index
from heatloop.results.record import Record
from heatloop.results.result import Result, record_of


def signals_of(record: Record, *, dates: bool, si: bool) -> pd.DataFrame:
    values = {name: signal.values for name, signal in record.signals.items()}
    return _frame(record, values, _index(record, record.time, "time", dates=dates), si=si)


def predictions_of(record: Record, *, dates: bool, si: bool) -> pd.DataFrame:
    kept = record.predictions
    times = np.array([prediction.time for prediction in kept]) if kept else np.empty((0, 1))
    levels = {"decided": np.repeat(times[:, 0], times.shape[1]), "time": times.ravel()}
    index = pd.MultiIndex.from_arrays([_index(record, level, name, dates=dates) for name, level in levels.items()])
    names = kept[0].signals if kept else record.signals
    return _frame(record, {name: np.ravel([each.signals[name] for each in kept]) for name in names}, index, si=si)


def figure_of(result: Result) -> Figure:
    return Figure(main_figure([record_of(result)], table.labels([result])))


def html_of(result: Result) -> str:
    """The summary's table, with what must be known before trusting it."""
    names = Names([record_of(result)])
    rows = [(row.label, row.unit, *row.cells) for row in table.rows([result], names)]
    figures = pd.DataFrame(rows, columns=["", "Unit", *table.labels([result])]).to_html(index=False, border=0)
    return "".join([figures, *(f"<p>{html.escape(text)}</p>" for text in table.warnings([result], names))])


def _index(record: Record, times: np.ndarray, name: str, *, dates: bool) -> pd.Index:
    if (index := date_index(record, times) if dates else pd.Index(times)) is None:
        raise InputError("this result has no dates. Give its case's time.start as a date, and run it again.")
    return index.rename(name)


def _frame(record: Record, values: dict[str, np.ndarray], index: pd.Index, *, si: bool) -> pd.DataFrame:
    units = {name: record.signals[name].unit for name in values}
    if not si:
        shown = {name: display.shown(record, name) for name in values}
        values = {name: shown[name].unit.from_si(column) for name, column in values.items()}
        units = {name: unit.label for name, unit in shown.items()}
    frame = pd.DataFrame(values, index=index)
    frame.attrs["units"] = units
    return frame
