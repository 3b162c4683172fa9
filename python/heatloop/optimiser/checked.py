"""Choose between collocation and shooting, and check the fast one with the sure one."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import Course, FullModel
from heatloop.optimiser.shooting.method import Shooting
from heatloop.optimiser.situation import Situation, Solution
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree
from heatloop.problem import Problem

if TYPE_CHECKING:
    from heatloop.optimiser.collocation.method import Attempt, Collocation

Method = Literal["collocation", "shooting"]

_TRUST, _SHARE_TRUSTED = 32, 0.25
"""The gaps between audits double up to this many decisions, and later are this share of those made so far."""
_MOST_STEP_ERROR = 1e-3
"""Of the cost of the step at hand, as a share of a horizon's. More calls for an audit."""
_PATIENCE_GROWTH = 4
"""Each time in a row that collocation fails, shooting goes on for this many times as long before it is tried again."""
_SIZE_MEMORY = 0.3
"""A horizon in which little is spent is judged against this share of the mean of those that have been looked at."""
AGREEMENT = 3e-3
"""Of the two methods' costs."""
_MOST_GAIN = 0.02
"""Of a step of shooting. It can gain up to this by draining the pipes at the end, or by riding a limit more closely."""
_SEARCHES_IN_A_HORIZON = 6
"""For a better schedule of on/off units. In between, only one that has gone clearly wrong is searched for again."""
_MOST_TO_PROBE = 120_000
"""In `FullModel.effort`. It takes a few seconds."""


@dataclass
class _History:
    """In decisions, but for the sizes and the time."""

    count: float = 0
    next_audit: float = 0
    shoots_until: float = 0
    patience: float = 1
    overshoots_until: float = 0
    """Shooting could not keep the last one inside its limit either, so up to here it is not asked again."""
    overshoot_patience: float = _PATIENCE_GROWTH
    was_odd: float = False
    """At the last audit, which has dealt with it, a limit gave way or the first step's cost was off."""
    mean_size: float = 0
    sizes_seen: float = 0
    step_end: float = math.inf
    """The time at which the last decision's step is over."""


@dataclass(frozen=True)
class Answer:
    solution: Solution
    method: Method
    course: Course | None = None
    """On the full model, where the whole horizon has been simulated."""
    attempt: "Attempt | None" = None
    is_unstable: bool = False
    gain: float = 0.0
    """What a step of shooting would save, as a share of the cost's size, where that has been tried."""


