"""The linear program for one step: the moves that are best if the linearisation holds.

Moves are in units of each control's own size. A violation is in units of what such a move does to the signal, so no
scale enters from outside the problem.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.shooting.branching import Branching, Effort
from heatloop.optimiser.shooting.decisions import Decisions
from heatloop.optimiser.shooting.jumps import Jumps
from heatloop.optimiser.shooting.linearisation import Linearisation
from heatloop.optimiser.shooting.program import FEASIBLE, LinearProgram, Term
from heatloop.optimiser.shooting.schedule import Schedule
from heatloop.optimiser.tree import Indices
from heatloop.prediction.survey import Mask

_PENALTY, _PENALTY_GROWTH, _MOST_GROWTHS = 1e3, 100.0, 2
"""On a violation, relative to the dearest move. Where one remains, it is raised for as long as that helps."""
_PRIORITY_OF_ENDS, _PRIORITY_OF_RATES = 0.1, 10.0
"""Relative to that of the limits."""
_PRICE_OF_AN_OVERSHOOT = 0.01
"""For one that need not be held, in intervals' costs. It keeps away those that would gain next to nothing."""
_BREAKPOINTS = 3.0 ** np.arange(-8, 1)
"""Of the straight pieces that stand for a square, as shares of the expected size of what is squared."""
_FORGIVEN, _FORGIVEN_OF_TOLERANCE = 1e-3, 0.1
"""A violation below both counts as none, since a curved plant never lands exactly on a limit."""


@dataclass(frozen=True)
class Step:
    plan: Array
    moves: Array
    """By decision, in the controls' units."""
    change: Array
    """Of the values, if the linearisation holds."""
    jumps: Array
    """By decision: how often each is made."""
    start_costs: float
    """Those of a relaxed schedule are fractions, which its values do not show."""
    gap: float
    """What a better schedule may save, as a share of the cost's size."""


