"""Serve the load as it is now, in the cheapest way that holds the limits through one step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heatloop.controllers.merit_order.prices import MeritPrices, Priced
from heatloop.controllers.predictive.margins import Margins
from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.shooting.method import Shooting
from heatloop.optimiser.situation import Situation, Solution
from heatloop.optimiser.terms import Terms
from heatloop.problem import Problem, Profile, value_now
from heatloop.strategy import Decision, Observation

_DUST = 1e-5
"""As a share of a control's size, or of a tolerance."""


@dataclass(frozen=True)
class _Dispatch:
    solution: Solution
    violation: float


@dataclass
class MeritOrder:
    """`problem` is the case's, and `full_model` looks one step ahead."""

    problem: Problem
    full_model: FullModel
    shooting: Shooting
    prices: MeritPrices
    margins: Margins
    fixed: Mapping[str, Profile]
    available: Mapping[str, Profile]

    def decide(self, observation: Observation) -> Decision:
        names, terms = list(self.problem.controls), self._terms(observation)
        standing = np.clip([observation.signals[name] for name in names], terms.lows[0], terms.highs[0])
        priced = self.prices.of(terms, standing)
        solution = self._whole(priced, self._solved(priced.terms, standing)).solution
        if not solution.solved:
            status = f"{solution.status}; kept to the last controls"
            return Decision(dict(zip(names, standing.tolist(), strict=True)), status=status, failed=True)
        ends = {names[i]: float(solution.lasts[0, i]) for i in self.full_model.ramped}
        return Decision(dict(zip(names, solution.firsts[0].tolist(), strict=True)), ends, "ok", solution.iterations)

    def _terms(self, observation: Observation) -> Terms:
        now, estimate, problem = observation.time, observation.estimate, self.problem
        assert estimate
        loads = problem.disturbances_at(now)
        inputs = {name: np.array([value]) for name, value in (loads | dict(estimate.unknowns)).items()}
        situation = Situation(
            now + np.array([0.0, self.full_model.step]), estimate.state, inputs, np.ones(1), observation.signals,
            {}, {}, self.margins.at(observation), is_first=now == problem.start,
        )  # fmt: skip
        terms, bounds = Terms.of(self.full_model.problem, self.full_model.tree, situation), dict(observation.bounds)
        signals = {**observation.signals, **loads}
        for i, (name, control) in enumerate(problem.controls.items()):
            low, high = bounds[name] if control.is_discrete else (terms.lows[0, i], terms.highs[0, i])
            if name in self.fixed:
                low = high = control.nearest(value_now(self.fixed[name], now, signals), *bounds[name])
            elif name in self.available:
                low, high = control.narrowed(low, max(min(high, value_now(self.available[name], now, signals)), low))
            terms.lows[0, i], terms.highs[0, i] = low, high
        return terms

    def _solved(self, terms: Terms, guess: Array) -> _Dispatch:
        solution, course = self.shooting.solve(terms, (guess[None], guess[None]), 0.0, math.inf)
        if not solution.solved:
            return _Dispatch(solution, math.inf)
        excesses = Objective(self.full_model, terms).worst_excesses(course.values) / self.full_model.tolerances
        return _Dispatch(solution, float(np.maximum(excesses - 0.5, 0.0).sum()))

    def _whole(self, priced: Priced, wanted: _Dispatch) -> _Dispatch:
        """A unit that is wanted below its minimum load runs at that, if the store takes what is left over.

        Else it is passed over for the next one, unless a limit would then give way.
        """
        controls, units = wanted.solution.firsts[0], self.problem.controls.values()
        least = np.minimum([unit.min_on for unit in units], priced.terms.highs[0])
        short = np.flatnonzero((controls > _DUST * least) & (controls < (1 - _DUST) * least) & (least > 0))
        if not (short.size and wanted.solution.solved):
            return wanted

        def with_unit(low: float, high: float) -> _Dispatch:
            terms = replace(priced.terms, lows=priced.terms.lows.copy(), highs=priced.terms.highs.copy())
            terms.lows[0, short[0]], terms.highs[0, short[0]] = low, high
            return self._whole(replace(priced, terms=terms), self._solved(terms, controls))

        on = with_unit(least[short[0]], priced.terms.highs[0, short[0]])
        scales = np.array([self.full_model.survey.scales[name] for name in self.problem.controls])
        wastes = (on.solution.firsts[0] > controls + 100 * _DUST * scales) & ~priced.fills_a_store & (least == 0)
        if on.violation <= wanted.violation + _DUST and not wastes.any():
            return on
        off = with_unit(0.0, 0.0)
        return off if off.violation <= on.violation + _DUST else on
