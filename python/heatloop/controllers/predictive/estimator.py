"""The prediction model with what it must estimate, and its Kalman filter."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from heatloop.case.setup import Setup
from heatloop.controllers.predictive.keys import NmpcSettings
from heatloop.errors import InputError, listing, notice, under
from heatloop.estimation.kalman import KalmanFilter, Unknown
from heatloop.prediction import Dynamics, PredictionModel, dynamics_of
from heatloop.prediction.fmu.dynamics import FmuDynamics
from heatloop.prediction.survey import Survey, as_declared, survey
from heatloop.problem import expand

# Standard deviations: at first, and the change in a step. Shares of a parameter's value, or of a signal's scale.
_PARAMETER_SPREADS = 0.3, 0.005
_BIAS_SPREADS = 0.1, 0.03
_DRIFT_SPREADS = 0.02, 0.005
_MOST_STATES = 2000
"""To survey 400 takes some 15 s, so this many take half an hour before the first decision."""


def prediction_model(setup: Setup) -> PredictionModel:
    if not setup.model:
        raise InputError("predictive control needs a prediction model. Add [model] to the case.")
    return setup.model


def dynamics_with_filter(
    setup: Setup, section: NmpcSettings, step: float, uncertain: Sequence[str] = ()
) -> tuple[Dynamics, Survey, KalmanFilter]:
    """The parameters in `uncertain` stay free too, for scenarios to set."""
    model = prediction_model(setup)
    with under("estimate"):
        estimated = [name for key in section.estimate for name in settable(model, key)]
    free = list(dict.fromkeys([*estimated, *uncertain]))
    plain = dynamics_of(model, free)
    with closing(plain):
        if section.time_limit is None:
            _check_state_count(setup, plain)
        surveyed = survey(plain, setup.problem, step)
        if isinstance(plain, FmuDynamics):
            swing = [surveyed.scales[v.name] / 4 * (v.name in setup.problem.controls) for v in plain.inputs]
            swings = [surveyed.middle + sign * np.array(swing) for sign in (1, -1, 0)]
            plain.require_restarts(setup.problem.start, step, surveyed.state, swings)
    declared = as_declared(surveyed, plain)
    biases, drifts = _disturbance_states(plain, surveyed, setup) if section.offset_free else ([], [])
    dynamics = dynamics_of(model, free, biases, drifts)

    unknowns = []
    for variable in plain.inputs[len(model.inputs) :]:
        size = (variable.scale if variable.unit == "K" else abs(variable.start or 0) or variable.scale) or 1.0
        spread, wander = (size * share * (variable.name in estimated) for share in _PARAMETER_SPREADS)
        unknowns.append(Unknown(variable.name, variable.start or 0.0, spread, wander, variable.min, variable.max))
    state_scales = {state.name: scale for state, scale in zip(plain.states, declared.state_scales, strict=True)}
    sizes = [(declared.scales[name], _BIAS_SPREADS) for name in biases] + [
        (state_scales[name] / step, _DRIFT_SPREADS) for name in drifts
    ]
    for variable, (size, (spread, wander)) in zip(dynamics.inputs[len(plain.inputs) :], sizes, strict=True):
        unknowns.append(Unknown(variable.name, 0.0, size * spread, size * wander))
    return dynamics, surveyed, KalmanFilter(dynamics, declared, setup.sensors, unknowns, step)


def _check_state_count(setup: Setup, dynamics: Dynamics) -> None:
    if (count := len(dynamics.states)) > _MOST_STATES:
        given = setup.settings.model.parameters if setup.settings.model else {}
        shaping = [v.name for v in prediction_model(setup).calculated if v.name in given]
        remedy = f"Lower {listing(shaping)} in [model]" if shaping else "Give [model] a coarser one"
        raise InputError(
            f"the model has {count:,} states, and the work of predicting with it grows as their cube. {remedy}: "
            "[plant] can stay as fine as it is. To try all the same, give the controller a time_limit."
        )
    if count > _MOST_STATES / 4:
        notice(
            f"The model has {count:,} states, so the first decision will take minutes. A coarser [model] is quicker."
        )


def settable(model: PredictionModel, key: str) -> list[str]:
    names = [parameter.name for parameter in model.parameters]
    if any(key == parameter.name for parameter in model.calculated):
        raise InputError(f"{key} shapes the model or follows from other parameters, so it cannot vary.")
    return expand(key, names, f"the model has no parameter {key}")


def _disturbance_states(dynamics: Dynamics, surveyed: Survey, setup: Setup) -> tuple[list[str], list[str]]:
    """A bias on each sensor, but for one that reads slow states alone.

    There a bias could not be told from the state itself, so the state gets an unknown rate instead.
    """
    anchors = [i for i, v in enumerate(dynamics.outputs) if v.name in setup.sensors.keys() & surveyed.steady_outputs]
    drifts = [state.name for i, state in enumerate(dynamics.states) if surveyed.reads_state[anchors, i].any()]
    return [name for name in setup.sensors if name not in surveyed.steady_outputs], drifts
