"""The prices under which the cheapest way through one step is the merit order.

They are the case's own, with three small changes. A unit that costs money at other times never costs less than a
little, so none runs only because its price is negative. What is stored is worth less than that, so only surplus
charges a store. And a free control costs less again, so nothing is dumped while a store has room.
"""

from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.terms import Terms
from heatloop.prediction.survey import Mask, Survey
from heatloop.problem import Cost, Problem

_LEAST_PRICE = 3e-2
"""As a share of the unit's usual one."""
_WORTH_OF_STORING, _PRICE_OF_A_FREE_CONTROL = 1e-2, 1e-4
"""As shares of what the cheapest unit usually costs in a step."""


def one_step_problem(problem: Problem, stores: dict[str, float]) -> Problem:
    """Without what needs foresight, and without minimum loads. Every control and store can be given a price."""
    controls = {name: control.without_rules() for name, control in problem.controls.items()}
    costs = {name: replace(cost, peak=0.0, final=0.0) for name, cost in problem.costs.items()}
    return replace(problem, controls=controls, costs=dict.fromkeys([*controls, *stores], Cost()) | costs)


def stores_of(problem: Problem, survey: Survey) -> dict[str, float]:
    """The outputs of slow states that have a limit or a worth. One is fuller when higher, unless its worth says no."""
    worths = {limit.signal: 0.0 for limit in problem.limits}
    worths |= {name: cost.final for name, cost in problem.costs.items() if cost.final}
    return {name: -1.0 if worth < 0 else 1.0 for name, worth in worths.items() if name in survey.steady_outputs}


@dataclass(frozen=True)
class Priced:
    terms: Terms
    fills_a_store: Mask
    """By control."""


class MeritPrices:
    """`full_model` has the `one_step_problem`, whose first costs are those of the controls."""

    def __init__(self, full_model: FullModel, stores: dict[str, float]) -> None:
        self._full_model, problem = full_model, full_model.problem
        self._scales = np.array([full_model.survey.scales[name] for name in problem.controls])
        self._signs = np.array([stores.get(name, 0.0) for name in problem.costs])
        self._usual = np.array([_usual_price(problem, cost, full_model.step) for cost in problem.costs.values()])

    def of(self, terms: Terms, standing: Array) -> Priced:
        integrals, ends = self._effects(terms, standing)
        costs = integrals * self._usual
        now, usual = integrals @ terms.prices[0], np.abs(costs).sum(axis=1)
        is_paid = usual > 1e-9 * usual.max()
        cheapest = usual[is_paid].min() if is_paid.any() else 1.0
        # A unit raises what is priced. A pump that only makes a unit's work cheaper is none.
        is_unit = is_paid & (costs.max(axis=1) > -costs.min(axis=1) / 2)
        added = np.where(is_unit, np.maximum(_LEAST_PRICE * usual - now, 0.0), _PRICE_OF_A_FREE_CONTROL * cheapest)
        prices = terms.prices.copy()
        prices[0, : len(standing)] += added / self._scales / terms.lengths[0]
        gains = np.abs(ends).max(axis=0) * np.count_nonzero(self._signs)
        fullness = np.divide(self._signs, gains, out=np.zeros(len(gains)), where=gains > 0)
        return Priced(
            replace(terms, prices=prices, finals=_WORTH_OF_STORING * cheapest * fullness), ends @ fullness > 1e-9
        )

    def _effects(self, terms: Terms, standing: Array) -> tuple[Array, Array]:
        """By control and cost: what a move of the control's size adds to the signal's integral, and to its end."""
        full_model, room = self._full_model, (terms.lows[0], terms.highs[0])
        down, up = (np.clip(standing + sign * self._scales, *room) - standing for sign in (-1, 1))
        moves = np.where(up >= -down, up, down)
        rows = (standing, *(standing + np.diag(moves)))
        values = np.array([full_model.run(terms, row[None], row[None]).values[0, :, full_model.costs] for row in rows])
        sizes = np.divide(self._scales, moves, out=np.zeros(len(moves)), where=moves != 0)
        changes = np.nan_to_num(values[1:] - values[0]) * sizes[:, None, None]
        return terms.lengths[0] * full_model.samples.weights @ changes, changes[:, -1]


def _usual_price(problem: Problem, cost: Cost, step: float) -> float:
    parts = (cost.price, 1.0), (cost.co2, problem.co2_price)
    return sum(factor * np.abs(part.means(problem.grid(step))).mean() for part, factor in parts if part)