class Subproblem:
    """`size` is that of the cost, and `reach` that which the moves are expected to have. None can be above `widest`.

    `holds_early` says by node and limit whether it binds in the first, brief part of the interval too.
    """

    def __init__(
        self, objective: Objective, decisions: Decisions, plan: Array, units: Array, values: Array,
        model: Linearisation, size: float, reach: float, widest: float, holds_early: Mask, jumps: Jumps, effort: Effort,
    ) -> None:  # fmt: skip
        self._objective, self._decisions, self._model, self._units = objective, decisions, model, units
        full_model, self._tree = objective.full_model, objective.full_model.tree
        self._program = program = LinearProgram()
        self._ups, self._downs = program.columns((2, *plan.shape))
        self._size, self._effort = size, effort
        is_possible = np.logical_and.reduceat(model.is_possible, self._tree.first_siblings)
        weights = objective.terms.weights
        self.schedule = Schedule(
            program, decisions, replace(jumps, most=jumps.most * is_possible), plan, units, self._ups, self._downs,
            np.add.reduceat(weights, self._tree.first_siblings), is_linear=full_model.structure.is_linear,
        )  # fmt: skip
        self._add_local_variables(widest)
        slopes = self._slopes

        gradient = np.einsum("nsc,nscv->nv", objective.linear, slopes[:, :, full_model.costs])
        gradient += np.einsum(
            "nsc,nscv->nv", 2 * objective.quadratic * objective.deviations(values), slopes[:, :, full_model.deviations]
        )
        costs = np.bincount(self._local.ravel(), gradient.ravel())
        costs = costs[used := np.flatnonzero(costs)]
        priced = [
            (used, costs),
            self._add_squares(reach),
            self._add_peaks(),
            (self.schedule.starts, self.schedule.start_costs),
        ]
        by_weight = np.abs(gradient / weights[:, None]).ravel()
        dearest = max(by_weight.max(), *(np.abs(part).max(initial=0.0) for _, part in priced)) or 1.0
        self.usual_price = max(size / self._tree.horizon, 1e-6 * dearest)
        """What an interval costs."""
        self._money = self.usual_price * weights[weights > 0].min()
        for columns, part in priced:
            program.set_costs(columns, part / self._money)
        self.penalty = _PENALTY * dearest
        program.set_costs(self.schedule.slacks, _PRIORITY_OF_RATES * self.penalty / self._money)

        self._limit_units = _largest(slopes[:, :, full_model.limits], values[:, :, full_model.limits])
        self._end_units = _largest(slopes[:, :, full_model.ends], values[:, :, full_model.ends])
        self._rate_units = units[decisions.later % len(units)]
        self._add_soft_constraints(plan, holds_early)
        self._forgiven = np.minimum(
            _FORGIVEN, _FORGIVEN_OF_TOLERANCE * objective.full_model.tolerances / self._limit_units
        )
        self._sampled_rows = np.full(self._sampled(values).shape, -1)

    def violations(self, plan: Array, values: Array) -> Array:
        """Of each soft constraint, weighted."""
        worst = self._objective.early_and_late(self._objective.excesses(values)) / self._limit_units - self._forgiven
        misses = np.abs(self._objective.misses(values)) / self._end_units - _FORGIVEN / 10
        rates = self._decisions.rate_excesses(plan) / self._rate_units - 10 * FEASIBLE
        return self._weights * np.maximum(np.concatenate([worst.ravel(), misses.ravel(), rates]), 0.0)

    def solve(self, values: Array, low: Array, high: Array, deadline: float) -> Step:
        """`values` may differ from those at the start, to allow for an error that a trial has shown."""
        program = self._program
        program.bound_columns(self._ups, 0.0, high)
        program.bound_columns(self._downs, 0.0, -low)
        misses = self._objective.misses(values) / self._end_units
        program.bound_rows(self._end_rows, -np.inf, np.stack([-misses, misses]))
        sampled = self._sampled(values)
        is_likely = sampled >= sampled.max(axis=1, keepdims=True)
        is_likely &= np.cumsum(is_likely[:, ::-1], axis=1)[:, ::-1] == 1
        is_likely &= not self._objective.full_model.structure.is_linear  # Its first step is far from here anyway.
        is_likely[:, -1] = True
        self._add_sampled_rows(is_likely)
        solution, gap = self._scheduled(values, sampled, deadline)
        priorities = self._priorities * self.is_binding
        for _ in range(_MOST_GROWTHS):
            if (remaining := priorities @ solution[self._slacks]) < 10 * FEASIBLE or time.monotonic() > deadline:
                break
            self._set_penalty(self.penalty * _PENALTY_GROWTH)
            other, other_gap = self._scheduled(values, sampled, deadline)
            if priorities @ other[self._slacks] > 0.99 * remaining:
                self._set_penalty(self.penalty / _PENALTY_GROWTH)
                break
            solution, gap = other, other_gap
        schedule, moves = self.schedule, solution[self._ups] - solution[self._downs]
        starts = float(solution[schedule.starts] @ schedule.start_costs)
        return Step(
            schedule.plan(solution), moves, self._change(solution), solution[schedule.jumps].round(), starts, gap
        )

    def _change(self, solution: Array) -> Array:
        return np.einsum("nswv,nv->nsw", self._slopes, solution[self._local])

    def _add_local_variables(self, widest: float) -> None:
        """A move is a rise less a fall, so that one which makes no difference stays at zero."""
        program, model, tree = self._program, self._model, self._tree
        nodes, width, moves = len(tree.depth), model.handed_on.shape[1], len(self._units)
        felt = program.columns((nodes + 1, width), -np.inf)
        program.bound_columns(felt[-1], 0.0, 0.0)
        is_kink = np.isfinite(model.distances)
        self._crossings = program.columns(is_kink.shape, high=np.where(is_kink, np.inf, 0.0))
        self._local = np.hstack(
            [
                felt[tree.parent],
                self._ups[tree.decision],
                self._crossings,
                self.schedule.jumps[tree.decision],
                self._downs[tree.decision],
            ]
        )

        def with_falls(slopes: Array) -> Array:
            return np.concatenate([slopes, -slopes[..., width : width + moves]], axis=-1)

        self._slopes = with_falls(model.slopes)
        program.rows([(self._local[:, None], with_falls(model.handed_on)), (felt[:-1, :, None], -1.0)], 0.0, 0.0)
        self._kink_nodes = np.nonzero(is_kink)[0]
        self._switches, self._distances = with_falls(model.switches)[is_kink], model.distances[is_kink]
        self._crossings, self._is_past = self._crossings[is_kink], program.columns(self._distances.shape, high=1.0)
        most = (np.abs(self._switches).sum(axis=1) * max(widest, 1.0) + self._distances)[:, None]
        beyond: list[Term] = [(self._crossings[:, None], 1.0), (self._local[self._kink_nodes], -self._switches)]
        program.rows(beyond, low=-self._distances)
        program.rows([*beyond, (self._is_past[:, None], most)], high=most[:, 0] - self._distances)
        program.rows([(self._crossings[:, None], 1.0), (self._is_past[:, None], -most)], high=0.0)

    def _add_squares(self, reach: float) -> tuple[Indices, Array]:
        """What a quadratic cost adds to its tangent, as a sum of squares of a few combinations for each node."""
        slopes = (
            self._slopes[:, :, self._objective.full_model.deviations] * np.sqrt(self._objective.quadratic)[..., None]
        )
        if not slopes.size:
            return np.empty(0, dtype=np.intp), np.empty(0)
        _, sizes, combinations = np.linalg.svd(slopes.reshape(len(slopes), -1, slopes.shape[-1]), full_matrices=False)
        is_kept = sizes > 1e-7 * sizes[:, :1]
        edges = reach * np.append(0.0, _BREAKPOINTS)
        pieces = self._program.columns(
            (2, is_kept.sum(), len(_BREAKPOINTS)), high=np.append(np.diff(edges)[:-1], np.inf)
        )
        local = self._local[np.nonzero(is_kept)[0]]
        self._program.rows([(local, combinations[is_kept]), (pieces[0], -1.0), (pieces[1], 1.0)], 0.0, 0.0)
        return pieces, np.broadcast_to(sizes[is_kept][:, None] ** 2 * (edges[1:] + edges[:-1]), pieces.shape)

    def _add_peaks(self) -> tuple[Indices, Array]:
        """Each is the rise above the peak that is paid, up to and with its node. Nodes in a row share one."""
        objective, tree = self._objective, self._tree
        self._peak_slopes = self._slopes[:, :, objective.full_model.costs][:, :, objective.charged]
        self._peak_units = _largest(self._peak_slopes, np.ones(self._peak_slopes.shape[:3]))
        self._peaks = np.zeros((len(tree.depth), len(objective.charged)), dtype=np.intp)
        self._paid_peaks, prices = np.zeros((2, *self._peaks.shape))
        for k, charge in enumerate(objective.terms.peaks.values()):
            opens = charge.opens[tree.depth] > 0
            is_new = opens | (tree.depth < tree.robust)
            peaks = self._peaks[:, k]
            peaks[is_new] = self._program.columns((is_new.sum(),))
            for nodes in tree.nodes:
                peaks[nodes] = np.maximum.accumulate(peaks[nodes])
            forks = is_new & ~opens & (tree.parent >= 0)
            self._program.rows([(peaks[forks, None], 1.0), (peaks[tree.parent[forks], None], -1.0)], low=0.0)
            self._paid_peaks[:, k], prices[:, k] = charge.paid[charge.periods[tree.depth]], charge.due[tree.depth]
        prices *= objective.terms.weights[:, None] * self._peak_units
        return self._peaks[prices > 0], prices[prices > 0]

    def _add_soft_constraints(self, plan: Array, holds_early: Mask) -> None:
        program, objective = self._program, self._objective
        weights, full_model = objective.terms.weights, objective.full_model
        # An overshoot that cannot be helped must not free the rest of its interval, so each part has a slack.
        limit_slacks = program.columns((len(weights), 2, len(self._limit_units)))
        ends = program.columns((len(objective.leaves), len(self._end_units)))
        slopes = self._slopes[objective.leaves, -1, full_model.ends] / self._end_units[:, None]
        self._end_rows = program.rows(
            [(self._local[objective.leaves, None], np.stack([slopes, -slopes])), (ends[..., None], -1.0)]
        )
        rates = self._add_rates(plan)
        self._slacks = np.concatenate([limit_slacks.ravel(), ends.ravel(), rates])
        is_binding = np.stack([holds_early, np.ones_like(holds_early)], axis=1).ravel()
        self.is_binding = np.append(is_binding, np.ones(ends.size + rates.size, dtype=bool))
        self._priorities = np.concatenate(
            [
                np.repeat(weights, 2 * len(self._limit_units)),
                _PRIORITY_OF_ENDS * np.repeat(weights[objective.leaves], len(self._end_units)),
                np.full(len(rates), _PRIORITY_OF_RATES),
            ]
        )
        self._set_penalty(self.penalty)
        limits = self._slopes[:, :, full_model.limits] * (objective.signs / self._limit_units)[:, None]
        self._sampled_slopes = np.concatenate([limits, self._peak_slopes / self._peak_units[:, None]], axis=2)
        by_sample = (
            limit_slacks[:, np.where(full_model.samples.is_early, 0, 1)],
            self._peaks[:, None].repeat(limits.shape[1], 1),
        )
        self._sampled_bounds = np.concatenate(by_sample, axis=2)

    def _add_rates(self, plan: Array) -> Indices:
        """Their slacks."""
        decisions, later, earlier = self._decisions, self._decisions.later, self._decisions.earlier % plan.size
        slacks = self._program.columns(later.shape)
        if later.size:
            columns, factors = (np.reshape(part, (plan.size, -1)) for part in self.schedule.change)
            signs, is_planned = np.array([1.0, -1.0])[:, None, None], (decisions.earlier < plan.size)[:, None]
            leaps = np.maximum(decisions.min_on[later % plan.shape[1]] - decisions.most, 0.0) / self._rate_units
            terms: list[Term] = [
                (slacks[:, None], -1.0),
                (columns[later], signs * factors[later]),
                (columns[earlier], -signs * factors[earlier] * is_planned),
                (self.schedule.switches.reshape(-1, 2)[later], -leaps[:, None]),
            ]
            self._program.rows(terms, high=(decisions.most - signs[:, 0] * decisions.changes(plan)) / self._rate_units)
        return slacks

    def _set_penalty(self, penalty: float) -> None:
        self.penalty = penalty
        prices = np.where(self.is_binding, penalty, _PRICE_OF_AN_OVERSHOOT * self.usual_price)
        self._weights = self._priorities * prices / penalty
        self._program.set_costs(self._slacks, penalty * self._weights / self._money)

    def _sampled(self, values: Array) -> Array:
        """By node and sample: how far each limit is passed, and each peak so far."""
        objective = self._objective
        rises = (
            values[:, :, objective.full_model.costs][:, :, objective.charged] - self._paid_peaks[:, None]
        ) / self._peak_units
        return np.concatenate([objective.excesses(values) / self._limit_units, rises], axis=2)

    def _add_sampled_rows(self, wanted: Mask) -> None:
        nodes, samples, which = np.nonzero(wanted & (self._sampled_rows < 0))
        terms: list[Term] = [
            (self._local[nodes], self._sampled_slopes[nodes, samples, which]),
            (self._sampled_bounds[nodes, samples, which, None], -1.0),
        ]
        self._sampled_rows[nodes, samples, which] = self._program.rows(terms)

    def _scheduled(self, values: Array, sampled: Array, deadline: float) -> tuple[Array, float]:
        """With what a better schedule may save."""
        relaxed = self._settled(sampled, deadline)
        is_whole = self._tree.depth[self._tree.first_siblings] < self._objective.terms.situation.whole_steps
        if not (wholes := self.schedule.wholes[is_whole]).size:
            return relaxed, 0.0

        def settle(start: Array | None) -> Array:
            return self._settled(sampled, np.inf if start is None else deadline, start)

        def size(solution: Array) -> float:
            return max(self._objective.size(values + self._change(solution)), self._size) / self._money or 1.0

        branching = Branching(self._program, self.schedule, wholes, self._slacks[self.is_binding], settle, size)
        return branching.solve(relaxed, self._effort)

    def _settled(self, sampled: Array, deadline: float, start: Array | None = None) -> Array:
        """A sample gets its row, and a kink its integer, only when a solution shows that it needs one."""
        while True:
            has_row = self._sampled_rows >= 0
            self._program.bound_rows(self._sampled_rows[has_row], -np.inf, -sampled[has_row])
            solution = self._program.solve(deadline, start)
            local = solution[self._local]
            excess = sampled + np.einsum("nswv,nv->nsw", self._sampled_slopes, local) - solution[self._sampled_bounds]
            excess[has_row] = -np.inf
            is_broken = (excess > 10 * FEASIBLE) & (excess >= excess.max(axis=1, keepdims=True))
            passed = np.maximum((self._switches * local[self._kink_nodes]).sum(axis=1) - self._distances, 0.0)
            past = solution[self._is_past]
            is_false = (solution[self._crossings] > passed + 100 * FEASIBLE) & (np.abs(past - past.round()) > 1e-6)
            if not (is_broken.any() or is_false.any()) or (start is not None and time.monotonic() > deadline):
                return solution
            self._add_sampled_rows(is_broken)
            self._program.make_integer(self._is_past[is_false])


def _largest(slopes: Array, values: Array) -> Array:
    """For each signal, the most that a unit of any local variable changes it. Its own size, if none does."""
    largest, sizes = np.abs(slopes).max(axis=(0, 1, 3), initial=0.0), np.abs(values).max(axis=(0, 1))
    return np.where(largest > 0, largest, np.where(sizes > 0, sizes, 1.0))
