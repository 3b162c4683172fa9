"""The controls as shooting varies them: a row for each decision, with the ends of the ramps after the controls."""

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.terms import Terms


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
        self.directions = np.zeros((2, len(full_model.dynamics.inputs), len(self.controls)))
        """What each column adds to the inputs, at the start of an interval and at its end."""
        self.directions[0, full_model.controls, range(count)] = self.directions[1, full_model.controls, self._lasts] = 1

        places = np.arange(self.low.size).reshape(self.low.shape)
        lengths, before = terms.lengths[tree.first_siblings], places[tree.decision[: len(places) - 1]]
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
        self._standing = [situation.controls[name] for name in problem.controls]

    def changes(self, plan: Array) -> Array:
        """Those that rate limits bound. Past the plan's own places, `earlier` points to the controls as they stand."""
        known = np.append(plan, self._standing)
        return known[self.later] - known[self.earlier]

    def plan(self, firsts: Array, lasts: Array) -> Array:
        """From the controls by node, and inside the bounds."""
        joined = np.hstack([firsts, lasts[:, self.controls[firsts.shape[1] :]]])
        return np.clip(joined[self._tree.first_siblings], self.low, self.high)

    def by_node(self, plan: Array) -> tuple[Array, Array]:
        rows = plan[self._tree.decision]
        return rows[:, : len(self._lasts)], rows[:, self._lasts]
