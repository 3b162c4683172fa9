"""The prediction model over one step, for the check of a decision and for the estimator."""

import casadi as ca
import numpy as np

from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array
from heatloop.problem import STAIRS

SHARES = np.append(2.0 ** np.arange(-13, -4), np.arange(1, STAIRS + 1) / STAIRS)
"""Of a step, at which the states are given: densely while fast states answer its new inputs, then at each stair."""


class Simulator:
    """The estimator mostly repeats what the controller has just tried, so the latest answer is kept."""

    def __init__(self, rates: ca.Function) -> None:
        self._integrate = InPlace(integrator(rates, SHARES)) if rates.size1_in(1) else None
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


def integrator(rates: ca.Function, shares: Array) -> ca.Function:
    """The states at these shares of an interval, from one vector: the state, the time, the length and both inputs."""
    share, start, duration = ca.SX.sym("share"), ca.SX.sym("start"), ca.SX.sym("duration")
    x = ca.SX.sym("x", rates.size1_in(1))
    first, last = (ca.SX.sym(name, rates.size1_in(2)) for name in ("first", "last"))
    equations = {
        "t": share,
        "x": x,
        "p": ca.vertcat(start, duration, first, last),
        "ode": duration * rates(start + share * duration, x, first + share * (last - first)),
    }
    options = {"reltol": 2e-7, "abstol": 1e-7, "disable_internal_warnings": True, "show_eval_warnings": False}
    cvodes = ca.integrator("simulate", "cvodes", equations, 0, shares, options)
    arguments = ca.MX.sym("arguments", x.numel() + equations["p"].numel())
    return ca.Function("simulate", [arguments], [cvodes(x0=arguments[: x.numel()], p=arguments[x.numel() :])["xf"]])
