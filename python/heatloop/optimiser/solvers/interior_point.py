"""The interior-point method of interior_point.c, which takes a fraction of a millisecond for an iteration.

It has no restoration phase. Where it stalls, or there is no C compiler, it says so at once, and Ipopt takes over.
"""

import ctypes
import functools
import math
import time
from collections.abc import Callable
from pathlib import Path

import casadi as ca
import numpy as np

from heatloop import interrupts
from heatloop.compiler.native import cached_library
from heatloop.compiler.structures import Structure
from heatloop.optimiser.solvers.elimination import Elimination
from heatloop.optimiser.solvers.lanes import LANES, aligned_zeros, in_lanes, lanes_header
from heatloop.optimiser.solvers.program import TOLERANCE, Instance, Iterate, Outcome, Program
from heatloop.optimiser.tree import Indices

_MOST_WARM_ITERATIONS, _MOST_COLD_ITERATIONS = 60, 200
"""A solve that needs more is stalling, and the next attempt is the quicker way."""


class InteriorPoint:
    """A solve ends when the mean of `gap * z` is small, which can leave a few variables far from their optimum.

    With `centred`, it goes on until every product is near the last barrier parameter. The answer then hardly depends
    on the guess, or on what else shares the program.
    """

    def __init__(self, program: Program, max_iterations: int, *, centred: bool = False) -> None:
        self._max_iterations, self._deadline = max_iterations, _Deadline()
        header, layout = _source("structures.h"), Elimination(program)
        blocks, parameter_count = layout.newton["blocks"], program.symbols[1].numel()
        rows, count = np.flatnonzero(~program.is_equality), program.count
        self._given, self._on_constraints = np.zeros(program.given), np.zeros(len(program.is_equality))
        self._parameters = np.zeros((len(program.places), parameter_count))
        self._lower, self._upper, self._variables, self._on_bounds = np.zeros((4, count))
        most_pairs = len(rows) + 2 * count
        fields = {
            "newton": Structure(header, "Newton", layout.newton),
            "count": count,
            "constraints": len(program.is_equality),
            "inequalities": len(rows),
            "parameter_count": parameter_count,
            "given_count": len(layout.given_slots),
            "is_centred": centred,
            "branches": program.branches,
            "slots": layout.slots,
            "rows": rows,
            "given_slots": layout.given_slots,
            "given_sources": layout.given_sources,
            "bounded": np.zeros(2 * count, int),
            "pair_slots": np.zeros(most_pairs, int),
            "stages": in_lanes(_stage(program, layout.order), blocks),
            "may_go_on": ctypes.CFUNCTYPE(ctypes.c_int)(self._deadline.may_go_on),
            "given": self._given,
            "parameters": self._parameters,
            "lower": self._lower,
            "upper": self._upper,
            "variables": self._variables,
            "on_bounds": self._on_bounds,
            "on_constraints": self._on_constraints,
            "work": aligned_zeros(6 * layout.newton["size"] + 7 * most_pairs),
            "parameter_lanes": aligned_zeros(blocks * parameter_count * LANES),
            "costs": aligned_zeros(blocks * LANES),
            "matrices": aligned_zeros(2 * blocks * layout.newton["entry_count"] * LANES),
        }
        self._solver = Structure(header, "Solver", fields)

    def solve(self, instance: Instance, guess: Iterate, deadline: float) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`."""
        if not (solve := _compiled_method()):
            return Outcome(guess, False, "stalled", 0)
        is_warm = guess.on_bounds is not None and guess.on_constraints is not None
        self._deadline.time, self._parameters[:] = deadline, instance.parameters
        self._given[:], self._lower[:], self._upper[:] = instance.given, instance.lower, instance.upper
        self._variables[:] = guess.variables
        self._on_bounds[:], self._on_constraints[:] = (guess.on_bounds, guess.on_constraints) if is_warm else (0, 0)
        most = min(_MOST_WARM_ITERATIONS if is_warm else _MOST_COLD_ITERATIONS, self._max_iterations)
        iterations = solve(self._solver.address, is_warm, most)
        interrupts.check()
        if iterations < 0:
            return Outcome(guess, False, "stalled", ~iterations)
        found = Iterate(self._variables.copy(), self._on_bounds.copy(), self._on_constraints.copy())
        return Outcome(found, True, "ok", iterations)


class _Deadline:
    time = math.inf

    def may_go_on(self) -> bool:
        return time.monotonic() < self.time and not interrupts.is_pending()


def _stage(program: Program, order: Indices) -> ca.Function:
    """A node's cost, its gradient of the Lagrangian with its constraints, and its entries of the Newton matrix."""
    z, q, multipliers, factor = program.symbols
    parts, rows = program.parts, order.tolist()
    entries = ca.vertcat(parts["jacobian"], ca.substitute(parts["hessian"], factor, 1))
    stationarity = parts["gradient"] + ca.jtimes(parts["constraints"], z, multipliers, True)
    residuals = ca.vertcat(stationarity, parts["constraints"])[rows]
    results = ca.cse([ca.densify(result) for result in (parts["cost"], residuals, entries)])
    return ca.Function("newton", [ca.vertcat(z, multipliers)[rows], q], results)


@functools.cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


@functools.cache
def _compiled_method() -> Callable[[int, bool, int], int] | None:
    factorisations = (
        f"#define REAL {real}\n#define NAMED(name) {prefix}_##name\n{_source('ldl.c')}#undef REAL\n#undef NAMED\n"
        for real, prefix in (("Lanes", "lanes"), ("double", "single"))
    )
    header = f"{lanes_header()}#define TOLERANCE {TOLERANCE}\n{_source('structures.h')}"
    parts = [header, *factorisations, _source("newton.c"), _source("interior_point.c")]
    if not (path := cached_library("".join(parts), "-O3")):
        return None
    solve = ctypes.CDLL(str(path)).solve
    solve.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.c_int
    return solve
