"""Let a controller with one forecast buy ahead only for the load that is likely enough to come.

Heat that is bought early saves the difference in price if the load comes, and is lost if a surplus would have filled
the store anyway. So it pays only if the load is likelier than the price now over the price then: the newsvendor's rule.
A plan on the mean buys at even odds for any difference. A controller that reacts can wait instead, so it plans on the
sum of the loads that is exceeded with that chance.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from heatloop.controllers.predictive.stores import effects_on, paid_controls, prices_of, stores_of
from heatloop.data.series import Array
from heatloop.forecast import Forecast
from heatloop.prediction import Dynamics
from heatloop.prediction.survey import Survey
from heatloop.problem import Follow, Problem, Profile

_MOST_CHANCE = 0.975
"""A flat price asks for certainty, which no load has."""
_HIGH_LOAD = 3.0
"""In standard deviations above the forecast: what the paid controls must be able to meet with an empty store."""
_NO_EFFECT = 1e-6
"""As a share of the largest that an input has on the store."""


@dataclass(frozen=True)
class Store:
    """Its rate of filling is `idle`, and each gain times a disturbance or a paid control."""

    idle: float
    disturbances: dict[str, float]
    paid: dict[str, float]
    fillings: Array
    """By paid control and cost: what it takes to add a unit."""

    def keeps_up(self, problem: Problem, forecast: Forecast, edges: Array) -> bool:
        """Whether the paid controls at their maximum meet a high load in every interval."""
        worst = {name: path[0] for name, path in forecast.paths.items()}
        for name, deviations in forecast.deviations.items():
            worst[name] = worst[name] - np.sign(self.disturbances.get(name, 0.0)) * _HIGH_LOAD * deviations
        inputs = worst | {name: _lowest(problem.controls[name].max, worst, edges) for name in self.paid}
        rates = self.idle + sum(gain * inputs[name] for name, gain in (self.disturbances | self.paid).items())
        return bool(np.all(rates >= 0))

    def price_ratio(self, prices: Array) -> float:
        """The cheapest filling now over the dearest later on, or zero where that one costs nothing."""
        costs = self.fillings @ prices
        dearest = costs[:, 1:].max(initial=0.0)
        return float(costs[:, 0].min() / dearest) if dearest > 0 else 0.0


@dataclass(frozen=True)
class Waiting:
    problem: Problem
    stores: list[Store]

    def planned_for(self, forecast: Forecast, edges: Array) -> Forecast:
        """With less of each load and more of each surplus. It stays the mean where a limit may need the store."""
        if not all(store.keeps_up(self.problem, forecast, edges) for store in self.stores):
            return forecast
        prices = prices_of(self.problem, edges)
        chance = min(store.price_ratio(prices) for store in self.stores)
        shift, paths = NormalDist().inv_cdf(min(max(chance, 0.5), _MOST_CHANCE)), dict(forecast.paths)
        for name, deviations in forecast.deviations.items():
            # What fills one store and drains another stays as it is.
            direction = np.sign(sum({np.sign(store.disturbances.get(name, 0.0)) for store in self.stores}))
            floor = np.where(paths[name] < 0, -np.inf, 0.0)
            paths[name] = np.maximum(paths[name] + direction * shift * deviations, floor)
        return replace(forecast, paths=paths)


def waiting_of(problem: Problem, dynamics: Dynamics, survey: Survey, step: float) -> Waiting | None:
    """None where nothing can be bought ahead, or where buying late costs more than its price."""
    names = stores_of(problem, dynamics, survey)
    if not (names and problem.costs) or any(cost.peak or cost.quadratic for cost in problem.costs.values()):
        return None
    if any(control.is_discrete or control.rate < np.inf for control in problem.controls.values()):
        return None
    on_costs, on_stores = (effects_on(signals, problem, dynamics, survey) for signals in (list(problem.costs), names))
    inputs, is_paid = on_costs.inputs, paid_controls(problem, on_costs, step)
    scales, middle = np.array([survey.scales[name] for name in inputs]), survey.middle[: len(inputs)]
    stores = []
    for gains, drift in zip(on_stores.gains.T, on_stores.drifts.tolist(), strict=True):
        is_felt = np.abs(gains * scales) > _NO_EFFECT * np.abs(gains * scales).max()
        ways = np.flatnonzero(is_paid & is_felt)
        if not len(ways):
            continue
        sign = np.sign(gains[ways[0]])  # A store of cold fills as its temperature falls.
        if (sign * gains[ways] < 0).any():
            return None
        felt = {name: float(sign * gain) for name, gain, flag in zip(inputs, gains, is_felt, strict=True) if flag}
        paid = {inputs[i]: felt[inputs[i]] for i in ways}
        starts = [problem.controls[n].start if n in problem.controls and n not in paid else 0.0 for n in inputs]
        stores.append(
            Store(
                float(sign * (drift + gains @ (starts - middle))),
                {name: gain for name, gain in felt.items() if name in problem.disturbances},
                paid,
                on_costs.changes[ways] / np.abs(gains[ways, None]),
            )
        )
    return Waiting(problem, stores) if stores else None


def _lowest(bound: Profile, disturbances: dict[str, Array], edges: Array) -> Array:
    return bound.scale * disturbances[bound.signal] if isinstance(bound, Follow) else bound.lowest(edges)
