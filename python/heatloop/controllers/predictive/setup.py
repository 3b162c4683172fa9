"""Put together a predictive controller, its estimator and its forecaster."""

from collections.abc import Sequence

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
from heatloop.optimiser.collocation.interval import Interval
from heatloop.optimiser.collocation.stage import Stage
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.hedging.tree_solver import HedgingSolver
from heatloop.optimiser.solvers.direct import DirectSolver
from heatloop.optimiser.solvers.program import Solver
from heatloop.optimiser.tree import Tree
from heatloop.problem import expand
from heatloop.strategy import Strategy

MOST_VARIABLES = 3_000_000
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
    kept = {"type", "reduce", "max_iterations", "time_limit", *(["margin"] if section.forecast == "perfect" else [])}
    section = NmpcSettings.model_validate(section.model_dump(include=kept) | {"offset_free": False})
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
    stage = Stage(Interval(dynamics, surveyed, problem, step, reduce=section.reduce), _ends(setup, section))
    nodes = int(tree.widths.sum())
    variables = nodes * len(stage.symbols.own)
    if nodes > MOST_INTERVALS or variables > MOST_VARIABLES:
        raise InputError(
            f"the optimiser would have {nodes:,} intervals and {variables:,} variables. It can have "
            f"{MOST_INTERVALS:,} and {MOST_VARIABLES:,}. Take a longer step, or look less far ahead."
        )
    with under("margin"):
        limited = {limit.signal: problem.signals[limit.signal] for limit in problem.limits}
        fixed = setup.resolver.by_signal(section.margin, limited, "a limited signal")
    with under("time_limit"):
        default = _SECONDS_FOR_A_PLAN if kind is Plan else _SECONDS_FOR_A_DECISION
        time_limit = default if section.time_limit is None else seconds(section.time_limit)
    transcription = Transcription(stage, tree)
    solver: Solver
    if isinstance(section, MultistageSettings) and section.solver == "hedging":
        solver = HedgingSolver(transcription, section.max_iterations, section.workers, section.scheduler)
    else:
        solver = DirectSolver(transcription.program, section.max_iterations)
    margins = Margins(problem.limits, fixed, section.back_off * section.offset_free)
    return kind(transcription, solver, estimator.simulator, step, margins, time_limit), estimator


def _ends(setup: Setup, section: NmpcSettings) -> dict[str, Series]:
    problem, ends = setup.problem, {}
    for key, value in section.end.items():
        with under("end"), under(key):
            for name in expand(key, problem.outputs, "the model has no such output"):
                ends[name] = setup.resolver.series(value, problem.signals[name].unit)
    return ends
