"""A run's signals and money as columns of numbers in engineers' units, with a value for each period."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heatloop.data.series import Array
from heatloop.reports import display
from heatloop.results import periods
from heatloop.results.record import Record


class Column(NamedTuple):
    name: str
    unit: str
    values: Array

    @property
    def head(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


def shared_units(records: Sequence[Record]) -> dict[tuple[str, str], display.Shown]:
    """By name and SI unit: as the first run that has the signal shows it, so that runs can be compared."""
    return {
        (name, signal.unit): display.shown(record, name)
        for record in reversed(records)
        for name, signal in record.signals.items()
    }


def means(record: Record, edges: Array, units: Mapping[tuple[str, str], display.Shown]) -> Iterator[Column]:
    """Of every signal and of the price of each power, and then what was paid."""
    in_periods = periods.Periods(record.time, edges).means
    for name, signal in record.signals.items():
        shown = units[name, signal.unit]
        yield Column(name, shown.label, shown.unit.from_si(in_periods(signal.held)))
    for name, terms in record.costs.items():
        if "price" in terms and record.signals[name].unit == "W":
            prices = in_periods(terms["price"][:-1]) * periods.MWH
            yield Column(f"price of {name}", f"{record.about['currency']}/MWh", prices)
    yield from _paid(record, periods.totals(record, edges))


def totals(record: Record, edges: Array) -> Iterator[Column]:
    """The energy of every power, and then what was paid."""
    found = periods.totals(record, edges)
    yield from (Column(name, "MWh", energies) for name, energies in found.energy_MWh.items())
    yield from _paid(record, found)


def _paid(record: Record, totals: periods.Totals) -> Iterator[Column]:
    currency, costs = record.about["currency"], totals.cost_by_signal
    yield from (Column(f"cost of {name}", currency, money) for name, money in costs.items())
    if costs:
        yield Column("total cost", currency, np.sum(list(costs.values()), axis=0))
    if totals.co2_t:
        yield Column("CO2", "t", np.sum(list(totals.co2_t.values()), axis=0))
