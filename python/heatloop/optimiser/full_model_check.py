"""Try planned controls on the full model, to find what collocation and the fast states' elimination miss."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from heatloop.compiler.columns import column
from heatloop.compiler.in_place import InPlace
from heatloop.data.series import INSTANT, Array, Series
from heatloop.estimation.simulator import SHARES, Simulator
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.situation import Situation
from heatloop.problem import RELATIVE_TOLERANCE, STAIRS, Follow

_SHARES = np.append(0.0, SHARES)
_IS_EARLY = (_SHARES > 0) & (_SHARES < 1 / STAIRS)
_MOST_EARLY_TOLERANCES = 20
"""A margin holds for a whole step, so it would cost too much against a brief transient that is higher than this."""


class FullModelCheck:
    """It covers the first `intervals` of the tree at the simulator's times, whatever the rows are."""

    def __init__(self, transcription: Transcription, simulator: Simulator, intervals: int) -> None:
        interval, self._tree, self._simulator = transcription.interval, transcription.tree, simulator
        self._dynamics, self._problem = dynamics, problem = interval.dynamics, interval.problem
        self._nodes = np.flatnonzero(self._tree.depth < intervals).tolist()
        self._columns, self._held = _on_stairs(STAIRS if interval.ramped else 1)
        names = [variable.name for variable in (*dynamics.inputs, *dynamics.outputs)]
        self._controls = [names.index(name) for name in problem.controls]
        self._others = [(i, v.name) for i, v in enumerate(dynamics.inputs) if v.name not in problem.controls]
        self._signs = np.array([limit.sign for limit in problem.limits])
        self._is_direct = np.array([limit.signal in interval.survey.direct_outputs for limit in problem.limits], bool)

        t, x, u = dynamics.rates.sx_in()
        signals = dict(zip(names, ca.densify(ca.vertcat(u, dynamics.measure(t, x, u))).nonzeros(), strict=True))
        gaps = [
            signals[limit.signal]
            - (limit.bound.scale * signals[limit.bound.signal] if isinstance(limit.bound, Follow) else 0)
            for limit in problem.limits
        ]
        self._gaps = InPlace(ca.Function("gaps", [t, x, u], [ca.densify(column(gaps))]).map(len(self._columns)))
        self.scales = np.array([interval.survey.scales[limit.signal] for limit in problem.limits])
        self.tolerances = np.array(
            [
                RELATIVE_TOLERANCE * interval.survey.scales[limit.signal]
                if limit.tolerance is None
                else limit.tolerance
                for limit in problem.limits
            ]
        )

    def violations(self, situation: Situation, firsts: Array, lasts: Array) -> Array:
        """The worst violation of each limit (column) in each of the nodes covered (row)."""
        tree, edges = self._tree, situation.edges
        worst = np.empty((len(self._nodes), len(self._signs)))
        is_early = _IS_EARLY[self._columns]
        reached = {-1: situation.state}
        for node in self._nodes:
            start, stop = edges[tree.depth[node] : tree.depth[node] + 2]
            first, last = np.empty((2, len(self._dynamics.inputs)))
            first[self._controls], last[self._controls] = firsts[node], lasts[node]
            for i, name in self._others:
                first[i] = last[i] = situation.inputs[name][node]
            state = reached[tree.parent[node]]
            states = np.column_stack([state, self._simulator.states(start, stop - start, state, first, last)])
            reached[node] = states[:, -1]
            times = start + _SHARES[self._columns] * (stop - start)
            gaps = (
                self._gaps(times, states.T[self._columns], first + np.outer(self._held, last - first))[0]
                .reshape(len(times), -1)
                .T
            )
            for i, limit in enumerate(self._problem.limits):
                if isinstance(limit.bound, Series):
                    gaps[i] -= limit.bound.sample(np.minimum(times, stop - 2 * INSTANT))
            gaps *= self._signs[:, None]
            gaps[~self._is_direct, 0] = -np.inf  # Too late to change.
            highest = np.fmax.reduce(gaps[:, is_early], axis=1, initial=-np.inf)
            gaps[np.outer(highest > _MOST_EARLY_TOLERANCES * self.tolerances, is_early)] = -np.inf
            worst[node] = np.fmax.reduce(gaps, axis=1, initial=-np.inf)
        return worst


def _on_stairs(count: int) -> tuple[NDArray[np.intp], Array]:
    """Each stair's places in `_SHARES`, both its ends among them, and the ramp's share there: the stair's middle."""
    stairs, columns = np.nonzero(np.abs(_SHARES * count - (np.arange(count)[:, None] + 0.5)) < 0.5 + 1e-9)
    return columns, (stairs + 0.5) / count
