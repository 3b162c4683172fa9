"""Simulate one interval of an FMU."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import INSTANT, Array
from heatloop.plant.experiment import Stopped
from heatloop.prediction.fmu.instance import Instance
from heatloop.problem import STAIRS


@dataclass(frozen=True)
class Grid:
    points: Array
    """The shares of the interval at which the states are given."""
    samples: NDArray[np.intp]
    """For each sample of the outputs, its position among the points."""
    ramps: Array
    """For each sample, how far a ramp has got."""

    def ramping(self, inputs: Array) -> Array:
        """By sample, from the inputs at the start and at the end, or from directions of them."""
        return inputs[0] + np.multiply.outer(self.ramps, inputs[1] - inputs[0])


ENDS = Grid(np.array([0.0, 1.0]), np.array([0]), np.array([0.0]))


def stairs(inputs: Array) -> Array:
    """A row for each. A ramp reaches the model as it reaches the plant."""
    count = 1 if np.array_equal(inputs[0], inputs[1]) else STAIRS
    return inputs[0] + np.outer((np.arange(count) + 0.5) / count, inputs[1] - inputs[0])


def advance(instance: Instance, time: float, hold: float) -> None:
    """The inputs will hold up to `hold`."""
    stepper = instance.stepper
    while stepper.time < time - INSTANT:
        stepper.advance(time, max(hold, time))
        if stepper.has_ended:
            raise Stopped("it ended the simulation itself")
    stepper.take_samples()


def simulate(instance: Instance, start: float, length: float, inputs: Array, grid: Grid) -> tuple[Array, Array]:
    """The states by point and the outputs by sample. The instance stands at `start`, on the first stair."""
    levels, stair, sampled = stairs(inputs), 0, grid.ramping(inputs)
    states, outputs = [], []
    for point, time in enumerate((start + length * grid.points).tolist()):
        while (hold := start + length * (stair + 1) / len(levels)) < time - INSTANT:
            advance(instance, hold, hold)
            stair += 1
            instance.change(levels[stair])
        advance(instance, time, hold)
        states.append(instance.states())
        for sample in np.flatnonzero(grid.samples == point):
            if len(levels) > 1:
                instance.nudge(sampled[sample])
            outputs.append(instance.outputs.read())
        if len(levels) > 1:
            instance.nudge(levels[stair])
    return np.array(states), np.array(outputs)
