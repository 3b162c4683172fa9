"""Put together a predictive controller, its estimator and its forecaster."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.controllers.choice import section_of, step_of
from heatloop.controllers.forecasting import MOST_INTERVALS, Horizon, Outlook, forecasting
from heatloop.controllers.predictive.estimator import dynamics_with_filter
from heatloop.controllers.predictive.keys import MultistageSettings, NmpcSettings
from heatloop.controllers.predictive.law import Nmpc, Plan
from heatloop.controllers.predictive.margins import margins_of
from heatloop.controllers.predictive.peak_outlook import PeakOutlook
from heatloop.controllers.predictive.reaction import reaction_of
from heatloop.controllers.predictive.scenarios import scenario_tree
from heatloop.controllers.predictive.strategy import PlanStrategy, PredictiveStrategy
from heatloop.controllers.predictive.trim import trim_layer
from heatloop.controllers.predictive.worth import store_worth
from heatloop.data.series import Series
from heatloop.errors import InputError, at, notice, under
from heatloop.estimation.kalman import KalmanFilter
from heatloop.forecast.simple import AfterThePresent, Perfect
from heatloop.optimiser.checked import Method, Optimiser
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.shooting.method import Shooting
from heatloop.optimiser.tree import Tree
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.problem import expand
from heatloop.strategy import Strategy

if TYPE_CHECKING:
    from heatloop.optimiser.collocation.method import Collocation

_BYTES_FOR_A_VARIABLE = 4000
"""For each state, control and limit in each interval, as measured on the industry cluster."""
_MOST_BYTES, _MOST_BYTES_WITH_A_TIME_LIMIT = 2e9, 16e9
_SMALLER = "Take a longer step, or look less far ahead."
_SECONDS_FOR_A_DECISION, _SECONDS_FOR_A_PLAN = 60.0, 3600.0


def nmpc_strategy(setup: Setup, name: str, section: NmpcSettings, step: float) -> Strategy:
    parameters: Sequence[str] = ()
    if isinstance(section, MultistageSettings):
        outlook, tree, parameters = scenario_tree(setup, section, step)
    else:
        outlook = forecasting(setup, section, step)
        tree = Tree(len(outlook.horizon(0.0)) - 1)
    if section.react is not False:
        forecaster = AfterThePresent(outlook.forecaster, outlook.disturbances, step)
        outlook = replace(outlook, forecaster=forecaster, words=f"{outlook.words}, reacting")
    controller, estimator = _controller(Nmpc, setup, section, step, outlook.horizon, tree, parameters)
    trim, reaction = trim_layer(setup, section, step), reaction_of(setup, section, controller.full_model, estimator)
    return PredictiveStrategy(
        name=name,
        controller=controller,
        step=step,
        sensors=setup.sensors,
        outlook=outlook,
        estimator=estimator,
        trim=trim,
        correction_step=trim.step if trim else None,
        reaction=reaction,
        watch_step=reaction.step if reaction else None,
    )


def plan_strategy(setup: Setup, choice: str | None) -> Strategy:
    """It takes its step and its solver's settings from the chosen predictive controller, or the first."""
    with at(setup.document.path.name):
        if not setup.problem.controls:
            raise InputError("the case has no controls, so there is nothing to plan. Use `heatloop run`.")
        with under("controllers"):
            named = {choice: section_of(setup, choice)} if choice else setup.settings.controllers
            for name, section in named.items():
                if isinstance(section, NmpcSettings):
                    with under(name):
                        return _plan(setup, section, step_of(setup, section))
        return _plan(setup, NmpcSettings.model_validate({"type": "nmpc"}), setup.problem.step)


def _plan(setup: Setup, section: NmpcSettings, step: float) -> Strategy:
    """A plan sees the first measurement without noise, and nothing after it. It needs no guard against forecasts."""
    edges = setup.problem.grid(step)
    kept = {"method", "end", "reduce", "max_iterations", "time_limit", *["margin"] * (section.forecast == "perfect")}
    section = NmpcSettings.model_validate({"type": "nmpc", "offset_free": False}).model_copy(
        update={key: getattr(section, key) for key in kept}
    )
    disturbances = setup.problem.disturbances
    outlook = Outlook(Perfect(disturbances), lambda _: edges, disturbances, "perfect", "perfect")
    controller, estimator = _controller(Plan, setup, section, step, outlook.horizon, Tree(len(edges) - 1))
    return PlanStrategy(
        controller=controller,
        step=step,
        sensors=dict.fromkeys(setup.sensors, 0.0),
        outlook=outlook,
        estimator=estimator,
    )


