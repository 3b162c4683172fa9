"""One instance of an FMU in this process, from loading to freeing, in the FMU's own values."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from fmpy.fmi1 import FMICallException

from heatloop.data.series import INSTANT
from heatloop.plant import binary
from heatloop.plant.access import Access
from heatloop.plant.co_simulation import CoSimulation, FixedSteps
from heatloop.plant.experiment import ERROR, FATAL, TOLERANCE, Experiment, Listener, Reply, Stopped
from heatloop.plant.model_exchange import ModelExchange

_SECONDS_IN_A_CALL = 0.1
"""After so long, `advance` returns short of its time, as a sign of life."""


class Simulation:
    """Each call raises `Stopped` if the FMU cannot go on."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._fmu: Any = None
        self.stepper: ModelExchange | CoSimulation | None = None
        self._worst_status = self._refusals = 0

    def load(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self._fmu = binary.instantiate(experiment.binary, self._listener)

    def start(self, inputs: Sequence[float]) -> Reply:
        return self._guarded(self._start, inputs)

    def apply(self, inputs: Sequence[float]) -> Reply:
        return self._guarded(self._apply, inputs)

    def advance(self, until: float, hold: float) -> Reply:
        """The inputs will hold up to `hold`. If the reply has no outputs, call again."""
        return self._guarded(self._advance, until, hold)

    def advance_through(self, times: Sequence[float], hold: float, passed: list[list[float]]) -> Reply:
        """As `advance` to each time in turn. `passed` gets the outputs at all but the last. Only in this process."""
        return self._guarded(self._advance_through, times, hold, passed)

    def close(self) -> None:
        """After a fatal error, the standard allows no further call."""
        fmu, stepper, self._fmu, self.stepper = self._fmu, self.stepper, None, None
        if stepper:
            stepper.close()
        if fmu and self._worst_status < FATAL:
            if stepper and not self._worst_status:
                with suppress(FMICallException, binary.Missing):
                    fmu.terminate()
            binary.free(fmu, self.experiment.binary)

    def _start(self, inputs: Sequence[float]) -> bool:
        fmu, experiment = self._fmu, self.experiment
        initialise(fmu, experiment, inputs)
        self._outputs = Access(fmu, experiment.outputs, experiment.binary.is_fmi3)
        if experiment.binary.is_model_exchange:
            self.stepper = ModelExchange(fmu, experiment)
        else:
            self.stepper = FixedSteps(fmu, experiment, inputs) if experiment.is_fixed else CoSimulation(fmu, experiment)
        return True

    def _apply(self, inputs: Sequence[float]) -> bool:
        assert self.stepper
        self.stepper.change(inputs)
        return self.stepper.outputs_follow_inputs

    def _advance(self, until: float, hold: float) -> bool:
        stepper, deadline = self.stepper, monotonic() + _SECONDS_IN_A_CALL
        assert stepper
        while stepper.time < until - INSTANT and not stepper.has_ended:
            if monotonic() > deadline:
                return False
            stepper.advance(until, hold)
        return True

    def _advance_through(self, times: Sequence[float], hold: float, passed: list[list[float]]) -> bool:
        stepper, read = self.stepper, self._outputs.read
        assert stepper
        for until in times:
            while not self._advance(until, hold):
                pass
            if stepper.has_ended or until == times[-1]:
                break
            passed.append(read())
        return True

    def _guarded(self, action: Callable[..., bool], *arguments: Any) -> Reply:
        """`action` tells whether the outputs can be read after it."""
        try:
            return self._reply(self._outputs.read() if action(*arguments) else None)
        except FMICallException as error:
            self._worst_status, stopped = error.status, Stopped(f"it reported an error in {error.function}")
            if self.stepper and self.stepper.last_outputs is not None:
                stopped.last_reply = self._reply(self.stepper.last_outputs)
            raise stopped from None
        except Stopped:
            self._worst_status = ERROR
            raise

    def _reply(self, outputs: list[float] | None) -> Reply:
        stepper = self.stepper
        assert stepper
        refused, self._refusals = stepper.refusals > self._refusals, stepper.refusals
        return Reply(
            stepper.time, outputs, stepper.take_samples(), stepper.step, stepper.has_ended, stepper.awaits_inputs,
            refused, stepper.unresolved,
        )  # fmt: skip


def initialise(fmu: Any, experiment: Experiment, inputs: Sequence[float]) -> None:
    """Of an instance that is new or has been reset."""
    is_fmi3, stop = experiment.binary.is_fmi3, experiment.stop
    if experiment.is_fixed:  # Rounding may carry the last step past the stop.
        whole = math.floor((stop - experiment.start + INSTANT) / experiment.step)
        stop = max(stop, experiment.start + experiment.step * (whole - 1) + experiment.step)

    def set_parameters(*causalities: str) -> None:
        chosen = {port: value for port, value in experiment.parameters if port.causality in causalities}
        Access(fmu, list(chosen), is_fmi3).write(list(chosen.values()))

    if any(port.causality == "structuralParameter" for port, _ in experiment.parameters):
        fmu.enterConfigurationMode()
        set_parameters("structuralParameter")
        fmu.exitConfigurationMode()
    set_parameters("parameter", "local", "output")
    if is_fmi3:
        fmu.enterInitializationMode(TOLERANCE, experiment.start, stop)
    else:
        fmu.setupExperiment(TOLERANCE, experiment.start, stop)
        fmu.enterInitializationMode()
    set_parameters("input")
    Access(fmu, experiment.inputs, is_fmi3).write(inputs)
    fmu.exitInitializationMode()
