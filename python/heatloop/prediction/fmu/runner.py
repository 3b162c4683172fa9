"""What the FMU's own process does for `FmuDynamics`. Each call raises `Stopped` if the FMU fails in it."""

from collections.abc import Sequence

import numpy as np

from heatloop.data.series import Array
from heatloop.plant.experiment import Experiment, Listener
from heatloop.prediction.fmu.instance import Instance, Offer
from heatloop.prediction.fmu.interval import Grid, advance, simulate, stairs
from heatloop.prediction.fmu.jacobians import Jacobians
from heatloop.prediction.fmu.variations import Course, slopes_along

_NUDGE = 1e-3
"""Of a direction, between two whole simulations. It must stand out from the integrator's error."""


class Runner:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._loaded: Instance | None = None

    def load(self, experiment: Experiment, offer: Offer) -> None:
        self._loaded = self._instance = Instance(experiment, offer, self._listener)
        self._jacobians = Jacobians(self._instance, experiment, offer)

    def close(self) -> None:
        if self._loaded:
            self._loaded.close()

    def lost(self) -> list[str]:
        return self._instance.lost

    def first_state(self, time: float, inputs: Array) -> Array:
        with self._instance.trial():
            return self._instance.begin(time, inputs).states

    def linearised(
        self, time: float, states: Array, inputs: Array, steps: Array, parameters: Sequence[int]
    ) -> tuple[Array, Array]:
        """As `Jacobians.at`, with the slopes to the `parameters` among the inputs too."""
        instance = self._instance
        with instance.trial():
            instance.go_to(time, states, inputs)
            values, slopes = self._jacobians.at(time, states, inputs, steps)
            instance.mark(inputs)
            for index in parameters:
                slopes[:, len(states) + index] = self._jacobians.of_parameter(time, states, inputs, index, values)
            return values, slopes

    def course(
        self, start: float, length: float, state: Array, inputs: Array, drift: Array, grid: Grid, has_passed: bool
    ) -> tuple[Array, Array]:
        instance = self._instance
        with instance.trial():
            found = self._simulate(start, length, state, inputs, drift, grid)
            mark = instance.mark(stairs(inputs)[-1])
            if has_passed:
                instance.anchor = mark
            return found

    def require_no_delay(self, time: float, states: Array) -> None:
        with self._instance.trial():
            if mark := self._instance.found(time, states):
                self._instance.require_no_delay(mark)

    def replay(self, start: float, times: Array, state: Array, inputs: Array) -> tuple[Array, Array]:
        instance, states, outputs = self._instance, [], []
        with instance.trial():
            instance.go_to(start, state, inputs[0])
            jumps = np.append(times[1:][(inputs[1:] != inputs[:-1]).any(axis=1)], np.inf)
            for time, held, jump in zip(times.tolist(), inputs, jumps[np.searchsorted(jumps, times)], strict=True):
                advance(instance, time, min(jump, times[-1]))
                if jump == time:
                    instance.change(held)
                states.append(instance.states())
                outputs.append(instance.outputs.read())
            instance.mark(inputs[-1])
        return np.array(states), np.array(outputs)

    def slopes(
        self, start: float, length: float, states: Array, inputs: Array, drift: Array, grid: Grid,
        of_state: Array, of_inputs: Array, sides: Array,
    ) -> tuple[Array, Array]:  # fmt: skip
        """Of the last state, and of the outputs by sample. `sides` has for each input the sign in which it has room.

        An event moves when the controls do, which only whole simulations show.
        """
        with self._instance.trial():
            end = self._instance.found(start + length, states[-1])
            if end and not end.is_after_events:
                self._instance.go_to(start, states[0], inputs[0])
                course = Course(start, length, states, inputs)
                return slopes_along(self._instance, self._jacobians, course, grid, of_state, of_inputs, sides)
            first = self._simulate(start, length, states[0], inputs, drift, grid)
            last, outputs = np.empty(of_state.shape), np.empty((*first[1].shape, of_state.shape[1]))
            for k in range(of_state.shape[1]):
                step = -_NUDGE if (of_inputs[:, :, k] * sides < 0).any() else _NUDGE
                moved = inputs + step * of_inputs[:, :, k]
                other = self._simulate(start, length, states[0], moved, drift, grid, step * of_state[:, k])
                last[:, k], outputs[:, :, k] = (other[0][-1] - first[0][-1]) / step, (other[1] - first[1]) / step
            return last, outputs

    def _simulate(
        self, start: float, length: float, state: Array, inputs: Array, drift: Array, grid: Grid,
        moved: Array | float = 0.0,
    ) -> tuple[Array, Array]:  # fmt: skip
        instance = self._instance
        instance.go_to(start, state, stairs(inputs)[0], moved)
        instance.stepper.equations.drift[: len(drift)] = drift
        return simulate(instance, start, length, inputs, grid)
