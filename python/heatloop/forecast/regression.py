"""A regression for each lead time, on the latest values, the day before, the weather and the kind of day.

After Pálsson (1993), paper B4. It forecasts the change from the latest value, so that where the past tells little it
falls back on persistence, and not on last month's mean. Scenarios are chosen among its own past errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import DAY, Array
from heatloop.forecast import Forecast
from heatloop.forecast.past import Past
from heatloop.forecast.selection import Selection, Spread
from heatloop.forecast.weather import Weather

LEAST_DAYS = 7
_HARMONICS, _REGRESSOR_LAGS, _WEATHER_LAGS = 4, 4, 6
"""Of the daily profile; the latest values of each regressor; and the steps before the target whose weather counts."""
_RIDGE_ON_CHANGES, _RIDGE_ON_THE_CALENDAR, _RIDGE_ON_THE_LEVEL = 0.15, 0.5, 5.0
"""On the squared weights of scaled features, for a day of lead and if nothing of the change could be explained."""
_LEAST_RIDGE = 1e-6

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Frame:
    """What the features are relative to."""

    first: int
    saturday: int
    """A day's number, modulo seven."""
    levels: Array
    """Of each series."""


@dataclass(frozen=True)
class Fit:
    frame: Frame
    coefficients: Array
    """By series, lead and feature."""
    errors: Array
    """By origin, lead and series."""
    spread: Spread
    deviations: Array
    """By series and lead, as a `Forecast` has them."""


