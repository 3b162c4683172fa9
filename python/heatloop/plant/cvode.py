"""CVode's BDF method, from the SUNDIALS that FMPy ships. Importing this fails on platforms that it has none for."""

import ctypes
from ctypes import byref, c_double, c_int, c_int64, c_void_p
from typing import Any

import numpy as np
from fmpy.sundials import libraries

from heatloop.data.series import Array
from heatloop.plant.equations import Equations
from heatloop.plant.experiment import TOLERANCE, Stopped

_BDF = _ONE_STEP = 2
_STEPS_ON_ONE_MATRIX = 200
"""At most. Bounded steps are mostly alike, and CVode renews its Newton matrix anyway when that converges badly."""
_REASONS = {
    -3: "it cannot keep its error small",
    -4: "its equations do not converge",
    -8: "the FMU reported a fatal error",
    **dict.fromkeys((-9, -10, -11), "the FMU gives no derivatives"),
}
"""By CVode's flag."""


def _bound(library: ctypes.CDLL, name: str, *arguments: Any, result: Any = c_int) -> Any:
    return ctypes.CFUNCTYPE(result, *arguments)((name, library))


_core, _cvode, _vectors = libraries.sundials_core, libraries.sundials_cvode, libraries.sundials_nvecserial
_P = c_void_p
_Rates = ctypes.CFUNCTYPE(c_int, c_double, _P, _P, _P)
_new_vector = _bound(_vectors, "N_VNew_Serial", c_int64, _P, result=_P)
_new_matrix = _bound(libraries.sundials_sunmatrixdense, "SUNDenseMatrix", c_int64, c_int64, _P, result=_P)
_new_linear_solver = _bound(libraries.sundials_sunlinsoldense, "SUNLinSol_Dense", _P, _P, _P, result=_P)
_reinit = _bound(_cvode, "CVodeReInit", _P, c_double, _P)
_set_tolerances = _bound(_cvode, "CVodeSVtolerances", _P, c_double, _P)
_set_longest = _bound(_cvode, "CVodeSetMaxStep", _P, c_double)
data_of = _bound(_vectors, "N_VGetArrayPointer_Serial", _P, result=ctypes.POINTER(c_double))
set_stop = _bound(_cvode, "CVodeSetStopTime", _P, c_double)
take_step = _bound(_cvode, "CVode", _P, c_double, _P, _P, c_int)
interpolate = _bound(_cvode, "CVodeGetDky", _P, c_double, c_int, _P)


def gave_up(flag: int) -> Stopped:
    return Stopped(f"the integrator gave up, since {_REASONS.get(flag, f'CVode returned {flag}')}")


class Cvode:
    """`native` is a C function that gives the rates, and its argument. Without it they come through Python."""

    def __init__(self, equations: Equations, native: tuple[int | None, int] | None = None) -> None:
        self._equations, size = equations, equations.size
        self._context = context = c_void_p()
        _bound(_core, "SUNContext_Create", c_int, _P)(0, byref(context))
        _bound(_core, "SUNContext_ClearErrHandlers", _P)(context)  # They print.
        self.vector, self._tolerances = _new_vector(size, context), _new_vector(size, context)
        self._matrix = _new_matrix(size, size, context)
        self._linear_solver = _new_linear_solver(self.vector, self._matrix, context)
        self.memory = _bound(_cvode, "CVodeCreate", c_int, _P, result=_P)(_BDF, context)
        self._states, self._absolute = self._view(self.vector), self._view(self._tolerances)
        self._states[:] = 0.0
        self._callback: Any = native[0] if native else _Rates(self._rates)
        _bound(_cvode, "CVodeInit", _P, _P, c_double, _P)(self.memory, self._callback, 0.0, self.vector)
        _bound(_cvode, "CVodeSetUserData", _P, _P)(self.memory, native and native[1])
        _bound(_cvode, "CVodeSetMaxHnilWarns", _P, c_int)(self.memory, -1)
        if _bound(_cvode, "CVodeSetLinearSolver", _P, _P, _P)(self.memory, self._linear_solver, self._matrix):
            raise Stopped(f"there is no memory to integrate {size:,} states")
        _bound(_cvode, "CVodeSetLSetupFrequency", _P, ctypes.c_long)(self.memory, _STEPS_ON_ONE_MATRIX)
        _bound(_cvode, "CVodeSetJacEvalFrequency", _P, ctypes.c_long)(self.memory, _STEPS_ON_ONE_MATRIX)
        self._time = self._longest = 0.0
        self._nominals: Array | None = None
        self._error: BaseException | None = None

    def restart(self, time: float, longest: float) -> None:
        self._time, self._states[:] = time, self._equations.states()
        _reinit(self.memory, time, self.vector)
        if (nominals := self._equations.nominals()) is not self._nominals:
            self._nominals, self._absolute[:] = nominals, TOLERANCE * nominals
            _set_tolerances(self.memory, TOLERANCE, self._tolerances)
        if longest != self._longest:
            self._longest = longest
            _set_longest(self.memory, longest)

    def step(self, stop: float) -> float:
        reached = c_double()
        set_stop(self.memory, stop)
        flag = take_step(self.memory, min(stop, self._time + self._longest), self.vector, byref(reached), _ONE_STEP)
        if flag < 0:
            raise self._error or gave_up(flag)
        self._time = reached.value
        return self._time

    def states_at(self, time: float) -> Array:
        interpolate(self.memory, time, 0, self.vector)
        return self._states

    def close(self) -> None:
        _bound(_cvode, "CVodeFree", _P, result=None)(byref(c_void_p(self.memory)))
        _bound(_core, "SUNLinSolFree", _P)(self._linear_solver)
        _bound(_core, "SUNMatDestroy", _P, result=None)(self._matrix)
        for vector in (self.vector, self._tolerances):
            _bound(_core, "N_VDestroy", _P, result=None)(vector)
        _bound(_core, "SUNContext_Free", _P)(byref(self._context))

    def _rates(self, time: float, states: int, result: int, _: int) -> int:
        """Above zero makes CVode try a shorter step, and below zero makes it give up."""
        try:
            rates = self._view(result)[:] = self._equations.trial(time, self._view(states))
        except BaseException as error:  # It cannot pass through C, so `step` raises it.
            self._error = error
            return -1
        return int(np.isnan(rates[0]))

    def _view(self, vector: int) -> Array:
        return np.ctypeslib.as_array(data_of(vector), (self._equations.size,))
