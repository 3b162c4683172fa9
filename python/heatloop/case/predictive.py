"""Put together a predictive controller, its estimator and its forecaster."""

import math
from collections.abc import Callable

import numpy as np

from heatloop.case.controller_base import Forecasting
from heatloop.case.controller_schema import NmpcSettings
from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.compiler.dynamics import Dynamics
from heatloop.compiler.survey import survey
from heatloop.control.nmpc import Nmpc, Plan
from heatloop.control.stage import Stage
from heatloop.control.transcription import Transcription
from heatloop.control.tree import Tree
from heatloop.data.series import Array
from heatloop.errors import InputError, listing, notice, under
from heatloop.estimation.kalman import KalmanFilter
from heatloop.forecast import Forecaster
from heatloop.forecast.simple import Perfect, Persistence
from heatloop.loop import Strategy

MOST_NODES = 40_000
MOST_VARIABLES = 3_000_000
_DEFAULT_HORIZON = 24
_SECONDS_FOR_A_DECISION, _SECONDS_FOR_A_PLAN = 60.0, 3600.0

Horizon = Callable[[float], Array]


def nmpc_strategy(setup: Setup, name: str, section: NmpcSettings, step: float) -> Strategy:
    forecaster, horizon = forecasting(setup, section, step)
    tree = Tree(len(horizon(0.0)) - 1)
    controller, estimator = _controller(Nmpc, setup, section, step, tree, _SECONDS_FOR_A_DECISION)
    return Strategy(name, controller, step, setup.sensors, estimator, forecaster, horizon, "predictive")


def plan_strategy(setup: Setup, name: str, section: NmpcSettings, step: float) -> Strategy:
    """A plan sees the first measurement without noise, and nothing after it."""
    problem = setup.problem
    edges = problem.grid(step)
    section = section.model_copy(update={"margin": section.margin if section.forecast == "perfect" else None})
    controller, estimator = _controller(Plan, setup, section, step, Tree(len(edges) - 1), _SECONDS_FOR_A_PLAN)
    sensors = dict.fromkeys(setup.sensors, 0.0)
    return Strategy(name, controller, step, sensors, estimator, Perfect(problem.disturbances), lambda _: edges, "plan")


def forecasting(setup: Setup, section: Forecasting, step: float) -> tuple[Forecaster, Horizon]:
    problem = setup.problem
    with under("horizon"):
        intervals = _DEFAULT_HORIZON if section.horizon is None else math.ceil(seconds(section.horizon) / step - 1e-9)
        if intervals > MOST_NODES:
            raise InputError(f"this is {intervals:,} steps, and a horizon can have {MOST_NODES:,}.")
    offsets = step * np.arange(intervals + 1)
    unseen = () if section.forecast == "perfect" else problem.disturbances.values()
    reach = problem.stop - step + offsets[-1]
    if short := {s.source.partition(", column")[0] for s in problem.series() if s.end < reach and s not in unseen}:
        notice(f"Forecasts reach past the end of {listing(sorted(short))}, and repeat the last day there.")
    kind = Perfect if section.forecast == "perfect" else Persistence
    return kind(problem.disturbances), lambda now: now + offsets


def _controller(
    kind: type[Nmpc], setup: Setup, section: NmpcSettings, step: float, tree: Tree, time_limit: float
) -> tuple[Nmpc, KalmanFilter]:
    problem = setup.problem
    if not setup.model:
        raise InputError("predictive control needs a prediction model. Add [model] to the case.")
    for series in problem.disturbances.values():
        if len(series.changes(problem.start, problem.stop)) > 1.5 * (problem.stop - problem.start) / step:
            notice(
                f"{series.source} changes inside a step, and the controller sees only its mean. Limits may give way."
            )
    dynamics = Dynamics(setup.model)
    seen = survey(dynamics, problem, step)
    stage = Stage(dynamics, seen, problem, step, reduce=section.reduce)
    nodes = int(tree.widths.sum())
    if nodes > MOST_NODES or nodes * len(stage.own) > MOST_VARIABLES:
        raise InputError(
            f"the optimiser would have {nodes:,} intervals and {nodes * len(stage.own):,} variables. It can have "
            f"{MOST_NODES:,} and {MOST_VARIABLES:,}. Take a longer step, or look less far ahead."
        )
    with under("margin"):
        limited = {limit.signal: problem.signals[limit.signal] for limit in problem.limits}
        margins = setup.resolver.by_signal(section.margin, limited, "a limited signal")
    with under("time_limit"):
        time_limit = time_limit if section.time_limit is None else seconds(section.time_limit)
    by_limit = np.array([margins.get(limit.signal, 0.0) for limit in problem.limits])
    controller = kind(Transcription(stage, tree), step, by_limit, time_limit, section.max_iterations)
    return controller, KalmanFilter(dynamics, seen, setup.sensors)
