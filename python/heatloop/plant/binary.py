"""Load an FMU's library through FMPy, and make an instance of it."""

import ctypes
from contextlib import chdir, suppress
from typing import Any

import fmpy
from fmpy import fmi2, fmi3

from heatloop.plant.experiment import Listener, Stopped
from heatloop.plant.interface import Binary


class Missing(Stopped):
    """A function that the library lacks has been called."""


def instantiate(binary: Binary, listener: Listener) -> Any:
    """Logging is on, because some FMUs keep even their errors to themselves without it."""
    classes = (fmi3.FMU3Slave, fmi3.FMU3Model) if binary.is_fmi3 else (fmi2.FMU2Slave, fmi2.FMU2Model)
    base = classes[binary.is_model_exchange]
    lenient = type(base.__name__, (_Lenient, base), {})  # FMPy tells the FMI version from the class's name.

    def log(*arguments: Any) -> None:
        listener(arguments[-3], (arguments[-1] or b"").decode(errors="replace"))

    try:
        with chdir("."):  # FMPy stays in the library's folder if loading fails.
            fmu = lenient(guid=binary.token, modelIdentifier=binary.identifier, unzipDirectory=str(binary.folder))
        if binary.is_fmi3:
            fmu.instantiate(loggingOn=True, logMessage=log)
        else:
            fmu.instantiate(loggingOn=True, callbacks=_callbacks(log))
    except Exception as error:  # FMPy raises plain Exceptions.
        raise Stopped(str(error).replace(str(binary.folder), "")) from None
    if binary.log_categories:
        with suppress(Missing):
            fmu.setDebugLogging(True, binary.log_categories)
    return fmu


def free(fmu: Any, binary: Binary) -> None:
    """Another exporter's library stays loaded until its process ends: unloading crashes those that keep threads."""
    with suppress(Missing):
        (fmu.fmi3FreeInstance if binary.is_fmi3 else fmu.fmi2FreeInstance)(fmu.component)
    if binary.is_own:
        fmu.freeLibrary()


def address(function: Any) -> int | None:
    """For C to call it."""
    if isinstance(function, _Absent):
        function()
    return ctypes.cast(function, ctypes.c_void_p).value


def _callbacks(log: Any) -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(log)
    callbacks.allocateMemory = ctypes.cast(fmpy.calloc, fmi2.fmi2CallbackAllocateMemoryTYPE)
    callbacks.freeMemory = ctypes.cast(fmpy.free, fmi2.fmi2CallbackFreeMemoryTYPE)
    with suppress(OSError):  # On a platform that FMPy has no proxy for, messages keep their % signs.
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(ctypes.byref(callbacks))
    return callbacks


class _Lenient:
    """FMPy wants every function of the standard. Many FMUs lack some that are never called."""

    dll: Any

    def _loadFunctions(self) -> None:
        self.dll = _Library(self.dll)
        super()._loadFunctions()  # type: ignore[misc]


class _Library:
    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library

    def __getattr__(self, name: str) -> Any:
        return getattr(self._library, name, None) or _Absent(name)


class _Absent:
    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *_: Any) -> None:
        raise Missing(f"its library lacks the function {self._name}")
