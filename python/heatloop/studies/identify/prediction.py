"""What a model predicts for a record: by simulation, or by an extended Kalman filter."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import INSTANT, Array
from heatloop.prediction import Dynamics

# Standard deviations, as shares of a variable's scale (10 K for a temperature).
FIRST_ERROR = 5.0
"""Of the model's start values: a record may begin anywhere."""
SENSOR_NOISE = 0.01
"""The filter's. Only its ratio to the process noise matters, and that is fitted."""


@dataclass(frozen=True)
class Samples:
    """A row for each time at which something is measured or an input changes. Inputs hold until the next row."""

    times: Array
    inputs: Array
    measured: Array
    """NaN where there is no value."""

    def between(self, start: float, stop: float) -> "Samples":
        rows = slice(*np.searchsorted(self.times, [start - INSTANT, stop - INSTANT]))
        return Samples(self.times[rows], self.inputs[rows], self.measured[rows])

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.measured)

    @property
    def spacing(self) -> float:
        """The usual time between measurements."""
        return float(np.median(np.diff(self.times[self.known.any(axis=1)])))


class Predictor(ABC):
    """Its unknowns are the last `free` inputs of `dynamics`, then some that the record does not give.

    A simulation adds the error of each first state, in units of that state's scale. A filter adds the logarithm
    of its process noise over its sensor noise; with a wrong ratio the parameters would come out biased.
    """

    def __init__(self, dynamics: Dynamics, free: int, scales: tuple[Array, Array], *, filtered: bool) -> None:
        """`scales` are those of the states and of the outputs, all of which are measured."""
        self.free, self.output_scales = free, scales[1]
        self.filtered = filtered and bool(dynamics.states)
        self.extra = 1 if self.filtered else len(dynamics.states)

    @abstractmethod
    def predict(self, samples: Samples, unknowns: Array, spacing: float, parts: int) -> Array:
        """Each row's outputs, before its measurements are used. NaN where the model cannot be integrated.

        No step is longer than `spacing / parts`. The process noise is that of one `spacing`.
        """

    @abstractmethod
    def slopes(self, samples: Samples, unknowns: Array, spacing: float, parts: int) -> Array:
        """The derivatives of `predict`, by row, output and unknown."""
