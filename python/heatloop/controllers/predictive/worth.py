"""A worth for what is stored at the horizon's end, where the case gives none.

Without one, a controller whose forecast shows no shortage has no reason to keep a surplus, and a real forecast misses
shortages. The worth is half the least that any paid control would cost for filling the stores within the horizon. So
it pays to keep what is free, and never to buy for the worth alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.prediction import Dynamics
from heatloop.prediction.survey import Survey
from heatloop.problem import Cost, Problem

_SHARE = 0.5
_SHARE_OF_A_PRICE = 0.4
"""What heat is taken to cost where no paid control reaches a store. It leaves room for a heat pump's gain."""


@dataclass(frozen=True)
class StoreWorth:
    """`problem` has the usual worths. By way and cost, `fillings` has what it takes to add a unit of worth."""

    problem: Problem
    fillings: Array

    def factor(self, edges: Array) -> float:
        """On the usual worths. The case says that nothing left over after the run is worth anything."""
        if edges[-1] > self.problem.stop - INSTANT:
            return 0.0
        return _SHARE * max(float((self.fillings @ _prices(self.problem, edges)).min()), 0.0)


def store_worth(problem: Problem, dynamics: Dynamics, survey: Survey, step: float) -> StoreWorth | None:
    """A store is an output of slow states that is an energy or has a limit."""
    limited = {limit.signal for limit in problem.limits}
    stores = [
        v.name for v in dynamics.outputs if v.name in survey.steady_outputs and (v.unit == "J" or v.name in limited)
    ]
    if not stores or any(cost.final or cost.quadratic for cost in problem.costs.values()):
        return None
    problem = replace(problem, costs=problem.costs | {name: problem.costs.get(name, Cost()) for name in stores})
    inputs, effects, gains = _effects(problem, dynamics, survey)
    usual, gains = (
        np.abs(_prices(problem, problem.grid(step))).mean(axis=1),
        gains * np.isin(list(problem.costs), stores),
    )
    is_paid = np.isin(inputs, list(problem.controls)) & (effects @ usual > 1e-9 * np.abs(effects @ usual).max())
    if gains[is_paid].any():
        effects, gains = effects[is_paid], gains[is_paid]
    else:
        is_power = [problem.signals[name].unit == "W" for name in inputs]
        effects = _SHARE_OF_A_PRICE * np.diag([problem.signals[name].unit == "W" for name in problem.costs])[usual > 0]
        effects = effects[effects.any(axis=1)]
        gains = np.tile(np.abs(gains[is_power]).max(axis=0, initial=0.0), (len(effects), 1))
        if not gains.any():
            return None
    for_money = gains / (effects @ usual)[:, None]
    best = for_money[np.abs(for_money).argmax(axis=0), range(len(usual))]
    worths = np.divide(1, best, out=np.zeros(len(best)), where=best != 0)
    fills = gains @ worths > 0
    costs = {name: replace(cost, final=float(w)) for (name, cost), w in zip(problem.costs.items(), worths, strict=True)}
    return StoreWorth(replace(problem, costs=costs), effects[fills] / (gains @ worths)[fills, None])


def _effects(problem: Problem, dynamics: Dynamics, survey: Survey) -> tuple[list[str], Array, Array]:
    """The inputs, and by input and cost: the signal's change once the quick states have settled, and its drift."""
    inputs = [variable.name for variable in dynamics.inputs if variable.name in problem.signals]
    middle = np.append(survey.middle, np.zeros(len(dynamics.inputs) - len(survey.middle)))
    look = dynamics.linearised(problem.start, survey.state, middle, range(len(inputs)))
    (a, b), (c, d) = (np.hsplit(np.nan_to_num(part), [len(survey.state)]) for part in look[2:])
    quick, slow = ~survey.slow, survey.slow
    settled = -np.linalg.pinv(a[np.ix_(quick, quick)]) @ b[quick]
    changes = np.vstack([np.eye(len(inputs)), d + c[:, quick] @ settled])
    drifts = np.vstack([np.zeros((len(inputs),) * 2), c[:, slow] @ (b[slow] + a[np.ix_(slow, quick)] @ settled)])
    rows = [[*inputs, *(variable.name for variable in dynamics.outputs)].index(name) for name in problem.costs]
    return inputs, changes[rows].T, drifts[rows].T


def _prices(problem: Problem, edges: Array) -> Array:
    """By cost and interval."""
    return np.array([cost.prices(edges, problem.co2_price) for cost in problem.costs.values()])
