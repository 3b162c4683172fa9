"""A weather forecast, made from the weather that came and an error."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import HOUR, Array, Series
from heatloop.forecast.past import Past

_LEAD_OF_THE_SIZE = _MEMORY = 12 * HOUR


@dataclass(frozen=True)
class Weather:
    """Steps are those of a `Past`, and both arrays begin at step `first`.

    The weather is taken to hold a first-order random part, of which a forecast knows only how its last value fades.
    So the error is zero for the past, grows with the lead, and is much the same in one forecast as in the next.
    """

    first: int
    truth: Array
    unforeseen: Array
    kept: float
    """The share of the random part that is left after a step."""

    @classmethod
    def of(cls, series: Series, past: Past, last: int, size: float, seed: int) -> "Weather":
        """For the steps up to `last`. `size` is the error's standard deviation at twelve hours ahead."""
        first, kept = past.first_day(0) * past.period, math.exp(-past.step / _MEMORY)
        truth = series.means(past.midnight + past.step * np.arange(first, last + 2))
        # It is drawn from the series' own beginning, so that no key of the case shifts it.
        skipped = max(first - past.index(series.times[0]), 0)
        news = np.random.default_rng([seed, 1]).normal(size=skipped + len(truth))[skipped:]
        unforeseen, value = np.empty(len(news)), 0.0
        for i, new in enumerate((news * math.sqrt(1 - kept**2)).tolist()):
            value = unforeseen[i] = kept * value + new
        return cls(first, truth, unforeseen * size / math.sqrt(1 - math.exp(-2 * _LEAD_OF_THE_SIZE / _MEMORY)), kept)

    def told(self, origins: NDArray[np.intp], leads: NDArray[np.intp]) -> Array:
        """For the step that lies `leads` after an origin, as forecast when that origin begins."""
        targets, latest = origins + leads - self.first, origins - 1 - self.first
        errors = self.unforeseen[targets] - self.kept ** np.maximum(leads + 1, 0) * self.unforeseen[latest]
        return self.truth[targets] + errors * (leads >= 0)
