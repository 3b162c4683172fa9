"""Controls to start from, where no earlier solution is at hand."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import Course

_SHARES = (0.4, 0.2, 0.7, 0.1, 1.0, 0.03)
"""Of each control's size, above its lower bound."""


@dataclass(frozen=True)
class Guess:
    controls: Array
    """By node."""
    course: Course
    violation: float
    """Infinite where the simulation fails."""


def guesses(objective: Objective) -> Iterator[Guess]:
    """The controls' start values, and then some constant shares of their ranges."""
    full_model, terms = objective.full_model, objective.terms
    scales = np.array([full_model.survey.scales[name] for name in full_model.problem.controls])
    starts = np.array([control.start for control in full_model.problem.controls.values()])
    lows = np.where(terms.lows >= starts - scales, terms.lows, starts - scales / 2)
    for controls in (starts, *(lows + share * scales for share in _SHARES)):
        controls = np.clip(controls, terms.lows, terms.highs)
        course = full_model.run(terms, controls, controls)
        yield Guess(controls, course, objective.violation(course.values) if course.is_whole else np.inf)


def safest_guess(objective: Objective) -> Guess:
    """The first that holds the limits, or else the one that is nearest to it. Any will do for straight pieces."""
    tried = []
    for guess in guesses(objective):
        if guess.violation == 0 or (np.isfinite(guess.violation) and not objective.full_model.structure.is_curved):
            return guess
        tried.append(guess)
    return min(tried, key=lambda guess: guess.violation)
