"""The only view of the data that a forecast from history has: what lies before a given time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import DAY, INSTANT, Array, Series


@dataclass(frozen=True)
class Past:
    """Time is counted in steps from `midnight`, so step n lies in day n // period."""

    series: Mapping[str, Series]
    step: float
    midnight: float
    days: int
    """How many are remembered."""
    first_weekday: int | None = None
    """Of the day that begins at `midnight`, with Monday as 0, where there are dates."""
    earliest: float = -math.inf
    """Nothing before this time counts, whatever the series have."""

    @property
    def period(self) -> int:
        return round(DAY / self.step)

    def index(self, time: float) -> int:
        return round((time - self.midnight) / self.step)

    def day(self, time: float) -> int:
        return math.floor((time - self.midnight + INSTANT) / DAY)

    def first_day(self, today: int) -> int:
        begins = max([self.earliest, *(series.times[0] for series in self.series.values() if len(series.times) > 1)])
        return math.ceil(max((begins - self.midnight - INSTANT) / DAY, today - self.days))

    def between(self, first: int, now: int) -> Array:
        """A row of means for each step from `first` up to, but without, `now`; a column for each series.

        Where steps are shorter than the data's rows, the last row that is over stands in for the one that is not.
        """
        edges = self.midnight + self.step * np.arange(first, now + 1)
        columns = []
        for series in self.series.values():
            ended, latest = series.latest_over(float(edges[-1]))
            columns.append(np.where(edges[1:] > ended + INSTANT, latest, series.means(edges)))
        return np.column_stack(columns)

    def known(self, first: int, now: float, edge: float) -> Array:
        """Likewise up to `edge`. If that is still to come, the values at `now` stand for the step under way."""
        if edge < now + INSTANT:
            return self.between(first, self.index(edge))
        return np.vstack([self.between(first, self.index(edge) - 1), [s.at(now) for s in self.series.values()]])

    def whole_days(self, today: int) -> Array:
        """By day, by step in the day and by series."""
        values = self.between(self.first_day(today) * self.period, today * self.period)
        return values.reshape(-1, self.period, len(self.series))
