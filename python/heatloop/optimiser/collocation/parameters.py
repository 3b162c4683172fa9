"""The values of a stage's parameters at each node of a tree."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heatloop.data.series import Array, Series
from heatloop.optimiser.collocation.interval import Interval
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Indices, Tree

_EARLY_WORTH, _PRICE_DISCOUNT = 0.005, 0.01
"""Where a store has a worth, of two plans that cost the same the one wins that dumps later, and that buys
later too. So a share of the worth is spread over the horizon, and prices fall by a larger share along it."""


@dataclass(frozen=True)
class Strictness:
    """Factors on the tie-breakers, and on the penalty for a violation."""

    ties: float = 1.0
    penalty: float = 1.0


class Parameters:
    """They are filled in by row. A spare row takes what the stage lacks, such as a disturbance of the plant alone."""

    def __init__(self, interval: Interval, tree: Tree) -> None:
        problem = interval.problem
        self._problem, self._tree = problem, tree
        self._rows = {key: rows.start for key, rows in interval.symbols.parameters.rows.items()}
        self._spare = len(interval.symbols.parameters)
        limits = range(len(problem.limits))
        self._margins, self._bounds = self._rows_of("margin", limits), self._rows_of("bound", limits)
        self._end_margins = self._rows_of("end margin", limits)
        self._end_signs = np.array(
            [
                limit.sign * (isinstance(limit.bound, Series) and limit.signal not in interval.survey.direct_outputs)
                for limit in problem.limits
            ],
            dtype=float,
        )
        self._prices, self._finals, self._setpoints = (
            self._rows_of(kind, problem.costs) for kind in ("price", "final", "setpoint")
        )
        self._lasting = lru_cache(maxsize=2)(self._from_settings)

    def of(self, terms: Terms, margins: Array, strictness: Strictness) -> Array:
        """By node and parameter."""
        problem, tree, rows, situation = self._problem, self._tree, self._rows, terms.situation
        is_whole_run = (situation.edges[0], situation.edges[-1]) == (problem.start, problem.stop)
        lasting, discount = self._lasting(strictness, is_whole_run, situation.is_first, any(terms.finals.tolist()))
        values = lasting.copy()
        values[rows["length"]], values[rows["start"]] = terms.lengths, situation.edges[tree.depth]
        values[rows["weight"]] = terms.weights * tree.scenarios  # So that tolerances hold in each branch.
        for name, path in situation.inputs.items():
            values[rows.get(("input", name), self._spare)] = path
        values[self._margins], values[self._bounds] = margins.T, terms.bounds.T
        values[self._end_margins] = (self._end_signs * (terms.bounds - terms.end_bounds)).T
        values[self._prices], values[self._finals] = discount * terms.prices.T, terms.finals[:, None]
        values[self._setpoints] = terms.setpoints.T
        for name, value in situation.ends.items():
            values[rows["end", name]] = value
        for name, charge in terms.peaks.items():
            values[rows["charge", name]], values[rows["opens", name]] = charge.due[tree.depth], charge.opens[tree.depth]
        return values[: self._spare].T.copy()

    def _from_settings(
        self, strictness: Strictness, is_whole_run: bool, is_first: bool, has_worth: bool
    ) -> tuple[Array, Array]:
        """The rows that mostly stay the same from one decision to the next, and the factor on each node's prices."""
        tree, rows = self._tree, self._rows
        is_last = (tree.depth == tree.horizon - 1) * 1.0
        discount = 1 - strictness.ties * _PRICE_DISCOUNT * has_worth * tree.depth / tree.horizon
        values = np.zeros((self._spare + 1, len(tree.depth)))
        values[rows["is last"]], values[rows["penalty"]] = is_last, strictness.penalty
        values[rows["worth"]] = is_last * discount + strictness.ties * _EARLY_WORTH / tree.horizon
        values[rows["follows"]] = np.where(tree.depth == 0, float(not is_first), 1.0)
        # What a horizon's last interval would gain by draining the pipes is never reaped, so its tie-breakers stay.
        values[rows["ties"]] = np.where(is_last * (not is_whole_run), 1.0, strictness.ties)
        return values, discount

    def _rows_of(self, kind: str, keys: Iterable[Hashable]) -> Indices:
        return np.array([self._rows.get((kind, key), self._spare) for key in keys], dtype=np.intp)
