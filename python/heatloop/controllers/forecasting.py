"""What the controllers that look ahead share: the keys of their forecast, and its set-up."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from heatloop.case.schema import ControllerSection
from heatloop.case.setup import Setup
from heatloop.case.value_types import Quantity
from heatloop.case.values import seconds
from heatloop.data.series import DAY, INSTANT, Array, Series
from heatloop.data.spec import ForecastSpec, SeriesSpec, bad_key
from heatloop.errors import InputError, listing, notice, under
from heatloop.forecast import Forecaster
from heatloop.forecast.mean_day import MeanDay
from heatloop.forecast.own import OwnForecast
from heatloop.forecast.past import Past
from heatloop.forecast.regression import LEAST_DAYS, Regression
from heatloop.forecast.scores import Scores
from heatloop.forecast.selection import Selection
from heatloop.forecast.simple import Perfect, Persistence, WithPersistence
from heatloop.forecast.weather import Weather
from heatloop.problem import expand
from heatloop.results.record import Foresight
from heatloop.strategy import Observation, Strategy

Horizon = Callable[[float], Array]
"""The edges of the intervals to forecast, from a time on."""

MOST_INTERVALS = 40_000
_DEFAULT_INTERVALS = 24
_NO_ERROR = 1e-6
"""As a share of the series' size."""


class Forecasting(ControllerSection):
    """What a controller that looks ahead takes."""

    horizon: Quantity | None = Field(None, description="How far it looks. Default for `nmpc`: 24 steps.")
    forecast: Annotated[
        Annotated[Literal["perfect", "persistence", "history", "regression"], Tag("<method>")]
        | Annotated[dict[str, ForecastSpec], Field(min_length=1), Tag("<own>")],
        Discriminator(lambda value: "<own>" if isinstance(value, dict) else "<method>"),
    ] = Field(
        "persistence",
        description='What it is told of the disturbances: "perfect", "persistence", "history", "regression", or your '
        "own forecasts by disturbance. Prices, bounds and limits are always known.",
    )
    history: Quantity = Field("31 d", description="How much of the past a forecast and its scenarios learn from.")
    regressors: dict[str, SeriesSpec] = Field({}, description='Further series whose past "regression" may use.')
    weather: SeriesSpec | None = Field(
        None, description='A series, such as the outdoor temperature, that "regression" is told ahead.'
    )
    weather_error: Quantity | None = Field(
        None, description="The standard deviation of the error with which it is told, at 12 h ahead. Default: none."
    )

    @model_validator(mode="after")
    def _weather_is_used(self) -> "Forecasting":
        if self.weather_error is not None and not self.weather:
            raise bad_key("weather_error", "there is no weather for it to apply to. Add weather, or remove this.")
        return self


@dataclass(frozen=True)
class Outlook:
    """What a controller is told of the future. `kind` and `words` say so in its result."""

    forecaster: Forecaster
    horizon: Horizon
    disturbances: Mapping[str, Series]
    kind: str
    words: str


@dataclass(kw_only=True)
class ForecastStrategy(Strategy):
    """Its controller is given a forecast with each observation."""

    outlook: Outlook
    kind: str = "predictive"

    def informed(self, observation: Observation) -> Observation:
        edges = self.outlook.horizon(observation.time)
        forecast = self.outlook.forecaster.forecast(observation.time, edges)
        if self.outlook.kind != "perfect" and edges[1] - edges[0] > self.step - INSTANT:
            self._scores.add(edges, forecast)
        return replace(observation, forecast=forecast)

    def foresight(self) -> Foresight:
        outlook = self.outlook
        errors = {} if outlook.kind == "perfect" else self._scores.errors()
        is_exact = [
            np.fmax.reduce(errors[n]) <= _NO_ERROR * np.abs(outlook.disturbances[n].values).max() for n in errors
        ]
        is_the_truth = outlook.kind == "own" and bool(errors) and all(is_exact)
        words = outlook.words + ", without error" * is_the_truth
        return Foresight(outlook.kind, words, outlook.kind == "perfect" or is_the_truth, self.step, errors)

    @cached_property
    def _scores(self) -> Scores:
        return Scores(self.outlook.disturbances, len(self.outlook.horizon(0.0)) - 1)


def forecasting(setup: Setup, section: Forecasting, step: float, selection: Selection | None = None) -> Outlook:
    problem = setup.problem
    with under("horizon"):
        intervals = _DEFAULT_INTERVALS if section.horizon is None else math.ceil(seconds(section.horizon) / step - 1e-9)
        if intervals > MOST_INTERVALS:
            raise InputError(f"this is {intervals:,} steps, and a horizon can have {MOST_INTERVALS:,}.")
    offsets = step * np.arange(intervals + 1)
    unseen = () if section.forecast == "perfect" else problem.disturbances.values()
    _note_short(
        setup, [series for series in problem.series() if series not in unseen], problem.stop - step + offsets[-1]
    )
    if section.weather and section.forecast != "regression":
        notice('Only forecast = "regression" uses the weather.')
    forecaster: Forecaster = (Perfect if section.forecast == "perfect" else Persistence)(problem.disturbances)
    if learner := learning_forecaster(setup, section, step, intervals, selection or Selection()):
        uncertain = uncertain_series(setup, section)
        rest = {name: series for name, series in problem.disturbances.items() if name not in uncertain}
        forecaster = WithPersistence(learner, Persistence(rest))

    def horizon(now: float) -> Array:
        """Inside a step, the first interval is the rest of that."""
        begun = (now - problem.start + INSTANT) % step - INSTANT
        return now + offsets if begun < INSTANT else np.append(now, now - begun + offsets[1:])

    kind = section.forecast if isinstance(section.forecast, str) else "own"
    words = str(kind)
    if kind == "regression" and section.weather:
        words += f", weather ±{section.weather_error}" if _weather_error(setup, section) else ", exact weather"
    return Outlook(forecaster, horizon, problem.disturbances, kind, words)


