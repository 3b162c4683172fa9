"""How wrong a run's forecasts turn out to be. No controller sees this."""

from collections.abc import Mapping

import numpy as np

from heatloop.data.series import INSTANT, Array, Series
from heatloop.forecast import Forecast


class Scores:
    """A forecast with scenarios is judged by their weighted mean."""

    def __init__(self, disturbances: Mapping[str, Series], leads: int) -> None:
        self._truths = {name: series for name, series in disturbances.items() if len(series.times) > 1}
        self._sums = {name: np.zeros((2, leads)) for name in self._truths}

    def add(self, edges: Array, forecast: Forecast) -> None:
        for name, truth in self._truths.items():
            paths, is_known = forecast.paths[name], edges[1:] < truth.end + INSTANT
            errors = (forecast.weights @ paths if len(paths) > 1 else paths[0]) - truth.means(edges)
            self._sums[name] += errors**2 * is_known, is_known

    def errors(self) -> dict[str, Array]:
        """The root mean square by lead. NaN where the data end too soon to tell."""
        with np.errstate(invalid="ignore"):
            return {name: np.sqrt(squares / counts) for name, (squares, counts) in self._sums.items()}
