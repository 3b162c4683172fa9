"""The peak that is worth its charge over a long horizon, for which no schedule can be afforded.

In a relaxation a unit may be partly on all the time, under a peak at which it could never run. So the units that need
a higher one are tried both ways: with that peak paid for, and left off.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatloop.optimiser.checked import Optimiser
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.terms import Terms
from heatloop.problem import Control

_SAME = 1e-3
"""As a share of a peak."""


def worthwhile_peak(
    optimiser: Optimiser, terms: Terms, name: str, controls: Sequence[Control], deadline: float
) -> float | None:
    """Of this signal, in the first period. `controls` have their on/off rules. None if nothing can be solved."""
    if not (relaxed := _solved(optimiser, terms, name, deadline)):
        return None
    charge, peak = terms.peaks[name], relaxed[-1]
    needs = {i: need for i, need in _needs(optimiser, terms, name, controls).items() if need > (1 + _SAME) * peak}
    if not needs or peak <= 0:
        return peak
    outcomes = []
    for level in {float(charge.paid[0]), *needs.values()}:
        highs, left_off = terms.highs.copy(), [i for i, need in needs.items() if need > level]
        highs[:, left_off] = terms.lows[:, left_off]
        paid = replace(charge, paid=np.append(level, charge.paid[1:]))
        outcomes.append(
            _solved(optimiser, replace(terms, highs=highs, peaks=terms.peaks | {name: paid}), name, deadline)
        )
    return min(filter(None, outcomes), default=relaxed)[-1]


def _solved(optimiser: Optimiser, terms: Terms, name: str, deadline: float) -> tuple[float, float, float] | None:
    """The violation, the cost and the peak. Discrete controls are relaxed, on one linearisation if need be."""
    model = optimiser.full_model
    if model.structure.is_linear or model.problem.is_discrete:
        if not (relaxed := optimiser.shooting.relaxed(terms, deadline)):
            return None
        values, cost = relaxed
        objective = Objective(model, terms)
    else:
        answer = (
            optimiser.collocate(terms, deadline) if optimiser.collocates else optimiser.shoot(terms, None, deadline)
        )
        course = answer.course or model.run(terms, answer.solution.firsts, answer.solution.lasts)
        if not (answer.solution.solved and course.is_whole):
            return None
        values, objective = course.values, Objective(model, terms)
        cost = objective.money(values)
    return round(objective.violation(values)), cost, float(objective.peaks(values)[name][0, 0])


def _needs(optimiser: Optimiser, terms: Terms, name: str, controls: Sequence[Control]) -> dict[int, float]:
    """By discrete control: the signal in the first interval, when that alone runs, and as low as it can."""
    model, needs = optimiser.full_model, {}
    column, situation = model.costs.start + list(model.problem.costs).index(name), terms.situation
    for i, control in enumerate(controls):
        if control.is_discrete:
            rows = np.clip([c.start * (not c.is_discrete) for c in controls], terms.lows, terms.highs)
            rows[:, i] = control.min_on or 1.0
            inputs = model.inputs(terms, rows, rows)[0]
            values = model.flow.run(float(situation.edges[0]), float(terms.lengths[0]), situation.state, inputs)[1]
            needs[i] = float(values[:, column].max())
    return needs
