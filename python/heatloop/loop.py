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
from heatloop.problem import Bounds, Problem, Values, clipped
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
    steps = problem.record, strategy.step, *([strategy.trim.step] if strategy.trim else [])
    return merge_times(*map(problem.grid, steps), _changes(problem))


def _changes(problem: Problem) -> Array:
    ends = np.array([problem.start, problem.stop])
    return merge_times(ends, *(series.changes(problem.start, problem.stop) for series in problem.series()))


class _Clock:
    """It strikes at each of some times, which must be asked for in order."""

    def __init__(self, times: Array) -> None:
        self._times = iter(times)
        self.last = self.next = float(next(self._times))

    def strikes(self, now: float) -> bool:
        if due := now > self.next - INSTANT:
            self.last, self.next = self.next, float(next(self._times))
        return due


class Loop:
    def __init__(self, problem: Problem, plant: Plant, strategy: Strategy, recorder: Recorder, seed: int) -> None:
        self._problem, self._plant, self._strategy, self._recorder = problem, plant, strategy, recorder
        self._noise = np.random.default_rng(seed)

    def run(self, progress: Callable[[float], None]) -> None:
        problem, plant, strategy, recorder = self._problem, self._plant, self._strategy, self._recorder
        trim, estimator = strategy.trim, strategy.estimator if strategy.kind != "plan" else None
        data, decisions = _Clock(_changes(problem)), _Clock(problem.grid(strategy.step))
        trims = _Clock(problem.grid(trim.step if trim else strategy.step))
        inputs: Values = problem.first_inputs()
        outputs = plant.start(problem.start, inputs)
        for now, later in itertools.pairwise(map(float, recorder.times)):
            if is_new := data.strikes(now):
                disturbances = problem.disturbances_at(now)
                bounds = problem.bounds_at(now, disturbances)
            if decisions.strikes(now):
                decision, is_new = self._decide(now, self._measure(inputs, outputs), bounds), True
            controls = decision.at(((now + later) / 2 - decisions.last) / (decisions.next - decisions.last))
            if trim:
                if trims.strikes(now):
                    offsets = trim.offsets(Observation(now, self._measure(inputs, outputs), bounds), controls)
                controls = {name: value + offsets[name] for name, value in controls.items()}
            if is_new or trim or decision.ends:
                inputs = disturbances | clipped(controls, bounds)
                outputs = plant.apply(inputs)
            recorder.row({**outputs, **inputs})
            outputs = self._advance(now, later)
            if estimator:
                estimator.predict(later, inputs)
            recorder.save_if_due()
            progress((later - problem.start) / (problem.stop - problem.start))
        recorder.row({**outputs, **inputs})

    def _measure(self, inputs: Values, outputs: Values) -> Values:
        sensors, draw = self._strategy.sensors.items(), self._noise.normal
        return {**inputs, **{name: outputs[name] + (noise and draw(0, noise)) for name, noise in sensors}}

    def _decide(self, now: float, signals: Values, bounds: Bounds) -> Decision:
        strategy, is_first = self._strategy, now == self._problem.start
        estimate = forecast = None
        if is_first or strategy.kind != "plan":
            estimate = strategy.estimator.update(now, signals) if strategy.estimator else None
            if strategy.forecaster and strategy.horizon:
                forecast = strategy.forecaster.forecast(strategy.horizon(now))
        bounds = bounds if is_first else self._within_reach(bounds, signals)
        began = time.perf_counter()
        answer = strategy.controller.decide(Observation(now, signals, bounds, forecast, estimate))
        seconds = time.perf_counter() - began
        made = answer if isinstance(answer, Decision) else Decision(self._checked(answer, bounds))
        self._recorder.step(
            made.memory, made.controls, made.ends,
            seconds=made.seconds or seconds, iterations=made.iterations, failed=made.failed, status=made.status,
        )  # fmt: skip
        return Decision(clipped(made.controls, bounds), made.ends)

    def _within_reach(self, bounds: Bounds, signals: Values) -> Bounds:
        """Where a rate limit and a bound disagree, the bound holds."""
        narrowed = {}
        for name, (low, high) in bounds.items():
            reach = self._problem.controls[name].rate * self._strategy.step
            narrowed[name] = min(max(signals[name] - reach, low), high), max(min(signals[name] + reach, high), low)
        return narrowed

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
