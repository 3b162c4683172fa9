"""An FMU as the plant."""

import re
import tempfile
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import fmpy
from fmpy.fmi1 import FMICallException

from heatloop.data.units import Unit
from heatloop.errors import HeatLoopError, InputError
from heatloop.plant import archive
from heatloop.plant.access import Access
from heatloop.plant.integrator import TOLERANCE, Stopped
from heatloop.plant.interface import Interface, Port
from heatloop.plant.stepping import CoSimulation, ModelExchange
from heatloop.problem import Values

_DIVERGED = 1e20
_HOTTEST = 1e5
"""An output beyond the first, or a temperature in K beyond the second, means that the simulation has diverged."""
_TROUBLE = re.compile("error|fatal|discard|warning", re.IGNORECASE)


@dataclass(frozen=True)
class Link:
    """The FMU's side of one of the case's signals."""

    port: Port
    unit: Unit
    is_temperature: bool = False


@dataclass
class FmuPlant:
    """`parameters` are in the FMU's own names and units. `step` bounds a co-simulation step."""

    name: str
    interface: Interface
    kind: str
    inputs: Mapping[str, Link]
    outputs: Mapping[str, Link]
    step: float
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        archive.require_this_platform(self.interface.path, self.interface.description.fmiVersion)
        self._resources = ExitStack()
        self._log: deque[str] = deque(maxlen=10)
        self._is_broken = False

    def start(self, time: float, inputs: Values) -> Values:
        self.close()
        description = self.interface.description
        is_fmi3 = description.fmiVersion.startswith("3")
        fmu = self._instantiate()
        self._inputs, self._outputs = (
            Access(fmu, [link.port for link in links.values()], is_fmi3) for links in (self.inputs, self.outputs)
        )
        self._applied: Values = inputs
        with self._guarded("while starting"):
            if troubles := [entry.name for entry in description.logCategories if _TROUBLE.search(entry.name)]:
                fmu.setDebugLogging(True, troubles)  # Some FMUs keep even their errors to themselves.
            ports = [self.interface.ports[name] for name in self.parameters]
            Access(fmu, ports, is_fmi3).write(list(self.parameters.values()))
            if is_fmi3:
                fmu.enterInitializationMode(startTime=time)
            else:
                fmu.setupExperiment(tolerance=TOLERANCE, startTime=time)
                fmu.enterInitializationMode()
            self._write()
            fmu.exitInitializationMode()
            self._stepper = (
                ModelExchange(fmu, description, time)
                if self.kind == "model-exchange"
                else CoSimulation(fmu, description, time, self.step)
            )
            return self._read()

    def apply(self, inputs: Values) -> Values:
        if inputs == self._applied:
            return self._latest
        self._applied = inputs
        with self._guarded("on taking new inputs"):
            self._stepper.change(self._write)
            return self._read() if self._stepper.outputs_follow_inputs else self._latest

    def advance(self, time: float) -> Values:
        with self._guarded("on its way to", time):
            self._stepper.advance(time)
            return self._read()

    def close(self) -> None:
        self._resources.close()

    def _instantiate(self) -> Any:
        path = self.interface.path
        folder = self._resources.enter_context(
            tempfile.TemporaryDirectory(prefix="heatloop-", ignore_cleanup_errors=True)
        )
        archive.unpack(path, Path(folder))
        self._log.clear()
        kind = "ModelExchange" if self.kind == "model-exchange" else "CoSimulation"
        try:
            with chdir("."):  # FMPy stays in the library's folder if loading fails.
                fmu = fmpy.instantiate_fmu(
                    folder, self.interface.description, kind, logger=self._note, require_functions=False
                )
        except Exception as error:  # FMPy raises plain Exceptions.
            raise InputError(
                f"{path.name} cannot be loaded: {str(error).replace(folder, '')}{self._quoted_log()}"
            ) from None
        self._is_broken = False
        self._resources.callback(self._free, fmu)
        return fmu

    def _free(self, fmu: Any) -> None:
        """The library stays loaded: unloading crashes FMUs that embed an interpreter or keep threads."""
        if not self._is_broken:
            with suppress(FMICallException):
                fmu.terminate()
                (getattr(fmu, "fmi3FreeInstance", None) or fmu.fmi2FreeInstance)(fmu.component)

    def _write(self) -> None:
        self._inputs.write([link.unit.from_si(self._applied[name]) for name, link in self.inputs.items()])

    def _read(self) -> Values:
        latest = {}
        for (name, link), raw in zip(self.outputs.items(), self._outputs.read(), strict=True):
            value = latest[name] = link.unit.to_si(raw)
            if not abs(value) < (_HOTTEST if link.is_temperature else _DIVERGED):
                remedy = "" if self.kind == "model-exchange" else ". Its own solver may need a shorter plant.step"
                raise Stopped(f"it diverged, with {link.port.variable.name} = {raw:.3g}{remedy}")
        self._latest = latest
        return latest

    def _note(self, *arguments: Any) -> None:
        self._log.append((arguments[-1] or b"").decode(errors="replace").strip())

    def _quoted_log(self) -> str:
        return "\nIts log ends:" + "".join(f"\n  {line}" for line in dict.fromkeys(self._log)) if self._log else ""

    @contextmanager
    def _guarded(self, when: str, time: float | None = None) -> Iterator[None]:
        try:
            yield
        except (FMICallException, Stopped) as error:
            when += "" if time is None else f" {time / 3600:.6g} h"
            self._is_broken = isinstance(error, FMICallException)
            raise HeatLoopError(
                f"the plant {self.name} failed {when}: {str(error).rstrip('.')}.{self._quoted_log()}"
            ) from None
