"""A run's heat balance, in stretches of an hour or less."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import HOUR, INSTANT, Array
from heatloop.problem import stem
from heatloop.results.periods import Periods
from heatloop.results.record import Record

STRETCHES, _MOST_STRETCHES = 96, 9000
_LENGTHS = (60.0, 300.0, 900.0, HOUR)


@dataclass(frozen=True)
class Flow:
    """A signal, or all the elements of an array together."""

    name: str
    watts: Array
    """The mean in each stretch."""
    factor: float = 1.0
    """Heat over the signal, where that is fuel or electricity."""
    is_converted: bool = False
    """Whether its description is not one of heat, so that its label must say "heat from"."""


@dataclass(frozen=True)
class Balance:
    """In each stretch, `supplies` = `demands` + `others` + `charging` + `unaccounted`."""

    edges: Array
    supplies: list[Flow]
    demands: list[Flow]
    others: list[Flow]
    """What else takes heat, such as a cooler or a recorded loss."""
    stores: list[str]
    """The signals that tell how full they are: energies, or else temperatures."""
    charging: Array
    asked: list[Flow]
    """Where the demands are what is delivered, what the case asks for."""
    is_heat: bool
    """Whether the model gives any sign that this energy is heat."""

    @property
    def demand(self) -> Array:
        return np.sum([flow.watts for flow in self.demands], axis=0)

    @property
    def unaccounted(self) -> Array:
        taken = sum(flow.watts for flow in self.others) + self.demand + self.charging
        return sum(flow.watts for flow in self.supplies) - taken

    @property
    def mismatch(self) -> float:
        """What is unaccounted for in either direction, as a share of all that is supplied."""
        supplied = sum(np.maximum(flow.watts, 0) for flow in self.supplies) + np.maximum(-self.charging, 0)
        return self.energy(np.abs(self.unaccounted)) / (self.energy(supplied) or math.nan)

    def energy(self, watts: Array) -> float:
        return float(watts @ np.diff(self.edges))

    def means(self, watts: Array, edges: Array) -> Array:
        """In other periods than the stretches."""
        return Periods(self.edges, edges).means(watts)


def elements(record: Record, array: str) -> list[str]:
    return [name for name in record.signals if array in (name, stem(name))]


def stretch_rows(record: Record, least: int = STRETCHES) -> NDArray[np.intp]:
    """The rows at which stretches begin, and the last row. A stretch is an hour or less, unless the run takes years."""
    duration = record.time[-1] - record.time[0]
    length = max((each for each in _LENGTHS if each <= duration / least), default=duration / least)
    length *= math.ceil(duration / length / _MOST_STRETCHES)
    rows = record.time.searchsorted(np.arange(record.time[0], record.time[-1], length) - INSTANT)
    return np.union1d(rows, [len(record.time) - 1])


def mean_watts(record: Record, array: str, rows: NDArray[np.intp]) -> Array:
    joules = sum(record.signals[name].held for name in elements(record, array)) * np.diff(record.time)
    return np.add.reduceat(joules, rows[:-1]) / np.diff(record.time[rows])
