"""A long plan with on/off units, in windows that overlap.

No solver can branch over a year at once, but it can solve the year's relaxation if the plant is linear. That gives a
bound, and it tells each window what a window cannot see: the peak worth paying for in each period, and how full the
stores should be at its end.
"""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from heatloop.data.series import DAY, Array, Series
from heatloop.optimiser.checked import Answer, Optimiser
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.situation import Situation, Solution
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree
from heatloop.optimiser.worthwhile_peak import worthwhile_peak
from heatloop.rules import Rules

_LEAST_OVERLAP, _MOST_OVERLAP = 36, 192
"""In steps. Within these it is a day, or twice the longest cycle that a unit's minimum times allow."""
_KEPT_IN_OVERLAPS, _LEAST_WINDOWS = 2, 5
"""A plan that would have fewer is solved whole."""


@dataclass(frozen=True)
class Windows:
    answer: Answer
    count: int
    bound: float | None
    """The corrected cost of the relaxation."""


@dataclass(frozen=True)
class _Guide:
    bound: float | None = None
    stores: dict[str, Array] = field(default_factory=dict)
    """At the end of each interval."""
    peaks: dict[str, Array] = field(default_factory=dict)
    """By period."""


def needs_windows(full_model: FullModel) -> bool:
    steps = _LEAST_WINDOWS * _KEPT_IN_OVERLAPS * _overlap(full_model)
    return full_model.problem.is_discrete and full_model.tree.horizon > steps


def in_windows(
    optimiser: Optimiser, terms: Terms, weighed: Callable[[Situation, float], Situation], deadline: float
) -> Windows:
    """Where there is no relaxation, `weighed` tells a window what its peaks are worth."""
    return _Planning(optimiser, terms, weighed, deadline).run()


