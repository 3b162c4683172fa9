"""The main chart: who supplies the heat against the demand, with the store and the prices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatloop.data.series import DAY, Array
from heatloop.reports import display, signal_panels
from heatloop.reports.balance import Balance, elements
from heatloop.reports.balance_inference import balance_of
from heatloop.reports.heat_layers import Layers
from heatloop.reports.plots import INK, TEMPLATE, Figure
from heatloop.reports.time_plots import Line, Panel, time_figure
from heatloop.results.periods import Periods, edges_every
from heatloop.results.record import Record

LONG = 22 * DAY
"""A longer run is drawn as daily means, since its hours could not be told apart."""
_MOST_KEY_SIGNALS, _MOST_STORES = 4, 2
_PENALTY = 20
"""A steady price of so many times the highest varying one is left out, since it would flatten that."""


def main_figure(records: Sequence[Record], labels: Sequence[str]) -> Figure:
    """The report's main chart as one figure, for `plotly.graph_objects.Figure`."""
    figure = time_figure(HeatChart(records, labels).panels())
    return figure | {"layout": figure["layout"] | {"template": TEMPLATE}}


class HeatChart:
    """A run whose balance does not close has no stack. If none has, the chart shows the key signals instead."""

    def __init__(self, records: Sequence[Record], labels: Sequence[str]) -> None:
        self.records, self.labels = dict(zip(labels, records, strict=True)), labels
        self.balances = {label: found for label, record in self.records.items() if (found := balance_of(record))}
        self.layers = Layers(records, list(self.balances.values()))
        self.is_long = any(np.ptp(record.time) > LONG for record in records)

    def panels(self, span: tuple[float, float] | None = None) -> list[Panel]:
        """For a `span`, a long run is drawn in full detail."""
        records, is_daily = list(self.records.values()), self.is_long and not span
        if not self.balances:
            signals = signal_panels.key_signals(records)[:_MOST_KEY_SIGNALS]
            return [*signal_panels.overlay_panels(records, self.labels, signals), *self._prices()]
        below = [*signal_panels.overlay_panels(records, self.labels, self._levels()), *self._prices()]
        for panel in below:
            panel.least_height = 120
            if is_daily:
                panel.title += ", daily means"
                panel.lines = [_daily(line) for line in panel.lines]
        return [*self._stacks(is_daily, span), *below]

    def busiest_week(self) -> tuple[float, float] | None:
        """Of long runs that cover the same time."""
        if not (self.is_long and self.balances) or len({(*r.time[[0, -1]],) for r in self.records.values()}) > 1:
            return None
        label, balance = next(iter(self.balances.items()))
        days = edges_every(self.records[label], DAY)
        first = int(np.convolve(balance.means(balance.demand, days) * np.diff(days), np.ones(7), "valid").argmax())
        return days[first], days[first + 7]

    def power_unit(self) -> display.Shown:
        return display.shown_as("W", [], max(balance.demand.max() for balance in self.balances.values()))

    def _stacks(self, is_daily: bool, span: tuple[float, float] | None) -> list[Panel]:
        """All have one scale, so that they can be compared by eye."""
        shown, panels, low, high = self.power_unit(), [], 0.0, 0.0
        for label, balance in self.balances.items():
            record = self.records[label]
            edges = edges_every(record, DAY) if is_daily else balance.edges
            title = label if len(self.records) > 1 else "Supply and demand"
            title += " (with a perfect forecast)" * bool(record.foresight and record.foresight.is_perfect)
            lines = [
                replace(line, time=edges, values=_closed(balance.means(line.values, edges)) / shown.unit.factor)
                for line in self._lines(record, balance)
            ]
            seen = (edges >= span[0]) & (edges < span[1]) if span else slice(None)
            stacks = [[line.values for line in lines if line.stack == stack] for stack in ("gives", "takes")]
            tops = [np.sum(stack, axis=0)[seen] for stack in (*stacks, [lines[-1].values]) if stack]
            low, high = min(low, np.min(tops)), max(high, np.max(tops))
            height = {1: 300, 2: 220, 3: 190}.get(len(self.balances), 160)
            panels.append(Panel(title + ", daily means" * is_daily, shown.label, lines, height))
        margin = 0.04 * (high - low)
        return [replace(panel, range=(low - margin * (low < 0), high + margin)) for panel in panels]

    def _lines(self, record: Record, balance: Balance) -> Iterator[Line]:
        """In watts, for each of the balance's stretches."""
        dust = 1e-6 * np.abs(balance.demand).max()
        for layer in self.layers.of(balance):
            for stack, watts in (("gives", np.maximum(layer.watts, 0)), ("takes", np.minimum(layer.watts, 0))):
                if np.abs(watts).max() > dust:
                    yield Line(layer.label, record, watts, layer.colour, True, stack=stack)
        yield Line(self.layers.demand_label(balance.demands), record, balance.demand, INK, True, width=1.8)
        if balance.asked:
            asked = np.sum([flow.watts for flow in balance.asked], axis=0)
            yield Line(self.layers.demand_label(balance.asked), record, asked, INK, True, "dot", 1.2)

    def _levels(self) -> list[str]:
        """For each store its own signal, or better, one with limits that rises and falls with it in every run."""
        found = []
        for store in dict.fromkeys(store for balance in self.balances.values() for store in balance.stores):
            records = [self.records[label] for label, balance in self.balances.items() if store in balance.stores]
            limited = [bound.signal for bound in records[0].bounds]
            for name in elements(records[0], store):
                twins = (n for n in limited if all(signal_panels.move_together(r, name, n) for r in records))
                found.append(name if name in limited else next(twins, name))
        return list(dict.fromkeys(found))[:_MOST_STORES]

    def _prices(self) -> list[Panel]:
        """Where they vary. Runs whose prices differ each get their own."""
        found: list[tuple[str, Panel]] = []
        for label, record in self.records.items():
            for panel in signal_panels.price_panels(record, self.layers.names):
                highest = max((np.abs(line.values).max() for line in panel.lines if np.ptp(line.values)), default=0.0)
                panel.lines = [line for line in panel.lines if np.abs(line.values).max() < _PENALTY * highest]
                if panel.lines and not any(_are_alike(panel, other) for _, other in found):
                    found.append((label, panel))
        is_shared = len({label for label, _ in found}) == 1
        return [panel if is_shared else replace(panel, title=f"Prices: {label}") for label, panel in found]


def _are_alike(first: Panel, second: Panel) -> bool:
    """Their rows may differ, so they are compared by their integrals."""

    def integrals(panel: Panel) -> list[float]:
        return [float(line.values[:-1] @ np.diff(line.record.time**k)) for line in panel.lines for k in (1, 2)]

    return len(first.lines) == len(second.lines) and np.allclose(integrals(first), integrals(second), rtol=1e-6)


def _daily(line: Line) -> Line:
    edges, values = edges_every(line.record, DAY), line.values
    held = values[:-1] if line.stepped else (values[:-1] + values[1:]) / 2
    return replace(line, time=edges, values=_closed(Periods(line.record.time, edges).means(held)), stepped=True)


def _closed(values: Array) -> Array:
    """With the last repeated, so that its step is drawn to its end."""
    return np.append(values, values[-1])
