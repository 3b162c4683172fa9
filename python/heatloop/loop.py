"""The closed loop: measure, decide, step, record."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from heatloop import interrupts
from heatloop.data.series import HOUR, INSTANT, Array, merge_times
from heatloop.errors import HeatLoopError, InputError, suggest
from heatloop.plant import Ended, ObservedPlant
from heatloop.plant.fmu import FmuPlant
from heatloop.problem import ROUNDING, STAIRS, Bounds, Problem, Values
from heatloop.results.recorder import Recorder
from heatloop.rules import Rules
from heatloop.strategy import Decision, Observation, Strategy

if TYPE_CHECKING:
    from heatloop.compiled_loop import CompiledLoop

STEPS_WORTH_COMPILING = 2000
_LONGEST_GAP_SHARE, _LONGEST_GAP_STEPS = 0.25, 3
"""An output that is no number for longer than both this share of the run and so many steps has failed for good."""


def row_times(problem: Problem, strategy: Strategy) -> Array:
    """There is a row at each record time, and wherever an input, a bound, a price or a peak's period can change."""
    steps = filter(
        None, (problem.record, strategy.step, _stair(problem, strategy), strategy.correction_step, strategy.watch_step)
    )
    periods = (problem.peak_edges(name)[1:-1] for name in problem.costs)
    return merge_times(*map(problem.grid, steps), _changes(problem), *periods)


def _stair(problem: Problem, strategy: Strategy) -> float:
    """How long the decided controls hold."""
    has_ramps = strategy.ramps and any(control.linear for control in problem.controls.values())
    return strategy.step / STAIRS if has_ramps else strategy.step


def _changes(problem: Problem) -> Array:
    ends = np.array([problem.start, problem.stop])
    return merge_times(ends, *(series.changes(problem.start, problem.stop) for series in problem.series()))


class _Schedule:
    """Tells whether the next time of a sorted grid has been reached or passed."""

    def __init__(self, times: Array) -> None:
        self._times = times
        self.next: float = times.item(0)

    def is_due(self, now: float) -> bool:
        if due := now > self.next - INSTANT:
            self.next = self._times.item(self._times.searchsorted(now + INSTANT))
        return due


def _every(problem: Problem, step: float | None) -> _Schedule:
    return _Schedule(problem.grid(step) if step else np.array([math.inf]))


class _Gaps:
    """Watches for outputs that are no number. A sensor may fail for a while, but not for good."""

    def __init__(self, problem: Problem, recorder: Recorder) -> None:
        self._stop, self._recorder = problem.stop, recorder
        self._longest = max(_LONGEST_GAP_SHARE * (problem.stop - problem.start), _LONGEST_GAP_STEPS * problem.step)
        self._names = problem.outputs
        self._since: dict[str, float] = {}

    def check(self, now: float, outputs: Values) -> None:
        if not self._since and math.isfinite(sum(map(outputs.__getitem__, self._names))):
            return
        self._since = {name: self._since.get(name, now) for name in self._names if not math.isfinite(outputs[name])}
        for name, since in self._since.items():
            if now - since > (0.0 if now > self._stop - INSTANT else self._longest):
                raise HeatLoopError(f"the plant has given no number for {name} since {since / HOUR:.6g} h.")
            self._recorder.note_gap(name)


