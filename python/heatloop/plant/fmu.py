"""An FMU as the plant: the case's names and units, and what the user is told."""

import math
import operator
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heatloop.data.series import HOUR, INSTANT
from heatloop.data.units import Unit
from heatloop.errors import HeatLoopError, InputError, at
from heatloop.plant import Ended, Observer, archive
from heatloop.plant.experiment import Experiment, Reply, Stopped, Trace
from heatloop.plant.interface import Interface, Port
from heatloop.plant.messages import Messages
from heatloop.plant.native_walk import compiled_walk
from heatloop.plant.process import Died, Process
from heatloop.plant.simulation import Simulation
from heatloop.plant.step_size import StepSize
from heatloop.problem import Values

if TYPE_CHECKING:
    from heatloop.plant.closed_loop import ClosedLoop, Law

_DIVERGED = 1e20
_HOTTEST = 1e5
"""An output beyond the first, or a temperature in K beyond the second, means that the simulation has diverged."""
_TERMINATE = "Modelica Terminate: "
"""OpenModelica prints this for a model's `terminate`, and then reports an error."""
_TRACE_SHARE = 2e-4
"""Of its size, by which an output may depart from the lines between its samples. Its integral does far less."""
_TRACE_KELVINS, _TRACE_WATTS, _TRACE_NOMINALS = 0.01, 1e-3, 1e-9
"""The departure that is always allowed: of a temperature, of a power, and of anything else."""
_TRACE_ANY = 1e300
"""Infinity would say that the output has been given up."""


@dataclass(frozen=True)
class Link:
    """The FMU's side of one of the case's signals. `unit` leads from the FMU's values to `si_unit`."""

    port: Port
    unit: Unit
    si_unit: str | None = None

    @property
    def most(self) -> float:
        return _HOTTEST if self.si_unit == "K" else _DIVERGED

    def trace(self, *, is_close: bool) -> Trace:
        if not is_close:
            return Trace(self.port, _TRACE_ANY, 0.0)
        if self.si_unit == "K":
            return Trace(self.port, _TRACE_KELVINS / abs(self.unit.factor), 0.0)
        floor = _TRACE_WATTS if self.si_unit == "W" else _TRACE_NOMINALS * abs(self.port.variable.nominal or 1.0)
        return Trace(self.port, floor / abs(self.unit.factor), _TRACE_SHARE)


@dataclass(frozen=True)
class LinkedFmu:
    """An FMU as a case uses it."""

    name: str
    interface: Interface
    kind: str
    inputs: Mapping[str, Link]
    outputs: Mapping[str, Link]
    parameters: Sequence[tuple[Port, Any]]
    """In the FMU's own units."""
    step: StepSize
    stop: float
    time_limit: float
    """Seconds for one call."""
    is_own: bool
    """The embedded compiler has just built it, so it can be trusted with this process."""


