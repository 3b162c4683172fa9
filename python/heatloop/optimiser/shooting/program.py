"""A linear program in HiGHS, built from arrays of any shape. It starts again from its last basis when it is changed."""

import itertools
import math
import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from heatloop.data.series import Array
from heatloop.optimiser.tree import Indices

Term = tuple[Indices, ArrayLike]

FEASIBLE = 1e-7
"""By which HiGHS may miss a bound."""
_NEGLIGIBLE = 1e-9
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-4, "mip_max_nodes": 200, "infinite_cost": 1e30}
"""A limit on nodes, unlike one on time, gives the same answer on every machine."""
_FOR_A_SCHEDULE = {
    "mip_rel_gap": 0.0, "mip_detect_symmetry": False, "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False, "mip_heuristic_run_root_reduced_cost": False,
}  # fmt: skip
"""What is switched off was measured to cost more time than it saves."""
_THOROUGH = "mip_allow_restart", "mip_allow_cut_separation_at_nodes", "mip_heuristic_run_rins", "mip_heuristic_run_rens"
_USABLE = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit


class Unsolved(Exception):
    pass


class LinearProgram:
    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._columns = self._rows = 0
        self.value = self.bound = 0.0
        """Of the last solve: its cost, and what no other solution can beat."""

    def columns(self, shape: tuple[int, ...], low: ArrayLike = 0.0, high: ArrayLike = np.inf) -> Indices:
        added = self._columns + np.arange(math.prod(shape)).reshape(shape)
        self._highs.addVars(added.size, _spread(low, shape), _spread(high, shape))
        self._columns += added.size
        return added

    def rows(self, terms: Sequence[Term], low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Indices:
        """Each term has columns and their factors, summed over the last axis. The other axes give the rows."""
        shapes = [np.broadcast(*term).shape for term in terms]
        shape = np.broadcast_shapes(*(each[:-1] for each in shapes))
        edges = [0, *itertools.accumulate(each[-1] for each in shapes)]
        columns, factors = np.empty((*shape, edges[-1]), dtype=np.int32), np.empty((*shape, edges[-1]))
        for term, first, last in zip(terms, edges, edges[1:], strict=False):
            columns[..., first:last], factors[..., first:last] = term
        is_kept = np.abs(factors) > _NEGLIGIBLE
        counts = is_kept.sum(axis=-1).ravel()
        added = self._rows + np.arange(len(counts)).reshape(shape)
        starts = (np.cumsum(counts) - counts).astype(np.int32)
        entries = int(counts.sum()), starts, columns[is_kept], factors[is_kept]
        self._highs.addRows(len(counts), _spread(low, shape), _spread(high, shape), *entries)
        self._rows += len(counts)
        return added

    def set_costs(self, columns: Indices, costs: ArrayLike) -> None:
        self._highs.changeColsCost(columns.size, _flat(columns), _spread(costs, columns.shape))

    def bound_columns(self, columns: Indices, low: ArrayLike, high: ArrayLike) -> None:
        self._highs.changeColsBounds(
            columns.size, _flat(columns), _spread(low, columns.shape), _spread(high, columns.shape)
        )

    def bound_rows(self, rows: Indices, low: ArrayLike, high: ArrayLike) -> None:
        self._highs.changeRowsBounds(rows.size, _flat(rows), _spread(low, rows.shape), _spread(high, rows.shape))

    def make_integer(self, columns: Indices, *, is_integer: bool = True) -> None:
        kind = highspy.HighsVarType.kInteger if is_integer else highspy.HighsVarType.kContinuous
        self._highs.changeColsIntegrality(columns.size, _flat(columns), np.full(columns.size, kind.value, np.uint8))

    def tune_for_a_schedule(self, nodes: float, gap: float, *, is_plain: bool) -> None:
        """The search for integers ends after so many nodes, or within `gap` of the best cost."""
        options = {"mip_max_nodes": math.ceil(min(nodes, 2**31 - 1)), "mip_abs_gap": gap, **_FOR_A_SCHEDULE}
        options |= dict.fromkeys(_THOROUGH, not is_plain) | {"mip_pscost_minreliable": 0 if is_plain else 8}
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def solve(self, deadline: float, start: Array | None = None) -> Array:
        """`start` is a solution with its integers, so that there is one to give when time is up.

        Where the simplex method fails, as it can on a badly scaled program, the interior-point method is tried.
        """
        highs = self._highs
        for solver in ("choose", "ipm"):
            highs.setOptionValue("solver", solver)
            spent = highs.getRunTime() * (start is None)
            highs.setOptionValue("time_limit", spent + max(deadline - time.monotonic(), 0.0))
            if start is not None:
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            highs.run()
            status, solution, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
            is_stopped = start is not None and status == highspy.HighsModelStatus.kTimeLimit
            if (status in _USABLE or is_stopped) and solution.value_valid:
                self.value = info.objective_function_value
                self.bound = self.value if info.mip_node_count < 0 else info.mip_dual_bound
                return np.array(solution.col_value)
            highs.clearSolver()
        raise Unsolved(highs.modelStatusToString(status).lower())


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    spread = np.empty(shape)
    spread[...] = values
    return spread.ravel()


def _flat(indices: Indices) -> Indices:
    return indices.ravel().astype(np.int32)
