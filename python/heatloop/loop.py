"""The closed loop: measure, estimate, forecast, decide, step, record."""

import itertools
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from heatloop.control import Controller, Decision, Observation
from heatloop.control.trim import Trim
from heatloop.data.series import INSTANT, Array, merge_times
from heatloop.errors import HeatLoopError, suggest
from heatloop.estimation import Estimator
from heatloop.forecast import Forecaster
from heatloop.plant import Plant
from heatloop.problem import Problem, Values
from heatloop.results.recorder import Recorder

Horizon = Callable[[float], Array]
"""The edges of the intervals to forecast, from a time on."""


@dataclass(frozen=True)
class Strategy:
    """A controller with all that it needs. `sensors` has the noise of each output that it may see."""

    name: str
    controller: Controller
    step: float
    sensors: Mapping[str, float] = field(default_factory=dict)
    estimator: Estimator | None = None
    forecaster: Forecaster | None = None
    horizon: Horizon | None = None
    kind: Literal["conventional", "predictive", "plan", "other"] = "other"
    """A plan needs an estimate and a forecast only for its first decision."""
    trim: Trim | None = None


def row_times(problem: Problem, strategy: Strategy) -> Array:
    """There is a row at each record time, and wherever an input, a bound or a price can change."""
    changes = (series.changes(problem.start, problem.stop) for series in problem.series())
    steps = problem.record, strategy.step, *([strategy.trim.step] if strategy.trim else [])
    return merge_times(*map(problem.grid, steps), *changes)


class Loop:
    def __init__(self, problem: Problem, plant: Plant, strategy: Strategy, recorder: Recorder, seed: int) -> None:
        self._problem, self._plant, self._strategy, self._recorder = problem, plant, strategy, recorder
        self._noise = np.random.default_rng(seed)
        self._trims, self._offsets = 0, dict[str, float]()

    def run(self, progress: Callable[[float], None]) -> None:
        problem, plant, strategy, recorder = self._problem, self._plant, self._strategy, self._recorder
        times, decision_times = recorder.times.tolist(), iter(problem.grid(strategy.step).tolist())
        inputs: Values = problem.first_inputs()
        outputs = plant.start(problem.start, inputs)
        due = next(decision_times)
        for now, later in itertools.pairwise(times):
            disturbances = problem.disturbances_at(now)
            if now > due - INSTANT:
                decided, due = now, next(decision_times)
                decision = self._decide(now, self._measure(inputs, outputs), disturbances)
            controls = decision.at(((now + later) / 2 - decided) / (due - decided))
            if strategy.trim:
                controls = self._trimmed(strategy.trim, now, controls, inputs, outputs)
            inputs = disturbances | problem.clipped(controls, now, disturbances)
            recorder.row({**plant.apply(inputs), **inputs})
            outputs = self._advance(now, later)
            if strategy.estimator and strategy.kind != "plan":
                strategy.estimator.predict(later, inputs)
            recorder.save_if_due()
            progress((later - problem.start) / (problem.stop - problem.start))
        recorder.row({**outputs, **inputs})

    def _measure(self, inputs: Values, outputs: Values) -> Values:
        sensors = self._strategy.sensors.items()
        return {
            **inputs,
            **{name: outputs[name] + (noise and self._noise.normal(0, noise)) for name, noise in sensors},
        }

    def _decide(self, now: float, signals: Values, disturbances: Values) -> Decision:
        strategy = self._strategy
        estimate = forecast = None
        if now == self._problem.start or strategy.kind != "plan":
            estimate = strategy.estimator.update(now, signals) if strategy.estimator else None
            if strategy.forecaster and strategy.horizon:
                forecast = strategy.forecaster.forecast(strategy.horizon(now))
        bounds = self._bounds(now, signals, disturbances)
        began = time.perf_counter()
        answer = strategy.controller.decide(Observation(now, signals, bounds, forecast, estimate))
        seconds = time.perf_counter() - began
        decision = answer if isinstance(answer, Decision) else Decision(self._checked(answer, bounds))
        self._recorder.step(seconds, decision.iterations, decision.failed, decision.status)
        within = {name: min(max(decision.controls[name], low), high) for name, (low, high) in bounds.items()}
        return Decision(within, decision.ends)

    def _trimmed(self, trim: Trim, now: float, controls: Values, inputs: Values, outputs: Values) -> Values:
        if now > self._problem.start + self._trims * trim.step - INSTANT:
            bounds = self._problem.bounds_at(now, self._problem.disturbances_at(now))
            self._offsets = trim.offsets(Observation(now, self._measure(inputs, outputs), bounds), controls)
            self._trims += 1
        return {name: value + self._offsets[name] for name, value in controls.items()}

    def _bounds(self, now: float, signals: Values, disturbances: Values) -> dict[str, tuple[float, float]]:
        bounds = self._problem.bounds_at(now, disturbances)
        for name, (low, high) in bounds.items() if now > self._problem.start else ():
            reach = self._problem.controls[name].rate * self._strategy.step
            bounds[name] = (
                min(max(signals[name] - reach, low), high),
                max(min(signals[name] + reach, high), low),
            )
        return bounds

    def _checked(self, answer: Values, controls: Mapping[str, object]) -> Values:
        who = f"the controller {self._strategy.name}"
        if not isinstance(answer, Mapping):
            raise HeatLoopError(f"{who} must return a dict of the controls, not {type(answer).__name__}.")
        for name in answer.keys() - controls.keys():
            raise HeatLoopError(f"{who} set {name}, which is not a control. {suggest(name, controls)}")
        for name in controls:
            if not math.isfinite(answer.get(name, math.nan)):
                raise HeatLoopError(f"{who} gave no finite value for {name}.")
        return answer

    def _advance(self, now: float, later: float) -> Values:
        """Means come from Radau's two-point rule, which needs no value from just after a jump."""
        if not (averaged := self._recorder.averaged):
            return self._plant.advance(later)
        early, outputs = self._plant.advance(now + (later - now) / 3), self._plant.advance(later)
        self._recorder.means([0.75 * early[name] + 0.25 * outputs[name] for name in averaged])
        return outputs
