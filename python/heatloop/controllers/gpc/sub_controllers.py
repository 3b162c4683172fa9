"""The lowest supply temperature that serves every point of a network and keeps the flow within its limit.

After Pálsson (1993): each sub-controller asks for a temperature, and the highest is sent out.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np

from heatloop.controllers.gpc.armax import Predictor
from heatloop.controllers.gpc.law import Law
from heatloop.data.series import DAY, Array, Series
from heatloop.strategy import Decision, Observation

_ERROR_MEMORY = 14 * DAY
"""How long a forecast's errors count."""


def quantile(risk: float) -> float:
    """The number of standard deviations that a normal error exceeds with this probability."""
    return -NormalDist().inv_cdf(risk)


def reference(minimum: Array, risk: float, deviation: Array, minimum_deviation: Array | float = 0.0) -> Array:
    """Where to aim, so as to fall below an uncertain minimum with the probability `risk`."""
    return minimum + quantile(risk) * np.hypot(deviation, minimum_deviation)


def expected(observation: Observation, names: Sequence[str]) -> Array:
    """The forecast sum of these disturbances in each interval, as the mean over the scenarios."""
    forecast = observation.forecast
    assert forecast
    return np.sum([np.sum(forecast.weights[:, None] * forecast.paths[name], axis=0) for name in names], axis=0)


class ForecastWithErrors:
    """The forecast of a disturbance, and how wrong it has lately been at each lead."""

    def __init__(self, name: str, step: float, count: int) -> None:
        self._name, self._count = name, count
        self._issued: deque[Array] = deque(maxlen=count)
        self._errors: deque[Array] = deque(maxlen=max(round(_ERROR_MEMORY / step), 2 * count))

    def update(self, observation: Observation) -> tuple[Array, Array]:
        """For each interval to come, the mean and the root mean square error. Call this once a step."""
        happened = observation.signals[self._name]
        errors = np.full(self._count, np.nan)
        errors[: len(self._issued)] = [path[lead] - happened for lead, path in enumerate(self._issued)]
        self._errors.append(errors)
        mean = expected(observation, [self._name])
        self._issued.appendleft(mean)
        squares = np.square(self._errors)
        counts = np.isfinite(squares).sum(axis=0)
        deviation = np.sqrt(np.nansum(squares, axis=0) / np.maximum(counts, 1))
        # A lead that has not yet been put to the test is no better than the shorter ones.
        return mean, np.where(counts > 0, deviation, deviation.max())


class Minimum(Protocol):
    def ahead(self, observation: Observation) -> tuple[Array, Array]:
        """Its value in each interval to come, and the standard deviation of that."""


@dataclass(frozen=True)
class KnownMinimum:
    series: Series
    edges: Array
    """Of the intervals, from the present."""

    def ahead(self, observation: Observation) -> tuple[Array, Array]:
        values = self.series.highest(observation.time + self.edges)
        return values, np.zeros_like(values)


@dataclass(frozen=True)
class CurveMinimum:
    """Straight lines between the corners, and flat beyond them."""

    ambients: Array
    values: Array
    ambient_forecast: ForecastWithErrors

    def ahead(self, observation: Observation) -> tuple[Array, Array]:
        ambient, error = self.ambient_forecast.update(observation)
        slopes = np.concatenate([[0.0], np.diff(self.values) / np.diff(self.ambients), [0.0]])
        slope = slopes[np.searchsorted(self.ambients, ambient)]
        return np.interp(ambient, self.ambients, self.values), np.abs(slope) * error


class SubController(Protocol):
    def demand(self, observation: Observation, applied: float) -> float:
        """The supply temperature that it asks for. `applied` is what was sent out, whoever asked for it."""


@dataclass(frozen=True)
class PointControl:
    """Keeps the temperature at one point of the network above its minimum."""

    measure: str
    predictor: Predictor
    law: Law
    minimum: Minimum
    risk: float

    def demand(self, observation: Observation, applied: float) -> float:
        self.predictor.observe(observation.time, observation.signals[self.measure], applied)
        prediction = self.predictor.predict()
        # A predicted value ends one interval and begins the next, so it must meet the minimum of both.
        low, error = self.minimum.ahead(observation)
        ending = np.arange(len(low))
        beginning = np.minimum(ending + 1, len(low) - 1)
        aims = [reference(low[rows], self.risk, prediction.deviation, error[rows]) for rows in (ending, beginning)]
        return float(self.law.input(prediction, np.maximum(*aims), applied))


@dataclass
class FlowControl:
    """Makes the water hot enough that the highest flow can carry the load.

    Its margin comes from how far the heat that the flow carried has lately exceeded the load that the water was
    meant for. The forecast's error alone is too little: the pipes lose heat, and the weighted mean flattens peaks.
    """

    flow: str
    return_temperature: str
    loads: Sequence[str]
    highest: Series
    heat_capacity: float
    """For each unit of the flow."""
    shares: Array
    """Of the heat that is sent out now, what is used in each interval to come."""
    edges: Array
    risk: float

    def __post_init__(self) -> None:
        self._sent: deque[tuple[float, float]] = deque(maxlen=len(self.shares))
        """The supply temperature and the load that it was meant for, the latest first."""
        self._shortfalls: deque[float] = deque(maxlen=math.ceil(_ERROR_MEMORY / self.edges[1]))
        self._expected: float | None = None

    def demand(self, observation: Observation, applied: float) -> float:
        signals = observation.signals
        back = signals[self.return_temperature]
        if self._expected is None:
            self._sent.extend([(applied, sum(signals[name] for name in self.loads))] * len(self.shares))
        else:
            self._sent.appendleft((applied, self._expected))
        arriving, meant_for = self.shares @ np.array(self._sent)
        self._shortfalls.append(self.heat_capacity * signals[self.flow] * (arriving - back) - meant_for)
        load = expected(observation, self.loads)
        self._expected = float(self.shares @ load)
        needed = load + np.mean(self._shortfalls) + quantile(self.risk) * np.std(self._shortfalls)
        capacity = self.heat_capacity * self.highest.lowest(observation.time + self.edges)
        return back + float(self.shares @ (needed / capacity))


@dataclass(frozen=True)
class Selector:
    """Sends out the highest demand. The decision's status names the signal that asked for it."""

    control: str
    parts: Mapping[str, SubController]

    def decide(self, observation: Observation) -> Decision:
        applied = observation.signals[self.control]
        demands = {name: part.demand(observation, applied) for name, part in self.parts.items()}
        highest = max(demands, key=demands.__getitem__)
        return Decision({self.control: demands[highest]}, status=highest)
