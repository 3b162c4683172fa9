"""How a horizon is weighed against a peak charge, which buys capacity for much longer than that.

Over a few days, the rest is taken to be like the horizon. Over a month that is ruinous wherever shortages come and go,
since the first would be taken for a lasting one. There a longer sample is solved now and then: the peak that pays in it
counts as bought, and the horizon must earn the whole charge on anything higher. The sample is the recent past with the
horizon, or under a perfect forecast, the rest of the period.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heatloop.data.series import DAY, INSTANT, Array
from heatloop.forecast.past import Past
from heatloop.optimiser.checked import Method, Optimiser
from heatloop.optimiser.peaks import shares_of_what_is_left
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree
from heatloop.optimiser.worthwhile_peak import worthwhile_peak
from heatloop.problem import shares_covered

_SHORT_PERIOD, _LONGEST_PAST = 8 * DAY, 28 * DAY
_MOST_STEPS, _MOST_STEPS_IF_NOT_LINEAR = 750, 200
"""Of the sample."""
_REPEATS = 3
"""A sample is trusted for no more than so many times its own length."""
_RENEWALS, _RENEWALS_IF_PERFECT = 14, 2
"""In the time that a sample spans."""


class PeakOutlook:
    """`method` is that by which the sample is solved."""

    def __init__(self, optimiser: Optimiser, method: Method | None, *, is_perfect: bool) -> None:
        self._is_perfect = is_perfect
        self._full_model = full_model = optimiser.full_model
        self._problem = problem = full_model.problem
        charged = {name: np.clip(problem.peak_edges(name), problem.start, problem.stop) for name in problem.costs}
        self._edges = {
            name: edges
            for name, edges in charged.items()
            if problem.costs[name].peak and np.diff(edges).max() > _SHORT_PERIOD
        }
        self._worthwhile, self._due = dict.fromkeys(self._edges, 0.0), -math.inf
        smooth = replace(
            problem,
            controls={name: control.without_rules() for name, control in problem.controls.items()},
            costs={name: replace(cost, peak_edges=()) for name, cost in problem.costs.items()},
        )
        self._optimiser = functools.lru_cache(1)(
            lambda steps: optimiser.over(smooth, Tree(steps), full_model.end_names, method)
        )

    def weighed(self, situation: Situation, deadline: float) -> Situation:
        """`situation` has the meters' peaks."""
        shares = {name: shares_of_what_is_left(self._problem, name, situation.edges) for name in situation.peaks}
        if self._edges and situation.edges[0] > self._due - INSTANT:
            self._renew(situation, deadline)
        peaks = {name: np.maximum(paid, self._worthwhile.get(name, 0.0)) for name, paid in situation.peaks.items()}
        shares |= {name: np.maximum(shares[name], 1.0) for name in self._edges}
        return replace(situation, peaks=peaks, peak_shares=shares)

    def notices(self) -> list[str]:
        knew = "To weigh the peak charge, the controller knew the loads beyond its horizon, to the end of each period."
        return [knew] * bool(self._edges and self._is_perfect)

    def memory(self) -> dict[str, Array]:
        return {"peak outlook": np.array([self._due, *self._worthwhile.values()])} if self._edges else {}

    def restore(self, memory: Mapping[str, Array]) -> None:
        if "peak outlook" in memory:
            self._due, *peaks = memory["peak outlook"].tolist()
            self._worthwhile = dict(zip(self._worthwhile, peaks, strict=True))

    def _renew(self, situation: Situation, deadline: float) -> None:
        """Where the sample cannot be solved, the last outlook stands."""
        problem, now = self._problem, float(situation.edges[0])
        periods = {name: problem.peak_edges(name)[1:-1].searchsorted(now + INSTANT) for name in situation.peaks}
        ends = {name: min(problem.peak_edges(name)[period + 1], problem.stop) for name, period in periods.items()}
        most = _MOST_STEPS if self._full_model.structure.is_linear else _MOST_STEPS_IF_NOT_LINEAR
        edges, inputs = (
            self._ahead(situation, min(ends.values()), most) if self._is_perfect else self._behind(situation, most)
        )
        span, shares = edges[-1] - edges[0], {}
        self._due = min(now + span / (_RENEWALS_IF_PERFECT if self._is_perfect else _RENEWALS), *ends.values())
        for name, period in periods.items():
            covered = shares_covered(problem.peak_edges(name), problem.start, problem.stop)[period]
            shares[name] = covered * max(span / (ends[name] - now), 1 / _REPEATS)
        sample = replace(
            situation, edges=edges, inputs=inputs, weights=np.ones(1), peak_shares=shares, is_first=True, held_until={},
            first_bounds={},
        )  # fmt: skip
        optimiser = self._optimiser(len(edges) - 1)
        terms = Terms.of(optimiser.full_model.problem, optimiser.full_model.tree, sample)
        for name in self._edges:
            peak = worthwhile_peak(optimiser, terms, name, list(problem.controls.values()), deadline)
            self._worthwhile[name] = self._worthwhile[name] if peak is None else peak

    def _ahead(self, situation: Situation, end: float, most: int) -> tuple[Array, dict[str, Array]]:
        """The edges and the inputs of the rest of the period, or of the horizon if that is longer."""
        step, disturbances = self._full_model.step, self._problem.disturbances
        now = situation.edges[1] - step
        edges = now + step * np.arange(max(min(math.ceil((end - now) / step), most), len(situation.edges) - 1) + 1)
        return edges, {
            name: disturbances[name].means(edges) if name in disturbances else np.full(len(edges) - 1, values[0])
            for name, values in situation.inputs.items()
        }

    def _behind(self, situation: Situation, most: int) -> tuple[Array, dict[str, Array]]:
        """Those of the past that the data have, in whole horizons, and then of the horizon's mean forecast."""
        problem, tree, step = self._problem, self._full_model.tree, self._full_model.step
        now = situation.edges[1] - step
        begins = max((series.times[0] for series in problem.series() if len(series.times) > 1), default=-math.inf)
        known = min((now - begins + INSTANT) / step, min(_LONGEST_PAST / step, most) - tree.horizon)
        before, weights = max(int(known // tree.horizon), 0) * tree.horizon, tree.weights(situation.weights)
        inputs: dict[str, Array] = {}
        for name, values in situation.inputs.items():
            ahead, series = np.bincount(tree.depth, weights * values), problem.disturbances.get(name)
            past = Past({name: series}, step, now, 0).between(-before, 0)[:, 0] if series and before else ahead[0]
            inputs[name] = np.append(np.broadcast_to(past, before), ahead)
        return now + step * np.arange(-before, tree.horizon + 1), inputs
