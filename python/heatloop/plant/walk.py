"""Walk along an integrator's steps: find the first event in each, trace the outputs, and report it as completed.

Each interval is tested at one point inside it, and split there while a signal bends away from the straight line
between its ends, or while an event indicator changes sign. So the samples follow the signals, whatever the rows
are, and an indicator that crosses zero twice in a step is found too.

walk.c does the same without Python's cost, function by function. A change here is a change there.
"""

import ctypes
import enum
import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from fmpy.fmi1 import FMICallException

from heatloop.data.series import Array
from heatloop.plant.access import Access
from heatloop.plant.equations import Equations, Solver
from heatloop.plant.experiment import FATAL, Stopped, Trace


class Rules(NamedTuple):
    """walk.c gets these as macros, in capitals."""

    split: float = math.sqrt(2) - 1
    """Where an interval is tested. In the middle, a periodic signal could look straight."""
    resolution: float = 100 * sys.float_info.epsilon
    """An interval that is shorter than this share of its time is an instant."""
    small: float = 0.01
    """A signal below this share of its largest size needs no more accuracy than at that share."""
    pulse_height: float = 100.0
    """In tolerances, of what counts as a pulse."""
    pulse_steepness: float = 10.0
    """How many times further a pulse departs from its interval's ends than they do from each other."""
    fine_detail: float = 1 / 16
    """An output that bends inside this share of a step shows something that the integrator may have missed."""
    most_splits: int = 4000
    """Of one interval. A signal that needs more is noise, and is given up."""
    most_depth: int = 80
    """More splits inside each other than it takes to reach the resolution."""
    steps_in_a_call: int = 50
    """Few enough that a slow FMU does not seem to hang."""


RULES = Rules()
_INDICATOR_FLOOR, _INDICATOR_SHARE = 1e-9, 1e-3
"""As in a `Trace`."""


class Outcome(enum.IntEnum):
    GOING = 0
    ARRIVED = 1
    EVENT = 2
    ENDED = 3
    RETAKE = 4
    """The rest of the step is too long for what the outputs show in it."""


class Progress(ctypes.Structure):
    """What both walks keep between calls."""

    _fields_ = (
        ("time", ctypes.c_double),  # Up to here the outputs are traced.
        ("end", ctypes.c_double),  # Of the integrator's last step, or of its part before an event.
        ("length", ctypes.c_double),  # Of that whole step.
        ("longest", ctypes.c_double),
        ("shortest_to_retake", ctypes.c_double),
        ("pulse", ctypes.c_double),  # The shortest interval that has hidden a whole pulse.
        ("ends_in_event", ctypes.c_int64),
        ("splits", ctypes.c_int64),
        ("steps", ctypes.c_int64),
    )


class Signals:
    """Outputs or event indicators. A sample of them has the time first, and so has each array here."""

    def __init__(self, floors: Sequence[float], shares: Sequence[float]) -> None:
        self.floors, self.shares = np.array([math.inf, *floors]), np.array([0.0, *shares])
        self.largest, self.last = np.zeros_like(self.floors), np.zeros_like(self.floors)


