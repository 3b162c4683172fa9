"""The prediction model over one step, for the check of a decision and for the estimator."""

import numpy as np

from heatloop.compiler.dynamics import Dynamics, integrator
from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array
from heatloop.problem import STAIRS

SHARES = np.append(2.0 ** np.arange(-13, -4), np.arange(1, STAIRS + 1) / STAIRS)
"""Of a step, at which the states are given: densely while fast states answer its new inputs, then at each stair."""


class Simulator:
    """The estimator mostly repeats what the controller has just tried, so the latest answer is kept."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._integrate = InPlace(integrator(dynamics.rates, SHARES)) if dynamics.states else None
        self._latest = np.empty(0), np.empty((0, len(SHARES)))

    def states(self, time: float, duration: float, state: Array, first: Array, last: Array) -> Array:
        """A column for each of `SHARES`, as the inputs ramp from first to last. NaN where the integrator fails."""
        arguments = np.concatenate([state.ravel(), [time, duration], first, last])
        if self._integrate and not np.array_equal(arguments, self._latest[0]):
            try:
                self._latest = arguments, self._integrate(arguments)[0].reshape(len(SHARES), -1).T.copy()
            except RuntimeError:
                return np.full((len(state), len(SHARES)), np.nan)
        return self._latest[1]
