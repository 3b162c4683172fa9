"""The course of outputs that are known only at the ends of steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heatloop.data.series import Array

_MOST_STEEPENING = 2.0
"""A slope that is more than so many times that of the neighbouring step is taken for a jump."""


class _Step(NamedTuple):
    start: float
    end: float
    values: Sequence[float]
    slopes: Sequence[float]


class StepEnds:
    """An output runs straight from end to end. But where it has jumped, its new value counts for the whole step.

    That is how a plant computes: it takes its inputs, works out a power, and steps its states with that. A jump is
    told from a slope by the step before, or where the inputs have just changed, by the step after.
    """

    def __init__(self, time: float, values: Sequence[float]) -> None:
        self._last = _Step(time, time, values, [0.0] * len(values))
        self._steps_since_cut = 0
        self._samples: list[tuple[float, ...]] = []

    def add(self, time: float, values: Sequence[float]) -> None:
        last = self._last
        if time > last.end:
            slopes = [(new - old) / (time - last.end) for new, old in zip(values, last.values, strict=True)]
            self._last = _Step(last.end, time, values, slopes)
            if self._steps_since_cut == 1:
                self._sample(last, slopes)
            if self._steps_since_cut:
                self._sample(self._last, last.slopes)
            self._steps_since_cut += 1

    def cut(self) -> None:
        """The steps before now say nothing of those after: inputs change, or the run ends."""
        if self._steps_since_cut == 1:
            self._sample(self._last, [0.0] * len(self._last.slopes))
        self._steps_since_cut = 0

    def take_samples(self) -> Array:
        samples, self._samples = self._samples, []
        return np.array(samples, dtype=float).reshape(-1, 1 + len(self._last.values))

    def _sample(self, step: _Step, neighbour: Sequence[float]) -> None:
        slopes, length = map(_believed, step.slopes, neighbour), step.end - step.start
        starts = [value - slope * length for value, slope in zip(step.values, slopes, strict=True)]
        self._samples += (step.start, *starts), (step.end, *step.values)


def _believed(slope: float, neighbour: float) -> float:
    return min(slope, _MOST_STEEPENING * neighbour, key=abs) if slope * neighbour > 0 else 0.0
