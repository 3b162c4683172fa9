"""Try planned controls on the full model, to find what collocation and the fast states' elimination miss."""

from collections.abc import Mapping

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from heatloop.compiler.columns import column
from heatloop.compiler.in_place import InPlace
from heatloop.data.series import INSTANT, Array, Series
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.full_model.overshoots import BRIEF, is_let_be
from heatloop.optimiser.terms import Terms
from heatloop.prediction.simulator import SHARES, Simulator
from heatloop.problem import STAIRS, Follow, Profile

_SHARES = np.append(0.0, SHARES)
_IS_EARLY = (_SHARES > 0) & (_SHARES < BRIEF)


class StepCheck:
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
        gaps = [_less_leader(signals, limit.signal, limit.bound) for limit in problem.limits]
        costs = [signals[name] for name in problem.costs]
        deviations = [_less_leader(signals, name, cost.setpoint) for name, cost in problem.costs.items()]
        watched = [ca.densify(column(group)) for group in (gaps, costs, deviations)]
        self._watch = InPlace(ca.Function("watch", [t, x, u], watched).map(len(self._columns)))
        self._weights = np.convolve(np.diff(_SHARES[self._columns]), [0.5, 0.5])
        self._squares = np.array([cost.quadratic for cost in problem.costs.values()])
        self.scales = np.array([interval.survey.scales[limit.signal] for limit in problem.limits])
        self.tolerances = np.array(
            [x.expected_tolerance(size) for x, size in zip(problem.limits, self.scales, strict=True)]
        )

    def run(self, terms: Terms, firsts: Array, lasts: Array) -> tuple[Array, float]:
        """The worst violation of each limit (column) in each of the nodes covered (row), and the first node's cost.

        That is its running cost less the worth of what is stored at its end.
        """
        situation, cost = terms.situation, 0.0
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
            watched = self._watch(times, states.T[self._columns], first + np.outer(self._held, last - first))
            gaps, costs, deviations = (part.reshape(len(times), -1).T for part in watched)
            if not node:
                rates = terms.prices[0] @ costs + self._squares @ (deviations - terms.setpoints[0, :, None]) ** 2
                cost = float((stop - start) * (rates @ self._weights) - terms.finals @ costs[:, -1])
            for i, limit in enumerate(self._problem.limits):
                if isinstance(limit.bound, Series):
                    gaps[i] -= limit.bound.sample(np.minimum(times, stop - 2 * INSTANT))
            gaps *= self._signs[:, None]
            gaps[~self._is_direct, 0] = -np.inf  # Too late to change.
            gaps[np.outer(is_let_be(_SHARES[self._columns], gaps.T, self.tolerances), is_early)] = -np.inf
            worst[node] = np.fmax.reduce(gaps, axis=1, initial=-np.inf)
        return worst, cost


def _less_leader(signals: Mapping[str, ca.SX], name: str, profile: Profile | None) -> ca.SX:
    """A signal, less its bound or setpoint if that follows another signal."""
    return signals[name] - (profile.scale * signals[profile.signal] if isinstance(profile, Follow) else 0)


def _on_stairs(count: int) -> tuple[NDArray[np.intp], Array]:
    """Each stair's places in `_SHARES`, both its ends among them, and the ramp's share there: the stair's middle."""
    stairs, columns = np.nonzero(np.abs(_SHARES * count - (np.arange(count)[:, None] + 0.5)) < 0.5 + 1e-9)
    return columns, (stairs + 0.5) / count
