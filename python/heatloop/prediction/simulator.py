"""The prediction model over one step, for the check of a decision and for the estimator."""

from functools import cached_property

import casadi as ca
import numpy as np

from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array
from heatloop.prediction.rosenbrock import Rosenbrock, over_an_interval
from heatloop.problem import STAIRS

SHARES = np.append(2.0 ** np.arange(-13, -4), np.arange(1, STAIRS + 1) / STAIRS)
"""Of a step, at which the states are given: densely while fast states answer its new inputs, then at each stair."""
_TOLERANCE, _FLOOR = 2e-7, 1e-7


class Simulator:
    """The estimator mostly repeats what the controller has just tried, so the latest answer is kept."""

    def __init__(self, rates: ca.Function) -> None:
        self._rates = rates
        self._rosenbrock = Rosenbrock(rates, SHARES, _TOLERANCE, _FLOOR) if rates.size1_in(1) else None
        self._asked, self._latest = b"", np.empty((0, len(SHARES)))

    def states(self, time: float, duration: float, state: Array, first: Array, last: Array) -> Array:
        """A column for each of `SHARES`, as the inputs ramp from first to last. NaN where the integrator fails."""
        arguments = np.concatenate([state.ravel(), [time, duration], first, last])
        if self._rosenbrock and (asked := arguments.tobytes()) != self._asked:
            found = self._rosenbrock.states(arguments[: state.size], arguments[state.size :])
            self._asked, self._latest = asked, self._by_cvodes(arguments) if found is None else found[1:].T
        return self._latest

    def _by_cvodes(self, arguments: Array) -> Array:
        try:
            return self._cvodes(arguments)[0].reshape(len(SHARES), -1).T.copy()
        except RuntimeError:
            return np.full((self._rates.size1_in(1), len(SHARES)), np.nan)

    @cached_property
    def _cvodes(self) -> InPlace:
        return InPlace(integrator(self._rates, SHARES))


def integrator(rates: ca.Function, shares: Array) -> ca.Function:
    """The states at these shares of an interval, from one vector: the state, the time, the length and both inputs."""
    equations, size = over_an_interval(rates), rates.size1_in(1)
    options = {"reltol": _TOLERANCE, "abstol": _FLOOR, "disable_internal_warnings": True, "show_eval_warnings": False}
    cvodes = ca.integrator("simulate", "cvodes", equations, 0, shares, options)
    arguments = ca.MX.sym("arguments", size + equations["p"].numel())
    return ca.Function("simulate", [arguments], [cvodes(x0=arguments[:size], p=arguments[size:])["xf"]])
