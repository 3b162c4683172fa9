"""Integrate a model's equations over one interval in C, by rosenbrock.c. It is several times as fast as CVODES."""

import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from heatloop.compiler.native import cached_library, library_of
from heatloop.compiler.patterns import with_least_fill
from heatloop.compiler.structures import COMMON, Structure
from heatloop.data.series import Array

_SOURCE = Path(__file__).with_name("rosenbrock.c").read_text(encoding="utf-8")
_WORK = 2 + 3 * 6 + 1
"""Vectors of states; see `stages_of` there."""


def over_an_interval(rates: ca.Function) -> dict[str, ca.SX]:
    """The equations in the interval's share for time. The parameters are its start, length and both ends' inputs."""
    share, start, length = ca.SX.sym("share"), ca.SX.sym("start"), ca.SX.sym("length")
    x = ca.SX.sym("x", rates.size1_in(1))
    first, last = (ca.SX.sym(name, rates.size1_in(2)) for name in ("first", "last"))
    return {
        "t": share,
        "x": x,
        "p": ca.vertcat(start, length, first, last),
        "ode": length * rates(start + share * length, x, first + share * (last - first)),
    }


class Rosenbrock:
    """A state's error in one step stays below its floor plus `tolerance` of its size.

    Only one that `varies` gives slopes.
    """

    def __init__(
        self, rates: ca.Function, shares: Array, tolerance: float, floors: ArrayLike, *, varies: bool = False
    ) -> None:
        equations, self._tolerance = over_an_interval(rates), tolerance
        x, ode = ca.vertcat(equations["x"], equations["t"]), ca.densify(ca.vertcat(equations["ode"], 1))
        jacobian, size = ca.jacobian(ode, x), x.numel()
        functions = [
            ca.Function(name, [x, equations["p"]], [ca.cse(result)])
            for name, result in (("rates", ode), ("slopes", jacobian))
        ]
        functions += [_variation(x, equations["p"], ode)] if varies else []
        self._integrate = _compiled_method()
        if not (path := self._integrate and library_of(*functions)):
            self._integrate = None
            return
        library, entries = ctypes.CDLL(str(path)), np.array(jacobian.sparsity().get_triplet(), dtype=np.intp)
        order, pattern = with_least_fill(entries, size)
        entries, stored = np.argsort(order)[entries], pattern.starts[-1]
        self._parameters, self._states = np.zeros(equations["p"].numel()), np.zeros((len(shares) + 1, size))
        fields = {
            "size": size,
            "slope_count": jacobian.nnz(),
            "share_count": len(shares),
            "parameter_count": len(self._parameters),
            "variation": library.variation if varies else 0,
            "pattern": pattern.in_c(),
            "rates": library.rates,
            "slopes": library.slopes,
            "order": order,
            "slope_places": pattern.places(entries) + stored * (entries[0] < entries[1]),
            "shares": shares.copy(),
            "floors": np.append(np.broadcast_to(floors, size - 1), 1.0),
            "parameters": self._parameters,
            "states": self._states,
            "slope_values": np.zeros(jacobian.nnz()),
            "factors": np.zeros(2 * stored),
            "work": np.zeros(_WORK * size),
            "function_work": np.zeros(max(function.sz_w() for function in functions)),
        }
        self._shared = Structure(_SOURCE, "Rosenbrock", fields)

    def states(self, state: Array, parameters: Array) -> Array | None:
        """A row for the start and for each share. None where it fails, or the model is not compiled."""
        if not self._integrate:
            return None
        self._states[0, :-1], self._parameters[:] = state, parameters
        return (
            self._states[:, :-1].copy()
            if self._integrate(self._shared.address, self._tolerance, 0, None, None)
            else None
        )

    def slopes(self, state: Array, parameters: Array, of_state: Array, of_parameters: Array) -> Array | None:
        """Of `states`, by row, state and direction. A direction is a column of each of the last two."""
        if not self._integrate:
            return None
        self._states[0, :-1], self._parameters[:] = state, parameters
        count, seeds = of_state.shape[1], np.ascontiguousarray(of_parameters.T, dtype=float)
        moved = np.zeros((len(self._states), count, len(state) + 1))
        moved[0, :, :-1] = of_state.T
        is_done = self._integrate(self._shared.address, self._tolerance, count, moved.ctypes.data, seeds.ctypes.data)
        return moved[:, :, :-1].transpose(0, 2, 1) if is_done and np.isfinite(moved.sum()) else None


def _variation(x: ca.SX, p: ca.SX, ode: ca.SX) -> ca.Function:
    """The change of the rates at a stage's point, plus that of the slopes at the step's start times the stage."""
    dx, first, first_dx, stage = (ca.SX.sym(name, x.numel()) for name in ("dx", "first", "first_dx", "stage"))
    dp = ca.SX.sym("dp", p.numel())
    change = ca.jtimes(ode, ca.vertcat(x, p), ca.vertcat(dx, dp))
    bend = ca.substitute(ca.jtimes(change, x, stage), ca.vertcat(x, dx), ca.vertcat(first, first_dx))
    return ca.Function("variation", [x, p, dx, dp, first, first_dx, stage], [ca.cse(ca.densify(change + bend))])


@functools.cache
def _compiled_method() -> Callable[[int, float, int, int | None, int | None], int] | None:
    if not (path := cached_library(COMMON + _SOURCE, "-O3")):
        return None
    integrate = ctypes.CDLL(str(path)).integrate
    integrate.argtypes = ctypes.c_void_p, ctypes.c_double, ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p
    return integrate
