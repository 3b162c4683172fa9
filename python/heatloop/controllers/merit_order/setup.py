"""Put together a merit order from the case's own model, controls and prices."""

from dataclasses import dataclass, replace

import numpy as np

from heatloop.case.setup import Setup
from heatloop.controllers.merit_order.keys import MeritOrderSettings
from heatloop.controllers.merit_order.law import MeritOrder
from heatloop.controllers.merit_order.prices import MeritPrices, one_step_problem, stores_of
from heatloop.controllers.pi.setup import by_control
from heatloop.controllers.predictive.estimator import dynamics_with_filter
from heatloop.controllers.predictive.keys import NmpcSettings
from heatloop.controllers.predictive.margins import margins_of
from heatloop.errors import InputError
from heatloop.estimation import Estimator
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.shooting.branching import Effort
from heatloop.optimiser.shooting.method import Shooting
from heatloop.optimiser.tree import Tree
from heatloop.problem import Problem, Values
from heatloop.results.money import peak_charge
from heatloop.results.record import Record
from heatloop.results.summary import summarise
from heatloop.strategy import Observation, Review, Strategy

_MOST_ITERATIONS, _ACCURACY, _EFFORT = 200, 1e-3, Effort(gap=1e-6, nodes=1000)
_MOST_IN_A_STEP = 60
_LARGE_SHARE = 0.25


@dataclass(kw_only=True)
class _Estimating(Strategy):
    controller: MeritOrder
    estimator: Estimator

    def informed(self, observation: Observation) -> Observation:
        return replace(observation, estimate=self.estimator.update(observation.time, observation.signals))

    def note_inputs(self, until: float, inputs: Values) -> None:
        self.estimator.predict(until, inputs)

    def review(self, record: Record) -> Review:
        charges, cost = sum(peak_charge(record, name) for name in record.costs), summarise(record, "").cost
        if not charges > _LARGE_SHARE * cost > 0:
            return Review()
        return Review([
            f"Peak charges are {100 * charges / cost:.0f} % of the cost, and merit order does not weigh them. If the "
            "operators hold a unit back for that reason, say so with `available`, or the baseline is too dear."
        ])  # fmt: skip

    def close(self) -> None:
        self.controller.full_model.dynamics.close()


def merit_order_strategy(setup: Setup, name: str, section: MeritOrderSettings, step: float) -> Strategy:
    problem = setup.problem
    if not setup.model:
        raise InputError("merit order learns from a model what each control does. Add [model] to the case.")
    if not problem.limits:
        raise InputError("merit order runs a unit when a limit needs it, and the case has no [limits].")
    step = step if section.step else _as_often_as_loads_change(problem, step)
    like_nmpc = NmpcSettings.model_validate({"type": "nmpc", "margin": section.margin})
    dynamics, surveyed, estimator = dynamics_with_filter(setup, like_nmpc, step)
    stores = stores_of(problem, surveyed)
    full_model = FullModel(dynamics, surveyed, one_step_problem(problem, stores), Tree(1), step, ())
    controller = MeritOrder(
        problem, full_model, Shooting(full_model, _MOST_ITERATIONS, _ACCURACY, _EFFORT),
        MeritPrices(full_model, stores), margins_of(setup, like_nmpc),
        by_control(setup, section.fixed, "fixed"), by_control(setup, section.available, "available"),
    )  # fmt: skip
    return _Estimating(
        name=name, controller=controller, step=step, sensors=setup.sensors, kind="conventional", ramps=True,
        estimator=estimator,
    )  # fmt: skip


def _as_often_as_loads_change(problem: Problem, step: float) -> float:
    changes = (series.changes(problem.start, problem.stop) for series in problem.disturbances.values())
    gaps = [float(np.median(np.diff(times))) for times in changes if len(times) > 2]
    return step / min(max(round(step / min(gaps, default=step)), 1), _MOST_IN_A_STEP)
