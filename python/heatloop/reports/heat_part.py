"""The section on who supplies the heat: the main chart, what it rests on, and the balance in figures."""

from collections.abc import Iterator, Mapping

import numpy as np

from heatloop.errors import listing
from heatloop.problem import stem
from heatloop.reports import display, signal_panels
from heatloop.reports.balance import Balance, elements
from heatloop.reports.heat_chart import HeatChart
from heatloop.reports.page import Part, Table, View
from heatloop.reports.table import Row
from heatloop.reports.time_plots import time_figures

_NO_BALANCE = "the recorded signals do not show for sure what supplies it, what takes it and what stores it"


def heat_parts(chart: HeatChart, where: str = "") -> Iterator[Part]:
    """`where` ends the heading."""
    if not chart.balances:
        has_power = any(signal.unit == "W" for record in chart.records.values() for signal in record.signals.values())
        reason = f"There is no chart of who supplies the heat, since {_NO_BALANCE}. " * has_power
        yield Part(f"Over time{where}", text=reason + _steady_prices(chart), plots=time_figures(chart.panels()))
        return
    word, views = chart.layers.word, {"The whole run": View(time_figures(chart.panels()))}
    if week := chart.busiest_week():
        views["The week of highest demand"] = View(time_figures(chart.panels(week), week))
    means = "" if chart.is_long else f", as means over {_stretch(chart)}"
    text = (
        f"The black line is the {word} that is used{means}. The areas above zero show where it comes from. What they "
        f"give beyond that line appears again below zero, where it goes. {_storage(chart)}{_steady_prices(chart)}"
    )
    missing = [
        f"{label} is not in this chart of the {word}: {_NO_BALANCE}."
        for label in chart.labels
        if label not in chart.balances
    ]
    yield Part(f"Who supplies the {word}{where}", warnings=missing, text=text, views=views)
    yield Part("", table=_table(chart), note=" ".join(_grounds(chart)))


def _energy_unit(chart: HeatChart) -> display.Shown:
    """Never GWh, so that it matches the other tables."""
    return display.shown_as("J", [], min(max(b.energy(b.demand) for b in chart.balances.values()), 3.6e11))


def _table(chart: HeatChart) -> Table:
    layers, shown = chart.layers, _energy_unit(chart)
    groups: dict[str, dict[tuple[str, str], dict[str, float]]] = {"Comes from": {}, "Goes to": {}}
    for label, balance in chart.balances.items():
        gives = {(layer.label, layer.name): layer.watts for layer in layers.supplies(balance)}
        takes = {(layers.names(flow.name), flow.name): flow.watts for flow in (*balance.demands, *balance.others)}
        for rows, entries in zip(groups.values(), (gives, takes), strict=True):
            for key, watts in entries.items():
                rows.setdefault(key, {})[label] = balance.energy(watts)
    balances = chart.balances.items()
    if any(balance.stores for _, balance in balances):
        gains = {label: balance.energy(balance.charging) for label, balance in balances}
        groups["Goes to"]["Storage (negative if it ends emptier than it began)", ""] = gains
    groups["Goes to"]["Not accounted for", ""] = {label: b.energy(b.unaccounted) for label, b in balances}
    return Table(list(chart.balances), list(_rows(groups, list(chart.balances), shown)))


def _rows(
    groups: Mapping[str, Mapping[tuple[str, str], Mapping[str, float]]], labels: list[str], shown: display.Shown
) -> Iterator[Row]:
    joules = [runs.get(label, 0.0) for rows in groups.values() for runs in rows.values() for label in labels]
    cells = iter(display.column(value / shown.unit.factor for value in joules))
    for heading, rows in groups.items():
        yield Row(heading, "", [])
        yield from (Row(label, shown.label, [next(cells) for _ in labels], name) for label, name in rows)


def _stretch(chart: HeatChart) -> str:
    return display.spelt_duration(max(float(np.median(np.diff(balance.edges))) for balance in chart.balances.values()))


def _grounds(chart: HeatChart) -> Iterator[str]:
    balances, names, word = list(chart.balances.values()), chart.layers.names, chart.layers.word
    worst = max(balance.mismatch for balance in balances)
    yield (
        "Supplies and uses were told apart by the energy balance of the simulation itself. Checked in stretches of "
        f"{_stretch(chart)}, it closes to within {display.number(max(100 * worst, 0.01), 2)} % of the {word} supplied."
    )
    if worst > 1e-3:
        yield f"The rest is what the model does not report, such as losses or the {word} held in its pipes."
    if any(flow.factor != 1 for balance in balances for flow in balance.supplies):
        yield (
            f"A factor (×) is the {word} that arrives for each unit taken in. It is fitted to that balance, so it is "
            "a mean over the run and may include other losses."
        )
    if any(_is_stored_as_temperature(chart, label, balance) for label, balance in chart.balances.items()):
        yield "The heat in storage is worked out from temperature, with a heat capacity fitted to that balance."
    drawn = {flow.name for b in balances for flow in (*b.supplies, *b.demands, *b.others, *b.asked)}
    signals = [item for label in chart.balances for item in chart.records[label].signals.items()]
    largest = max(np.abs(balance.demand).max() for balance in balances)
    powers = [stem(n) for n, s in signals if s.unit == "W" and np.abs(s.numbers).max(initial=0.0) > 1e-6 * largest]
    if rest := [names.inside(name) for name in dict.fromkeys(powers) if name not in drawn]:
        yield f"Recorded, but not counted in this balance: {'; '.join(rest)}."


def _is_stored_as_temperature(chart: HeatChart, label: str, balance: Balance) -> bool:
    record = chart.records[label]
    return any(record.signals[name].unit == "K" for store in balance.stores for name in elements(record, store))


def _storage(chart: HeatChart) -> str:
    stores = dict.fromkeys(store for balance in chart.balances.values() for store in balance.stores)
    labels = [f"“{chart.layers.names(store)}”" for store in stores]
    return f"Storage is read from {' and '.join(labels)}. " if labels else ""


def _steady_prices(chart: HeatChart) -> str:
    """They get no panel, so they are given in words."""
    every = [signal_panels.prices(record) for record in chart.records.values()]
    if any(np.ptp(values) for prices in every for values, _ in prices.values()):
        return ""
    words = {
        f"{display.number(values[0])} {unit} for {chart.layers.names.inside(name)}": None
        for prices in every
        for name, (values, unit) in prices.items()
    }
    return f"Prices do not change over time: {listing(words)}." if words else ""
