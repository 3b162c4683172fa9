"""A controller's forecast, for calls at any time, and overruled by what the caller has sent."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heatloop.data.series import INSTANT, Array, Series
from heatloop.forecast import Forecast, Forecaster


class FreshForecast:
    """A controller that `reacts` has the loads as they are measured in its first interval, which may be short."""

    def __init__(self, own: Forecaster, step: float, *, reacts: bool) -> None:
        self._own, self._step, self._reacts = own, step, reacts
        self.sent: Mapping[str, Series] = {}
        self.unused: list[str] = []
        """Of those, the ones that had no part in the last forecast."""

    def forecast(self, now: float, edges: Array) -> Forecast:
        """Scenarios keep their spread, around what has been sent."""
        whole = edges if self._reacts else np.append(edges[1] - self._step, edges[1:])
        own = self._own.forecast(min(now, whole[0]), whole)
        paths = dict(own.paths)
        for name, series in self.sent.items():
            is_covered = (edges[:-1] > series.times[0] - INSTANT) & (edges[1:] < series.end + INSTANT)
            is_covered[0] &= not self._reacts
            if is_covered.any():
                means = series.means(edges)
                spread = paths[name] - own.weights @ paths[name] if len(paths[name]) > 1 else np.zeros((1, 1))
                sent = means + spread
                is_never_negative = (paths[name] >= 0).all() and (means[is_covered] >= 0).all()
                paths[name] = np.where(is_covered, np.maximum(sent, 0.0) if is_never_negative else sent, paths[name])
        self.unused = [name for name in self.sent if paths[name] is own.paths[name]]
        deviations = {name: sizes for name, sizes in own.deviations.items() if paths[name] is own.paths[name]}
        return replace(own, paths=paths, deviations=deviations)
