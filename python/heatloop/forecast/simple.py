"""The best forecast there can be, and the plainest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array, Series
from heatloop.forecast import Forecast, Forecaster


@dataclass(frozen=True)
class Perfect:
    disturbances: Mapping[str, Series]

    def forecast(self, edges: Array) -> Forecast:
        return Forecast({name: series.means(edges)[None] for name, series in self.disturbances.items()})


@dataclass(frozen=True)
class Persistence:
    """What was last measured goes on. A row that is not over is a mean over time to come, so it is unseen."""

    disturbances: Mapping[str, Series]

    def forecast(self, edges: Array) -> Forecast:
        shape, now = (1, len(edges) - 1), float(edges[0])
        return Forecast(
            {name: np.full(shape, series.latest_over(now)[1]) for name, series in self.disturbances.items()}
        )


@dataclass(frozen=True)
class WithPersistence:
    """`varying` forecasts some disturbances, and the rest persist."""

    varying: Forecaster
    rest: Persistence

    def forecast(self, edges: Array) -> Forecast:
        forecast = self.varying.forecast(edges)
        return Forecast({**forecast.paths, **self.rest.forecast(edges).paths}, forecast.weights)
