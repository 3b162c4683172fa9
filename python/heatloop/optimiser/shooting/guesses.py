"""Controls to start from, where no earlier solution is at hand."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import Course
from heatloop.optimiser.shooting.decisions import Decisions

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
    tried, full_model = [], objective.full_model
    for guess in guesses(objective):
        if guess.violation == 0 or (np.isfinite(guess.violation) and not full_model.structure.is_curved):
            return guess
        tried.append(guess)
    best = min(tried, key=lambda guess: guess.violation)
    if np.isfinite(best.violation) and not full_model.problem.is_discrete:
        return best
    return min(_tried(objective, _step_by_step(objective)), best, key=lambda guess: guess.violation)


def _constants(objective: Objective) -> list[Array]:
    full_model, terms = objective.full_model, objective.terms
    scales = np.array([full_model.survey.scales[name] for name in full_model.problem.controls])
    starts = np.array([control.start for control in full_model.problem.controls.values()])
    lows = np.where(terms.lows >= starts - scales, terms.lows, starts - scales / 2)
    return [
        np.clip(level, terms.lows, terms.highs) for level in (starts, *(lows + share * scales for share in _SHARES))
    ]


def _tried(objective: Objective, controls: Array) -> Guess:
    if objective.full_model.problem.is_discrete:
        decisions = Decisions(objective.full_model, objective.terms)
        controls = decisions.by_node(decisions.plan(controls, controls))[0]
    course = objective.full_model.run(objective.terms, controls, controls)
    return Guess(controls, course, objective.violation(course.values) if course.is_whole else np.inf)


def _step_by_step(objective: Objective) -> Array:
    """At each decision, the constant that ends its interval furthest inside the limits.

    Over a long horizon every constant may freeze or boil the water, which a medium's assertions do not allow. A unit
    that is either on or off may have no constant that comes near the limits.
    """
    full_model, terms, tree = objective.full_model, objective.terms, objective.full_model.tree
    decisions, constants = Decisions(full_model, terms), _constants(objective)
    chosen = constants[0].copy()
    inputs = full_model.inputs(terms, chosen, chosen)
    reached, commitments = {-1: terms.situation.state}, {-1: decisions.first_commitments}
    for node, parent in enumerate(tree.parent.tolist()):
        start, decision = float(terms.situation.edges[tree.depth[node]]), int(tree.decision[node])
        first, outcomes = tree.first_siblings[decision], []
        rows = [controls[node] for controls in constants] if node == first else [chosen[first]]
        options = [decisions.allowed(decision, row.tolist(), commitments[parent]) for row in rows]
        for row, after in {tuple(row): after for row, after in options}.items():
            inputs[node][:, full_model.controls] = row
            states, values = full_model.flow.run(start, float(terms.lengths[node]), reached[parent], inputs[node])
            if np.isfinite(states.sum() + values.sum()):
                excesses = (
                    objective.signs * (values[-1, full_model.limits] - terms.bounds[node]) / full_model.tolerances
                )
                outcomes.append((excesses.max(initial=-np.inf), row, states[-1], after))
        if not outcomes:
            break
        _, chosen[node], reached[node], commitments[node] = min(outcomes, key=lambda outcome: outcome[0])
    return chosen
