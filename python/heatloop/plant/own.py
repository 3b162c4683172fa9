"""A plant that the user has written in Python, stepped so that its figures do not depend on the rows."""

import math

from heatloop.data.series import INSTANT
from heatloop.plant import Observer, Plant
from heatloop.plant.step_ends import StepEnds
from heatloop.problem import Values

_GLANCES = 1e-3, 2e-3
"""The shares of a step after new inputs at which the outputs are read, since `apply` may return the old ones."""


class OwnPlant:
    """`plant` is advanced to each multiple of `step`, besides the times that are asked for."""

    def __init__(self, plant: Plant, step: float, observer: Observer) -> None:
        self._plant, self.step, self._observer = plant, step, observer

    def start(self, time: float, inputs: Values) -> Values:
        outputs = self._plant.start(time, inputs)
        self._start = self._time = time
        self._applied: Values | None = None
        self._glances: list[float] = []
        self._ends = StepEnds(time, [outputs[name] for name in self._observer.traced])
        return outputs

    def apply(self, inputs: Values) -> Values:
        if inputs != self._applied and self._observer.traced:
            self._glances = [self._time + share * self.step for share in _GLANCES]
            self._ends.cut()
        self._applied = inputs
        return self._plant.apply(inputs)

    def advance(self, time: float, hold: float = math.nan) -> Values:
        while True:
            later = self._start + self.step * (math.floor((self._time - self._start + INSTANT) / self.step) + 1)
            later = self._glances.pop(0) if self._glances else later
            self._time = time if later > time - INSTANT else later
            outputs = self._plant.advance(self._time)
            self._ends.add(self._time, [outputs[name] for name in self._observer.traced])
            if self._time == time:
                self._observer.trace(self._ends.take_samples())
                return outputs

    def close(self) -> None:
        """The user's plant is theirs to close."""
