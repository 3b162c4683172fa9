"""The whole-number part of a step's program: which jumps are made, and the rules of the on/off units.

For a unit, with u its value after the step and each sum over the decisions that lie within its minimum time:

    min_on * on <= u <= max * on        start - stop = on - on before
    sum of starts <= on                 sum of stops <= 1 - on

These are the turn-on and turn-off inequalities of Rajan and Takriti, which leave the relaxation of one unit whole.
"""

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.optimiser.shooting.decisions import Decisions
from heatloop.optimiser.shooting.jumps import Jumps
from heatloop.optimiser.shooting.program import LinearProgram, Term
from heatloop.optimiser.tree import Indices
from heatloop.prediction.survey import Mask
from heatloop.problem import Control


class Schedule:
    """`rises` and `falls` are the program's columns for the moves. `weights` is the probability of each decision."""

    def __init__(
        self, program: LinearProgram, decisions: Decisions, jumps: Jumps, plan: Array, units: Array,
        rises: Indices, falls: Indices, weights: Array, *, is_linear: bool,
    ) -> None:  # fmt: skip
        self._program, self._decisions, self._plan, self._units = program, decisions, plan, units
        self.jumps, self._most = program.columns(jumps.most.shape, high=jumps.most), jumps.most
        shape, is_own = (*plan.shape, 1), jumps.owners == np.arange(plan.shape[1])[:, None]
        self.change: tuple[Indices, Array] = (
            np.concatenate([rises[..., None], falls[..., None], self.jumps[:, None].repeat(plan.shape[1], 1)], axis=2),
            np.concatenate([np.ones(shape), -np.ones(shape), jumps.sizes[:, None] * is_own / units[:, None]], axis=2),
        )
        """By decision and control: its move and its jumps together, in its unit."""
        self.switches = np.zeros((*plan.shape, 2), dtype=np.intp)
        """By decision and control: its start and its stop, where it is a unit."""
        self.wholes, self.slacks = self.jumps, np.empty(0, dtype=np.intp)
        self.starts, self.start_costs = np.empty(0, dtype=np.intp), np.empty(0)
        self._on: list[tuple[Indices, Mask, Mask, Mask]] = []
        for i, control in decisions.discrete.items():
            own = self.jumps[:, is_own[i]]
            if own.shape[1] > 1 and not is_linear:
                program.rows([(own, 1.0)], high=1.0)
            if control.min_on:
                self._add_rules(i, control, self._add_on(i, control, own), weights)
        self._count = program.rows([(self.jumps.ravel(), 1.0)]) if jumps.owners.size and not is_linear else None

    def allow(self, count: float) -> None:
        """No more jumps than so many."""
        if self._count is not None:
            self._program.bound_rows(self._count, -np.inf, count)

    def forbid(self, made: Array) -> None:
        """These jumps, all together and no others."""
        self._program.rows([(self.jumps.ravel(), 2 * made.ravel() - 1)], high=made.sum() - 1)

    def hold(self, *, is_held: bool) -> None:
        """Keep the plan's schedule as it is, or let it change."""
        self._program.bound_columns(self.jumps, 0.0, self._most * (not is_held))
        for on, is_on, low, high in self._on:
            self._program.bound_columns(on, *((is_on, is_on) if is_held else (low, high)))

    def plan(self, solution: Array) -> Array:
        """Without a solver's dust on a whole number or on a unit that is off."""
        columns, factors = self.change
        decisions = self._decisions
        plan = np.clip(
            self._plan + (solution[columns] * factors).sum(axis=2) * self._units, decisions.low, decisions.high
        )
        for i, control in decisions.discrete.items():
            if control.min_on:
                least = np.minimum(control.min_on, decisions.high[:, i])
                plan[:, i] = np.where(plan[:, i] < least / 2, 0.0, np.maximum(plan[:, i], least))
            plan[:, i] = plan[:, i].round() if control.is_whole else plan[:, i]
        return plan

    def _add_on(self, i: int, control: Control, own: Indices) -> Indices:
        program, value, unit = self._program, self._plan[:, i], self._units[i]
        low, high = self._decisions.low[:, i], self._decisions.high[:, i]
        on = program.columns(value.shape, low > 0, high > 0)
        self._on.append((on, value > 0, low > 0, high > 0))
        change = self.change[0][:, i], self.change[1][:, i]
        program.rows([change, (on[:, None], -np.minimum(control.min_on, high)[:, None] / unit)], low=-value / unit)
        program.rows([change, (on[:, None], -high[:, None] / unit)], high=-value / unit)
        if control.is_whole:
            self.wholes = np.column_stack([self.wholes, on])
        else:
            program.rows([(on[:, None], 1.0), (own, np.where(value > 0, 1.0, -1.0)[:, None])], value > 0, value > 0)
        return on

    def _add_rules(self, i: int, control: Control, on: Indices, weights: Array) -> None:
        """Where its own min can force a unit on, there may be no way to keep the minimum times, so they are soft."""
        if not (control.start_cost or control.min_up or control.min_down or np.isfinite(control.rate)):
            return
        program, decisions = self._program, self._decisions
        before, was_on = decisions.before, float(decisions.standing[i] > 0)
        starts, stops = program.columns((2, len(on)), high=1.0)
        self.switches[:, i] = np.column_stack([starts, stops])
        counts_stops, first = bool(control.min_down or np.isfinite(control.rate)), -was_on * (before < 0)
        terms: list[Term] = [(np.column_stack([starts, stops, on]), [1.0, -1.0 * counts_stops, -1.0])]
        program.rows([*terms, (on[before, None], (before >= 0)[:, None])], first, first if counts_stops else np.inf)
        for changes, least, sign in [(starts, control.min_up, -1.0), (stops, control.min_down, 1.0)][
            : 1 + counts_stops
        ]:
            terms = [(on[:, None], sign), (changes[:, None], 1.0)]
            earlier = before
            while (is_within := (earlier >= 0) & (decisions.times - decisions.times[earlier] < least - INSTANT)).any():
                terms.append((changes[earlier, None], is_within[:, None]))
                earlier = np.where(earlier >= 0, before[earlier], -1)
            if decisions.must_run[i]:
                terms.append((slacks := program.columns((len(on), 1)), -1.0))
                self.slacks = np.append(self.slacks, slacks)
            program.rows(terms, high=float(sign > 0))
        if control.start_cost:  # They would be whole anyway, but the solver finds far better cuts if it is told.
            self.wholes = np.column_stack([self.wholes, starts])
        self.starts = np.append(self.starts, starts)
        self.start_costs = np.append(self.start_costs, control.start_cost * weights)
