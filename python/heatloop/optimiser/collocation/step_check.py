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
        self._shares = _SHARES[self._columns]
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
        self._weights = np.convolve(np.diff(self._shares), [0.5, 0.5])
        self._squares = np.array([cost.quadratic for cost in problem.costs.values()])
        self.scales = np.array([interval.survey.scales[limit.signal] for limit in problem.limits])
        self.tolerances = np.array(
            [x.expected_tolerance(size) for x, size in zip(problem.limits, self.scales, strict=True)]
        )

    def run(self, terms: Terms, firsts: Array, lasts: Array) -> tuple[Array, float]:
        """The worst violation of each limit (column) in each of the nodes covered (row), and the first node's cost.

        That is its running cost less the worth of what is stored at its end.
        """
        situation, tree, count = terms.situation, self._tree, len(self._nodes)
        inputs = np.empty((2, count, len(self._dynamics.inputs)))
        inputs[0][:, self._controls], inputs[1][:, self._controls] = firsts[:count], lasts[:count]
        for i, name in self._others:
            inputs[:, :, i] = situation.inputs[name][:count]
        starts, lengths = situation.edges[tree.depth[:count]], terms.lengths[:count]
        times = starts[:, None] + lengths[:, None] * self._shares
        gaps, states = np.empty((*times.shape, len(self._signs))), np.empty((len(_SHARES), len(situation.state)))
        reached, cost = {-1: situation.state}, 0.0
        for node, first, last in zip(self._nodes, *inputs, strict=True):
            states[0] = reached[tree.parent[node]]
            states[1:] = self._simulator.states(starts[node], lengths[node], states[0], first, last).T
            reached[node] = states[-1].copy()
            watched = self._watch(times[node], states[self._columns], first + self._held[:, None] * (last - first))
            gaps[node], costs, deviations = (part.reshape(len(self._shares), -1) for part in watched)
            if not node:
                rates = costs @ terms.prices[0] + (deviations - terms.setpoints[0]) ** 2 @ self._squares
                cost = float(lengths[0] * (rates @ self._weights) - terms.finals @ costs[-1])
        moments = np.minimum(times, (starts + lengths)[:, None] - 2 * INSTANT).ravel()
        for i, limit in enumerate(self._problem.limits):
            if isinstance(limit.bound, Series):
                gaps[:, :, i] -= limit.bound.sample(moments).reshape(times.shape)
        gaps *= self._signs
        gaps[:, 0, ~self._is_direct] = -np.inf  # Too late to change.
        gaps[is_let_be(self._shares, gaps, self.tolerances)[:, None] & _IS_EARLY[self._columns, None]] = -np.inf
        return np.fmax.reduce(gaps, axis=1, initial=-np.inf), cost


def _less_leader(signals: Mapping[str, ca.SX], name: str, profile: Profile | None) -> ca.SX:
    """A signal, less its bound or setpoint if that follows another signal."""
    return signals[name] - (profile.scale * signals[profile.signal] if isinstance(profile, Follow) else 0)


def _on_stairs(count: int) -> tuple[NDArray[np.intp], Array]:
    """Each stair's places in `_SHARES`, both its ends among them, and the ramp's share there: the stair's middle."""
    stairs, columns = np.nonzero(np.abs(_SHARES * count - (np.arange(count)[:, None] + 0.5)) < 0.5 + 1e-9)
    return columns, (stairs + 0.5) / count