def _controller(
    kind: type[Nmpc],
    setup: Setup,
    section: NmpcSettings,
    step: float,
    horizon: Horizon,
    tree: Tree,
    parameters: Sequence[str] = (),
) -> tuple[Nmpc, KalmanFilter]:
    problem = setup.problem
    for series in problem.disturbances.values() if section.react is False else ():
        if len(series.changes(problem.start, problem.stop)) > 1.5 * (problem.stop - problem.start) / step:
            notice(
                f"{series.source} changes inside a step, and the controller sees only its mean. Limits may give way."
            )
    dynamics, surveyed, estimator = dynamics_with_filter(setup, section, step, parameters)
    ends = _ends(setup, section)
    is_perfect = kind is Plan or section.forecast == "perfect"
    worth = None if is_perfect or ends else store_worth(problem, dynamics, surveyed, step)
    full_model = FullModel(dynamics, surveyed, worth.problem if worth else problem, tree, step, ends)
    method, smooth_method = _methods(section, full_model)

    def collocation(model: FullModel) -> "Collocation":
        from heatloop.controllers.predictive.collocation import collocation_for

        return collocation_for(model, section, tree.horizon if kind is Plan else 1)

    effort = replace(kind.EFFORT, nodes=math.inf) if section.time_limit else kind.EFFORT  # Who sets one means to wait.
    shooting = Shooting(full_model, section.max_iterations, kind.ACCURACY, effort)
    optimiser = Optimiser(full_model, shooting, collocation, method)
    _refuse_too_large(optimiser, section)
    with under("time_limit"):
        default = _SECONDS_FOR_A_PLAN if kind is Plan else _SECONDS_FOR_A_DECISION
        time_limit = default if section.time_limit is None else seconds(section.time_limit)
    outlook = PeakOutlook(optimiser, smooth_method, is_perfect=is_perfect)
    return kind(optimiser, horizon, margins_of(setup, section), ends, time_limit, outlook, worth), estimator


def _methods(section: NmpcSettings, full_model: FullModel) -> tuple[Method | None, Method | None]:
    """For the problem as it is, and for the same without its on/off rules."""
    is_hedged = isinstance(section, MultistageSettings) and section.solver == "hedging"
    if is_hedged and section.method == "shooting":
        raise InputError('hedging solves by collocation. Remove either solver = "hedging" or method = "shooting".')
    problem, is_fmu = full_model.problem, not isinstance(full_model.dynamics, SymbolicDynamics)
    method = "collocation" if is_hedged else section.method
    if not (is_fmu or problem.is_discrete):
        return method, section.method
    if method == "collocation":
        key = 'solver = "hedging"' if is_hedged else 'method = "collocation"'
        cause = "needs explicit equations, and this model is an FMU" if is_fmu else "takes no discrete controls"
        raise InputError(f"collocation {cause}. Remove {key}.")
    has_wholes = any(control.is_whole for control in problem.controls.values())
    return "shooting", "shooting" if is_fmu or has_wholes else method


def _refuse_too_large(optimiser: Optimiser, section: NmpcSettings) -> None:
    """Whoever sets a time limit means to wait, and is only refused what no machine of theirs is likely to hold."""
    full_model = optimiser.full_model
    if (nodes := int(full_model.tree.widths.sum())) > MOST_INTERVALS:
        raise InputError(f"the optimiser would have {nodes:,} intervals, and can have {MOST_INTERVALS:,}. {_SMALLER}")
    needed = (
        nodes
        * _BYTES_FOR_A_VARIABLE
        * (len(full_model.dynamics.states) + len(full_model.controls) + len(full_model.problem.limits))
    )
    if needed > (_MOST_BYTES if section.time_limit is None else _MOST_BYTES_WITH_A_TIME_LIMIT):
        insist = " To try all the same, give the controller a time_limit." * (needed <= _MOST_BYTES_WITH_A_TIME_LIMIT)
        raise InputError(
            f"the optimiser's {nodes:,} intervals would need about {needed / 1e9:.0f} GB. {_SMALLER}{insist}"
        )


def _ends(setup: Setup, section: NmpcSettings) -> dict[str, Series | None]:
    problem = setup.problem
    ends: dict[str, Series | None] = {}
    for key, value in section.end.items():
        with under("end"), under(key):
            for name in expand(key, problem.outputs, "the model has no such output"):
                ends[name] = None if value == "start" else setup.resolver.series(value, problem.signals[name].unit)
    return ends
