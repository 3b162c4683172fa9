"""The highest value so far of each signal with a peak charge, in the period at hand."""

import math

from heatloop.data.series import INSTANT, Array
from heatloop.problem import Problem


class Meter:
    """The highest reading since the last of some edges."""

    def __init__(self, edges: Array) -> None:
        self._resets, self._peak = [math.inf, *edges[-2:0:-1]], -math.inf

    def read(self, time: float, value: float = -math.inf) -> float:
        while time > self._resets[-1] - INSTANT:
            self._resets.pop()
            self._peak = -math.inf
        self._peak = max(self._peak, value)
        return self._peak


def meters(problem: Problem) -> dict[str, Meter]:
    return {name: Meter(problem.peak_edges(name)) for name, cost in problem.costs.items() if cost.peak}
