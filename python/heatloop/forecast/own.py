"""The user's own forecasts, and scenarios from how wrong they have been."""

from collections.abc import Mapping

import numpy as np

from heatloop.data.issues import Issues
from heatloop.data.series import Array
from heatloop.forecast import Forecast
from heatloop.forecast.past import Past
from heatloop.forecast.selection import Selection, Spread


class OwnForecast:
    """`past` has what came of each series in `issues`. Without it there are no scenarios."""

    def __init__(self, issues: Mapping[str, Issues], past: Past | None, selection: Selection) -> None:
        self._issues, self._past, self._selection = issues, past, selection
        self._spreads: dict[tuple[int, int], tuple[Spread, Array]] = {}

    def forecast(self, now: float, edges: Array) -> Forecast:
        means = self._means(now, edges)
        if not self._past:
            return Forecast(dict(zip(self._issues, means.T[:, None], strict=True)))
        if (key := (self._past.day(now), len(means))) not in self._spreads:
            self._spreads = {key: self._learnt(self._past, *key)}
        spread, seen = self._spreads[key]
        return spread.around(means, self._issues, np.vstack([seen, means]))

    def _means(self, now: float, edges: Array) -> Array:
        return np.column_stack([issues.means(now, edges) for issues in self._issues.values()])

    def _learnt(self, past: Past, today: int, leads: int) -> tuple[Spread, Array]:
        first = past.first_day(today) * past.period
        came = past.between(first, today * past.period)
        edges = past.midnight + past.step * np.arange(first, today * past.period + 1)
        errors = [
            came[k : k + leads] - self._means(edges[k], edges[k : k + leads + 1]) for k in range(len(edges) - leads)
        ]
        return self._selection.spread(np.array(errors)), came