class Optimiser:
    """With no `method`, a problem made of straight pieces is shot, and any other is collocated while that holds up."""

    def __init__(
        self,
        full_model: FullModel,
        shooting: Shooting,
        collocation: "Callable[[FullModel], Collocation]",
        method: Method | None,
    ) -> None:
        self.full_model, self.shooting, self._make_collocation = full_model, shooting, collocation
        self.is_bound_to_a_method = method is not None
        self._history = _History()
        self._last: tuple[Array, Array] | None = None
        structure = full_model.structure
        has_squares = structure.is_linear and any(cost.quadratic for cost in full_model.problem.costs.values())
        self.collocates = method == "collocation" or (method is None and (structure.is_curved or has_squares))

    @cached_property
    def collocation(self) -> "Collocation":
        return self._make_collocation(self.full_model)

    def over(self, problem: Problem, tree: Tree, ends: Iterable[str], method: Method | None) -> "Optimiser":
        """For the same model, and another horizon."""
        model = FullModel(self.full_model.dynamics, self.full_model.survey, problem, tree, self.full_model.step, ends)
        return Optimiser(model, self.shooting.on(model), self._make_collocation, method)

    def solve(self, situation: Situation, deadline: float) -> Answer:
        """One decision after another: each a step later, or later in the same step."""
        terms, history = Terms.of(self.full_model.problem, self.full_model.tree, situation), self._history
        if situation.edges[0] > history.step_end - INSTANT:
            later = self.full_model.tree.successor
            self._last = self._last and (self._last[0][later], self._last[1][later])
            if self.collocates:
                self.collocation.advance()
        history.step_end = float(situation.edges[1])
        if self.collocates and history.count >= history.shoots_until:
            answer = self.collocate(terms, deadline)
        else:
            is_due = history.count % max(self.full_model.tree.horizon // _SEARCHES_IN_A_HORIZON, 1) == 0
            answer = self.shoot(terms, self._last, deadline, may_keep=not is_due)
        if answer.solution.solved or answer.method == "shooting":
            self._last = answer.solution.firsts, answer.solution.lasts
        if answer.attempt:
            self.collocation.guess = answer.attempt.iterate
        history.count += 1
        return answer

    def shoot(
        self,
        terms: Terms,
        guess: tuple[Array, Array] | None,
        deadline: float,
        *,
        roughly: bool = False,
        may_keep: bool = False,
    ) -> Answer:
        solution, course = self.shooting.solve(
            terms, guess, self._least_size, deadline, roughly=roughly, may_keep=may_keep
        )
        if solution.solved:
            self._note_size(Objective(self.full_model, terms).size(course.values))
        return Answer(solution, "shooting", course)

    def collocate(self, terms: Terms, deadline: float, warm: "Attempt | None" = None) -> Answer:
        """Half of the time is kept for shooting. An answer from a `warm` start of the caller's is always audited."""
        collocation, history = self.collocation, self._history
        own_deadline = deadline if self.is_bound_to_a_method else (time.monotonic() + deadline) / 2
        attempt = collocation.solve(terms, own_deadline, warm.iterate if warm else None)
        if not attempt.solution.solved:
            if self.is_bound_to_a_method:
                return Answer(attempt.solution, "collocation")
            return self._instead(self.shoot(terms, self._last, deadline), attempt.solution, attempt.solution.status)
        gives_way = collocation.given_way(attempt) > 0
        breaks = not attempt.holds and not gives_way and history.count >= history.overshoots_until
        is_odd = gives_way or not attempt.cost_error <= _MOST_STEP_ERROR * history.mean_size
        if not (history.count >= history.next_audit or breaks or (is_odd and not history.was_odd) or warm):
            return Answer(attempt.solution, "collocation", None, attempt)
        history.next_audit = history.count + max(min(history.count, _TRUST), history.count * _SHARE_TRUSTED, 2)
        history.was_odd = is_odd and history.sizes_seen > 0
        answer = self._audited(terms, attempt, own_deadline)
        assert answer.attempt
        if self.is_bound_to_a_method or answer.is_unstable:
            return answer
        if answer.solution.doubt:
            return self._settled_by_shooting(terms, answer, deadline)
        if breaks and not answer.attempt.holds:
            return self._without_overshoot(terms, answer, deadline)
        history.patience = 1
        return answer

    def _audited(self, terms: Terms, attempt: "Attempt", deadline: float) -> Answer:
        from heatloop.optimiser.collocation.audit import audit

        objective = Objective(self.full_model, terms)
        finding = audit(self.collocation, objective, attempt, self._least_size, deadline)
        if finding.course.is_whole:
            self._note_size(objective.size(finding.course.values))
        solution, doubt = finding.attempt.solution, finding.doubt
        gain = (
            0.0
            if doubt or finding.is_unstable or self._history.count
            else self._gain(objective, solution, finding.course, deadline)
        )
        solution = replace(solution, doubt="a step of shooting does much better" if gain > _MOST_GAIN else doubt)
        return Answer(solution, "collocation", finding.course, finding.attempt, finding.is_unstable, gain)

    def _settled_by_shooting(self, terms: Terms, doubtful: Answer, deadline: float) -> Answer:
        """Collocation goes on if its cost was right after all."""
        solution, objective = doubtful.solution, Objective(self.full_model, terms)
        sure = replace(self.shoot(terms, (solution.firsts, solution.lasts), deadline), attempt=doubtful.attempt)
        if not sure.solution.solved:
            return doubtful
        assert sure.course and doubtful.attempt
        error = objective.cost(sure.course.values) - self.collocation.cost(terms, doubtful.attempt)
        is_right = abs(error) <= AGREEMENT * max(objective.size(sure.course.values), self._least_size)
        return sure if is_right else self._instead(sure, solution, solution.doubt)

    def _without_overshoot(self, terms: Terms, answer: Answer, deadline: float) -> Answer:
        """Tightening has left the full model beyond a limit. Shooting may hold it, unless nothing can."""
        solution, history = answer.solution, self._history
        sure = replace(self.shoot(terms, (solution.firsts, solution.lasts), deadline), attempt=answer.attempt)
        assert answer.attempt
        if not (sure.solution.solved and self.collocation.holds(terms, sure.solution, answer.attempt)):
            history.overshoots_until = history.count + history.overshoot_patience
            history.overshoot_patience *= _PATIENCE_GROWTH
        return sure if sure.solution.solved else answer

    def memory(self) -> dict[str, Array]:
        memory = {"history": np.array(list(vars(self._history).values()), dtype=float)}
        memory |= {"last": np.array(self._last)} if self._last else {}
        return memory | (self.collocation.memory() if self.collocates else {})

    def restore(self, memory: Mapping[str, Array]) -> None:
        self._history = _History(*memory.get("history", ()))
        self._last = (memory["last"][0], memory["last"][1]) if "last" in memory else None
        if self.collocates:
            self.collocation.restore(memory)

    def close(self) -> None:
        self.full_model.dynamics.close()
        if self.collocates:
            self.collocation.close()

    def _gain(self, objective: Objective, solution: Solution, course: Course, deadline: float) -> float:
        """An audit asks collocation about itself, and would miss a fault in its scales. This is a second opinion."""
        terms, size = objective.terms, objective.size(course.values)
        if not size or self.full_model.effort > _MOST_TO_PROBE:
            return 0.0
        probed = self.shooting.probe(terms, (solution.firsts, solution.lasts), self._least_size, deadline)
        return (objective.cost(course.values) - objective.cost(probed.values)) / size

    def _instead(self, sure: Answer, first: Solution, doubt: str) -> Answer:
        history = self._history
        history.shoots_until = history.next_audit = history.count + 1 + history.patience
        history.patience *= _PATIENCE_GROWTH
        status = (
            f"{sure.solution.status}, by shooting (collocation: {doubt})"
            if sure.solution.solved
            else sure.solution.status
        )
        return replace(
            sure, solution=replace(sure.solution, status=status, iterations=sure.solution.iterations + first.iterations)
        )

    @property
    def _least_size(self) -> float:
        return _SIZE_MEMORY * self._history.mean_size

    def _note_size(self, size: float) -> None:
        history = self._history
        history.sizes_seen += 1
        history.mean_size += (size - history.mean_size) / history.sizes_seen
