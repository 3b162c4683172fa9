"""Shooting as the optimiser calls it: find a start that can be simulated, and search from there."""

import time

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import Course, FullModel
from heatloop.optimiser.shooting.decisions import Decisions
from heatloop.optimiser.shooting.guesses import safest_guess
from heatloop.optimiser.shooting.program import Unsolved
from heatloop.optimiser.shooting.search import CutShort, Search
from heatloop.optimiser.situation import Solution
from heatloop.optimiser.terms import Terms

LATENESS = 2e-4
"""The one tie-breaker; see `Objective`. It cannot cost more than this share."""
_FIRST_RADIUS, _WARM_RADIUS = 0.25, 0.1
_ROUGH = 2e-4
"""The accuracy that is enough to tell one optimum from another."""


class Shooting:
    """It stops when a step promises less than `accuracy` of the cost's size."""

    def __init__(self, full_model: FullModel, max_iterations: int, accuracy: float) -> None:
        self._full_model, self._max_iterations, self._accuracy = full_model, max_iterations, accuracy

    def probe(self, terms: Terms, controls: tuple[Array, Array], least_size: float, deadline: float) -> Course:
        """Where one step leads. An answer that it improves much is no optimum."""
        return Shooting(self._full_model, 1, _ROUGH).solve(terms, controls, least_size, deadline)[1]

    def solve(
        self,
        terms: Terms,
        guess: tuple[Array, Array] | None,
        least_size: float,
        deadline: float,
        *,
        roughly: bool = False,
    ) -> tuple[Solution, Course]:
        """`guess` has controls by node. A cost smaller than `least_size` is solved for no more closely than that."""
        full_model, decisions = self._full_model, Decisions(self._full_model, terms)
        units = np.array([full_model.survey.scales[name] for name in full_model.problem.controls])[decisions.controls]
        objective, radius = Objective(full_model, terms, LATENESS), _WARM_RADIUS
        plan = decisions.plan(*guess) if guess else None
        if plan is None or not (course := full_model.run(terms, *decisions.by_node(plan))).is_whole:
            cold = safest_guess(objective)
            plan, course, radius = decisions.plan(cold.controls, cold.controls), cold.course, _FIRST_RADIUS
        if not course.is_whole:
            status = f"the model cannot be simulated: {full_model.cause_of_failure(terms, course)}"
            return Solution(*decisions.by_node(plan), False, status, 0), course
        search = Search(objective, decisions, units, plan, course, _ROUGH if roughly else self._accuracy, least_size)
        status, doubt = "ok", ""
        try:
            search.run(radius, self._max_iterations, deadline)
            doubt = "the model jumps, or does not follow its own slopes" * search.is_misled
        except CutShort as error:
            status = str(error)
        except Unsolved as error:  # Every iterate is a true trajectory, so the last one can still be used.
            cause = f"HiGHS reports {error}"
            status, doubt = ("ok", cause) if search.plan is not plan and time.monotonic() < deadline else (cause, "")
        return Solution(
            *decisions.by_node(search.plan), status == "ok", status, search.iterations, doubt
        ), search.course
