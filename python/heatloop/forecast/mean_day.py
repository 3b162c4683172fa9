"""The mean day of the recent past, with scenarios for each time of day, after Thombre et al. (2020)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.forecast import Forecast
from heatloop.forecast.outliers import Influence, influence
from heatloop.forecast.past import Past
from heatloop.forecast.selection import Selection


@dataclass(frozen=True)
class UsualDay:
    days: Array
    """By day, step and series."""
    influences: list[Influence]
    is_outlier: NDArray[np.bool_]

    @property
    def usual(self) -> Array:
        return self.days[~self.is_outlier]


class MeanDay:
    """It learns anew each midnight, from whole days."""

    def __init__(self, past: Past, selection: Selection) -> None:
        self.past, self.selection = past, selection
        self._learnt: dict[int, UsualDay] = {}

    def usual_day(self, today: int) -> UsualDay:
        if today not in self._learnt:
            days = self.past.whole_days(today)
            influences = [influence(days[:, :, i]) for i in range(days.shape[2])]
            is_outlier = np.any([found.is_outlier for found in influences], axis=0)
            if is_outlier.mean() > 0.5:  # With many series, most days are unusual in one of them.
                worst = np.max([np.maximum(found.leverage, found.residual) for found in influences], axis=0)
                is_outlier = worst > np.median(worst)
            self._learnt = {today: UsualDay(days, influences, is_outlier)}
        return self._learnt[today]

    def forecast(self, now: float, edges: Array) -> Forecast:
        day = self.usual_day(self.past.day(now))
        paths = day.usual[:, (self.past.index(edges[0]) + np.arange(len(edges) - 1)) % self.past.period]
        return self.selection.spread(paths).around(paths.mean(axis=0), self.past.series, day.days)
