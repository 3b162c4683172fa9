"""Move an initialised Co-Simulation FMU through time."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from ctypes import byref, c_bool, c_double
from typing import Any

from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from heatloop.data.series import INSTANT, Array
from heatloop.plant.access import Access
from heatloop.plant.binary import Missing
from heatloop.plant.experiment import DISCARD, Experiment, Stopped
from heatloop.plant.step_ends import StepEnds


class CoSimulation:
    """Steps end at each multiple of the step, and at each time that is asked for."""

    outputs_follow_inputs = False
    """The standard forbids reading an output after setting an input with no step between."""
    awaits_inputs = False
    refusals = 0
    unresolved: Sequence[int] = ()

    def __init__(self, fmu: Any, experiment: Experiment) -> None:
        self._fmu, self._experiment = fmu, experiment
        self.time, self.step = experiment.start, experiment.step
        self.has_ended = False
        self._inputs = Access(fmu, experiment.inputs, experiment.binary.is_fmi3)
        self._traced = Access(fmu, [trace.port for trace in experiment.traces], experiment.binary.is_fmi3)
        self._outputs = Access(fmu, experiment.outputs, experiment.binary.is_fmi3)
        self.last_outputs = self._outputs.read()
        self._ends = StepEnds(self.time, self._traced.read())

    def change(self, inputs: Sequence[float]) -> None:
        self._inputs.write(inputs)
        self._ends.cut()

    def advance(self, until: float, hold: float) -> None:
        """Take one step towards `until`."""
        later = self._multiple(1)
        later = until if later > until - INSTANT else later
        self._do_step(self.time, later - self.time, later)

    def take_samples(self) -> Array:
        return self._ends.take_samples()

    def close(self) -> None:
        """Nothing is held besides the FMU."""

    def _multiple(self, ahead: int) -> float:
        """The start of the whole step that `time` is in, or of one `ahead` of it."""
        start = self._experiment.start
        return start + self.step * (math.floor((self.time - start + INSTANT) / self.step) + ahead)

    def _do_step(self, start: float, length: float, end: float) -> None:
        take = _step_fmi3 if self._experiment.binary.is_fmi3 else _step_fmi2
        is_done, self.has_ended, reached = take(self._fmu, start, length)
        if not (is_done or self.has_ended):
            raise Stopped(f"it refused a step of {length:g} s. It may need another plant.step")
        self.time = min(max(reached, start), end) if self.has_ended else end
        self._note_outputs()

    def _note_outputs(self) -> None:
        self.last_outputs = self._outputs.read()
        self._ends.add(self.time, self._traced.read())
        if self._experiment.is_fixed or self.has_ended or self.time >= self._experiment.stop - INSTANT:
            self._ends.cut()


class FixedSteps(CoSimulation):
    """For an FMU that takes steps of one length only: its outputs hold over each step.

    A step is taken once its end is asked for, when all its inputs are known. It gets their means, so that their
    energy is kept. A discrete input has no mean, and gives its value at the start of the step.
    """

    def __init__(self, fmu: Any, experiment: Experiment, inputs: Sequence[float]) -> None:
        super().__init__(fmu, experiment)
        self._changes = [(self.time, inputs)]
        self._written = list(inputs)

    def change(self, inputs: Sequence[float]) -> None:
        if self.time - self._changes[-1][0] <= INSTANT:
            self._changes.pop()
        self._changes.append((self.time, inputs))

    def advance(self, until: float, hold: float) -> None:
        start, end = self._multiple(0), self._multiple(1)
        if end > until + INSTANT:
            self.time = until
            if until >= self._experiment.stop - INSTANT:
                self._note_outputs()
            return
        if (means := self._means(end)) != self._written:
            self._inputs.write(means)
        self._changes, self._written = [(end, self._changes[-1][1])], means
        self._do_step(start, self.step, end)

    def _means(self, end: float) -> list[float]:
        times, held = zip(*self._changes, strict=True)
        if len(held) == 1:
            return list(held[0])
        shares = [(later - time) / (end - times[0]) for time, later in itertools.pairwise((*times, end))]
        return [
            values[0] if port.whole_range else sum(share * value for share, value in zip(shares, values, strict=True))
            for port, *values in zip(self._experiment.inputs, *held, strict=True)
        ]


def _step_fmi2(fmu: Any, start: float, length: float) -> tuple[bool, bool, float]:
    """Whether the whole step was taken, whether the FMU has ended the simulation, and if so, when."""
    has_ended, reached = False, start + length
    if not (is_done := _is_taken(fmu.doStep, start, length)):
        with suppress(FMICallException, Missing):
            has_ended = fmu.getBooleanStatus(fmi2.fmi2Terminated)
            reached = fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime)
    return is_done, has_ended, reached


def _step_fmi3(fmu: Any, start: float, length: float) -> tuple[bool, bool, float]:
    """Likewise. FMPy's own `doStep` loses the flags of a step that is discarded."""
    has_event, has_ended, is_early, reached = c_bool(), c_bool(), c_bool(), c_double(start + length)
    flags = byref(has_event), byref(has_ended), byref(is_early), byref(reached)
    is_done = _is_taken(fmu.fmi3DoStep, fmu.component, start, length, True, *flags)
    return is_done and not (is_early and reached.value < start + length - INSTANT), has_ended.value, reached.value


def _is_taken(do_step: Any, *arguments: Any) -> bool:
    try:
        do_step(*arguments)
    except FMICallException as error:
        if error.status != DISCARD:
            raise
        return False
    return True
