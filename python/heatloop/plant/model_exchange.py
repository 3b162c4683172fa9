"""Move an initialised Model Exchange FMU through time: its events, and the bounds on the integrator's steps."""

import math
from collections.abc import Sequence
from typing import Any

from heatloop.data.series import INSTANT, Array
from heatloop.plant.access import Access
from heatloop.plant.equations import Equations
from heatloop.plant.experiment import HOP, Experiment, Stopped
from heatloop.plant.native_walk import fastest_walk
from heatloop.plant.walk import RULES, Outcome

_FINER = 64
"""How many times shorter the steps get: for a step that is taken again, and at most for good, after pulses."""
_UNEVEN = 3 / math.pi
"""Steps fall short of their bound by this factor, lest they keep time with periodic pulses and miss them all."""
_STEPS_AROUND_A_PULSE = 4
"""After an interval has hidden a pulse, so many steps of the longest kind fit into it."""
_MOST_ITERATIONS = 1000
"""Of one event."""
_MOST_EVENTS, _MOST_STEPS, _MOST_REFUSALS = 10_000, 100_000, 1000
"""While the time moves by one longest step: state events, steps without an event, and refused trial points."""


class ModelExchange:
    """The integrator is restarted at each event and wherever an input jumps. Rows do not disturb its steps."""

    outputs_follow_inputs = True

    def __init__(self, fmu: Any, experiment: Experiment) -> None:
        self._fmu, self._experiment = fmu, experiment
        self.step = experiment.step
        self._inputs = Access(fmu, experiment.inputs, experiment.binary.is_fmi3)
        self._outputs = Access(fmu, experiment.outputs, experiment.binary.is_fmi3)
        self.last_outputs: list[float] | None = None
        """From just before an event that is under way."""
        self._events = 0
        self._forget(experiment.start)
        self._settle()
        self.equations = Equations(fmu, experiment.binary)
        self.walk = fastest_walk(self.equations, experiment)
        self._restart()

    @property
    def awaits_inputs(self) -> bool:
        return self._next_event <= self.time

    @property
    def refusals(self) -> int:
        return self.equations.refusals

    @property
    def unresolved(self) -> list[int]:
        floors = self.walk.outputs.floors.tolist()[1:]
        return [i for i, floor in enumerate(floors) if floor == math.inf] if math.inf in floors else []

    def change(self, inputs: Sequence[float]) -> None:
        self._handle_event(inputs)

    def jump(self, time: float, states: Array, inputs: Sequence[float]) -> None:
        """Go on from another time and state."""
        self._forget(time)
        self.equations.place(time, states)
        self._event(inputs)

    def move_to(self, time: float, states: Array, samples: Array) -> None:
        """Another integrator has come here without an event. `change` must be called next."""
        self.time = time
        self.equations.place(time, states)
        self.walk.add_samples(samples)

    def start_over(self, time: float) -> None:
        """Go on after the FMU has been initialised again."""
        self._forget(time)
        self._settle()
        self._restart()

    def advance(self, until: float, hold: float) -> None:
        """Go a short way towards `until`. A time event that is an instant away is not left behind."""
        self._walk_on(until, hold)
        while self.time < self._next_event <= min(self.time + 2 * INSTANT, until + INSTANT, self._experiment.stop):
            self._walk_on(until, hold)

    def take_samples(self) -> Array:
        return self.walk.take_samples()

    def close(self) -> None:
        self.walk.close()

    def _forget(self, time: float) -> None:
        self.time, self.has_ended = time, False
        self.own_events = 0
        """Since the start or a jump: those that no change of inputs has brought about."""
        self._next_event = self._announced = self._fine_until = math.inf
        self._event_rate, self._step_rate, self._refusal_rate = (_Rate(self._experiment.step) for _ in range(3))

    def _walk_on(self, until: float, hold: float) -> None:
        stop, progress = min(hold, self._fine_until), self.walk.progress
        if self._next_event <= min(stop + INSTANT, self._experiment.stop):
            stop = self._next_event
        if progress.time >= progress.end and stop - self.time <= INSTANT:  # Too short for the integrator.
            self.time = max(stop, self.time)
            self._fmu.setTime(self.time)
            self._events += 1
            outcome = Outcome.ARRIVED if stop == self._next_event else Outcome.EVENT
        else:
            outcome = self.walk.run(stop if stop <= until + INSTANT else until, stop)
            is_stuck = outcome is Outcome.GOING and progress.time - self.time <= RULES.resolution * abs(self.time)
            self.time = progress.time
            if is_stuck:
                self.time, outcome = min(self.time + HOP, stop), Outcome.EVENT
                self._fmu.setTime(self.time)
            self._events += outcome is Outcome.EVENT
        self._require_progress()
        if outcome is Outcome.ENDED:
            self.has_ended, self._next_event = True, math.inf
        elif outcome is Outcome.RETAKE:
            self._fine_until = progress.end
            self._restart()
        elif outcome is Outcome.EVENT or (self.time >= self._next_event and not self._may_get_inputs(hold)):
            self._handle_event()
        elif self.time >= self._fine_until:
            self._restart()

    def _may_get_inputs(self, hold: float) -> bool:
        """A sampler that ticks as an input changes must read the new value, so its event waits for that."""
        return self._experiment.binary.may_sample and hold - INSTANT <= self.time < self._experiment.stop - INSTANT

    def _handle_event(self, inputs: Sequence[float] = ()) -> None:
        self.last_outputs = None if self._experiment.binary.is_own else self._outputs.read()
        self.own_events += not inputs
        self._event(inputs)

    def _event(self, inputs: Sequence[float]) -> None:
        self._fmu.enterEventMode()
        if inputs:
            self._inputs.write(inputs)
        self._settle()
        self.last_outputs = None
        self._step_rate.forget()
        if not self.has_ended:
            self._restart()

    def _settle(self) -> None:
        update = self._fmu.updateDiscreteStates if self._experiment.binary.is_fmi3 else self._fmu.newDiscreteStates
        for _ in range(_MOST_ITERATIONS):
            again, self.has_ended, _, _, has_next, announced = update()
            if self.has_ended:
                self._next_event = math.inf
                return
            if not again:
                is_stale = announced <= self.time and announced == self._announced
                self._next_event = announced if has_next and not is_stale else math.inf
                self._announced = announced
                self._fmu.enterContinuousTimeMode()
                return
        raise Stopped("an event does not settle")

    def _restart(self) -> None:
        shortest = self._experiment.step / _FINER
        self.step = max(min(self.step, self.walk.progress.pulse / _STEPS_AROUND_A_PULSE), shortest)
        if self.time >= self._fine_until:
            self._fine_until = math.inf
        if self._fine_until == math.inf:
            self.walk.restart(self.time, _UNEVEN * self.step, 2 * shortest)
        else:
            self.walk.restart(self.time, _UNEVEN * shortest, math.inf)

    def _require_progress(self) -> None:
        span = self._experiment.step
        if self._event_rate.lately(self.time, self._events) > _MOST_EVENTS:
            raise Stopped(
                f"it chatters, with over {_MOST_EVENTS:,} events in {span:g} s. Give its switch a hysteresis, "
                "or if the events are real, set a shorter plant.step"
            )
        if self._refusal_rate.lately(self.time, self.refusals) > _MOST_REFUSALS:
            raise Stopped("the integrator gave up, since the FMU gives no derivatives beyond this point")
        if self._step_rate.lately(self.time, self.walk.progress.steps) > _MOST_STEPS:
            raise Stopped(
                f"the integrator gave up after {_MOST_STEPS:,} steps in {span:g} s. Look for a switch without an "
                "event, or if the plant is that fast, set a shorter plant.step"
            )


class _Rate:
    """Tells by how much a count has grown in the current span of simulated time."""

    def __init__(self, span: float) -> None:
        self._span, self._since, self._before = span, -math.inf, 0

    def lately(self, time: float, count: int) -> int:
        if time > self._since + self._span:
            self._since, self._before = time, count
        return count - self._before

    def forget(self) -> None:
        self._since = -math.inf
