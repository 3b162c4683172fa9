"""A peak charge over one horizon, which may reach into several of its periods."""

from dataclasses import dataclass

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.tree import Indices
from heatloop.problem import Problem, shares_covered


@dataclass(frozen=True)
class PeakCharge:
    """Periods are counted from the one at hand. The run's last also takes what lies beyond the run."""

    periods: Indices
    """Of each interval."""
    paid: Array
    """By period: the peak up to which no more is charged."""
    prices: Array
    """By period."""

    @classmethod
    def of(cls, problem: Problem, name: str, situation: Situation) -> "PeakCharge":
        touched, periods = _periods(problem, name, situation.edges)
        covered = shares_covered(problem.peak_edges(name), problem.start, problem.stop)[touched]
        prices = problem.costs[name].peak * covered * np.asarray(situation.peak_shares.get(name, 1.0))
        paid = np.append(situation.peaks[name], np.zeros(len(touched)))[: len(touched)]
        return cls(periods, np.maximum(paid, 0.0), prices)

    @property
    def opens(self) -> Array:
        """By interval: one where a later period begins."""
        return np.diff(self.periods, prepend=0).astype(float)

    @property
    def due(self) -> Array:
        """By interval: the price, in the last of each period."""
        return self.prices[self.periods] * np.append(self.opens[1:], 1.0)

    def peaks(self, highest: Array) -> Array:
        """By scenario and period, from the highest values by scenario and interval."""
        firsts = np.unique(self.periods, return_index=True)[1]
        return np.maximum(np.maximum.reduceat(highest, firsts, axis=1), self.paid)


def shares_of_what_is_left(problem: Problem, name: str, times: Array) -> Array:
    """By period: the share of a charge that a horizon must earn, if all that is left of the period is like it."""
    touched, periods = _periods(problem, name, times)
    left = np.diff(np.clip(problem.peak_edges(name), times[0], problem.stop))[touched]
    return np.bincount(periods, np.diff(times)) / left


def _periods(problem: Problem, name: str, times: Array) -> tuple[Indices, Indices]:
    """The run's periods that a horizon touches, and for each interval which of those it begins in."""
    return np.unique(problem.peak_edges(name)[1:-1].searchsorted(times[:-1] + INSTANT), return_inverse=True)
