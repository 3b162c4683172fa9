"""What only a long run has: totals for each month, and duration curves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatloop.data.series import DAY, HOUR, Array
from heatloop.problem import stem
from heatloop.reports import display, plots
from heatloop.reports.balance import Balance, mean_watts, stretch_rows
from heatloop.reports.heat_chart import HeatChart
from heatloop.reports.page import Part, Table, View
from heatloop.reports.signal_panels import colour
from heatloop.reports.table import Row
from heatloop.results import periods
from heatloop.results.record import Record
from heatloop.results.summary import totals

_LEAST_FOR_MONTHS = 45 * DAY
_CURVE_POINTS = 600


@dataclass(frozen=True)
class Months:
    """The elements of an array are added up. A month that the run covers in part says so in its label."""

    edges: Array
    labels: list[str]
    energy_MWh: dict[str, Array]
    cost: Array


def monthly_totals(record: Record) -> Months:
    """By calendar month in the case's zone, or without dates, by 30 days."""
    edges = periods.month_edges(record)
    found, days = periods.totals(record, edges), (edges - edges[0]) / DAY
    if (dates := periods.date_index(record, edges)) is None:
        labels = [f"Days {days[i] + 1:.0f}–{np.ceil(days[i + 1] - 1e-6):.0f}" for i in range(len(days) - 1)]
    else:
        clock = dates.tz_localize(None)
        labels = [
            f"{first:%b %Y}" + f" ({display.number(covered, 3)} d)" * (covered < first.days_in_month)
            for first, covered in zip(clock, (clock[1:] - clock[:-1]).total_seconds() / DAY, strict=False)
        ]
    return Months(edges, labels, totals(found.energy_MWh), sum(found.cost_by_signal.values(), np.zeros(len(labels))))


def long_run_parts(chart: HeatChart) -> Iterator[Part]:
    if all(np.ptp(record.time) >= _LEAST_FOR_MONTHS for record in chart.records.values()):
        yield from _month_parts(chart)
    if chart.is_long and (views := {label: view for label in chart.labels if (view := _durations(chart, label))}):
        text = (
            "For how many hours each flow was at or above a given power. Each curve is sorted by itself, so the "
            "curves cannot be added up."
        )
        yield Part("Duration curves", text=text, views=views)


def _month_parts(chart: HeatChart) -> Iterator[Part]:
    months = {label: monthly_totals(record) for label, record in chart.records.items()}
    views = {
        label: View(
            [_heat_figure(chart, balance, found)] if (balance := chart.balances.get(label)) else [], table=table
        )
        for label, found in months.items()
        if (table := _table(chart, label, found)).rows
    }
    if not views:
        return
    currencies = {record.about["currency"] for record in chart.records.values()}
    note = "A month's cost is the money paid in it, with no correction for what is in storage." * any(currencies)
    if any("peak" in t and "peak_edges" not in t for record in chart.records.values() for t in record.costs.values()):
        note += " The charge for the run's peak is spread evenly over it."
    yield Part("Month by month", views=views, note=note)
    if len(months) > 1 and len(currencies) == 1 and all(currencies):
        bars = [_bars(label, found.labels, found.cost, colour(i)) for i, (label, found) in enumerate(months.items())]
        yield Part("", plots=[{"data": bars, "layout": _layout(f"Cost ({currencies.pop()})", "group")}])


def _heat_figure(chart: HeatChart, balance: Balance, months: Months) -> plots.Figure:
    def in_months(watts: Array) -> Array:
        return balance.means(watts, months.edges) * np.diff(months.edges) / periods.MWH

    bars = [_bars(each.label, months.labels, in_months(each.watts), each.colour) for each in chart.layers.of(balance)]
    demand = {"x": _ticks(months.labels), "y": plots.rounded(in_months(balance.demand)), "mode": "markers"}
    demand |= {"name": plots.wrapped(chart.layers.demand_label(balance.demands))}
    marker = {"symbol": "line-ew", "size": 26, "line": {"color": plots.INK, "width": 2.5}}
    return {"data": [*bars, demand | {"marker": marker}], "layout": _layout("MWh", "relative")}


def _bars(label: str, months: list[str], values: Array, colour: str) -> dict[str, Any]:
    trace = {"type": "bar", "name": plots.wrapped(label), "x": _ticks(months), "y": plots.rounded(values)}
    return trace | {"marker": {"color": colour}}


def _ticks(months: list[str]) -> list[str]:
    return [month.replace(" ", "<br>", 1).replace(" (", "<br>(") for month in months]


def _layout(title: str, mode: str) -> dict[str, Any]:
    axes = {"xaxis": {"type": "category", "automargin": True}, "yaxis": {"title": {"text": plots.text(title)}}}
    return {"height": 340, "barmode": mode, "hovermode": "x unified", "legend": {"traceorder": "normal"}, **axes}


def _table(chart: HeatChart, label: str, months: Months) -> Table:
    """A row for each month, so that it fits a page however long the run is."""
    names, currency = chart.layers.names, chart.records[label].about["currency"]
    columns = {f"{names(name)} (MWh)": values for name, values in months.energy_MWh.items() if values.any()}
    columns |= {f"Cost ({currency})": months.cost} if currency else {}
    cells = [display.column([*values, values.sum()]) for values in columns.values()]
    rows = [Row(month, "", row) for month, *row in zip([*months.labels, "In all"], *cells, strict=False)]
    return Table(list(columns), rows * bool(columns))


def _durations(chart: HeatChart, label: str) -> View | None:
    record, layers = chart.records[label], chart.layers
    if balance := chart.balances.get(label):
        edges = balance.edges
        curves = {layers.demand_label(balance.demands): (balance.demand, plots.INK)}
        curves |= {layer.label: (layer.watts, layer.colour) for layer in layers.supplies(balance)}
        curves |= {layer.label: (-layer.watts, layer.colour) for layer in layers.others(balance)}
    else:
        rows = stretch_rows(record)
        powers = dict.fromkeys(stem(name) for name, signal in record.signals.items() if signal.unit == "W")
        edges = record.time[rows]
        curves = {layers.names(name): (mean_watts(record, name, rows), colour(i)) for i, name in enumerate(powers)}
    return View([_duration_figure(curves, np.diff(edges))]) if curves else None


def duration_curve(watts: Array, lengths: Array) -> tuple[Array, Array]:
    """Hours, and the power that is reached for so long. Each power holds up to its hour."""
    order = np.argsort(-watts)
    rows = np.unique(np.linspace(0, len(order) - 1, _CURVE_POINTS).round().astype(int))
    return np.append(0.0, np.cumsum(lengths[order])[rows] / HOUR), watts[order][np.append(0, rows)]


def _duration_figure(curves: Mapping[str, tuple[Array, str]], lengths: Array) -> plots.Figure:
    shown = display.shown_as("W", [], max(np.nanmax(np.abs(watts)) for watts, _ in curves.values()))
    series = {label: duration_curve(watts / shown.unit.factor, lengths) for label, (watts, _) in curves.items()}
    title = f"{shown.label}, as means over {display.spelt_duration(float(np.median(lengths)))}"
    figure = plots.scatter_figure(series, "Hours", title, "lines")
    for trace, (_, line_colour) in zip(figure["data"], curves.values(), strict=True):
        trace["line"] = {"color": line_colour, "width": 2}
    figure["layout"] |= {"showlegend": True, "hovermode": "x unified"}
    figure["layout"]["xaxis"]["tickformat"] = ",.0f"
    return figure
