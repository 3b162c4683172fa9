"""A regression for each lead time, on the latest values, the day before, the weather and the kind of day.

After Pálsson (1993), paper B4. Scenarios are chosen among its own past errors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.forecast import Forecast
from heatloop.forecast.mean_day import branching
from heatloop.forecast.past import Past
from heatloop.forecast.selection import Selection

LEAST_DAYS = 7
_HARMONICS, _WEATHER_LAGS = 4, 4
"""Of the daily profile, and the latest values of each regressor that are used."""
_RIDGE = 1e-3
"""On the squared weights of standardised features, of which several are nearly alike."""

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Fit:
    first: int
    saturday: int
    """A day's number, modulo seven."""
    coefficients: list[list[Array]]
    """By lead and series."""
    errors: list[Array]
    """By lead: a row for each time, a column for each series."""
    deviations: Array
    used: int


class Regression:
    """The first `count` series of `past` are forecast. The others only explain them. It is fitted each midnight."""

    def __init__(self, past: Past, count: int, selection: Selection) -> None:
        self.past, self._count, self._selection = past, count, selection
        self._fits: dict[tuple[int, int], Fit] = {}

    def forecast(self, edges: Array) -> Forecast:
        past, leads = self.past, len(edges) - 1
        now = past.index(edges[0])
        fit = self.fit(now // past.period, leads)
        values, origin = past.between(fit.first, now), np.array([now - fit.first])
        features = [
            self._features(values, origin, np.arange(leads), i, fit.first, fit.saturday) for i in range(self._count)
        ]
        means = [
            [features[i][lead] @ weights for i, weights in enumerate(row)] for lead, row in enumerate(fit.coefficients)
        ]
        return branching(past, np.array(means)[:, None] + fit.deviations, fit.used, values[:, : self._count])

    def fit(self, today: int, leads: int) -> Fit:
        if (today, leads) not in self._fits:
            past = self.past
            first, days = past.first_day(today) * past.period, past.whole_days(today)
            values, saturday = days.reshape(-1, days.shape[2]), self._saturday(days[:, :, 0], past.first_day(today))
            coefficients, errors = [], []
            for lead in range(leads):
                origins = np.arange(past.period + _WEATHER_LAGS, len(values) - lead)
                fitted = [
                    _ridge(
                        self._features(values, origins, np.array([lead]), i, first, saturday), values[origins + lead, i]
                    )
                    for i in range(self._count)
                ]
                coefficients.append([weights for weights, _ in fitted])
                errors.append(np.column_stack([error for _, error in fitted]))
            chosen = [self._selection.deviations(samples) for samples in errors]
            deviations = np.array([points for points, _ in chosen])
            self._fits = {(today, leads): Fit(first, saturday, coefficients, errors, deviations, chosen[0][1])}
        return self._fits[today, leads]

    def _features(self, values: Array, origins: Indices, leads: Indices, i: int, first: int, saturday: int) -> Array:
        """Each row uses only values before its origin."""
        period = self.past.period
        origins, leads = np.broadcast_arrays(origins, leads)
        day_before = origins + leads % period - period
        rows = [origins - 1, origins - 2, origins - 1 - period, day_before, day_before - 1, day_before - 2]
        columns = [values[row, i] for row in rows]
        columns += [
            values[origins - lag, k] for k in range(self._count, values.shape[1]) for lag in range(1, _WEATHER_LAGS + 1)
        ]
        targets = first + origins + leads
        angles = np.outer(2 * np.pi * targets / period, np.arange(1, min(_HARMONICS, period // 2) + 1))
        profile = np.column_stack([np.ones(len(targets)), np.sin(angles), np.cos(angles)])
        is_weekend, was_weekend = ((targets // period - back - saturday) % 7 < 2 for back in (0, 1))
        return np.column_stack(
            [profile, profile * is_weekend[:, None], profile[:, :3] * was_weekend[:, None], *columns]
        )

    def _saturday(self, days: Array, first_day: int) -> int:
        """Without dates, the weekend is the pair of weekdays whose shape differs most from the others'."""
        if self.past.first_weekday is not None:
            return (5 - self.past.first_weekday) % 7
        shapes, numbers = days - days.mean(axis=1, keepdims=True), first_day + np.arange(len(days))
        weekends = [(numbers - candidate) % 7 < 2 for candidate in range(7)]
        return int(
            np.argmax([np.linalg.norm(shapes[off].mean(axis=0) - shapes[~off].mean(axis=0)) for off in weekends])
        )


def _ridge(features: Array, targets: Array) -> tuple[Array, Array]:
    """The coefficients, and the errors that each row would have if it were left out of the fit."""
    centres, sizes = features.mean(axis=0), features.std(axis=0)
    sizes = np.where(sizes > 1e-9 * np.abs(centres), sizes, np.inf)
    standard = (features - centres) / sizes
    gain = np.linalg.solve(standard.T @ standard + _RIDGE * len(targets) * np.eye(len(sizes)), standard.T)
    weights = gain @ (targets - targets.mean()) / sizes
    weights[0] = targets.mean() - centres @ weights
    return weights, (targets - features @ weights) / (1 - np.einsum("ij,ji->i", standard, gain))