class _Planning:
    def __init__(
        self, optimiser: Optimiser, terms: Terms, weighed: Callable[[Situation, float], Situation], deadline: float
    ) -> None:
        self._full_model, self._terms, self._weighed, self._deadline = optimiser.full_model, terms, weighed, deadline
        self._problem = problem = self._full_model.problem
        self._guide = guide = _guide(optimiser, terms, deadline)
        self._solver = functools.lru_cache(4)(
            lambda steps, ends: optimiser.over(problem, Tree(steps), ends, "shooting")
        )
        self._rules = Rules(problem, self._full_model.step, lambda _: None)
        self._reached = terms.situation
        """Its state and controls are those at the end of what has been planned."""
        self._paid = {name: np.maximum(c.paid, guide.peaks.get(name, 0.0)) for name, c in terms.peaks.items()}
        """By period."""

    def run(self) -> Windows:
        """A window begins with each period of a peak charge too, so that its peak is settled before it is needed."""
        horizon, overlap = self._full_model.tree.horizon, _overlap(self._full_model)
        kept, parts = _KEPT_IN_OVERLAPS * overlap, list[Solution]()
        opens = sorted({0}.union(*(np.flatnonzero(charge.opens).tolist() for charge in self._terms.peaks.values())))
        starts = [first for since, until in pairwise([*opens, horizon]) for first in range(since, until, kept)]
        for first, following in pairwise([*starts, horizon]):
            deadline = time.monotonic() + (self._deadline - time.monotonic()) / (len(starts) - len(parts))
            answer = self._window(first, min(first + kept + overlap, horizon), kept + overlap / 3, deadline)
            if not answer.solution.solved:
                return Windows(answer, len(starts), self._guide.bound)
            parts.append(self._keep(answer, first, following))
        joined = _joined(parts)
        course = self._full_model.run(self._terms, joined.firsts, joined.lasts)
        return Windows(Answer(joined, "shooting", course), len(starts), self._guide.bound)

    def _window(self, first: int, stop: int, whole_steps: float, deadline: float) -> Answer:
        """Its tail is relaxed where the guide's stores must be met, which whole units could not do exactly."""
        halfway = (time.monotonic() + deadline) / 2
        if self._guide.bound is None:
            meters = {name: self._paid[name][charge.periods[first]] for name, charge in self._terms.peaks.items()}
            situation = self._weighed(replace(self._situation(first, stop), peaks=meters), halfway)
        else:
            self._settle_peaks(first, halfway)
            is_last = stop == self._full_model.tree.horizon
            situation = replace(self._situation(first, stop), whole_steps=math.inf if is_last else whole_steps)
        solver, terms = self._solver_and_terms(situation)
        return solver.shoot(terms, None, deadline)

    def _settle_peaks(self, first: int, deadline: float) -> None:
        for name, charge in self._terms.peaks.items():
            period = charge.periods[first]
            if (charge.opens[first] or not first) and self._paid[name][period] > charge.paid[period]:
                guessed, self._paid[name][period] = self._paid[name][period], charge.paid[period]
                situation = self._situation(first, int(charge.periods.searchsorted(period, "right")))
                controls = list(self._problem.controls.values())
                peak = worthwhile_peak(*self._solver_and_terms(situation), name, controls, deadline)
                self._paid[name][period] = guessed if peak is None else peak

    def _situation(self, first: int, stop: int) -> Situation:
        whole, guide = self._terms.situation, self._guide
        is_guided = guide.bound is not None and stop < self._full_model.tree.horizon
        return replace(
            self._reached,
            edges=whole.edges[first : stop + 1],
            inputs={name: values[first:stop] for name, values in whole.inputs.items()},
            peaks={name: self._paid[name][charge.periods[first] :] for name, charge in self._terms.peaks.items()},
            ends={name: values[stop - 1] for name, values in guide.stores.items()} if is_guided else whole.ends,
        )

    def _solver_and_terms(self, situation: Situation) -> tuple[Optimiser, Terms]:
        solver = self._solver(len(situation.edges) - 1, tuple(situation.ends))
        return solver, Terms.of(self._problem, solver.full_model.tree, situation)

    def _keep(self, answer: Answer, first: int, stop: int) -> Solution:
        """Go on to the end of the part of a window that is kept."""
        solution, course, count, problem = answer.solution, answer.course, stop - first, self._problem
        assert course
        highest = course.values[:count, :, self._full_model.costs].max(axis=1)
        for name, charge in self._terms.peaks.items():
            np.maximum.at(self._paid[name], charge.periods[first:stop], highest[:, list(problem.costs).index(name)])
        for now, row in zip(self._terms.situation.edges[first:stop], solution.lasts.tolist(), strict=False):
            controls = dict(zip(problem.controls, row, strict=True))
            self._rules.note_applied(now, controls)
        state, held_until = course.states[count - 1, -1], dict(self._rules.held_until)
        self._reached = replace(self._reached, state=state, controls=controls, held_until=held_until, is_first=False)
        return replace(solution, firsts=solution.firsts[:count], lasts=solution.lasts[:count])


def _overlap(full_model: FullModel) -> int:
    cycle = max(control.min_up + control.min_down for control in full_model.problem.controls.values())
    return int(np.clip(max(DAY, 2 * cycle) / full_model.step, _LEAST_OVERLAP, _MOST_OVERLAP))


def _guide(optimiser: Optimiser, terms: Terms, deadline: float) -> _Guide:
    """A store is an output of slow states alone that has a limit or a worth."""
    full_model, objective = optimiser.full_model, Objective(optimiser.full_model, terms)
    problem = full_model.problem
    if not full_model.structure.is_linear or objective.quadratic.size:
        return _Guide()
    if not (relaxed := optimiser.shooting.relaxed(terms, (time.monotonic() + deadline) / 2)):
        return _Guide()
    values, bound = relaxed
    limited, priced = values[:, -1, full_model.limits].T, values[:, -1, full_model.costs].T
    levels = {
        limit.signal: row for limit, row in zip(problem.limits, limited, strict=True) if isinstance(limit.bound, Series)
    }
    levels |= {name: row for (name, cost), row in zip(problem.costs.items(), priced, strict=True) if cost.final}
    stores = {name: row for name, row in levels.items() if name in full_model.survey.steady_outputs}
    return _Guide(bound, stores, {name: peaks[0] for name, peaks in objective.peaks(values).items()})


def _joined(parts: list[Solution]) -> Solution:
    return Solution(
        np.vstack([part.firsts for part in parts]),
        np.vstack([part.lasts for part in parts]),
        True,
        "ok",
        sum(part.iterations for part in parts),
        max(part.doubt for part in parts),
        max(part.gap for part in parts),
    )
