"""The best forecast there can be, and the plainest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.series import INSTANT, Array, Series
from heatloop.forecast import Forecast, Forecaster


@dataclass(frozen=True)
class Perfect:
    disturbances: Mapping[str, Series]

    def forecast(self, now: float, edges: Array) -> Forecast:
        return Forecast({name: series.means(edges)[None] for name, series in self.disturbances.items()})


@dataclass(frozen=True)
class Persistence:
    """What was last measured goes on. A row that is not over is a mean over time to come, so it is unseen."""

    disturbances: Mapping[str, Series]

    def forecast(self, now: float, edges: Array) -> Forecast:
        latest = {
            name: series.at(now) if edges[0] > now + INSTANT else series.latest_over(now)[1]
            for name, series in self.disturbances.items()
        }
        return Forecast({name: np.full((1, len(edges) - 1), value) for name, value in latest.items()})


@dataclass(frozen=True)
class WithPersistence:
    """`varying` forecasts some disturbances, and the rest persist."""

    varying: Forecaster
    rest: Persistence

    def forecast(self, now: float, edges: Array) -> Forecast:
        forecast = self.varying.forecast(now, edges)
        return replace(forecast, paths={**forecast.paths, **self.rest.forecast(now, edges).paths})


@dataclass(frozen=True)
class AfterThePresent:
    """For a controller that reacts. Its first interval may be part of a step, and has the loads as they are measured.

    So its scenarios part only after that.
    """

    later: Forecaster
    disturbances: Mapping[str, Series]
    step: float

    def forecast(self, now: float, edges: Array) -> Forecast:
        forecast = self.later.forecast(now, np.append(edges[1:], edges[-1] + self.step))
        measured = {
            name: np.column_stack([np.full(len(path), self.disturbances[name].at(now)), path[:, :-1]])
            for name, path in forecast.paths.items()
            if name in self.disturbances
        }
        deviations = {name: np.append(0.0, path[:-1]) for name, path in forecast.deviations.items()}
        return Forecast({**forecast.paths, **measured}, forecast.weights, deviations)
