"""The controls as shooting varies them: a row for each decision, with the ends of the ramps after the controls."""

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.terms import Terms

Commitments = dict[int, tuple[bool, float]]
"""By discrete control: whether it is on, and until when it must stay so."""


class Decisions:
    """A rate limit holds where the change from a place `earlier` in a plan to one `later` is within `most`."""

    def __init__(self, full_model: FullModel, terms: Terms) -> None:
        self._tree, problem, situation = full_model.tree, full_model.problem, terms.situation
        tree, count = self._tree, len(problem.controls)
        self.controls = np.array([*range(count), *full_model.ramped])
        """For each column, its control."""
        self._lasts = np.arange(count)
        self._lasts[full_model.ramped] = count + np.arange(len(full_model.ramped))
        self.low, self.high = (side[tree.first_siblings][:, self.controls] for side in (terms.lows, terms.highs))
        self.times, self.before = (
            situation.edges[tree.depth[tree.first_siblings]],
            np.append(-1, tree.decision)[: len(self.low)],
        )
        """Of each decision: when it is made, and which one it follows, if any."""
        self.discrete = {i: control for i, control in enumerate(problem.controls.values()) if control.is_discrete}
        self.standing = np.array([situation.controls[name] for name in problem.controls])
        self._held_until = [situation.held_until.get(name, -np.inf) - INSTANT for name in problem.controls]
        self.must_run = {i: bool((self.low[:, i] > 0).any()) for i in self.discrete}
        """Whether the control's own min keeps it from standing at some time."""
        self._narrow()
        self.directions = np.zeros((2, len(full_model.dynamics.inputs), len(self.controls)))
        """What each column adds to the inputs, at the start of an interval and at its end."""
        self.directions[0, full_model.controls, range(count)] = self.directions[1, full_model.controls, self._lasts] = 1

        places = np.arange(self.low.size).reshape(self.low.shape)
        lengths, before = terms.lengths[tree.first_siblings], places[self.before[1:]]
        later, earlier, most = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
        for i, control in enumerate(problem.controls.values()):
            if np.isfinite(control.rate):
                first = int(situation.is_first)
                later += [places[first:, i]]
                earlier += [np.append(self.low.size + i, before[:, self._lasts[i]])[first:]]
                most += [(control.rate * lengths * (not control.linear))[first:]]
                if control.linear:
                    later, earlier = [*later, places[:, self._lasts[i]]], [*earlier, places[:, i]]
                    most += [control.rate * lengths]
        self.later, self.earlier, self.most = map(np.concatenate, (later, earlier, most))
        self.min_on = np.array([control.min_on for control in problem.controls.values()])[self.controls]

    def changes(self, plan: Array) -> Array:
        """Those that rate limits bound."""
        return np.subtract(*self._both_ends(plan))

    def rate_excesses(self, plan: Array) -> Array:
        """A unit may start at its minimum load, and stop from there, however slow its rate is."""
        later, earlier = self._both_ends(plan)
        leap = self.min_on[self.later % len(self.controls)] * (later * earlier == 0)
        return np.abs(later - earlier) - np.maximum(self.most, leap)

    def room(self, plan: Array) -> tuple[Array, Array]:
        """How far each control can fall and rise without a jump. A unit that is off can rise once it has started."""
        low, high = self.low - plan, self.high - plan
        for i, control in self.discrete.items():
            level = np.maximum(plan[:, i], control.min_on)
            down, up = np.maximum(self.low[:, i], control.min_on) - level, self.high[:, i] - level
            low[:, i], high[:, i] = (0.0, 0.0) if control.is_whole else (np.minimum(down, 0.0), np.maximum(up, 0.0))
        return low, high

    def plan(self, firsts: Array, lasts: Array) -> Array:
        """From the controls by node, and inside the bounds and the on/off rules."""
        joined = np.hstack([firsts, lasts[:, self.controls[firsts.shape[1] :]]])
        plan = np.clip(joined[self._tree.first_siblings], self.low, self.high)
        after: dict[int, Commitments] = {-1: self.first_commitments}
        for d, before in enumerate(self.before.tolist()) if self.discrete else ():
            plan[d], after[d] = self.allowed(d, plan[d].tolist(), after[before])
        return plan

    @property
    def first_commitments(self) -> Commitments:
        """The bounds already hold what binds from before the horizon."""
        return {i: (bool(self.standing[i] > 0), -np.inf) for i in self.discrete}

    def allowed(self, d: int, row: list[float], commitments: Commitments) -> tuple[list[float], Commitments]:
        """The controls of one decision as the rules let them be, and what they commit the units to."""
        time, row, after = float(self.times[d]), row.copy(), dict(commitments)
        for i, control in self.discrete.items():
            was_on, until = commitments[i]
            row[i] = control.nearest(
                row[i], *control.narrowed(self.low[d, i], self.high[d, i], was_on if time < until else None)
            )
            if (row[i] > 0) != was_on:
                after[i] = not was_on, time + (control.min_down if was_on else control.min_up) - INSTANT
        return row, after

    def by_node(self, plan: Array) -> tuple[Array, Array]:
        rows = plan[self._tree.decision]
        return rows[:, : len(self._lasts)], rows[:, self._lasts]

    def _narrow(self) -> None:
        """A unit is held as it stands until its minimum time is over, or a bound overrules that."""
        for i, control in self.discrete.items():
            was_on, is_held = bool(self.standing[i] > 0), {-1: True}
            columns = (column.tolist() for column in (self.before, self.times, self.low[:, i], self.high[:, i]))
            for d, (before, time, low, high) in enumerate(zip(*columns, strict=True)):
                is_held[d] = is_held[before] and time < self._held_until[i]
                self.low[d, i], self.high[d, i] = low, high = control.narrowed(
                    low, high, was_on if is_held[d] else None
                )
                is_held[d] &= (high > 0) == was_on

    def _both_ends(self, plan: Array) -> tuple[Array, Array]:
        """Past the plan's own places, `earlier` points to the controls as they stand."""
        known = np.append(plan, self.standing)
        return known[self.later], known[self.earlier]
