"""SciPy's Radau method, for platforms on which FMPy's SUNDIALS does not load. It is many times slower."""

from typing import Any

import numpy as np
import scipy.integrate

from heatloop.data.series import Array
from heatloop.plant.equations import Equations
from heatloop.plant.experiment import HOP, TOLERANCE, Stopped


class Radau:
    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._method: Any = None

    def restart(self, time: float, longest: float) -> None:
        """SciPy tries a step as soon as it is set up, so that waits for the first `stop`."""
        self._method, self._start = None, (time, self._equations.states())
        self._has_hopped = False
        self._options: dict[str, Any] = {
            "max_step": longest,
            "rtol": TOLERANCE,
            "atol": TOLERANCE * self._equations.nominals(),
        }

    def step(self, stop: float) -> float:
        try:
            with np.errstate(all="ignore"):
                if self._method is None:
                    near = min(stop, self._start[0] + self._options["max_step"])
                    self._method = scipy.integrate.Radau(self._equations.trial, *self._start, near, **self._options)
                self._method.t_bound, self._method.status = stop, "running"
                trouble = self._method.step()
        except ValueError:  # SciPy has met the NaN of a refused point.
            raise Stopped("the integrator gave up, since the FMU gives no derivatives") from None
        if trouble and self._has_hopped:
            raise Stopped("the integrator gave up, since it cannot keep its error small")
        self._has_hopped = bool(trouble)
        if trouble:
            self._method, self._start = None, (min(self._method.t + HOP, stop), self._method.y)
            self._inside = lambda _: self._start[1]
            return float(self._start[0])
        self._inside = self._method.dense_output()
        return float(self._method.t)

    def states_at(self, time: float) -> Array:
        return self._inside(time)

    def close(self) -> None:
        self._method = None