class FmuPlant:
    def __init__(self, fmu: LinkedFmu, observer: Observer) -> None:
        self._fmu, self._observer = fmu, observer
        self.inputs, self.outputs = list(fmu.inputs), list(fmu.outputs)
        self._resources = ExitStack()
        self._traced = [fmu.outputs[name] for name in observer.traced]
        self._factors = np.array([1.0, *(link.unit.factor for link in self._traced)])
        self._offsets = np.array([0.0, *(link.unit.offset for link in self._traced)])
        self._is_in_si = all((link.unit.factor, link.unit.offset) == (1, 0) for link in fmu.outputs.values())
        self._mosts = [link.most for link in fmu.outputs.values()]
        self._are_inputs_plain = all(
            (link.unit.factor, link.unit.offset, link.port.whole_range) == (1, 0, None) for link in fmu.inputs.values()
        )
        self.step = fmu.step.length
        """The longest, which an integrator shortens once it has found pulses that fit into it."""

    def start(self, time: float, inputs: Values) -> Values:
        self.close()
        fmu = self._fmu
        self._start = self._time = time
        self._applied, self._messages = inputs, Messages(fmu.name, self._observer.note)
        folder = tempfile.TemporaryDirectory(prefix="heatloop-", ignore_cleanup_errors=True)
        experiment = self._experiment(Path(self._resources.enter_context(folder)))
        archive.unpack(fmu.interface.path, experiment.binary.folder)
        self._simulation = (
            Simulation(self._messages.logged)
            if fmu.is_own
            else Process(self._messages.logged, self._messages.printed, fmu.time_limit)
        )
        self._resources.callback(self._close_simulation)
        try:
            self._simulation.load(experiment)
        except Stopped as error:
            kind = HeatLoopError if isinstance(error, Died) else InputError
            raise kind(f"{fmu.name} cannot be loaded: {str(error).rstrip('.')}.{self._messages.quoted()}") from None
        if fmu.step.is_fixed and not self._is_between_steps(fmu.stop):
            self._observer.note(
                f"The run ends inside one of the plant's fixed steps of {self.step:g} s, which is not taken. "
                "Its outputs stay as they were after the last whole step."
            )
        self._call("while starting", self._simulation.start, self._raw(inputs))
        return self._latest

    def apply(self, inputs: Values) -> Values:
        if inputs == self._applied and not self._awaits_inputs:
            return self._latest
        if self._fmu.step.is_fixed and not self._is_between_steps(self._time):
            self._observer.note(
                f"Inputs change inside the plant's fixed steps of {self.step:g} s. It gets their means over each "
                "step, so its outputs cannot show what happens faster."
            )
        return self.go_on_with(inputs)

    def advance(self, time: float, hold: float = -math.inf) -> Values:
        while self._call(time, self._simulation.advance, time, max(hold, time)).outputs is None:
            pass
        return self._latest

    @property
    def is_plain(self) -> bool:
        """It runs in this process, and its values need no conversion."""
        return self._fmu.is_own and self._is_in_si and self._are_inputs_plain

    def advance_through(self, times: Sequence[float], hold: float, passed: list[list[float]]) -> Values:
        """For a plain plant: `advance` to each time, in one call. `passed` gets the outputs on the way."""
        simulation = self._simulation
        assert isinstance(simulation, Simulation) and simulation.stepper
        try:
            self._call(times[-1], simulation.advance_through, times, max(hold, times[-1]), passed)
        except BaseException:  # The rows that were passed are kept, so they need their samples.
            self._observer.trace(simulation.stepper.take_samples())
            raise
        return self._latest

    def closed_loop(self, law: "Law") -> "ClosedLoop | None":
        """None unless it is plain, and remembers nothing but its states."""
        from heatloop.plant.closed_loop import closed_loop

        if self.is_plain and isinstance(self._simulation, Simulation):
            return closed_loop(self._simulation, law, self._mosts)
        return None

    def go_on_with(self, inputs: Values) -> Values:
        """Even if they are the same as before, as a `ClosedLoop` needs it."""
        self._applied = inputs
        self._call("on taking new inputs", self._simulation.apply, self._raw(inputs))
        return self._latest

    def close(self) -> None:
        self._resources.close()

    def _close_simulation(self) -> None:
        try:
            self._simulation.close()
        except Stopped as error:
            self._observer.note(f"The plant {self._fmu.name} failed on being closed, after the run: {error}.")
        self._messages.pass_on(lambda: "at the end")

    def _experiment(self, folder: Path) -> Experiment:
        fmu, is_exchange = self._fmu, self._fmu.kind == "model-exchange"
        binary = fmu.interface.binary(folder, fmu.kind, is_own=fmu.is_own)
        inputs, outputs = ([link.port for link in links.values()] for links in (fmu.inputs, fmu.outputs))
        closely = set(self._observer.closely_traced)
        traces = [fmu.outputs[name].trace(is_close=name in closely) for name in self._observer.traced]
        return Experiment(
            binary, self._start, fmu.stop, fmu.step.length, fmu.step.is_fixed, fmu.parameters, inputs, outputs,
            traces, compiled_walk() if is_exchange else None,
        )  # fmt: skip

    def _raw(self, inputs: Values) -> list[float]:
        if self._are_inputs_plain:
            return list(map(inputs.__getitem__, self._fmu.inputs))
        values = []
        for name, link in self._fmu.inputs.items():
            values.append(link.unit.from_si(inputs[name]))
            if link.port.whole_range:
                with at(f"{name} at {_shown(self._time)}"):
                    link.port.require_fit(values[-1])
        return values

    def _call(self, purpose: str | float, method: Callable[..., Reply], *arguments: Any) -> Reply:
        """`purpose` is for an error's message: words, or the time to go to."""
        try:
            reply = self._reply(method, arguments)
            self._take_in(reply)
        except Stopped as error:
            when = purpose if isinstance(purpose, str) else f"on its way to {_shown(purpose)}"
            raise HeatLoopError(
                f"the plant {self._fmu.name} failed {when}: {error}.{self._messages.quoted()}"
            ) from None
        if reply.has_ended:
            ending = f"ended the simulation itself at {_shown(reply.time)}. {self._messages.of_last_call()}".strip()
            if reply.time <= self._start + INSTANT:
                raise HeatLoopError(f"the plant {self._fmu.name} {ending}")
            self._observer.note(f"The plant {self._fmu.name} {ending}")
            raise Ended(reply.time, self._latest)
        self._messages.pass_on(lambda: f"by {_shown(reply.time)}", reply.refused_trials)
        return reply

    def _reply(self, method: Callable[..., Reply], arguments: Sequence[Any]) -> Reply:
        try:
            reply = method(*arguments)
        except Stopped as error:
            if error.last_reply and _TERMINATE in self._messages.of_last_call():
                return error.last_reply._replace(has_ended=True)
            raise
        if reply.has_ended and not reply.refused_trials and self._messages.end_in_error():
            raise Stopped("it ended the simulation with an error")
        return reply

    def _take_in(self, reply: Reply) -> None:
        self._time, self.step, self._awaits_inputs = reply.time, reply.step, reply.awaits_inputs
        samples = reply.samples if self._is_in_si else reply.samples * self._factors + self._offsets
        if self._fmu.kind == "co-simulation" and len(samples):  # By the next row it may have overflowed to NaN.
            for link, largest in zip(self._traced, np.fmax.reduce(np.abs(samples[:, 1:])), strict=True):
                if largest >= link.most:
                    raise self._diverged(link, link.unit.from_si(largest))
        if (values := reply.outputs) is not None:
            if not self._is_in_si:
                values = [link.unit.to_si(raw) for link, raw in zip(self._fmu.outputs.values(), values, strict=True)]
            if any(map(operator.ge, map(abs, values), self._mosts)):
                link, value = next(
                    pair
                    for pair in zip(self._fmu.outputs.values(), values, strict=True)
                    if abs(pair[1]) >= pair[0].most
                )
                raise self._diverged(link, link.unit.from_si(value))
            self._latest = dict(zip(self._fmu.outputs, map(float, values), strict=True))
        self._observer.trace(samples)
        for i in reply.unresolved:
            self._observer.note(
                f"{self._observer.traced[i]} varies too fast to be followed, so its figures rest on samples. "
                "A shorter plant.step gives more of them."
            )

    def _diverged(self, link: Link, raw: float) -> Stopped:
        remedy = "" if self._fmu.kind == "model-exchange" else ". Its own solver may need a shorter plant.step"
        return Stopped(f"it diverged, with {link.port.variable.name} = {raw:.3g}{remedy}")

    def _is_between_steps(self, time: float) -> bool:
        return abs(math.remainder(time - self._start, self._fmu.step.length)) <= INSTANT


def _shown(time: float) -> str:
    return f"{time / HOUR:.6g} h" if abs(time) >= HOUR else f"{time:.6g} s"
