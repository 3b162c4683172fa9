"""Put together a predictive controller, its estimator and its forecaster."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.controllers.choice import section_of, step_of
from heatloop.controllers.forecasting import MOST_INTERVALS, forecasting
from heatloop.controllers.predictive.estimator import dynamics_with_filter
from heatloop.controllers.predictive.keys import MultistageSettings, NmpcSettings
from heatloop.controllers.predictive.law import Nmpc, Plan
from heatloop.controllers.predictive.margins import Margins
from heatloop.controllers.predictive.scenarios import scenario_tree
from heatloop.controllers.predictive.strategy import PlanStrategy, PredictiveStrategy
from heatloop.controllers.predictive.trim import trim_layer
from heatloop.data.series import Series
from heatloop.errors import InputError, at, notice, under
from heatloop.estimation.kalman import KalmanFilter
from heatloop.forecast.simple import Perfect
from heatloop.optimiser.checked import Optimiser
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
_ACCURACY, _ACCURACY_OF_A_PLAN = 1e-4, 1e-5
"""Shooting stops when a step promises less than this share of the cost."""
_SECONDS_FOR_A_DECISION, _SECONDS_FOR_A_PLAN = 60.0, 3600.0


def nmpc_strategy(setup: Setup, name: str, section: NmpcSettings, step: float) -> Strategy:
    parameters: Sequence[str] = ()
    if isinstance(section, MultistageSettings):
        forecaster, horizon, tree, parameters = scenario_tree(setup, section, step)
    else:
        forecaster, horizon = forecasting(setup, section, step)
        tree = Tree(len(horizon(0.0)) - 1)
    controller, estimator = _controller(Nmpc, setup, section, step, tree, parameters)
    trim = trim_layer(setup, section, step)
    return PredictiveStrategy(
        name=name,
        controller=controller,
        step=step,
        sensors=setup.sensors,
        forecaster=forecaster,
        horizon=horizon,
        estimator=estimator,
        trim=trim,
        correction_step=trim.step if trim else None,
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
    controller, estimator = _controller(Plan, setup, section, step, Tree(len(edges) - 1))
    return PlanStrategy(
        controller=controller,
        step=step,
        sensors=dict.fromkeys(setup.sensors, 0.0),
        forecaster=Perfect(setup.problem.disturbances),
        horizon=lambda _: edges,
        estimator=estimator,
    )


def _controller(
    kind: type[Nmpc], setup: Setup, section: NmpcSettings, step: float, tree: Tree, parameters: Sequence[str] = ()
) -> tuple[Nmpc, KalmanFilter]:
    problem = setup.problem
    for series in problem.disturbances.values():
        if len(series.changes(problem.start, problem.stop)) > 1.5 * (problem.stop - problem.start) / step:
            notice(
                f"{series.source} changes inside a step, and the controller sees only its mean. Limits may give way."
            )
    dynamics, surveyed, estimator = dynamics_with_filter(setup, section, step, parameters)
    ends = _ends(setup, section)
    full_model = FullModel(dynamics, surveyed, problem, tree, step, ends)
    is_hedged = isinstance(section, MultistageSettings) and section.solver == "hedging"
    if is_hedged and section.method == "shooting":
        raise InputError('hedging solves by collocation. Remove either solver = "hedging" or method = "shooting".')
    if not isinstance(dynamics, SymbolicDynamics):
        if is_hedged or section.method == "collocation":
            key = 'solver = "hedging"' if is_hedged else 'method = "collocation"'
            raise InputError(f"collocation needs explicit equations, and this model is an FMU. Remove {key}.")
        section = section.model_copy(update={"method": "shooting"})

    def collocation() -> "Collocation":
        from heatloop.controllers.predictive.collocation import collocation_for

        return collocation_for(full_model, section, ends, tree.horizon if kind is Plan else 1)

    shooting = Shooting(full_model, section.max_iterations, _ACCURACY_OF_A_PLAN if kind is Plan else _ACCURACY)
    optimiser = Optimiser(full_model, shooting, collocation, "collocation" if is_hedged else section.method)
    _refuse_too_large(optimiser, section)
    with under("margin"):
        limited = {limit.signal: problem.signals[limit.signal] for limit in problem.limits}
        fixed = setup.resolver.by_signal(section.margin, limited, "a limited signal")
    with under("time_limit"):
        default = _SECONDS_FOR_A_PLAN if kind is Plan else _SECONDS_FOR_A_DECISION
        time_limit = default if section.time_limit is None else seconds(section.time_limit)
    margins = Margins(problem.limits, fixed, section.back_off * section.offset_free)
    return kind(optimiser, margins, ends, time_limit), estimator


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
