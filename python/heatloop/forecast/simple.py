"""The best forecast there can be, and the plainest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import INSTANT, Array, Series
from heatloop.forecast import Forecast, Forecaster


@dataclass(frozen=True)
class Perfect:
    disturbances: Mapping[str, Series]

    def forecast(self, edges: Array) -> Forecast:
        return Forecast({name: series.means(edges)[None] for name, series in self.disturbances.items()})


@dataclass(frozen=True)
class Persistence:
    """What was last measured goes on. The row that begins now is a mean over time to come, so it is unseen."""

    disturbances: Mapping[str, Series]

    def forecast(self, edges: Array) -> Forecast:
        shape, before = (1, len(edges) - 1), edges[0] - 10 * INSTANT
        return Forecast({name: np.full(shape, series.at(before)) for name, series in self.disturbances.items()})


@dataclass(frozen=True)
class WithPersistence:
    """`varying` forecasts some disturbances, and the rest persist."""

    varying: Forecaster
    rest: Persistence

    def forecast(self, edges: Array) -> Forecast:
        forecast = self.varying.forecast(edges)
        return Forecast({**forecast.paths, **self.rest.forecast(edges).paths}, forecast.weights)
