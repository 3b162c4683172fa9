"""An FMU as `Dynamics`: in SI, with biases and drifts, and in a process of its own."""

import tempfile
import weakref
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data import units
from heatloop.data.series import DAY, HOUR, Array
from heatloop.errors import HeatLoopError, InputError, at, listing, notice
from heatloop.plant import archive
from heatloop.plant.experiment import Experiment, Stopped
from heatloop.plant.interface import Port
from heatloop.plant.messages import Messages
from heatloop.plant.native_walk import compiled_walk
from heatloop.plant.process import Died, Process
from heatloop.prediction import Dynamics, Linearised, corrections
from heatloop.prediction.fmu.instance import Offer, Unusable
from heatloop.prediction.fmu.interval import ENDS, Grid
from heatloop.prediction.fmu.model import FmuModel, as_state
from heatloop.prediction.fmu.runner import Runner

_MOMENT = 1e-3
"""Of a step. A delay that is shorter does not matter."""
_ROWS_IN_A_CALL = 200
"""Few enough that a slow FMU does not seem to hang."""
_BEYOND_THE_RUN = 366 * DAY
"""The stop time that the FMU is told, since horizons reach past the run's."""


class FmuDynamics(Dynamics):
    """Its process starts with the first call. `failure` has why the latest one gave NaN."""

    def __init__(
        self, model: FmuModel, free: Sequence[str] = (), biases: Sequence[str] = (), drifts: Sequence[str] = ()
    ) -> None:
        self._model, ports = model, model.interface.ports
        parameters = {variable.name: variable for variable in model.parameters}
        given = (*model.inputs, *(parameters[name] for name in free))
        self._ports, self._output_ports = [ports[v.name] for v in given], [ports[name] for name in model.outputs]
        with at(model.name):
            self.states = tuple(map(as_state, model.states))
            self.inputs = (*(variable.in_si() for variable in given), *corrections(biases, drifts))
            self.outputs = tuple(port.variable.in_si() for port in self._output_ports)
        self._factors, self._offsets = _conversions(self._ports)
        self._output_factors, self._output_offsets = _conversions(self._output_ports)
        names = [variable.name for variable in self.inputs]
        self._biases = _selection([f"bias of {name}" for name in model.outputs], names)
        self._drifts = _selection([f"drift of {state.name}" for state in self.states], names)
        self._sizes = np.array([_declared_size(port) for port in self._ports])
        self._process: Process | None = None
        self._resources, self._messages, self.failure = ExitStack(), Messages(model.name, lambda _: None), ""
        weakref.finalize(self, self._resources.close)

    def first_state(self, time: float, inputs: Array) -> Array:
        found = self._call(time, "first_state", self._raw(inputs))
        return np.full(len(self.states), np.nan) if found is None else found

    def linearised(self, time: float, state: Array, inputs: Array, varied: Sequence[int] = ()) -> Linearised:
        raw, count, own = self._raw(inputs), len(state), len(self._model.inputs)
        self._sizes = np.maximum(self._sizes, np.abs(raw))
        steps = np.where(self._sizes > 0, self._sizes, 1.0) * np.isin(range(len(raw)), varied)
        steps[raw >= [port.variable.max for port in self._ports]] *= -1
        found = self._call(time, "linearised", state, raw, steps, [i for i in varied if own <= i < len(raw)])
        rows = count + len(self.outputs)
        values, slopes = found or (np.full(rows, np.nan), np.full((rows, count + len(raw)), np.nan))
        slopes = slopes * np.append(np.ones(count), self._output_factors)[:, None]
        of_inputs = np.vstack([self._drifts, self._biases])
        of_inputs[:, : len(raw)] = slopes[:, count:] / self._factors
        slopes = np.hstack([slopes[:, :count], of_inputs[:, varied]])
        rates = values[:count] + self._drifts @ inputs
        return Linearised(rates, self._in_si(values[count:], inputs), slopes[:count], slopes[count:])

    def advanced(self, time: float, duration: float, state: Array, inputs: Array) -> Array:
        return self.course(time, duration, state, np.stack([inputs, inputs]), ENDS, has_passed=True)[0][-1]

    def require_restarts(self, start: float, step: float, state: Array, inputs: Sequence[Array]) -> None:
        """Go on under each of the inputs, for a moment and for a step, and go back. Later restarts are checked too."""
        visited, time = [], start
        for held in inputs:
            for duration in (_MOMENT * step, step):
                state, time = self.advanced(time, duration, state, held), time + duration
                visited.append((time, state, held))
        for time, state, held in visited[::-1]:
            self.linearised(time, state, held)
        self._call(visited[2][0], "require_no_delay", visited[2][1])

    def replayed(self, times: Array, state: Array, inputs: Array) -> tuple[Array, Array]:
        """The states and the outputs at these times. Each row of `inputs` holds from its time on."""
        states, outputs = np.full((len(times), len(state)), np.nan), np.full((len(times), len(self.outputs)), np.nan)
        for first in range(0, len(times), _ROWS_IN_A_CALL):
            rows = slice(first, first + _ROWS_IN_A_CALL + 1)
            if not (found := self._call(float(times[first]), "replay", times[rows], state, self._raw(inputs[rows]))):
                break
            states[rows], outputs[rows], state = found[0], self._in_si(found[1], inputs[0]), found[0][-1]
        return states, outputs

    def course(
        self, start: float, length: float, state: Array, inputs: Array, grid: Grid, *, has_passed: bool = False
    ) -> tuple[Array, Array]:
        """The states by point and the outputs by sample, as the inputs ramp from their first row to the second."""
        found = self._call(
            start, "course", length, state, self._raw(inputs), self._drifts @ inputs[0], grid, has_passed
        )
        if found is None:
            return np.full((len(grid.points), len(state)), np.nan), np.full(
                (len(grid.ramps), len(self.outputs)), np.nan
            )
        return found[0], self._in_si(found[1], inputs[0])

    def slopes(
        self, start: float, length: float, states: Array, inputs: Array, grid: Grid,
        of_state: Array, of_inputs: Array, middle: Array,
    ) -> tuple[Array, Array]:  # fmt: skip
        """Of a course's last state and its outputs. Differences are taken towards the `middle` of the inputs."""
        count = len(self._ports)
        sides = np.where(inputs[0, :count] > middle[:count], -1.0, 1.0) * np.sign(self._factors)
        directions = of_state, of_inputs[:, :count] / self._factors[:, None]
        found = self._call(
            start, "slopes", length, states, self._raw(inputs), self._drifts @ inputs[0], grid, *directions, sides
        )
        if found is None:
            return np.zeros(of_state.shape), np.zeros((len(grid.ramps), len(self.outputs), of_state.shape[1]))
        return found[0], found[1] * self._output_factors[:, None]

    def close(self) -> None:
        with suppress(Stopped):
            if self._process and (lost := self._process.call("lost")):
                notice(
                    f"The model {self._model.name} cannot be given back its {listing(lost)} when a prediction starts "
                    "again. No rate or output was seen to depend on that, but predictions may be off."
                )
        self._process = None
        self._resources.close()

    def _raw(self, inputs: Array) -> Array:
        raw = (inputs[..., : len(self._ports)] - self._offsets) / self._factors
        return np.where([port.variable.is_whole for port in self._ports], np.round(raw), raw)

    def _in_si(self, outputs: Array, inputs: Array) -> Array:
        return outputs * self._output_factors + self._output_offsets + self._biases @ inputs

    def _call(self, time: float, name: str, *arguments: Any) -> Any:
        """None where the FMU refuses this trial."""
        title = f"the model {self._model.name}"
        if not all(np.isfinite(argument).all() for argument in arguments if isinstance(argument, np.ndarray)):
            return None
        try:
            return (self._process or self._load(time)).call(name, time, *arguments)
        except Died as error:
            self._process = None
            self._resources.close()
            raise HeatLoopError(f"{title} failed: {error}.{self._messages.quoted()}") from None
        except Unusable as error:
            raise InputError(f"{title} cannot predict, since {error}.") from None
        except Stopped as error:
            words = self._messages.of_last_call()
            self.failure = f"from {time / HOUR:.4g} h on, {error}" + f" ({words})" * bool(words)
            return None
        finally:
            self._messages.pass_on(lambda: "")  # To nobody, since it is about a trial.

    def _load(self, time: float) -> Process:
        model, interface, count = self._model, self._model.interface, len(self._model.inputs)
        folder = tempfile.TemporaryDirectory(prefix="heatloop-", ignore_cleanup_errors=True)
        binary = interface.binary(Path(self._resources.enter_context(folder)), "model-exchange", is_own=False)
        archive.unpack(interface.path, binary.folder)
        experiment = Experiment(
            binary, time, max(model.stop, time) + _BEYOND_THE_RUN, model.step, False, list(model.changes.items()),
            self._ports[:count], self._output_ports, [], compiled_walk(),
        )  # fmt: skip
        process = Process(self._messages.logged, self._messages.printed, model.time_limit)
        self._resources.callback(_close, process)
        try:
            process.load(experiment, Runner, _offer(model, self._ports[count:]))
        except Stopped as error:
            raise Died(f"it cannot be loaded: {str(error).rstrip('.')}") from None
        self._process = process
        return process


