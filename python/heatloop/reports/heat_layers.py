"""A heat balance as the layers of a stack: what each is called, and its colour."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.problem import stem
from heatloop.reports import display
from heatloop.reports.balance import Balance, Flow
from heatloop.reports.names import Names, in_a_sentence
from heatloop.results.record import Record

_GIVEN = ("#3fa783", "#b5cf5b", "#1f6b4f")
"""Green is kept for heat that comes unasked, such as a surplus, since a reader takes it for that."""
_MADE = ("#e8a33d", "#d1552e", "#a569bd", "#e6d44a", "#8a3b3b", "#e58fb8", "#5e4b9c")
_OTHERS = ("#8c6d4f", "#c9b18f", "#5d5347", "#b59fc4")
_FROM_STORE, _INTO_STORE, _UNACCOUNTED = "#3c8dc5", "#a5d2ef", "#c3c9d0"
_COOLING = re.compile(r"cooling|chill|kälte|kyla|køl", re.IGNORECASE)
_NEGLIGIBLE = 0.002
"""Of the demand. Storage or a remainder below that would be a name in the legend with nothing to see."""


@dataclass(frozen=True)
class Layer:
    label: str
    colour: str
    watts: Array
    """Above zero where it gives heat, and below where it takes it."""
    name: str = ""
    """Of its signal, if it has one."""


class Layers:
    """For runs that are shown together, so that a signal has one colour and one place in the stack."""

    def __init__(self, records: Sequence[Record], balances: Sequence[Balance]) -> None:
        self.names = Names(records)
        self.word = "heat" if all(balance.is_heat for balance in balances) else "energy"
        demands = (self.names(flow.name) for balance in balances for flow in balance.demands)
        if balances and all(map(_COOLING.search, demands)):
            self.word = "cooling"
        given = {stem(name) for r in records for name, signal in r.signals.items() if signal.role == "disturbance"}
        supplies = [flow for balance in balances for flow in balance.supplies]

        def base_load_first(name: str) -> tuple[bool, float]:
            return name not in given, -sum(np.abs(flow.watts).mean() for flow in supplies if flow.name == name)

        order = sorted(dict.fromkeys(flow.name for flow in supplies), key=base_load_first)
        others = dict.fromkeys(flow.name for balance in balances for flow in balance.others)
        greens, rest = itertools.cycle(_GIVEN), itertools.cycle(_MADE)
        self._colours = {name: next(greens if name in given else rest) for name in order}
        self._colours |= {n: c for n, c in zip(others, itertools.cycle(_OTHERS)) if n not in self._colours}

    def of(self, balance: Balance) -> list[Layer]:
        """Outwards from zero. They add up to the demand."""
        least = _NEGLIGIBLE * balance.energy(np.abs(balance.demand))
        unnamed = [
            Layer("From storage", _FROM_STORE, np.maximum(-balance.charging, 0)),
            Layer("Into storage", _INTO_STORE, np.minimum(-balance.charging, 0)),
        ] * (balance.energy(np.abs(balance.charging)) > least)
        rest = Layer("Not accounted for", _UNACCOUNTED, -balance.unaccounted)
        return [
            *self.supplies(balance),
            *(layer for layer in unnamed if layer.watts.any()),
            *self.others(balance),
            *[rest] * (balance.energy(np.abs(rest.watts)) > least),
        ]

    def supplies(self, balance: Balance) -> list[Layer]:
        flows = sorted(balance.supplies, key=lambda flow: list(self._colours).index(flow.name))
        return [Layer(self.label(flow), self._colours[flow.name], flow.watts, flow.name) for flow in flows]

    def others(self, balance: Balance) -> list[Layer]:
        return [Layer(self.label(flow), self._colours[flow.name], -flow.watts, flow.name) for flow in balance.others]

    def label(self, flow: Flow) -> str:
        label = self.names(flow.name)
        if flow.is_converted:
            label = f"{self.word.capitalize()} from {in_a_sentence(label, flow.name)}"
        return label + f" (× {display.number(flow.factor, 3)})" * (flow.factor != 1)

    def demand_label(self, flows: Sequence[Flow]) -> str:
        label = self.names(flows[0].name)
        return "Demand, all together" if len(flows) > 1 else f"Demand ({label})" if label == flows[0].name else label
