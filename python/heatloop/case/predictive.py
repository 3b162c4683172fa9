"""Put together a predictive controller, its estimator and its forecaster."""

from collections.abc import Sequence

from heatloop.case.controller_schema import MultistageSettings, NmpcSettings
from heatloop.case.estimators import prediction
from heatloop.case.forecasts import MOST_NODES, forecasting, require_few, uncertain_series, variants
from heatloop.case.loops import trim_layer
from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.control.hedged import HedgedSolver
from heatloop.control.margins import Margins
from heatloop.control.nmpc import Nmpc, Plan
from heatloop.control.solving import DirectSolver, Solver
from heatloop.control.stage import Stage
from heatloop.control.transcription import Transcription
from heatloop.control.tree import Tree
from heatloop.data.series import Series
from heatloop.errors import InputError, notice, under
from heatloop.estimation.kalman import KalmanFilter
from heatloop.executor import Executor
from heatloop.forecast import Forecaster
from heatloop.forecast.branches import Branching
from heatloop.forecast.selection import Selection
from heatloop.forecast.simple import Perfect
from heatloop.loop import Horizon, Strategy
from heatloop.problem import expand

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
    return Strategy(name, controller, step, setup.sensors, estimator, forecaster, horizon, "predictive", trim)


def plan_strategy(setup: Setup, name: str, section: NmpcSettings, step: float) -> Strategy:
    """A plan sees the first measurement without noise, and nothing after it. It needs no guard against forecasts."""
    problem = setup.problem
    edges = problem.grid(step)
    kept = {"type", "reduce", "max_iterations", "time_limit", *(["margin"] if section.forecast == "perfect" else [])}
    section = NmpcSettings.model_validate(section.model_dump(include=kept) | {"offset_free": False})
    controller, estimator = _controller(Plan, setup, section, step, Tree(len(edges) - 1))
    sensors = dict.fromkeys(setup.sensors, 0.0)
    return Strategy(name, controller, step, sensors, estimator, Perfect(problem.disturbances), lambda _: edges, "plan")


def selection_of(section: MultistageSettings) -> Selection:
    return Selection("mean" if isinstance(section.scenarios, list) else section.scenarios, section.coverage)


def scenario_tree(
    setup: Setup, section: MultistageSettings, step: float
) -> tuple[Forecaster, Horizon, Tree, list[str]]:
    """With the names of the parameters that its scenarios set."""
    if not setup.model:
        raise InputError("predictive control needs a prediction model. Add [model] to the case.")
    if section.forecast in ("perfect", "persistence") and not (
        isinstance(section.scenarios, list) or section.uncertain
    ):
        raise InputError('there is nothing to make scenarios from. Set forecast = "history", or list the scenarios.')
    selection = selection_of(section)
    listed, parameters = variants(setup, section)
    branches = selection.most(len(uncertain_series(setup, section))) * len(listed)
    require_few(branches)
    base, horizon = forecasting(setup, section, step, selection)
    intervals = len(horizon(0.0)) - 1
    robust = min(section.robust_horizon, intervals)
    with under("robust_horizon"):
        require_few(branches**robust)
    forecaster = Branching(base, listed, setup.problem.disturbances | parameters, robust)
    return forecaster, horizon, Tree(intervals, branches, robust), list(parameters)


def _controller(
    kind: type[Nmpc], setup: Setup, section: NmpcSettings, step: float, tree: Tree, parameters: Sequence[str] = ()
) -> tuple[Nmpc, KalmanFilter]:
    problem = setup.problem
    for series in problem.disturbances.values():
        if len(series.changes(problem.start, problem.stop)) > 1.5 * (problem.stop - problem.start) / step:
            notice(
                f"{series.source} changes inside a step, and the controller sees only its mean. Limits may give way."
            )
    dynamics, seen, estimator = prediction(setup, section, step, parameters)
    stage = Stage(dynamics, seen, problem, step, _ends(setup, section), reduce=section.reduce)
    nodes = int(tree.widths.sum())
    if nodes > MOST_NODES or nodes * len(stage.own) > MOST_VARIABLES:
        raise InputError(
            f"the optimiser would have {nodes:,} intervals and {nodes * len(stage.own):,} variables. It can have "
            f"{MOST_NODES:,} and {MOST_VARIABLES:,}. Take a longer step, or look less far ahead."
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
        executor = Executor(section.workers, section.scheduler) if section.workers > 1 or section.scheduler else None
        solver = HedgedSolver(transcription, section.max_iterations, section.workers, executor)
    else:
        solver = DirectSolver(transcription.program, section.max_iterations)
    margins = Margins(problem.limits, fixed, section.back_off * section.offset_free)
    return kind(transcription, solver, step, margins, time_limit), estimator


def _ends(setup: Setup, section: NmpcSettings) -> dict[str, Series]:
    problem, ends = setup.problem, {}
    for key, value in section.end.items():
        with under("end"), under(key):
            for name in expand(key, problem.outputs, "the model has no such output"):
                ends[name] = setup.resolver.series(value, problem.signals[name].unit)
    return ends