def _close(process: Process) -> None:
    with suppress(Stopped):
        process.close()


def _offer(model: FmuModel, free: list[Port]) -> Offer:
    interface, description = model.interface, model.interface.description
    inner = [port for port in interface.ports.values() if port.causality in ("local", "output")]
    discretes = {port.identity: port for port in reversed(inner) if port.is_discrete and port.type != "String"}
    return Offer(
        free,
        interface.states(),
        [port for port in reversed(discretes.values()) if not port.variable.name.startswith(("$", "_"))],
        len(interface.ports),
        bool(description.modelExchange.canGetAndSetFMUstate),
        bool(description.modelExchange.providesDirectionalDerivative),
        list({unknown.variable.name: unknown.variable.valueReference for unknown in description.derivatives}.values()),
    )


def _conversions(ports: Sequence[Port]) -> tuple[Array, Array]:
    """The factors and the offsets from the FMU's values to SI."""
    found = [port.unit.unit if port.unit else units.unit(None) for port in ports]
    return np.array([unit.factor for unit in found], dtype=float), np.array(
        [unit.offset for unit in found], dtype=float
    )


def _selection(wanted: Sequence[str], names: Sequence[str]) -> Array:
    return np.array([[name == other for other in names] for name in wanted], dtype=float).reshape(
        len(wanted), len(names)
    )


def _declared_size(port: Port) -> float:
    variable = port.variable
    return abs(variable.nominal or variable.start or 0.0)
