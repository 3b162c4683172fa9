"""The flow of an FMU."""

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.samples import POINTS, Samples
from heatloop.optimiser.full_model.structure import Structure
from heatloop.prediction.fmu.dynamics import FmuDynamics
from heatloop.prediction.fmu.interval import Grid


class FmuFlow:
    """`watched` has a row for each value, over the inputs and outputs. `middle` is that of each input's range."""

    switches, structure = 0, Structure(is_curved=True, has_kinks=True)
    """Nothing is known of its form, so the worst is assumed."""

    def __init__(self, dynamics: FmuDynamics, samples: Samples, watched: Array, middle: Array) -> None:
        self._dynamics, self._watched, self._middle = dynamics, watched, middle
        self._grid = Grid(POINTS, samples.points, samples.ramps)

    def run(self, start: float, length: float, state: Array, inputs: Array) -> tuple[Array, Array]:
        states, outputs = self._dynamics.course(start, length, state, inputs, self._grid)
        return states, np.hstack([self._grid.ramping(inputs), outputs]) @ self._watched.T

    def slopes(
        self, start: float, length: float, states: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> tuple[Array, Array]:
        last, outputs = self._dynamics.slopes(
            start, length, states, inputs, self._grid, of_state, of_inputs, self._middle
        )
        return last, self._watched @ np.concatenate([self._grid.ramping(of_inputs), outputs], axis=1)

    def cause_of_failure(self, start: float, length: float, state: Array, inputs: Array) -> str:
        self.run(start, length, state, inputs)
        return self._dynamics.failure or "an output is not a number"
