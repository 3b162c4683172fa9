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
    for controls in _constants(objective):
        yield _tried(objective, controls)


def safest_guess(objective: Objective) -> Guess:
    """The first that holds the limits, or else the one that is nearest to it. Any will do for straight pieces."""
    tried = []
    for guess in guesses(objective):
        if guess.violation == 0 or (np.isfinite(guess.violation) and not objective.full_model.structure.is_curved):
            return guess
        tried.append(guess)
    best = min(tried, key=lambda guess: guess.violation)
    return best if np.isfinite(best.violation) else _tried(objective, _step_by_step(objective))


def _constants(objective: Objective) -> list[Array]:
    full_model, terms = objective.full_model, objective.terms
    scales = np.array([full_model.survey.scales[name] for name in full_model.problem.controls])
    starts = np.array([control.start for control in full_model.problem.controls.values()])
    lows = np.where(terms.lows >= starts - scales, terms.lows, starts - scales / 2)
    return [
        np.clip(level, terms.lows, terms.highs) for level in (starts, *(lows + share * scales for share in _SHARES))
    ]


def _tried(objective: Objective, controls: Array) -> Guess:
    course = objective.full_model.run(objective.terms, controls, controls)
    return Guess(controls, course, objective.violation(course.values) if course.is_whole else np.inf)


def _step_by_step(objective: Objective) -> Array:
    """At each decision, the constant that ends its interval furthest inside the limits.

    Over a long horizon every constant may freeze or boil the water, which a medium's assertions do not allow.
    """
    full_model, terms, tree = objective.full_model, objective.terms, objective.full_model.tree
    constants = _constants(objective)
    inputs = [full_model.inputs(terms, controls, controls) for controls in constants]
    chosen, reached = constants[0].copy(), {-1: terms.situation.state}
    for node, parent in enumerate(tree.parent.tolist()):
        start, first = float(terms.situation.edges[tree.depth[node]]), tree.first_siblings[tree.decision[node]]
        if node == first:
            options = range(len(constants))
        runs = {
            k: full_model.flow.run(start, float(terms.lengths[node]), reached[parent], inputs[k][node]) for k in options
        }
        excesses = {
            k: objective.signs * (values[-1, full_model.limits] - terms.bounds[node]) / full_model.tolerances
            for k, (states, values) in runs.items()
            if np.isfinite(states.sum() + values.sum())
        }
        if not excesses:
            break
        best = min(excesses, key=lambda k: excesses[k].max(initial=-np.inf))
        chosen[node], reached[node], options = constants[best][node], runs[best][0][-1], range(best, best + 1)
    return chosen
