"""An extended Kalman filter on the prediction model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.estimation import Estimate
from heatloop.estimation.exponential import exponential
from heatloop.prediction import Dynamics
from heatloop.prediction.survey import Survey
from heatloop.problem import Values

# Standard deviations, as shares of a variable's scale (10 K for a temperature).
_FIRST_ERROR = 0.5
"""Of the model's start values."""
_ERROR_IN_A_STEP = 0.02
"""The process noise of each state."""
_LEAST_NOISE = 1e-4
"""Of a sensor, so that two exact sensors on one state leave the gain finite."""
_SAME_SLOPES = 0.01
"""As a share of each. It is far less than is known of the noise."""
_ERROR_MEMORY = 12
"""Steps over which the corrections are averaged."""


@dataclass(frozen=True)
class Unknown:
    """An input of the model that nobody measures. It wanders by `wander` (one sigma) in a step."""

    name: str
    start: float
    spread: float
    wander: float
    low: float = -math.inf
    high: float = math.inf


class KalmanFilter:
    """`noise` has the standard deviation of each measured output."""

    def __init__(
        self, dynamics: Dynamics, survey: Survey, noise: Mapping[str, float], unknowns: Sequence[Unknown], step: float
    ) -> None:
        self._dynamics, self._measured = dynamics, list(noise)
        self._unknowns = {unknown.name: unknown.start for unknown in unknowns}
        self._varying = unknowns = [unknown for unknown in unknowns if unknown.spread]
        self._scales = np.append(survey.state_scales, [unknown.spread for unknown in unknowns])
        self._output_scales = np.array([survey.scales[name] for name in noise])
        count = len(dynamics.states)
        self._covariance = np.diag(np.append(np.full(count, _FIRST_ERROR), np.ones(len(unknowns))) ** 2)
        wander = [unknown.wander / unknown.spread for unknown in unknowns]
        self._process_noise = np.diag(np.append(np.full(count, _ERROR_IN_A_STEP), wander) ** 2) / step
        self._noise = np.diag(np.maximum(np.array(list(noise.values())) / self._output_scales, _LEAST_NOISE) ** 2)

        inputs = [variable.name for variable in dynamics.inputs]
        outputs = [variable.name for variable in dynamics.outputs]
        self._varied = [inputs.index(unknown.name) for unknown in unknowns]
        self._sensors = np.array([outputs.index(name) for name in noise], dtype=np.intp)
        self._identity = np.eye(len(self._scales))
        self._exponent, self._exponential = 0 * self._identity, self._identity
        self._rate_factors = self._scales / survey.state_scales[:, None]
        self._output_factors = self._scales / self._output_scales[:, None]
        self._state: Array | None = None
        self._time, self._step, self._step_began, self._steps = 0.0, step, 0.0, 0
        self._reached = 0.0
        """The time of the state, which may be later than that of the last update."""
        self._squares, self._corrected = np.zeros((2, len(noise)))
        """Of each output's corrections in a step: their mean square in the last ones, and their sum in this one."""
        self._held: list[tuple[float, Values]] = []

    def predict(self, time: float, inputs: Values) -> None:
        if self._held and self._held[-1][1] == inputs:
            self._held.pop()
        self._held.append((time, inputs))

    def expected(self, time: float, signals: Values) -> Values:
        assert self._state is not None
        self._state = self._advance(self._state)
        inputs = self._dynamics.vector({**signals, **self._unknowns})
        outputs = self._dynamics.linearised(time, self._state, inputs, self._varied).outputs[self._sensors]
        return dict(zip(self._measured, outputs.tolist(), strict=True))

    def update(self, time: float, signals: Values) -> Estimate:
        inputs = self._dynamics.vector({**signals, **self._unknowns})
        is_first = self._state is None
        state = self._dynamics.first_state(time, inputs) if self._state is None else self._advance(self._state)
        expected, dynamics, sensitivity = self._linearised(time, state, inputs)
        surprise = (np.array([signals[name] for name in self._measured]) - expected) / self._output_scales
        is_read = np.isfinite(surprise)  # A sensor that sees nothing of the state gets no gain.
        sensitivity, surprise = sensitivity * is_read[:, None], np.where(is_read, surprise, 0)
        covariance = self._covariance
        if not is_first:
            transition = self._transition(dynamics * (time - self._time))
            covariance = transition @ covariance @ transition.T + self._process_noise * (time - self._time)
        spread = sensitivity @ covariance
        gain = np.linalg.solve(spread @ sensitivity.T + self._noise, spread).T
        scaled_correction = gain @ surprise
        correction = self._scales * scaled_correction
        remainder = self._identity - gain @ sensitivity  # Joseph's form stays positive definite.
        self._covariance = remainder @ covariance @ remainder.T + gain @ self._noise @ gain.T
        self._state, self._time, self._reached = state + correction[: len(state)], time, time
        self._unknowns = self._unknowns | {
            unknown.name: min(max(self._unknowns[unknown.name] + change, unknown.low), unknown.high)
            for unknown, change in zip(self._varying, correction[len(state) :].tolist(), strict=True)
        }
        if is_first:  # It corrects the start values, which says nothing of the model.
            self._step_began = time
        else:
            self._corrected += sensitivity @ scaled_correction
        if time > self._step_began + self._step - INSTANT:
            self._steps += 1
            self._squares += is_read * (self._corrected**2 - self._squares) / min(self._steps, _ERROR_MEMORY)
            self._step_began, self._corrected[:] = time, 0.0
        errors = np.maximum(np.sqrt(self._squares), np.abs(self._corrected)) * self._output_scales
        return Estimate(self._state, self._unknowns, dict(zip(self._measured, errors.tolist(), strict=True)))

    def _transition(self, exponent: Array) -> Array:
        """It only carries the covariance, so the last one serves while no slope has changed much."""
        before = self._exponent
        if not (np.abs(exponent - before) <= _SAME_SLOPES * np.abs(before)).all():
            self._exponent, self._exponential = exponent, exponential(exponent)
        return self._exponential

    def _linearised(self, time: float, state: Array, inputs: Array) -> tuple[Array, Array, Array]:
        """What the sensors should read, and the scaled slopes of the rates and of the readings."""
        look, dynamics = self._dynamics.linearised(time, state, inputs, self._varied), np.zeros_like(self._identity)
        dynamics[: len(state)] = look.rate_slopes * self._rate_factors
        sensitivity = look.output_slopes.take(self._sensors, axis=0) * self._output_factors
        for slopes in (dynamics, sensitivity):
            slopes[~np.isfinite(slopes)] = 0.0
        return look.outputs[self._sensors], dynamics, sensitivity

    def _advance(self, state: Array) -> Array:
        for stop, held in self._held:
            inputs = self._dynamics.vector({**held, **self._unknowns})
            reached = self._dynamics.advanced(self._reached, stop - self._reached, state, inputs)
            state, self._reached = reached if np.isfinite(reached).all() else state, stop
        self._held.clear()
        return state