def uncertain_series(setup: Setup, section: Forecasting) -> dict[str, Series]:
    """The disturbances that are forecast from their history, or by the user."""
    disturbances = setup.problem.disturbances
    if isinstance(section.forecast, dict):
        return {name: disturbances[name] for name in _own_specs(setup, section.forecast)}
    if section.forecast in ("perfect", "persistence"):
        return {}
    return {name: series for name, series in disturbances.items() if len(series.times) > 1}


def learning_forecaster(
    setup: Setup, section: Forecasting, step: float, intervals: int, selection: Selection
) -> MeanDay | Regression | OwnForecast | None:
    if not (series := uncertain_series(setup, section)):
        return None
    if isinstance(section.forecast, dict):
        return _own(setup, section, step, intervals, selection)
    if section.forecast == "history":
        return MeanDay(_past(setup, section, step, series, 1), selection)
    regressors = {}
    for name, spec in section.regressors.items():
        with under("regressors"), under(name):
            regressors[f"regressor {name}"] = setup.resolver.series(spec, None)
    with under("weather"):
        truth = section.weather and setup.resolver.series(section.weather, None)
    least, earliest = LEAST_DAYS + int(intervals * step // DAY), truth.times[0] if truth else -math.inf
    past, weather = _past(setup, section, step, series | regressors, least, earliest), None
    if truth:
        _note_short(setup, [truth], setup.problem.stop + (intervals - 1) * step)
        last = past.index(setup.problem.stop) + intervals + 1
        weather = Weather.of(truth, past, last, _weather_error(setup, section), setup.settings.seed)
    return Regression(past, len(series), selection, weather)


def _weather_error(setup: Setup, section: Forecasting) -> float:
    assert section.weather
    with under("weather_error"):
        size = section.weather_error and setup.resolver.constant(
            section.weather_error, section.weather.unit, difference=True
        )
        if (size := float(size or 0.0)) < 0:
            raise InputError("this cannot be negative.")
    return size


def _own_specs(setup: Setup, specs: Mapping[str, ForecastSpec]) -> dict[str, tuple[str, ForecastSpec]]:
    """By disturbance, with its key. An element overrules its array."""
    found: dict[str, tuple[str, ForecastSpec]] = {}
    for key in sorted(specs, key=lambda key: "[" in key):
        with under("forecast"), under(key):
            found |= dict.fromkeys(expand(key, setup.problem.disturbances, "this is no disturbance"), (key, specs[key]))
    return found


def _own(setup: Setup, section: Forecasting, step: float, intervals: int, selection: Selection) -> OwnForecast:
    assert isinstance(section.forecast, dict)
    issues, problem = {}, setup.problem
    for name, (key, spec) in _own_specs(setup, section.forecast).items():
        with under("forecast"), under(key):
            issues[name] = setup.resolver.issues(spec, problem.signals[name].unit)
    _note_short(setup, [found.series[-1] for found in issues.values()], problem.stop + (intervals - 1) * step)
    if selection.method == "mean":
        return OwnForecast(issues, None, selection)
    earliest = max(max(found.times[0], found.series[0].times[0]) for found in issues.values())
    least = 1 + math.ceil(intervals * step / DAY)
    return OwnForecast(
        issues, _past(setup, section, step, uncertain_series(setup, section), least, earliest), selection
    )


def _past(
    setup: Setup,
    section: Forecasting,
    step: float,
    series: dict[str, Series],
    least_days: int,
    earliest: float = -math.inf,
) -> Past:
    problem = setup.problem
    if abs(DAY / step - round(DAY / step)) > 1e-9:
        raise InputError("a forecast from history needs a step that divides the day.")
    start = problem.origin and datetime.fromtimestamp(problem.origin.timestamp() + problem.start, problem.origin.tzinfo)
    into_day = start.hour * 3600 + start.minute * 60 + start.second if start else problem.start % DAY
    with under("history"):
        days, midnight = math.floor(seconds(section.history) / DAY), problem.start - into_day // step * step
        past = Past(series, step, midnight, days, start.weekday() if start else None, earliest)
        if (available := -past.first_day(0)) < least_days:
            raise InputError(
                f"this forecast needs {least_days} whole days or more before time.start, and has {max(available, 0)}. "
                "Start later, or add earlier rows."
            )
        if available < days:
            notice(f"The data reach back only {available} of the {days} days of history at the start.")
    return past


def _note_short(setup: Setup, series: list[Series], reach: float) -> None:
    setup.known_ahead += series
    if short := {each.source.partition(", column")[0] for each in series if each.end < reach}:
        notice(f"Forecasts reach past the end of {listing(sorted(short))}, and repeat the last day available.")
