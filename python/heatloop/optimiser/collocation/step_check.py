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
        dynamics, problem = interval.dynamics, interval.problem
        self._nodes = np.flatnonzero(self._tree.depth < intervals).tolist()
        self._columns, self._held = _on_stairs(STAIRS if interval.ramped else 1)
        self._shares = _SHARES[self._columns]
        names = [variable.name for variable in (*dynamics.inputs, *dynamics.outputs)]
        self._others = [variable.name for variable in dynamics.inputs if variable.name not in problem.controls]
        self._order = np.argsort([names.index(name) for name in (*problem.controls, *self._others)])
        self._signs = np.array([limit.sign for limit in problem.limits])
        self._indirect = np.flatnonzero(
            [limit.signal not in interval.survey.direct_outputs for limit in problem.limits]
        )
        series = {i: limit.bound for i, limit in enumerate(problem.limits) if isinstance(limit.bound, Series)}
        self._varying_bounds = {i: bound for i, bound in series.items() if len(bound.values) > 1}
        self._constant_bounds = np.zeros(len(problem.limits))
        for i in series.keys() - self._varying_bounds.keys():
            self._constant_bounds[i] = series[i].values[0]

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
        others = np.array([situation.inputs[name][:count] for name in self._others]).reshape(-1, count).T
        inputs = [np.concatenate([u[:count], others], axis=1).take(self._order, axis=1) for u in (firsts, lasts)]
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
        gaps -= self._constant_bounds
        for i, bound in self._varying_bounds.items():
            moments = np.minimum(times, (starts + lengths)[:, None] - 2 * INSTANT)
            gaps[:, :, i] -= bound.sample(moments.ravel()).reshape(times.shape)
        gaps *= self._signs
        gaps[:, 0, self._indirect] = -np.inf  # Too late to change.
        if (gaps > 0).any():
            gaps[is_let_be(self._shares, gaps, self.tolerances)[:, None] & _IS_EARLY[self._columns, None]] = -np.inf
        return np.fmax.reduce(gaps, axis=1, initial=-np.inf), cost


def _less_leader(signals: Mapping[str, ca.SX], name: str, profile: Profile | None) -> ca.SX:
    """A signal, less its bound or setpoint if that follows another signal."""
    return signals[name] - (profile.scale * signals[profile.signal] if isinstance(profile, Follow) else 0)


def _on_stairs(count: int) -> tuple[NDArray[np.intp], Array]:
    """Each stair's places in `_SHARES`, both its ends among them, and the ramp's share there: the stair's middle."""
    stairs, columns = np.nonzero(np.abs(_SHARES * count - (np.arange(count)[:, None] + 0.5)) < 0.5 + 1e-9)
    return columns, (stairs + 0.5) / count
