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
from heatloop.compiler.in_place import InPlace
from heatloop.compiler.native import cached_library, compiled
from heatloop.compiler.structures import COMMON, Structure
from heatloop.optimiser.solvers.elimination import LANES, Elimination
from heatloop.optimiser.solvers.program import TOLERANCE, Instance, Iterate, Outcome, Program

_MOST_WARM_ITERATIONS, _MOST_COLD_ITERATIONS = 60, 200
"""A solve that needs more is stalling, and the next attempt is the quicker way."""


class InteriorPoint:
    """A solve ends when the mean of `gap * z` is small, which can leave a few variables far from their optimum.

    With `centred`, it goes on until every product is near the last barrier parameter. The answer then hardly depends
    on the guess, or on what else shares the program.
    """

    def __init__(self, program: Program, max_iterations: int, *, centred: bool = False) -> None:
        self._max_iterations, self._count = max_iterations, program.count
        self._stages = stages = _Stages(program)
        header = _source("structures.h")
        costs, constraints, stationarity, entries = stages.function.results
        newton = Structure(header, "Newton", Elimination(program).newton | {"entries": entries})
        rows, count = np.flatnonzero(~program.is_equality), program.count
        self._known, self._on_constraints = np.zeros(count + program.given), np.zeros(len(constraints))
        self._lower, self._upper, self._variables, self._on_bounds = np.zeros((4, count))
        fields = {
            "newton": newton,
            "width": program.places.shape[1],
            "inequalities": len(rows),
            "is_centred": centred,
            "branches": program.branches,
            "places": program.places,
            "rows": rows,
            "bounded": np.zeros(2 * count, int),
            "evaluate": ctypes.CFUNCTYPE(ctypes.c_int)(stages),
            "known": self._known,
            "gathered": stages.function.arguments[0],
            "multipliers": stages.function.arguments[2],
            "costs": costs,
            "constraints": constraints,
            "stationarity": stationarity,
            "lower": self._lower,
            "upper": self._upper,
            "variables": self._variables,
            "on_bounds": self._on_bounds,
            "on_constraints": self._on_constraints,
            "work": np.zeros(6 * (count + len(constraints) + 1) + 7 * (len(rows) + 2 * count)),
        }
        self._solver = Structure(header, "Solver", fields)

    def solve(self, instance: Instance, guess: Iterate, deadline: float) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`."""
        if not (solve := _compiled_method()):
            return Outcome(guess, False, "stalled", 0)
        is_warm = guess.on_bounds is not None and guess.on_constraints is not None
        self._stages.deadline, self._stages.function.arguments[1][:] = deadline, instance.parameters.ravel()
        self._known[self._count :], self._lower[:], self._upper[:] = instance.given, instance.lower, instance.upper
        self._variables[:] = guess.variables
        self._on_bounds[:], self._on_constraints[:] = (guess.on_bounds, guess.on_constraints) if is_warm else (0, 0)
        most = min(_MOST_WARM_ITERATIONS if is_warm else _MOST_COLD_ITERATIONS, self._max_iterations)
        iterations = solve(self._solver.address, is_warm, most)
        interrupts.check()
        if iterations < 0:
            return Outcome(guess, False, "stalled", ~iterations)
        found = Iterate(self._variables.copy(), self._on_bounds.copy(), self._on_constraints.copy())
        return Outcome(found, True, "ok", iterations)


class _Stages:
    """Every node's cost, constraints, gradient of the Lagrangian and entries of the Newton matrix, for C to call."""

    def __init__(self, program: Program) -> None:
        z, q, multipliers, factor = program.symbols
        parts = program.parts
        entries = ca.vertcat(parts["jacobian"], ca.substitute(parts["hessian"], factor, 1))
        stationarity = parts["gradient"] + ca.jtimes(parts["constraints"], z, multipliers, True)
        results = ca.cse([ca.densify(r) for r in (parts["cost"], parts["constraints"], stationarity, entries)])
        self.function = InPlace(compiled(ca.Function("newton", [z, q, multipliers], results)).map(len(program.places)))
        self.deadline = math.inf

    def __call__(self) -> bool:
        self.function()
        return time.monotonic() < self.deadline and not interrupts.is_pending()


@functools.cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


@functools.cache
def _compiled_method() -> Callable[[int, bool, int], int] | None:
    factorisations = (
        f"#define REAL {real}\n#define NAMED(name) {prefix}_##name\n{_source('ldl.c')}#undef REAL\n#undef NAMED\n"
        for real, prefix in (("Lanes", "lanes"), ("double", "single"))
    )
    macros = f"#define LANES {LANES}\n#define TOLERANCE {TOLERANCE}\n"
    parts = [macros, COMMON, _source("structures.h"), *factorisations, _source("newton.c"), _source("interior_point.c")]
    if not (path := cached_library("".join(parts), "-O3")):
        return None
    solve = ctypes.CDLL(str(path)).solve
    solve.argtypes = ctypes.c_void_p, ctypes.c_int, ctypes.c_int
    return solve