class Walk:
    """After each call the FMU stands at `progress.time`."""

    def __init__(self, equations: Equations, traces: Sequence[Trace]) -> None:
        self._equations = equations
        self._traced = Access(equations.fmu, [trace.port for trace in traces], equations.binary.is_fmi3)
        self.outputs = Signals([trace.floor for trace in traces], [trace.share for trace in traces])
        count = equations.indicator_count
        self._indicators = Signals([_INDICATOR_FLOOR] * count, [_INDICATOR_SHARE] * count)
        self.progress = Progress(pulse=math.inf)
        self._samples: list[Array] = []
        self._solver = self._new_solver()

    def restart(self, time: float, longest: float, shortest_to_retake: float) -> None:
        """Go on from where the FMU stands now."""
        progress = self.progress
        progress.time = progress.end = time
        progress.longest, progress.shortest_to_retake = longest, shortest_to_retake
        self.outputs.last[:] = time, *self._traced.read()
        if self._equations.indicator_count:
            self._indicators.last[:] = time, *self._equations.indicators()
        self._samples.append(self.outputs.last[None].copy())
        self._solver.restart(time, longest)

    def add_samples(self, samples: Array) -> None:
        self._samples.append(samples)

    def take_samples(self) -> Array:
        samples, self._samples = self._samples, []
        return samples[0] if len(samples) == 1 else np.concatenate(samples or [np.empty((0, len(self.outputs.last)))])

    def close(self) -> None:
        self._solver.close()

    def run(self, until: float, stop: float) -> Outcome:
        """Go towards `until`. The integrator may look as far as `stop`."""
        progress, outcome = self.progress, Outcome.GOING
        for _ in range(RULES.steps_in_a_call):
            if progress.time >= progress.end:
                self._step(stop)
            if not self._trace_to(min(until, progress.end)):
                outcome = Outcome.RETAKE
            elif progress.time >= progress.end:
                outcome = self._complete()
            if outcome is Outcome.GOING and progress.time >= until:
                outcome = Outcome.ARRIVED
            if outcome is not Outcome.GOING:
                break
        self._place(progress.time)
        return outcome

    def _new_solver(self) -> Solver:
        try:
            from heatloop.plant.cvode import Cvode
        except (ImportError, OSError):
            from heatloop.plant.radau import Radau

            return Radau(self._equations)
        return Cvode(self._equations)

    def _step(self, stop: float) -> None:
        """Indicators are searched before any output is read, so that no output is read beyond an event."""
        progress, last = self.progress, self._indicators.last
        progress.end = self._solver.step(stop)
        progress.length, progress.splits, progress.ends_in_event = progress.end - progress.time, 0, False
        progress.steps += 1
        if len(last) > 1:
            final = self._indicators_at(progress.end)
            if (crossing := self._first_crossing(last, final)) is not None:
                if np.isnan(crossing).any():
                    raise no_indicators()
                progress.end, progress.ends_in_event = crossing[0], True
            last[:] = final

    def _first_crossing(self, first: Array, final: Array) -> Array | None:
        """The sample just after it."""
        crosses = _differ(first, final)
        if self._is_instant(first, final):
            return final if crosses else None
        inner = self._indicators_at(_inside(first[0], final[0]))
        if ((first == final) & (np.sign(first) != np.sign(inner))).any():  # Some FMUs give only the sign.
            self._note_pulse(first, final)
        if not (crosses or _differ(first, inner) or self._bends(self._indicators, first, inner, final)):
            return None
        found = self._first_crossing(first, inner)
        return self._first_crossing(inner, final) if found is None else found

    def _trace_to(self, time: float) -> bool:
        """False if the step must be taken again.

        Outputs are read in the order of time unless they bend. OpenModelica's `delay` forgets the past whenever
        one is read, so an interval is split only if the FMU still gives the same outputs at its start.
        """
        last, count = self.outputs.last, len(self._samples)
        self.progress.splits = 0
        inner, final = self._outputs_at(_inside(last[0], time)), self._outputs_at(time)
        if self._bends(self.outputs, last, inner, final) and self._repeats(last):
            if not self._split(last, inner, final):
                del self._samples[count:]
                return False
        else:
            self._samples += inner[None], final[None]
        last[:], self.progress.time = final, time
        return True

    def _split(self, first: Array, inner: Array, final: Array) -> bool:
        progress, outputs = self.progress, self.outputs
        departure = _departure(first, inner, final)
        is_high = departure > RULES.pulse_height * (outputs.floors + outputs.shares * outputs.largest)
        if is_pulse := (is_high & (departure > RULES.pulse_steepness * np.abs(final - first))).any():
            self._note_pulse(first, final)
        is_fine = final[0] - first[0] < RULES.fine_detail * progress.length
        if (is_pulse or is_fine) and progress.length > progress.shortest_to_retake:
            return False
        for start, end in ((first, inner), (inner, final)):
            between = self._outputs_at(_inside(start[0], end[0]))
            if not self._bends(outputs, start, between, end):
                self._samples += between[None], end[None]
            elif not self._split(start, between, end):
                return False
        return True

    def _bends(self, signals: Signals, first: Array, inner: Array, final: Array) -> bool:
        size = np.fmax(np.fmax(np.abs(first), np.abs(inner)), np.abs(final))
        np.fmax(signals.largest, size, out=signals.largest)
        allowed = signals.floors + signals.shares * np.fmax(size, RULES.small * signals.largest)
        bent = np.flatnonzero(_departure(first, inner, final) > allowed)
        if not len(bent) or self._is_instant(first, final) or self.progress.splits >= RULES.most_splits:
            return False
        self.progress.splits += 1
        if self.progress.splits == RULES.most_splits:
            signals.floors[bent] = math.inf
            if signals is self._indicators:  # From now on, only short steps can find their crossings.
                self._note_pulse(first, final)
        return True

    def _repeats(self, sample: Array) -> bool:
        outputs = self.outputs
        allowed = outputs.floors + outputs.shares * outputs.largest
        return not (np.abs(self._outputs_at(sample[0]) - sample) > allowed).any()

    def _complete(self) -> Outcome:
        asks_for_event = has_ended = False
        if self._equations.binary.needs_completed_steps:
            self._place(self.progress.time)
            self._equations.rates()  # OpenModelica stores what it has last computed.
            asks_for_event, has_ended = self._equations.fmu.completedIntegratorStep()
        is_event = asks_for_event or self.progress.ends_in_event
        return Outcome.ENDED if has_ended else Outcome.EVENT if is_event else Outcome.GOING

    def _indicators_at(self, time: float) -> Array:
        """NaN where the FMU refuses, which it may do beyond an event."""
        try:
            self._place(time)
            return np.append(time, self._equations.indicators())
        except FMICallException as error:
            if error.status >= FATAL:
                raise
            self._equations.refusals += 1
            return np.append(time, np.full(self._equations.indicator_count, np.nan))

    def _outputs_at(self, time: float) -> Array:
        if len(self.outputs.last) > 1:
            self._place(time)
        return np.array([time, *self._traced.read()])

    def _place(self, time: float) -> None:
        self._equations.place(float(time), self._solver.states_at(time))

    def _is_instant(self, first: Array, final: Array) -> bool:
        return final[0] - first[0] <= RULES.resolution * (abs(final[0]) + self.progress.length)

    def _note_pulse(self, first: Array, final: Array) -> None:
        self.progress.pulse = min(self.progress.pulse, final[0] - first[0])


def no_indicators() -> Stopped:
    return Stopped("it gives no event indicators")


def _inside(start: float, end: float) -> float:
    return start + RULES.split * (end - start)


def _departure(first: Array, inner: Array, final: Array) -> Array:
    return np.abs(inner - first - RULES.split * (final - first))


def _differ(first: Array, final: Array) -> bool:
    """Zero is a sign of its own, since FMUs differ in which side they count it to."""
    return bool((np.sign(first[1:]) != np.sign(final[1:])).any())
