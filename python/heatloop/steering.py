"""From measurements to the inputs that the plant gets: when to decide, and what to make of the answer."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from heatloop import interrupts
from heatloop.data.series import INSTANT, Array
from heatloop.errors import HeatLoopError, InputError, suggest
from heatloop.problem import ROUNDING, STAIRS, Bounds, Problem, Values
from heatloop.rules import Rules
from heatloop.strategy import Decision, Observation, Strategy


class Log(Protocol):
    """What keeps account of the run."""

    def note(self, message: str) -> None: ...

    def peaks_at(self, now: float) -> Values:
        """So far in its period, of each signal with a peak charge."""

    def decided(self, decision: Decision) -> None:
        """As the controller gave it, with its seconds."""


def times_of(problem: Problem, strategy: Strategy) -> list[Array]:
    """Of the decisions, of the stairs of their ramps, of the corrections, and of the looks between decisions."""
    has_ramps = strategy.ramps and any(control.linear for control in problem.controls.values())
    steps = strategy.step, strategy.step / (STAIRS if has_ramps else 1), strategy.correction_step, strategy.watch_step
    return [problem.grid(step) if step else np.array([math.inf]) for step in steps]


class _Schedule:
    """Tells whether the next time of a sorted grid has been reached or passed."""

    def __init__(self, times: Array) -> None:
        self._times = times
        self.next: float = times.item(0)

    def is_due(self, now: float) -> bool:
        if due := now > self.next - INSTANT:
            self.next = self._times.item(self._times.searchsorted(now + INSTANT))
        return due


class Steering:
    """`noise` is drawn on for the sensors. Without it, the readings are taken as they are."""

    def __init__(self, problem: Problem, strategy: Strategy, log: Log, noise: np.random.Generator | None) -> None:
        self._problem, self._strategy, self._log, self._noise = problem, strategy, log, noise
        self._data = _Schedule(problem.changes())
        self._decisions, self._stairs, self._corrections, self._watches = map(_Schedule, times_of(problem, strategy))
        self.rules = Rules(problem, strategy.step, log.note)
        self.inputs: Values = problem.first_inputs()
        """As they stand."""
        self._readings: Values = {}
        self._offsets: Values = {}
        self._has_wholes = any(problem.signals[name].is_whole for name in problem.controls)
        self._before_the_step: Values | None = None

    @property
    def hold(self) -> float:
        """Nothing is due before this time."""
        return min(self._data.next, self._stairs.next, self._corrections.next, self._watches.next)

    @property
    def next_move(self) -> float:
        """The time of the next decision, or of the next stair of its ramp."""
        return self._stairs.next

    def act(self, now: float, outputs: Values, *, has_news: bool = False) -> bool:
        """Do what is due, and tell whether `inputs` have been set anew. With news, the disturbances are read again."""
        problem, strategy, stairs = self._problem, self._strategy, self._stairs
        if is_new := self._data.is_due(now) or has_news:
            self._loads = problem.disturbances_at(now)
            self._bounds = problem.bounds_at(now, self._loads)
        is_due, looks = self._decisions.is_due(now), self._watches.is_due(now) or (is_new and strategy.watch_step)
        signals = self.measured(outputs) if is_due or looks else {}
        if decides := is_due or (looks and strategy.departs(now, signals, self._loads)):
            self._decision, self._began = self._decide(now, signals, self._bounds, is_again=not is_due), now
        if stairs.is_due(now) or decides:
            share = ((now + stairs.next) / 2 - self._began) / (self._decisions.next - self._began)
            self._decided, is_new = self._decision.at(share), True
        if self._corrections.is_due(now):
            seen = Observation(now, self._with_last_readings(self.measured(outputs)), self._bounds)
            self._offsets, is_new = strategy.corrections(seen, self._decided), True
        if is_new:
            controls, offsets = self._decided, self._offsets
            if offsets:
                controls = {name: value + offsets.get(name, 0.0) for name, value in controls.items()}
            self.inputs = self._loads | self.rules.applied(now, controls, self._bounds)
        return is_new

    def measured(self, outputs: Values) -> Values:
        signals = dict(self.inputs)
        for name, spread in self._strategy.sensors.items():
            signals[name] = outputs[name] + self._noise.normal(0, spread) if spread and self._noise else outputs[name]
        return signals

    def _with_last_readings(self, signals: Values) -> Values:
        if not math.isfinite(sum(signals.values())):
            signals = {
                name: value if math.isfinite(value) else self._readings.get(name, value)
                for name, value in signals.items()
            }
        self._readings = signals
        return signals

    def _decide(self, now: float, signals: Values, bounds: Bounds, *, is_again: bool) -> Decision:
        """All decisions in one step share the move that a rate allows."""
        rules = self.rules
        if not is_again:
            self._before_the_step = None if now == self._problem.start else signals
        if self._before_the_step:
            bounds = rules.within_rates(bounds, self._before_the_step)
        narrowed, peaks = rules.narrowed(now, bounds), self._log.peaks_at(now)
        observation = Observation(now, signals, narrowed, peaks=peaks, held_until=dict(rules.held_until))
        observation = self._strategy.informed(observation)
        if (readings := self._with_last_readings(signals)) is not signals:
            observation = replace(observation, signals=readings)
        began = time.perf_counter()
        answer = self._strategy.controller.decide(observation)
        seconds = time.perf_counter() - began
        interrupts.check()
        decision = answer if isinstance(answer, Decision) else Decision(self._checked(now, answer, bounds))
        self._log.decided(decision if decision.seconds else replace(decision, seconds=seconds))
        return Decision(rules.nearest(decision.controls, bounds, narrowed), decision.ends)

    def _checked(self, now: float, answer: Values, controls: Mapping[str, object]) -> Values:
        is_plain = type(answer) is dict and answer.keys() == controls.keys() and not self._has_wholes
        if is_plain and all(map(_is_finite, answer.values())):
            return answer
        who = f"the controller {self._strategy.name}"
        if not isinstance(answer, dict | Mapping):
            raise HeatLoopError(f"{who} must return a dict of the controls, not {type(answer).__name__}.")
        for name in answer.keys() - controls.keys():
            raise HeatLoopError(f"{who} set {name}, which is not a control. {suggest(name, controls)}")
        for name in controls:
            if not _is_finite(answer.get(name)):
                raise HeatLoopError(f"{who} gave no finite value for {name}.")
            if (variable := self._problem.signals[name]).is_whole and not self._strategy.is_rounded:
                takes = "0 or 1" if (variable.min, variable.max) == (0, 1) else "whole numbers"
                if abs(answer[name] - round(answer[name])) > ROUNDING:
                    raise InputError(f"{who} set {name} at {now:g} s: it takes {takes}, not {answer[name]:.12g}.")
        return answer


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except TypeError:
        return False
