"""A worth for what is stored at the horizon's end, where the case gives none.

Without one, a controller whose forecast shows no shortage has no reason to keep a surplus, and a real forecast misses
shortages. The worth is half the least that any paid control would cost for filling the stores within the horizon. So
it pays to keep what is free, and never to buy for the worth alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from heatloop.controllers.predictive.stores import effects_on, paid_controls, prices_of, stores_of, usual_prices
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
        return _SHARE * max(float((self.fillings @ prices_of(self.problem, edges)).min()), 0.0)


def store_worth(problem: Problem, dynamics: Dynamics, survey: Survey, step: float) -> StoreWorth | None:
    stores = stores_of(problem, dynamics, survey)
    if not stores or any(cost.final or cost.quadratic for cost in problem.costs.values()):
        return None
    problem = replace(problem, costs=problem.costs | {name: problem.costs.get(name, Cost()) for name in stores})
    found = effects_on(list(problem.costs), problem, dynamics, survey)
    effects, gains = found.changes, found.gains * np.isin(list(problem.costs), stores)
    usual, is_paid = usual_prices(problem, step), paid_controls(problem, found, step)
    if gains[is_paid].any():
        effects, gains = effects[is_paid], gains[is_paid]
    else:
        is_power = [problem.signals[name].unit == "W" for name in found.inputs]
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
