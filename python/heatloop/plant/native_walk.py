"""The walk of walk.c, which calls CVode and the FMU from C: a call through Python costs ten evaluations."""

import ctypes
import functools
from ctypes import c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.errors import HeatLoopError
from heatloop.plant.binary import address
from heatloop.plant.equations import Equations, Solver
from heatloop.plant.experiment import Experiment, Stopped
from heatloop.plant.walk import RULES, Outcome, Signals, Walk, no_indicators

_FMU_FAILED, _SOLVER_FAILED, _NO_INDICATORS = range(len(Outcome), len(Outcome) + 3)
_OUTCOMES = list(Outcome)
_ROOM = 1000
"""Samples that a call may take before it returns, besides those of its last interval."""
MOST_SAMPLES_IN_A_CALL = _ROOM + 2 * (RULES.most_splits + 1)


def walk_source() -> str:
    macros = "".join(f"#define {name.upper()} {value!r}\n" for name, value in RULES._asdict().items())
    return macros + Path(__file__).with_name("walk.c").read_text(encoding="utf-8")


def compiled_walk() -> Path | None:
    """None without a working C compiler."""
    from heatloop.compiler.native import cached_library  # An FMU's own process should not wait for CasADi.

    try:
        return cached_library(walk_source())
    except HeatLoopError:
        return None


def fastest_walk(equations: Equations, experiment: Experiment) -> Walk:
    """walk.c needs SUNDIALS, and reads only doubles."""
    if experiment.native_walk and all(trace.port.type in ("Real", "Float64") for trace in experiment.traces):
        try:
            return NativeWalk(equations, experiment)
        except (ImportError, OSError):
            pass
    return Walk(equations, experiment.traces)


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class _Signals(ctypes.Structure):
    _fields_ = (("width", c_size_t), *_fields(c_void_p, "floors shares largest last scratch"))


class _Walk(ctypes.Structure):
    _fields_ = (
        *_fields(c_void_p, "instance set_time set_states get_rates get_indicators get_values completed"),
        *_fields(c_size_t, "is_fmi3 states"),
        ("references", c_void_p),
        *_fields(c_size_t, "reference_count value_count"),
        *_fields(c_void_p, "values places rates drift solver vector data_of set_stop take_step interpolate progress"),
        *_fields(_Signals, "outputs indicators"),
        ("samples", c_void_p),
        *_fields(c_size_t, "sample_count room refusals"),
        ("status", c_int),
    )


class NativeWalk(Walk):
    def __init__(self, equations: Equations, experiment: Experiment) -> None:
        from heatloop.plant import cvode

        self._library, self._shared = _loaded(experiment.native_walk), _Walk()
        super().__init__(equations, experiment.traces)
        shared, binary = self._shared, equations.binary
        self._arrays: list[Any] = []

        def function(fmi2: str, fmi3: str, is_needed: object = True) -> int | None:
            name = f"fmi3{fmi3}" if binary.is_fmi3 else f"fmi2{fmi2}"
            return address(getattr(equations.fmu.dll, name)) if is_needed else None

        shared.instance, shared.is_fmi3, shared.states = equations.fmu.component, binary.is_fmi3, equations.count
        shared.set_time = function("SetTime", "SetTime")
        shared.set_states = function("SetContinuousStates", "SetContinuousStates", equations.count)
        shared.get_rates = function("GetDerivatives", "GetContinuousStateDerivatives", equations.count)
        shared.get_indicators = function("GetEventIndicators", "GetEventIndicators", equations.indicator_count)
        shared.get_values = function("GetReal", "GetFloat64", experiment.traces)
        shared.completed = function("CompletedIntegratorStep", "CompletedIntegratorStep", binary.needs_completed_steps)
        for group in self._traced.groups:
            shared.references, shared.reference_count = self._kept(group.references, np.uint32), len(group.references)
            shared.values, shared.value_count = self._kept(np.zeros(group.length)), group.length
            shared.places = self._kept([place for _, place in group.places], np.uintp)
        shared.rates, shared.progress = self._kept(np.zeros(equations.size)), ctypes.addressof(self.progress)
        shared.drift = equations.drift.ctypes.data
        for name in ("data_of", "set_stop", "take_step", "interpolate"):
            setattr(shared, name, address(getattr(cvode, name)))
        shared.outputs, shared.indicators = self._signals(self.outputs), self._signals(self._indicators)
        self._buffer = np.empty((MOST_SAMPLES_IN_A_CALL, len(self.outputs.last)))
        shared.samples, shared.room = self._buffer.ctypes.data, _ROOM
        self.address = ctypes.addressof(shared)
        self._run = functools.partial(self._library.run, self.address)

    def run(self, until: float, stop: float) -> Outcome:
        outcome, shared = self._run(until, stop), self._shared
        self._samples.append(self._buffer[: shared.sample_count].copy())
        self._equations.refusals += shared.refusals
        if outcome == _FMU_FAILED:
            raise Stopped("it reported an error")
        if outcome == _SOLVER_FAILED:
            from heatloop.plant.cvode import gave_up

            raise gave_up(shared.status)
        if outcome == _NO_INDICATORS:
            raise no_indicators()
        return _OUTCOMES[outcome]

    def _new_solver(self) -> Solver:
        from heatloop.plant.cvode import Cvode

        solver = Cvode(self._equations, (address(self._library.trial), ctypes.addressof(self._shared)))
        self._shared.solver, self._shared.vector = solver.memory, solver.vector
        return solver

    def _signals(self, signals: Signals) -> _Signals:
        width = len(signals.last)
        arrays = signals.floors, signals.shares, signals.largest, signals.last, np.zeros((RULES.most_depth, width))
        return _Signals(width, *map(self._kept, arrays))

    def _kept(self, values: Any, kind: type = np.float64) -> int:
        """The address of an array that lives as long as the walk."""
        self._arrays.append(np.asarray(values, kind))
        return self._arrays[-1].ctypes.data


@functools.cache
def _loaded(path: Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(path))
    library.run.argtypes = c_void_p, c_double, c_double
    return library
