"""A Model Exchange FMU as differential equations, alike for FMI 2 and 3, and what solves them."""

import ctypes
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from fmpy.fmi1 import FMICallException

from heatloop.data.series import Array
from heatloop.plant.binary import Missing
from heatloop.plant.experiment import FATAL
from heatloop.plant.interface import Binary


class Equations:
    """An FMU without states gets one that stays zero, so that a solver has something to step."""

    def __init__(self, fmu: Any, binary: Binary) -> None:
        self.fmu, self.binary = fmu, binary
        self.count, self.indicator_count = binary.states, binary.indicators
        if binary.is_fmi3:  # Arrays and structural parameters change what the description says.
            with suppress(Missing):
                self.count = fmu.getNumberOfContinuousStates()
                self.indicator_count = fmu.getNumberOfEventIndicators()
        self.size = max(self.count, 1)
        self.drift = np.zeros(self.size)
        """What an estimator adds to the rates of a prediction model."""
        self.refusals = 0
        """Trial points at which the FMU gave no rates."""
        self._nominals = b"", np.empty(0)
        self._get_rates = fmu.getContinuousStateDerivatives if binary.is_fmi3 else fmu.getDerivatives

    def place(self, time: float, states: Array) -> None:
        self.fmu.setTime(time)
        if self.count:
            self.fmu.setContinuousStates((ctypes.c_double * self.count).from_buffer_copy(states.tobytes()), self.count)

    def states(self) -> Array:
        return _vector(self.fmu.getContinuousStates, self.count, self.size)

    def rates(self) -> Array:
        return _vector(self._get_rates, self.count, self.size)

    def indicators(self) -> Array:
        """Zero where one is no number."""
        values = _vector(self.fmu.getEventIndicators, self.indicator_count, self.indicator_count)
        return np.where(np.isnan(values), 0.0, values) if self.indicator_count else values

    def nominals(self) -> Array:
        try:
            given = _vector(self.fmu.getNominalsOfContinuousStates, self.count, self.size)
        except Missing:
            return np.ones(self.size)
        if (key := given.tobytes()) != self._nominals[0]:
            self._nominals = key, np.where(np.isfinite(given) & (given != 0), np.abs(given), 1.0)
        return self._nominals[1]

    def trial(self, time: float, states: Array) -> Array:
        """The rates at a point that may lie off the solution. NaN if the FMU refuses it, as an assertion does."""
        try:
            self.place(time, states)
            if np.isfinite(rates := self.rates()).all():
                return rates + self.drift
        except FMICallException as error:
            if error.status >= FATAL:
                raise
        self.refusals += 1
        return np.full(self.size, np.nan)


class Solver(Protocol):
    """An integrator that takes one step at a time, and knows nothing of events."""

    def restart(self, time: float, longest: float) -> None:
        """Begin anew from the FMU's states, with steps of at most `longest`."""

    def step(self, stop: float) -> float:
        """Take a step that does not look beyond `stop`, and give its end."""

    def states_at(self, time: float) -> Array:
        """Inside the last step."""

    def close(self) -> None: ...


def _vector(get: Any, count: int, size: int) -> Array:
    values = (ctypes.c_double * size)()
    if count:
        get(values, count)
    return np.frombuffer(memoryview(values))
