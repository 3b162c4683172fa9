"""Shooting as the optimiser calls it: find a start that can be simulated, and search from there."""

import time
from dataclasses import replace

from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import Course, FullModel
from heatloop.optimiser.shooting.branching import Effort
from heatloop.optimiser.shooting.decisions import Decisions
from heatloop.optimiser.shooting.guesses import safest_guess
from heatloop.optimiser.shooting.linearisation import Lineariser
from heatloop.optimiser.shooting.program import Unsolved
from heatloop.optimiser.shooting.search import OUT_OF_TIME, CutShort, Search
from heatloop.optimiser.situation import Solution
from heatloop.optimiser.terms import Terms

LATENESS = 2e-4
"""The one tie-breaker; see `Objective`. It cannot cost more than this share."""
_FIRST_RADIUS, _WARM_RADIUS = 0.25, 0.1
_ROUGH = 2e-4
"""The accuracy that is enough to tell one optimum from another."""
_KEPT_WITHIN = 0.03
"""Of the relaxation, as a share of the cost's size."""


class Shooting:
    """It stops when a step promises less than `accuracy` of the cost's size."""

    def __init__(self, full_model: FullModel, max_iterations: int, accuracy: float, effort: Effort) -> None:
        self._full_model, self._max_iterations, self._accuracy = full_model, max_iterations, accuracy
        self._effort, self._lineariser = effort, Lineariser(full_model)

    def on(self, full_model: FullModel) -> "Shooting":
        """For a window, or some other part of the work."""
        return Shooting(full_model, self._max_iterations, self._accuracy, self._effort.for_a_window())

    def probe(self, terms: Terms, controls: tuple[Array, Array], least_size: float, deadline: float) -> Course:
        """Where one step leads. An answer that it improves much is no optimum."""
        return Shooting(self._full_model, 1, _ROUGH, self._effort).solve(terms, controls, least_size, deadline)[1]

    def solve(
        self,
        terms: Terms,
        guess: tuple[Array, Array] | None,
        least_size: float,
        deadline: float,
        *,
        roughly: bool = False,
        may_keep: bool = False,
    ) -> tuple[Solution, Course]:
        """`guess` has controls by node. A cost smaller than `least_size` is solved for no more closely than that.

        With `may_keep`, the guess's schedule stays unless it has gone clearly wrong.
        """
        full_model, decisions = self._full_model, Decisions(self._full_model, terms)
        objective, radius = Objective(full_model, terms, LATENESS), _WARM_RADIUS
        plan = decisions.plan(*guess) if guess else None
        if plan is None or not (course := full_model.run(terms, *decisions.by_node(plan))).is_whole:
            cold = safest_guess(objective)
            plan, course, radius = decisions.plan(cold.controls, cold.controls), cold.course, _FIRST_RADIUS
        if not course.is_whole:
            status = f"the model cannot be simulated: {full_model.cause_of_failure(terms, course)}"
            return Solution(*decisions.by_node(plan), False, status, 0), course
        effort = replace(self._effort, kept_within=_KEPT_WITHIN * may_keep)
        search = Search(
            objective,
            decisions,
            plan,
            course,
            _ROUGH if roughly else self._accuracy,
            least_size,
            effort,
            self._lineariser,
        )
        status, doubt = "ok", ""
        try:
            search.run(radius, self._max_iterations, deadline)
            doubt = "the model jumps, or the cost does not follow its own slopes" * search.is_misled
        except CutShort as error:
            status = str(error)
            if status == OUT_OF_TIME and decisions.discrete and search.plan is not plan:
                status, doubt = "ok", "time was up before the schedule had settled"
        except Unsolved as error:  # Every iterate is a true trajectory, so the last one can still be used.
            cause = f"HiGHS reports {error}"
            status, doubt = ("ok", cause) if search.plan is not plan and time.monotonic() < deadline else (cause, "")
        return Solution(
            *decisions.by_node(search.plan), status == "ok", status, search.iterations, doubt, search.gap
        ), search.course

    def relaxed(self, terms: Terms, deadline: float) -> tuple[Array, float] | None:
        """The values and the corrected cost if discrete controls may take any fraction. Exact for a linear plant."""
        terms = replace(terms, situation=replace(terms.situation, whole_steps=0))
        objective, decisions = Objective(self._full_model, terms), Decisions(self._full_model, terms)
        if not (guess := safest_guess(objective)).course.is_whole:
            return None
        plan = decisions.plan(guess.controls, guess.controls)
        search = Search(objective, decisions, plan, guess.course, self._accuracy, 0.0, self._effort, self._lineariser)
        try:
            step = search.relaxation(deadline)
        except Unsolved:
            return None
        values = guess.course.values + step.change
        return values, objective.money(values) - objective.start_costs(values).sum() + step.start_costs