class Regression:
    """The first `count` series of `past` are forecast. The others only explain them. It is fitted each midnight."""

    def __init__(self, past: Past, count: int, selection: Selection, weather: Weather | None = None) -> None:
        self.past, self._count, self._selection, self._weather = past, count, selection, weather
        self._fits: dict[tuple[int, int], Fit] = {}

    def forecast(self, now: float, edges: Array) -> Forecast:
        leads = np.arange(len(edges) - 1)
        fit = self.fit(self.past.day(now), len(leads))
        values = self.past.known(fit.frame.first, now, edges[0])
        changes = [
            (self._features(values, np.array([len(values)]), leads, i, fit.frame)[0] * weights).sum(axis=1)
            for i, weights in enumerate(fit.coefficients)
        ]
        seen = values[:, : self._count]
        forecast = fit.spread.around(seen[-1] + np.transpose(changes), self.past.series, seen)
        return replace(forecast, deviations=dict(zip(forecast.paths, fit.deviations, strict=True)))

    def fit(self, today: int, leads: int) -> Fit:
        if (today, leads) not in self._fits:
            past, days = self.past, self.past.whole_days(today)
            values, first_day = days.reshape(-1, days.shape[2]), past.first_day(today)
            frame = Frame(first_day * past.period, self._saturday(days[:, :, 0], first_day), values.mean(axis=0))
            fitted = [[self._fit_one(values, lead, i, frame) for lead in range(leads)] for i in range(self._count)]
            coefficients = np.array([[weights for weights, _ in row] for row in fitted])
            errors = np.transpose([[found[: len(row[-1][1])] for _, found in row] for row in fitted])
            deviations = np.diff(errors.cumsum(axis=1).std(axis=0).T, prepend=0.0)
            self._fits = {(today, leads): Fit(frame, coefficients, errors, self._selection.spread(errors), deviations)}
        return self._fits[today, leads]

    def _fit_one(self, values: Array, lead: int, i: int, frame: Frame) -> tuple[Array, Array]:
        origins = np.arange(self.past.period + _WEATHER_LAGS + 1, len(values) - lead)
        features, ridges = self._features(values, origins, np.array([lead]), i, frame)
        changes = values[origins + lead, i] - values[origins - 1, i]
        return _ridge(features, changes, ridges * min((lead + 1) * self.past.step / DAY, 1.0))

    def _features(self, values: Array, origins: Indices, leads: Indices, i: int, frame: Frame) -> tuple[Array, Array]:
        """With the ridge on each. A row uses only values before its origin."""
        period = self.past.period
        origins, leads = np.broadcast_arrays(origins, leads)
        day_before, latest = origins + leads % period - period, values[origins - 1, i]
        rows = [origins - 2, origins - 1 - period, day_before, day_before - 1, day_before - 2]
        sums = values[:, i].cumsum()
        changes = [values[row, i] - latest for row in rows]
        changes += [(sums[origins - 1] - sums[origins - 1 - period]) / period - latest]
        changes += [
            values[origins - lag, k] - frame.levels[k]
            for k in range(self._count, values.shape[1])
            for lag in range(1, _REGRESSOR_LAGS + 1)
        ]
        if self._weather:
            past = np.zeros_like(leads) - 1
            ahead = [
                past - 1,
                past - period,
                leads % period - period,
                *(leads - k for k in range(_WEATHER_LAGS + 1)),
                past,
            ]
            told = self._weather.told(frame.first + origins, np.array(ahead))
            changes += [*(told[:4] - told[-1]), told[4:-1].mean(axis=0) - told[-1]]
        calendar = self._calendar(frame.first + origins - 1, frame.first + origins + leads, frame.saturday)
        ridges = np.repeat(
            [_RIDGE_ON_THE_LEVEL, _RIDGE_ON_CHANGES, _RIDGE_ON_THE_CALENDAR], [1, len(changes), calendar.shape[1]]
        )
        return np.column_stack([latest - frame.levels[i], *changes, calendar]), ridges

    def _calendar(self, latest: Indices, targets: Indices, saturday: int) -> Array:
        """The target's time of day, and how a weekend sets it apart from the latest step and from the day before."""
        period = self.past.period
        angles = np.outer(2 * np.pi * np.arange(period) / period, np.arange(1, min(_HARMONICS, period // 2) + 1))
        waves = np.column_stack([np.ones(period), np.stack([np.sin(angles), np.cos(angles)], 2).reshape(period, -1)])
        then, now, day_before = (
            waves[steps % period] * ((steps // period - saturday) % 7 < 2)[:, None]
            for steps in (targets, latest, targets - period)
        )
        return np.hstack([waves[targets % period, 1:], then - now, (then - day_before)[:, :3]])

    def _saturday(self, days: Array, first_day: int) -> int:
        """Without dates, the weekend is the pair of weekdays whose shape differs most from the others'."""
        if self.past.first_weekday is not None:
            return (5 - self.past.first_weekday) % 7
        shapes, numbers = days - days.mean(axis=1, keepdims=True), first_day + np.arange(len(days))
        weekends = [(numbers - candidate) % 7 < 2 for candidate in range(7)]
        return int(
            np.argmax([np.linalg.norm(shapes[off].mean(axis=0) - shapes[~off].mean(axis=0)) for off in weekends])
        )


def _ridge(features: Array, targets: Array, ridges: Array) -> tuple[Array, Array]:
    """The coefficients, and the errors that each row would have if it were left out of the fit.

    The ridges count by the share of the targets that the features cannot explain, so a clean pattern is fitted in full.
    """
    sizes = np.sqrt((features**2).mean(axis=0))
    sizes = np.where(sizes > 1e-12 * np.abs(targets).max(), sizes, np.inf)
    scaled = features / sizes
    products, moments, squares = scaled.T @ scaled, scaled.T @ targets, targets @ targets
    least = _LEAST_RIDGE * len(targets) * np.eye(len(sizes))
    unexplained = (
        max(float(1 - moments @ np.linalg.solve(products + least, moments) / squares), 0.0) if squares else 0.0
    )
    inverse = np.linalg.inv(products + least + np.diag(unexplained * len(targets) * ridges))
    weights, leverages = inverse @ moments, ((scaled @ inverse) * scaled).sum(axis=1)
    return weights / sizes, (targets - scaled @ weights) / (1 - leverages)
