"""The closed loop: measure, decide, step, record."""

import itertools
import math
import time
from collections.abc import Callable, Mapping

import numpy as np

from heatloop.data.series import INSTANT, Array, merge_times
from heatloop.errors import HeatLoopError, suggest
from heatloop.plant import Plant
from heatloop.problem import Bounds, Problem, Values, clipped
from heatloop.results.recorder import Recorder
from heatloop.strategy import Decision, Observation, Strategy


def row_times(problem: Problem, strategy: Strategy) -> Array:
    """There is a row at each record time, and wherever an input, a bound or a price can change."""
    steps = filter(None, (problem.record, strategy.step, strategy.correction_step))
    return merge_times(*map(problem.grid, steps), _changes(problem))


def _changes(problem: Problem) -> Array:
    ends = np.array([problem.start, problem.stop])
    return merge_times(ends, *(series.changes(problem.start, problem.stop) for series in problem.series()))


class _Schedule:
    """Tells whether the next time of a sorted grid has been reached."""

    def __init__(self, times: Array) -> None:
        self._times = iter(times)
        self.last = self.next = float(next(self._times))

    def is_due(self, now: float) -> bool:
        if due := now > self.next - INSTANT:
            self.last, self.next = self.next, float(next(self._times))
        return due


class Loop:
    def __init__(self, problem: Problem, plant: Plant, strategy: Strategy, recorder: Recorder, seed: int) -> None:
        self._problem, self._plant, self._strategy, self._recorder = problem, plant, strategy, recorder
        self._noise = np.random.default_rng(seed)

    def run(self, progress: Callable[[float], None]) -> None:
        problem, plant, strategy, recorder = self._problem, self._plant, self._strategy, self._recorder
        data, decisions = _Schedule(_changes(problem)), _Schedule(problem.grid(strategy.step))
        corrections = _Schedule(problem.grid(strategy.correction_step)) if strategy.correction_step else None
        inputs: Values = problem.first_inputs()
        outputs = plant.start(problem.start, inputs)
        for now, later in itertools.pairwise(map(float, recorder.times)):
            if is_new := data.is_due(now):
                disturbances = problem.disturbances_at(now)
                bounds = problem.bounds_at(now, disturbances)
            if decisions.is_due(now):
                decision, is_new = self._decide(now, self._measure(inputs, outputs), bounds), True
            controls = decision.at(((now + later) / 2 - decisions.last) / (decisions.next - decisions.last))
            if corrections:
                if corrections.is_due(now):
                    offsets = strategy.corrections(Observation(now, self._measure(inputs, outputs), bounds), controls)
                controls = {name: value + offsets[name] for name, value in controls.items()}
            if is_new or corrections or decision.ends:
                inputs = disturbances | clipped(controls, bounds)
                outputs = plant.apply(inputs)
            recorder.row({**outputs, **inputs})
            outputs = self._advance(now, later)
            strategy.note_inputs(later, inputs)
            recorder.save_if_due()
            progress((later - problem.start) / (problem.stop - problem.start))
        recorder.row({**outputs, **inputs})

    def _measure(self, inputs: Values, outputs: Values) -> Values:
        sensors, draw = self._strategy.sensors.items(), self._noise.normal
        return {**inputs, **{name: outputs[name] + (noise and draw(0, noise)) for name, noise in sensors}}

    def _decide(self, now: float, signals: Values, bounds: Bounds) -> Decision:
        bounds = bounds if now == self._problem.start else self._within_rate_limits(bounds, signals)
        observation = self._strategy.informed(Observation(now, signals, bounds))
        began = time.perf_counter()
        answer = self._strategy.controller.decide(observation)
        seconds = time.perf_counter() - began
        decision = answer if isinstance(answer, Decision) else Decision(self._checked(answer, bounds))
        self._recorder.step(
            decision.memory, decision.controls, decision.ends,
            seconds=decision.seconds or seconds, iterations=decision.iterations, failed=decision.failed,
            status=decision.status,
        )  # fmt: skip
        return Decision(clipped(decision.controls, bounds), decision.ends)

    def _within_rate_limits(self, bounds: Bounds, signals: Values) -> Bounds:
        """Where a rate limit and a bound disagree, the bound holds."""
        narrowed = {}
        for name, (low, high) in bounds.items():
            most = self._problem.controls[name].rate * self._strategy.step
            narrowed[name] = min(max(signals[name] - most, low), high), max(min(signals[name] + most, high), low)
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
