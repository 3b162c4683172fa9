"""Fit an ARMAX model, with its delay and its orders, to a log of input and output."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from heatloop.controllers.gpc.armax import Armax, harmonics
from heatloop.data.series import DAY, Array
from heatloop.errors import InputError

_MOST_POLES, _MOST_INPUT_TERMS = 2, 6
_OFFSET_PARTS = 7
"""Three harmonics, since a load with a morning and an evening peak is far from one sine."""
_FEWEST_ROWS, _FEWEST_DAYS = 100, 3
_LARGEST_C = 0.95
"""Keeps the predictor's own filter well inside the unit circle."""


@dataclass(frozen=True)
class _Structure:
    poles: int
    delay: int
    input_terms: int
    parts: int
    """Of each input coefficient: one if it is constant, three if it follows the time of day."""


def fit_armax(times: Array, inputs: Array, outputs: Array, longest_delay: int) -> Armax:
    """The structure with the best Bayesian information criterion, fitted for the least prediction error.

    `times` are evenly spaced. Rows that need a NaN are left out. The poles and the one noise term are constant.
    """
    log = _Log(times, inputs, outputs, longest_delay + _MOST_INPUT_TERMS - 1)
    choices = range(1, _MOST_POLES + 1), range(1, longest_delay + 1), range(1, _MOST_INPUT_TERMS + 1), (1, 3)
    structure = min(itertools.starmap(_Structure, itertools.product(*choices)), key=log.criterion)
    columns = log.columns(structure)
    c = minimize_scalar(lambda c: log.solve(columns, c)[1], bounds=(-_LARGEST_C, _LARGEST_C), method="bounded").x
    found, squares = log.solve(columns, c)
    a, b = np.zeros((structure.poles, 3)), np.zeros((structure.input_terms, 3))
    offset, a[:, 0], flat = np.split(found, [_OFFSET_PARTS, _OFFSET_PARTS + structure.poles])
    b[:, : structure.parts] = flat.reshape(-1, structure.parts)
    offset[:3] += log.output_mean * (np.eye(3)[0] - a.sum(axis=0)) - log.input_mean * b.sum(axis=0)
    noise = math.sqrt(squares / (len(columns) - len(found) - 1))
    model = Armax(log.step, a, b, structure.delay, noise, np.array([[c, 0.0, 0.0]]), offset)
    if np.abs(np.roots([1.0, *-a[:, 0]])).max() >= 1:
        raise InputError("the model that fits this log is unstable. Give a longer log, of normal operation.")
    return model


class _Log:
    """The rows that every structure can use, less their means: at 350 K the columns would be nearly parallel."""

    def __init__(self, times: Array, inputs: Array, outputs: Array, lags: int) -> None:
        rows = np.arange(lags, len(times))[:, None]
        past_inputs, recent_outputs = inputs[rows - np.arange(1, lags + 1)], outputs[rows - np.arange(_MOST_POLES + 1)]
        whole = np.isfinite(past_inputs).all(axis=1) & np.isfinite(recent_outputs).all(axis=1)
        self.step = float(times[1] - times[0]) if len(times) > 1 else DAY
        if whole.sum() < (needed := max(_FEWEST_ROWS, math.ceil(_FEWEST_DAYS * DAY / self.step))):
            raise InputError(
                f"this log and that of the supply temperature share {whole.sum()} usable steps, "
                f"and the fit needs {needed}. Give longer logs of the same period."
            )
        past_inputs, recent_outputs = past_inputs[whole], recent_outputs[whole]
        self.input_mean, self.output_mean = past_inputs.mean(), recent_outputs.mean()
        self._inputs, self._outputs = past_inputs - self.input_mean, recent_outputs - self.output_mean
        self._basis = harmonics(times[rows[whole, 0]], _OFFSET_PARTS)
        for values, what in ((self._inputs[:, 0], "the logged supply temperature"), (self._outputs[:, 0], "this log")):
            if np.std(values - self._basis @ np.linalg.lstsq(self._basis, values)[0]) < 1e-2:
                raise InputError(
                    f"{what} is constant, or the same every day, so the network's response cannot be seen. "
                    "Log a period in which the supply temperature is moved by a few kelvin."
                )

    def columns(self, structure: _Structure) -> Array:
        inputs = self._inputs[:, structure.delay - 1 :][:, : structure.input_terms]
        varying = inputs[:, :, None] * self._basis[:, None, : structure.parts]
        return np.hstack([self._basis, self._outputs[:, 1 : 1 + structure.poles], varying.reshape(len(inputs), -1)])

    def solve(self, columns: Array, c: float) -> tuple[Array, float]:
        """For a given noise term the rest is linear: the coefficients, and the sum of squared innovations."""
        target = self._outputs[:, 0]
        if c:
            columns, target = (lfilter([1.0], [1.0, c], values, axis=0) for values in (columns, target))
        found = np.linalg.lstsq(columns, target)[0]
        return found, float(np.sum((target - columns @ found) ** 2))

    def criterion(self, structure: _Structure) -> float:
        columns = self.columns(structure)
        rows, unknowns = columns.shape
        return rows * math.log(self.solve(columns, 0.0)[1] / rows + 1e-12) + unknowns * math.log(rows)
