"""What the values of a course cost, and how far they are beyond the limits."""

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.samples import POINTS
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.terms import Terms


class Objective:
    """With `lateness`, prices fall by that share along the horizon, and half as much of a final worth is earned early.

    Of plans that cost the same, the one then wins that buys later and dumps later.
    """

    def __init__(self, full_model: FullModel, terms: Terms, lateness: float = 0.0) -> None:
        self.full_model, self.terms = full_model, terms
        tree, costs = full_model.tree, full_model.problem.costs
        self.leaves = tree.nodes[:, -1]
        discount, is_leaf = 1 - lateness * tree.depth / tree.horizon, tree.depth == tree.horizon - 1
        exposure = (terms.weights * terms.lengths)[:, None] * full_model.samples.weights
        self._prices = exposure[:, :, None] * (discount[:, None] * terms.prices)[:, None]
        self._worths = (terms.weights * (is_leaf * discount + lateness / 2 / tree.horizon))[:, None] * terms.finals
        self.linear = self._prices.copy()
        """By node, sample and cost: what a unit of the signal adds to the cost."""
        self.linear[:, -1] -= self._worths
        squared = [i for i, cost in enumerate(costs.values()) if cost.quadratic]
        self.quadratic = exposure[:, :, None] * np.array([cost.quadratic for cost in costs.values()])[squared]
        self._setpoints = terms.setpoints[:, None, squared]
        self.charged = [i for i, cost in enumerate(costs.values()) if cost.peak]
        """The costs with a peak charge."""
        self._start_costs = np.array([unit.start_cost for unit in full_model.priced_starts.values()])
        self.signs = np.array([limit.sign for limit in full_model.problem.limits], dtype=float)

    def early_and_late(self, excesses: Array) -> Array:
        """The worst of each part of an interval, in place of its samples."""
        is_early = self.full_model.samples.is_early
        return np.stack([excesses[:, is_early].max(axis=1), excesses[:, ~is_early].max(axis=1)], axis=1)

    def deviations(self, values: Array) -> Array:
        return values[:, :, self.full_model.deviations] - self._setpoints

    def cost(self, values: Array) -> float:
        """The expected cost, less the whole worth of what is stored at the end."""
        return float(self._parts(values, 0.0).sum())

    def size(self, values: Array) -> float:
        """What a difference in cost is compared with. Incomes and expenses may cancel, so they are both counted."""
        return float(np.abs(self._parts(values, values[0, 0, self.full_model.costs])).sum())

    def money(self, values: Array) -> float:
        """The corrected cost, as a result would give it."""
        is_money = [cost.quadratic_is_money for cost in self.full_model.problem.costs.values() if cost.quadratic]
        parts = self._parts(values, values[0, 0, self.full_model.costs])
        return float(parts @ np.append(np.ones(len(parts) - len(is_money)), is_money))

    def peaks(self, values: Array) -> dict[str, Array]:
        """Those that are charged, by scenario and period."""
        signals, nodes = values[:, :, self.full_model.costs], self.full_model.tree.nodes
        return {
            name: charge.peaks(signals[:, :, i].max(axis=1)[nodes])
            for i, (name, charge) in zip(self.charged, self.terms.peaks.items(), strict=True)
        }

    def start_costs(self, values: Array) -> Array:
        """By unit that has any."""
        full_model, standing = self.full_model, self.terms.situation.controls
        if not (units := full_model.priced_starts):
            return self._start_costs
        levels = np.vstack([values[:, 0, full_model.units], [standing[name] for name in units]])
        is_on = levels > [unit.min_on / 2 for unit in units.values()]
        return self.terms.weights @ (is_on[:-1] & ~is_on[full_model.tree.parent]) * self._start_costs

    def _parts(self, values: Array, at_start: Array | float) -> Array:
        """Each price's, each final worth's, each peak charge's, each unit's starts', and each quadratic term's."""
        signals = values[:, :, self.full_model.costs]
        weights, peaks = self.terms.weights[self.leaves], self.peaks(values)
        return np.concatenate(
            [
                (self._prices * signals).sum(axis=(0, 1)),
                -(self._worths * (signals[:, -1] - at_start)).sum(axis=0),
                [weights @ peaks[name] @ charge.prices for name, charge in self.terms.peaks.items()],
                self.start_costs(values),
                (self.quadratic * self.deviations(values) ** 2).sum(axis=(0, 1)),
            ]
        )

    def excesses(self, values: Array) -> Array:
        """By node, sample and limit, with its margin. What cannot jump has the first step to get back inside."""
        full_model, terms = self.full_model, self.terms
        excess = self.signs * (values[:, :, full_model.limits] - terms.bounds[:, None]) + terms.situation.margins
        last = full_model.samples.points == len(POINTS) - 1
        excess[:, last] += (self.signs * (terms.bounds - terms.end_bounds) * ~full_model.is_direct)[:, None]
        roots = full_model.tree.depth == 0
        inherited = np.maximum(excess[roots, 0], 0) * ~full_model.is_direct
        excess[roots] -= inherited[:, None] * (1 - full_model.samples.times)[:, None]
        return excess

    def worst_excesses(self, values: Array) -> Array:
        """By limit, without brief overshoots."""
        return self.excesses(values)[:, ~self.full_model.samples.is_early].max(axis=(0, 1))

    def violation(self, values: Array) -> float:
        """Of all limits in all nodes, in tolerances beyond the first, and without margins or brief overshoots."""
        excesses = self.early_and_late(self.excesses(values))[:, 1] - self.terms.situation.margins
        return float(np.maximum(excesses / self.full_model.tolerances - 1, 0.0).sum())

    def misses(self, values: Array) -> Array:
        """By scenario: how far each output ends above what is asked for."""
        return values[self.leaves, -1, self.full_model.ends] - np.array(list(self.terms.situation.ends.values()))
