"""FMPy's CVode on a Model Exchange FMU."""

import ctypes
import functools
from types import SimpleNamespace
from typing import Any

from fmpy.fmi1 import FMICallException
from fmpy.sundials import CVodeSolver
from fmpy.sundials.libraries import sundials_cvode, sundials_nvecserial

from heatloop.compiler.native import cached_library

TOLERANCE = 1e-8
_MOST_STEPS = 100_000

# A call through Python takes ten times as long as a plant's equations, so CVode calls the FMU through this.
# FMI 2 and 3 agree on these signatures and on the statuses. After "discard", CVode tries a shorter step.
_RATES = """
#include <stddef.h>
typedef struct {
  void *instance;
  size_t count;
  int (*set_time)(void *, double);
  int (*set_states)(void *, double *, size_t);
  int (*get_rates)(void *, double *, size_t);
  double *(*data)(void *);
} Link;
#ifdef _WIN32
__declspec(dllexport)
#endif
int rates(double time, void *states, void *result, Link *m) {
  int status = m->set_time(m->instance, time);
  if (status < 2) status = m->set_states(m->instance, m->data(states), m->count);
  if (status < 2) status = m->get_rates(m->instance, m->data(result), m->count);
  return status < 2 ? 0 : status == 2 ? 1 : -1;
}
"""


class Stopped(Exception):
    """The FMU cannot go on, for the reason given."""


class Integrator(CVodeSolver):  # type: ignore[misc]
    """FMPy's own callbacks let an FMU's error escape into C, where it is printed and then ignored."""

    def __init__(self, fmu: Any, description: Any, time: float) -> None:
        count, is_fmi3 = description.numberOfContinuousStates, description.fmiVersion.startswith("3")
        native = _native_rates() if count else None
        if native:
            self.__dict__["f"] = _address(native)  # ctypes takes an address for a callback.
        super().__init__(
            count,
            description.numberOfEventIndicators,
            get_x=fmu.getContinuousStates,
            set_x=fmu.setContinuousStates,
            get_dx=fmu.getContinuousStateDerivatives if is_fmi3 else fmu.getDerivatives,
            get_z=fmu.getEventIndicators,
            get_nominals=fmu.getNominalsOfContinuousStates,
            set_time=fmu.setTime,
            input=SimpleNamespace(apply=lambda _: None),
            startTime=time,
            relativeTolerance=TOLERANCE,
            maxNumSteps=_MOST_STEPS,
        )
        if native:
            names = ["SetTime", "SetContinuousStates", "GetContinuousStateDerivatives" if is_fmi3 else "GetDerivatives"]
            calls = [getattr(fmu.dll, f"fmi{3 if is_fmi3 else 2}{name}") for name in names]
            calls.append(sundials_nvecserial.N_VGetArrayPointer_Serial)
            self._link = (ctypes.c_void_p * 6)(fmu.component, count, *map(_address, calls))
            sundials_cvode.CVodeSetUserData(ctypes.c_void_p(self.cvode_mem), self._link)

    def f(self, *arguments: Any) -> int:
        try:
            return super().f(*arguments)
        except FMICallException as error:
            return 1 if error.status == 2 else -1

    def g(self, *arguments: Any) -> int:
        try:
            return super().g(*arguments)
        except FMICallException:
            return -1

    def integrate(self, start: float, stop: float) -> tuple[bool, float]:
        """Whether an event indicator crossed zero, and the time reached."""
        try:
            crossed, _, reached = self.step(start, stop)
        except RuntimeError:
            raise Stopped(f"the integrator gave up ({self.error_info[-1].strip().rstrip('.')})") from None
        return crossed, reached


@functools.cache
def _native_rates() -> Any:
    library = cached_library(_RATES)
    return library and ctypes.CDLL(str(library)).rates


def _address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value
