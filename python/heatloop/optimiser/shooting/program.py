"""A linear program in HiGHS, built from arrays of any shape. It starts again from its last basis when it is changed."""

import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from heatloop.data.series import Array
from heatloop.optimiser.tree import Indices

Term = tuple[Indices, ArrayLike]

_NEGLIGIBLE = 1e-9
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-4, "mip_max_nodes": 200, "infinite_cost": 1e30}
"""A limit on nodes, unlike one on time, gives the same answer on every machine."""
_USABLE = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit


class Unsolved(Exception):
    pass


class LinearProgram:
    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._columns = self._rows = 0

    def columns(self, shape: tuple[int, ...], low: ArrayLike = 0.0, high: ArrayLike = np.inf) -> Indices:
        added = self._columns + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._highs.addVars(added.size, _spread(low, shape), _spread(high, shape))
        self._columns += added.size
        return added

    def rows(self, terms: Sequence[Term], low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Indices:
        """Each term has columns and their factors, summed over the last axis. The other axes give the rows."""
        pairs = [np.broadcast_arrays(columns, factors) for columns, factors in terms]
        shape = np.broadcast_shapes(*(columns.shape[:-1] for columns, _ in pairs))
        columns, factors = (
            np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], axis=-1)
            for parts in zip(*pairs, strict=True)
        )
        is_kept = np.abs(factors) > _NEGLIGIBLE
        counts = is_kept.sum(axis=-1).ravel()
        added = self._rows + np.arange(len(counts)).reshape(shape)
        starts = (np.cumsum(counts) - counts).astype(np.int32)
        entries = int(counts.sum()), starts, _flat(columns[is_kept]), factors[is_kept].astype(float)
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

    def make_integer(self, columns: Indices) -> None:
        kinds = np.full(columns.size, highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        self._highs.changeColsIntegrality(columns.size, _flat(columns), kinds)

    def solve(self, deadline: float) -> Array:
        """Where the simplex method fails, as it can on a badly scaled program, the interior-point method is tried."""
        highs = self._highs
        for solver in ("choose", "ipm"):
            highs.setOptionValue("solver", solver)
            highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.monotonic(), 0.0))
            highs.run()
            status, solution = highs.getModelStatus(), highs.getSolution()
            if status in _USABLE and solution.value_valid:
                return np.array(solution.col_value)
            highs.clearSolver()
        raise Unsolved(highs.modelStatusToString(status).lower())


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(np.asarray(values, dtype=float), shape).ravel()


def _flat(indices: Indices) -> Indices:
    return indices.ravel().astype(np.int32)
