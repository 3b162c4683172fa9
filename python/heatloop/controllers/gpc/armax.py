"""An ARMAX model whose coefficients follow the time of day, and its predictor (Pálsson 1993)."""

import math
from dataclasses import dataclass, field

import numpy as np

from heatloop.data.series import DAY, Array

_MOST_CACHED = 100
"""Times of day whose weights are kept: enough for steps of a quarter of an hour."""


def harmonics(time: float | Array, parts: int = 3) -> Array:
    """What a coefficient's parts multiply: one, the sine and cosine of the time of day, of twice that, and so on."""
    angle = 2 * np.pi * np.asarray(time) / DAY
    waves = (wave(n * angle) for n in range(1, parts // 2 + 1) for wave in (np.sin, np.cos))
    return np.stack([np.ones_like(angle), *waves], axis=-1)


@dataclass(frozen=True)
class Armax:
    """y[t] = Σ a[i] y[t−1−i] + Σ b[i] u[t−delay−i] + offset + e[t] + Σ c[i] e[t−1−i], with t in steps.

    A row of `a`, `b` or `c` holds the three parts of one coefficient, which is taken at the time of y[t].
    `offset` may have more. u[t] holds from t to t+1, so `delay` is at least one. `noise` is the standard
    deviation of e.
    """

    step: float
    a: Array
    b: Array
    delay: int
    noise: float
    c: Array = field(default_factory=lambda: np.zeros((0, 3)))
    offset: Array = field(default_factory=lambda: np.zeros(3))

    @property
    def gain(self) -> float:
        """The steady change of y for a unit change of u, at the day's mean coefficients."""
        return float(self.b[:, 0].sum() / (1 - self.a[:, 0].sum()))


@dataclass(frozen=True)
class Prediction:
    """Row j is for j + 1 steps ahead: y = free + forced @ (u[t], u[t+1], …), give or take `deviation`."""

    free: Array
    forced: Array
    deviation: Array


class Predictor:
    """Keeps the model's past, and looks `count` steps ahead of it.

    The offset follows the prediction errors with the time constant `memory`, as the weather moves the network
    away from the state in which it was logged. Values may be arrays, to follow many independent runs at once.
    """

    def __init__(self, model: Armax, count: int, memory: float = math.inf) -> None:
        self.model, self._count = model, count
        self._rate = -math.expm1(-model.step / memory)
        self._lengths = len(model.a), model.delay + len(model.b) - 2, len(model.c)
        self._past: Array | None = None
        """The outputs, the inputs and the innovations, each with the latest first, and then the offset."""
        self._time = 0.0
        self._by_time_of_day: dict[float, tuple[Array, Array, Array]] = {}

    def observe(self, time: float, output: float | Array, applied: float | Array) -> None:
        """Call this once a step, with the input that held up to `time`. Before the first call, both stood still."""
        latest = np.array(np.broadcast_arrays(output, applied, 0.0), dtype=float)
        offset = self.model.offset
        if self._past is None:
            offsets = np.multiply.outer(offset, np.ones_like(latest[0]))
            self._past = np.concatenate([np.repeat(latest, self._lengths, axis=0), offsets])
        else:
            from_past, forced, _ = self._weights()
            latest[2] = output - from_past[0] @ self._past - forced[0, 0] * applied
            *lagged, offsets = np.split(self._past, np.cumsum(self._lengths))
            shifted = [np.concatenate([[new], old])[: len(old)] for new, old in zip(latest, lagged, strict=True)]
            correction = np.multiply.outer(self._rate * harmonics(time, len(offset)), latest[2])
            self._past = np.concatenate([*shifted, offsets + correction])
        self._time = time

    def predict(self) -> Prediction:
        assert self._past is not None
        from_past, forced, deviation = self._weights()
        return Prediction(from_past @ self._past, forced, deviation)

    def _weights(self) -> tuple[Array, Array, Array]:
        time = self._time % DAY
        if time not in self._by_time_of_day:
            if len(self._by_time_of_day) >= _MOST_CACHED:
                self._by_time_of_day.clear()
            self._by_time_of_day[time] = self._iterated(time)
        return self._by_time_of_day[time]

    def _iterated(self, time: float) -> tuple[Array, Array, Array]:
        """The Diophantine equation fails when coefficients vary, so the difference equation is run forward.

        It is run on unit vectors, which gives the weight of each past value, coming input and coming innovation.
        """
        model, count, known = self.model, self._count, sum(self._lengths) + len(self.model.offset)
        parts = np.split(np.eye(known + 2 * count), np.cumsum((*self._lengths, len(model.offset), count)))
        outputs, inputs, errors = (list(part) for part in parts[:3])
        rows = []
        for ahead, (coming_input, coming_error) in enumerate(zip(parts[4], parts[5], strict=True), start=1):
            basis = harmonics(time + ahead * model.step, len(model.offset))
            inputs.insert(0, coming_input)
            row = coming_error + basis @ parts[3]
            for terms, values in ((model.a, outputs), (model.b, inputs[model.delay - 1 :]), (model.c, errors)):
                row = row + sum(weight * value for weight, value in zip(terms @ basis[:3], values, strict=False))
            rows.append(row)
            outputs.insert(0, row)
            errors.insert(0, coming_error)
        from_past, forced, from_noise = np.split(np.array(rows), [known, known + count], axis=1)
        return from_past, forced, model.noise * np.linalg.norm(from_noise, axis=1)
