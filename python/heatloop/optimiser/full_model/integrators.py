"""The states at the sample points of one interval, and how they change with its start and its controls."""

import contextlib
import functools
import io
from typing import Protocol

import casadi as ca
import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array
from heatloop.optimiser.full_model.samples import POINTS
from heatloop.optimiser.full_model.structure import switches_in
from heatloop.prediction.rosenbrock import Rosenbrock
from heatloop.prediction.symbolic import SymbolicDynamics

_TOLERANCE, _TOLERANCE_FOR_SLOPES = 1e-8, 1e-5
"""Steps are judged by differences between simulations, which must be finer than the slopes that propose them."""
_DIRECTIONS_AT_ONCE = 4
"""Their number is rounded up to a multiple of this, since each number needs an integrator of its own."""


class Integrator(Protocol):
    """`inputs` has two rows, between which they ramp. A failure gives NaN."""

    def states(self, start: float, length: float, state: Array, inputs: Array) -> Array:
        """A row for each of the POINTS."""

    def slopes(
        self, start: float, length: float, state: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> Array:
        """By point, state and direction. A direction is a column of `of_state`, with the same one of `of_inputs`."""


def integrator_for(dynamics: SymbolicDynamics, scales: Array, controls: list[int], ramped: list[int]) -> Integrator:
    """`controls` and `ramped` are positions among the inputs."""
    t, x, u = dynamics.rates.sx_in()
    rates = dynamics.rates(t, x, u)
    varying = ca.vertcat(t, x, *(u[i] for i in controls))
    ramps = ca.vertcat(ca.SX(0, 1), *(u[i] for i in ramped))
    is_linear = not ca.depends_on(ca.jacobian(rates, x), varying) and not ca.depends_on(rates, t)
    if (
        is_linear
        and not ca.depends_on(ca.jacobian(rates, ramps), ramps)
        and not _switches_on(rates, ca.vertcat(x, ramps))
    ):
        return _Exponential(dynamics, scales)
    return _Integrated(dynamics, scales)


def _switches_on(rates: ca.SX, symbols: ca.SX) -> bool:
    return any(ca.depends_on(switch, symbols) for switch in switches_in(rates))


class _Exponential:
    """Exact, for `der(x) = A x + c`, where c ramps and the controls do not act on A."""

    def __init__(self, dynamics: SymbolicDynamics, scales: Array) -> None:
        t, x, u = dynamics.rates.sx_in()
        rates = dynamics.rates(t, x, u)
        parts = [ca.jacobian(rates, x).T, ca.substitute(rates, x, ca.SX.zeros(x.shape)), ca.jacobian(rates, u).T]
        self._parts = InPlace(
            ca.Function("parts", [u], [ca.densify(ca.substitute(p, x, ca.SX.zeros(x.shape))) for p in parts])
        )
        self._scales = scales
        self._maps = functools.lru_cache(maxsize=512)(self._exponentials)

    def states(self, start: float, length: float, state: Array, inputs: Array) -> Array:
        last = self._parts(inputs[1])[1].copy()
        matrix, first, _ = self._parts.results if inputs[0].tobytes() == inputs[1].tobytes() else self._parts(inputs[0])
        return self._maps(matrix.tobytes(), length) @ np.concatenate([state, first, last - first])

    def slopes(
        self, start: float, length: float, state: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> Array:
        matrix, _, gains = self._parts(inputs[0])
        first, last = np.nan_to_num(gains.reshape(len(state), inputs.shape[1])) @ of_inputs
        return self._maps(matrix.tobytes(), length) @ np.vstack([of_state, first, last - first])

    def _exponentials(self, matrix: bytes, length: float) -> Array:
        """For each point, the map from the first state, c at the start, and the rise of c."""
        n, scales = len(self._scales), self._scales
        joined = np.eye(3 * n, k=n)
        joined[:n, :n] = length * np.frombuffer(matrix).reshape(n, n) * scales / scales[:, None]
        if not np.isfinite(joined).all():
            return np.full((len(POINTS), n, 3 * n), np.nan)
        maps = scipy.linalg.expm(POINTS[:, None, None] * joined)[:, :n] if n else np.empty((len(POINTS), 0, 0))
        return scales[:, None] * maps * np.concatenate([1 / scales, length / scales, length / scales])


class _Integrated:
    """By the Rosenbrock method, or where that fails by CVODES, each with its forward sensitivities."""

    def __init__(self, dynamics: SymbolicDynamics, scales: Array) -> None:
        self._rates, self._scales = dynamics.rates, scales
        self._rosenbrock = Rosenbrock(dynamics.rates, POINTS[1:], _TOLERANCE, _TOLERANCE * scales)
        self._forward: dict[int, InPlace] = {}

    def states(self, start: float, length: float, state: Array, inputs: Array) -> Array:
        if (found := self._rosenbrock.states(state, np.concatenate([[start, length], *inputs]))) is not None:
            return found
        later = _quietly(self._simulate, state, inputs, (start, length)).reshape(len(POINTS) - 1, -1)
        return np.vstack([state, later])

    def slopes(
        self, start: float, length: float, state: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> Array:
        count, parameters = of_state.shape[1], np.concatenate([[start, length], *inputs])
        found = self._varying.slopes(state, parameters, of_state, np.vstack([np.zeros((2, count)), *of_inputs]))
        if found is not None:
            return found
        padded = -(-count // _DIRECTIONS_AT_ONCE) * _DIRECTIONS_AT_ONCE
        seeds = np.zeros((padded, len(state) + inputs.size))
        seeds[:count] = np.vstack([of_state, *of_inputs]).T
        if padded not in self._forward:
            self._forward[padded] = InPlace(self._with_directions(padded))
        later = _quietly(self._forward[padded], state, inputs, (start, length), seeds)
        return np.concatenate([of_state[None], later.reshape(padded, len(POINTS) - 1, -1)[:count].transpose(1, 2, 0)])

    @functools.cached_property
    def _varying(self) -> Rosenbrock:
        floors = _TOLERANCE_FOR_SLOPES * self._scales
        return Rosenbrock(self._rates, POINTS[1:], _TOLERANCE_FOR_SLOPES, floors, varies=True)

    @functools.cached_property
    def _simulate(self) -> InPlace:
        return InPlace(self._integrator(_TOLERANCE))

    def _with_directions(self, count: int) -> ca.Function:
        integrator = self._integrator(_TOLERANCE_FOR_SLOPES)
        state, inputs, times = integrator.mx_in()
        seeds = ca.MX.sym("seeds", state.numel() + inputs.numel(), count)
        directions = [ca.vertsplit(seed, [0, state.numel(), seed.numel()]) for seed in ca.horzsplit(seeds)]
        slopes = ca.forward([integrator(state, inputs, times)], [state, inputs], directions)
        return ca.Function("slopes", [state, inputs, times, seeds], [ca.densify(ca.horzcat(*(x for (x,) in slopes)))])

    def _integrator(self, tolerance: float) -> ca.Function:
        """In scaled states, and in the share of the interval for time."""
        rates, scales, count = self._rates, ca.DM(self._scales), self._rates.size1_in(2)
        share, x = ca.SX.sym("share"), ca.SX.sym("x", len(self._scales))
        first, last, times = ca.SX.sym("first", count), ca.SX.sym("last", count), ca.SX.sym("times", 2)
        ode = times[1] * rates(times[0] + share * times[1], x * scales, first + share * (last - first)) / scales
        options = {
            "reltol": tolerance,
            "abstol": tolerance,
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
        }
        options |= {"fsens_err_con": False, "max_num_steps": 5000}
        if rates.which_depends(rates.name_in(0), [rates.name_out(0)], 1, False)[0]:
            options["max_step_size"] = 1 / 24  # So that it steps over no pulse in time.
        equations = {"t": share, "x": x, "p": ca.vertcat(first, last, times), "ode": ode}
        cvodes = ca.integrator("flow", "cvodes", equations, 0, POINTS[1:], options)
        arguments = [
            ca.MX.sym(name, size) for name, size in (("state", x.numel()), ("inputs", 2 * count), ("times", 2))
        ]
        states = cvodes(x0=arguments[0] / scales, p=ca.vertcat(*arguments[1:]))["xf"]
        return ca.Function("flow", arguments, [states * ca.repmat(scales, 1, len(POINTS) - 1)])


def _quietly(function: InPlace, *arguments: ArrayLike) -> Array:
    """CasADi prints all arguments of a call that fails. Here that is only a step to refuse."""
    try:
        with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
            return function(*arguments)[0]
    except RuntimeError:
        return np.full_like(function.results[0], np.nan)
