"""The mean day of the recent past, with scenarios for each time of day, after Thombre et al. (2020)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.forecast import Forecast
from heatloop.forecast.outliers import Influence, influence
from heatloop.forecast.past import Past
from heatloop.forecast.selection import Selection, branch_weights


@dataclass(frozen=True)
class UsualDay:
    days: Array
    """By day, step and series."""
    influences: list[Influence]
    is_outlier: NDArray[np.bool_]
    points: Array
    """By step, branch and series."""
    used: list[int]


class MeanDay:
    """It learns anew each midnight, from whole days."""

    def __init__(self, past: Past, selection: Selection) -> None:
        self.past, self._selection = past, selection
        self._learnt: dict[int, UsualDay] = {}

    def usual_day(self, today: int) -> UsualDay:
        if today not in self._learnt:
            days = self.past.whole_days(today)
            influences = [influence(days[:, :, i]) for i in range(days.shape[2])]
            is_outlier = np.any([found.is_outlier for found in influences], axis=0)
            if is_outlier.mean() > 0.5:  # With many series, most days are unusual in one of them.
                worst = np.max([np.maximum(found.leverage, found.residual) for found in influences], axis=0)
                is_outlier = worst > np.median(worst)
            usual = days[~is_outlier]
            chosen = [self._selection.deviations(usual[:, step]) for step in range(self.past.period)]
            points = usual.mean(axis=0)[:, None] + np.array([deviations for deviations, _ in chosen])
            self._learnt = {today: UsualDay(days, influences, is_outlier, points, [used for _, used in chosen])}
        return self._learnt[today]

    def forecast(self, edges: Array) -> Forecast:
        past = self.past
        today, step = divmod(past.index(edges[0]), past.period)
        day = self.usual_day(today)
        return branching(past, day.points[(step + np.arange(len(edges) - 1)) % past.period], day.used[step], day.days)


def branching(past: Past, points: Array, used: int, seen: Array) -> Forecast:
    """From points by interval, branch and series. What has never been negative is not forecast so."""
    points = np.maximum(points, np.where(seen.reshape(-1, seen.shape[-1]).min(axis=0) < 0, -np.inf, 0.0))
    points[:, used:] = points[:, :1]
    return Forecast(dict(zip(past.series, points.T, strict=False)), branch_weights(points.shape[1], used))