class Loop:
    def __init__(
        self, problem: Problem, plant: ObservedPlant, strategy: Strategy, recorder: Recorder, seed: int
    ) -> None:
        self._problem, self._plant, self._strategy, self._recorder = problem, plant, strategy, recorder
        self._noise = np.random.default_rng(seed)
        self._gaps = _Gaps(problem, recorder)
        self._rules = Rules(problem, strategy.step, recorder.note)
        self._inputs: Values = problem.first_inputs()
        self._readings: Values = {}
        self._has_wholes = any(problem.signals[name].is_whole for name in problem.controls)
        self._before_the_step: Values | None = None

    def run(self, progress: Callable[[float], None]) -> None:
        """To the last row, or to where the plant ends the simulation. The plant is closed afterwards."""
        with closing(self._plant):
            try:
                self._row(*self._rows_but_last(progress))
            except Ended as end:
                self._recorder.last_row(end.time, {**end.outputs, **self._inputs})

    def _rows_but_last(self, progress: Callable[[float], None]) -> tuple[float, Values]:
        problem, plant, strategy, recorder = self._problem, self._plant, self._strategy, self._recorder
        data, decisions = _Schedule(_changes(problem)), _every(problem, strategy.step)
        stairs = _every(problem, _stair(problem, strategy))
        corrections, watches = _every(problem, strategy.correction_step), _every(problem, strategy.watch_step)
        offsets: Values = {}
        outputs = plant.start(problem.start, self._inputs)
        while recorder.rows < len(recorder.times) - 1:
            if recorder.rows and self._compiled and (reached := self._compiled.run(self._inputs, outputs)):
                self._inputs, outputs = reached
                self._gaps.check(recorder.times[recorder.rows], outputs)
                self._report(progress)
                continue
            now, later = recorder.times[recorder.rows : recorder.rows + 2].tolist()
            if is_new := data.is_due(now):
                disturbances = problem.disturbances_at(now)
                bounds = problem.bounds_at(now, disturbances)
            is_due, looks = decisions.is_due(now), watches.is_due(now) or (is_new and strategy.watch_step)
            signals = self._measure(outputs) if is_due or looks else {}
            if decides := is_due or (looks and strategy.departs(now, signals, disturbances)):
                decision, began = self._decide(now, signals, bounds, is_again=not is_due), now
            if stairs.is_due(now) or decides:
                decided, is_new = decision.at(((now + stairs.next) / 2 - began) / (decisions.next - began)), True
            if corrections.is_due(now):
                seen = Observation(now, self._with_last_readings(self._measure(outputs)), bounds)
                offsets, is_new = strategy.corrections(seen, decided), True
            if is_new:
                controls = (
                    {name: value + offsets.get(name, 0.0) for name, value in decided.items()} if offsets else decided
                )
                self._inputs = disturbances | self._rules.applied(now, controls, bounds)
                outputs = plant.apply(self._inputs)
            hold = min(data.next, stairs.next, corrections.next, watches.next)
            self._row(now, outputs)
            outputs = plant.advance(later, hold)
            strategy.note_inputs(later, self._inputs)
            self._report(progress)
        return problem.stop, outputs

    def _report(self, progress: Callable[[float], None]) -> None:
        problem, recorder = self._problem, self._recorder
        recorder.save_if_due()
        progress((recorder.times.item(recorder.rows) - problem.start) / (problem.stop - problem.start))

    @cached_property
    def _compiled(self) -> "CompiledLoop | None":
        """For a run that is long enough to pay for it."""
        problem, plant, strategy = self._problem, self._plant, self._strategy
        is_plain = not (problem.is_discrete or any(strategy.sensors.values()))
        is_long = problem.stop - problem.start > STEPS_WORTH_COMPILING * strategy.step
        if not (strategy.formula and isinstance(plant, FmuPlant) and is_plain and is_long):
            return None
        from heatloop.compiled_loop import CompiledLoop

        return CompiledLoop(problem, plant, strategy.formula, strategy.step, self._recorder)

    def _row(self, now: float, outputs: Values) -> None:
        interrupts.check()
        self._gaps.check(now, outputs)
        self._recorder.row({**outputs, **self._inputs})

    def _with_last_readings(self, signals: Values) -> Values:
        if not math.isfinite(sum(signals.values())):
            signals = {
                name: value if math.isfinite(value) else self._readings.get(name, value)
                for name, value in signals.items()
            }
        self._readings = signals
        return signals

    def _measure(self, outputs: Values) -> Values:
        signals = dict(self._inputs)
        for name, noise in self._strategy.sensors.items():
            signals[name] = outputs[name] + self._noise.normal(0, noise) if noise else outputs[name]
        return signals

    def _decide(self, now: float, signals: Values, bounds: Bounds, *, is_again: bool) -> Decision:
        """All decisions in one step share the move that a rate allows."""
        rules = self._rules
        if not is_again:
            self._before_the_step = None if now == self._problem.start else signals
        if self._before_the_step:
            bounds = rules.within_rates(bounds, self._before_the_step)
        narrowed, peaks = rules.narrowed(now, bounds), self._recorder.peaks_at(now)
        observation = Observation(now, signals, narrowed, peaks=peaks, held_until=dict(rules.held_until))
        observation = self._strategy.informed(observation)
        if (readings := self._with_last_readings(signals)) is not signals:
            observation = replace(observation, signals=readings)
        began = time.perf_counter()
        answer = self._strategy.controller.decide(observation)
        seconds = time.perf_counter() - began
        interrupts.check()
        if not isinstance(answer, Decision):
            self._recorder.step({}, self._checked(now, answer, bounds), {}, "ok", seconds, 0, False)
            return Decision(rules.nearest(answer, bounds, narrowed))
        report = answer.seconds or seconds, answer.iterations, answer.failed
        self._recorder.step(answer.memory, answer.controls, answer.ends, answer.status, *report)
        return Decision(rules.nearest(answer.controls, bounds, narrowed), answer.ends)

    def _checked(self, now: float, answer: Values, controls: Mapping[str, object]) -> Values:
        is_plain = type(answer) is dict and answer.keys() == controls.keys() and not self._has_wholes
        if is_plain and math.isfinite(sum(answer.values())):
            return answer
        who = f"the controller {self._strategy.name}"
        if not isinstance(answer, dict | Mapping):
            raise HeatLoopError(f"{who} must return a dict of the controls, not {type(answer).__name__}.")
        for name in answer.keys() - controls.keys():
            raise HeatLoopError(f"{who} set {name}, which is not a control. {suggest(name, controls)}")
        for name in controls:
            if not math.isfinite(answer.get(name, math.nan)):
                raise HeatLoopError(f"{who} gave no finite value for {name}.")
            if (variable := self._problem.signals[name]).is_whole and not self._strategy.is_rounded:
                takes = "0 or 1" if (variable.min, variable.max) == (0, 1) else "whole numbers"
                if abs(answer[name] - round(answer[name])) > ROUNDING:
                    raise InputError(f"{who} set {name} at {now:g} s: it takes {takes}, not {answer[name]:.12g}.")
        return answer
