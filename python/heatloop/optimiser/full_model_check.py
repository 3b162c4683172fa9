"""Try planned controls on the full model, to find what collocation and the fast states' elimination miss."""

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array, Series
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.situation import Situation
from heatloop.problem import RELATIVE_TOLERANCE, Follow

_MOST_SAMPLES = 60
"""In one interval, however finely the plant is recorded."""


class FullModelCheck:
    """It covers the first `intervals` of the tree, at the times at which the plant is recorded."""

    def __init__(self, transcription: Transcription, step: float, intervals: int) -> None:
        interval, self._tree = transcription.interval, transcription.tree
        self._dynamics, self._problem = dynamics, problem = interval.dynamics, interval.problem
        self._nodes = np.flatnonzero(self._tree.depth < intervals).tolist()
        self._samples = int(np.clip(round(step / problem.record), 1, _MOST_SAMPLES))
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
        self._gaps = InPlace(ca.Function("gaps", [t, x, u], [ca.densify(column(gaps))]).map(self._samples + 1))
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
        tree, samples, edges = self._tree, self._samples, situation.edges
        worst = np.empty((len(self._nodes), len(self._signs)))
        shares = np.arange(samples + 1) / samples
        # The loop holds a ramp at the middle of each record interval.
        held = (np.minimum(np.arange(samples + 1), samples - 1) + 0.5) / samples
        reached = {-1: situation.state}
        for node in self._nodes:
            start, stop = edges[tree.depth[node] : tree.depth[node] + 2]
            first, last = np.empty((2, len(self._dynamics.inputs)))
            first[self._controls], last[self._controls] = firsts[node], lasts[node]
            for i, name in self._others:
                first[i] = last[i] = situation.inputs[name][node]
            state = reached[tree.parent[node]]
            states = np.column_stack([state, self._dynamics.simulate(start, stop - start, state, first, last, samples)])
            reached[node] = states[:, -1]
            times = start + shares * (stop - start)
            gaps = self._gaps(times, states.T, first + np.outer(held, last - first))[0].reshape(samples + 1, -1).T
            for i, limit in enumerate(self._problem.limits):
                if isinstance(limit.bound, Series):
                    gaps[i] -= limit.bound.sample(np.append(times[:-1], times[-2]))
            gaps *= self._signs[:, None]
            gaps[~self._is_direct, 0] = -np.inf  # Too late to change.
            worst[node] = np.fmax.reduce(gaps, axis=1, initial=-np.inf)
        return worst
