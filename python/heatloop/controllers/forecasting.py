"""What the controllers that look ahead share: the keys of their forecast, and its set-up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import Field

from heatloop.case.schema import ControllerSection
from heatloop.case.setup import Setup
from heatloop.case.value_types import Quantity
from heatloop.case.values import seconds
from heatloop.data.series import DAY, Array, Series
from heatloop.data.spec import SeriesSpec
from heatloop.errors import InputError, listing, notice, under
from heatloop.forecast import Forecaster
from heatloop.forecast.mean_day import MeanDay
from heatloop.forecast.past import Past
from heatloop.forecast.regression import LEAST_DAYS, Regression
from heatloop.forecast.selection import Selection
from heatloop.forecast.simple import Perfect, Persistence, WithPersistence
from heatloop.strategy import Observation, Strategy

Horizon = Callable[[float], Array]
"""The edges of the intervals to forecast, from a time on."""

MOST_INTERVALS = 40_000
_DEFAULT_INTERVALS = 24


class Forecasting(ControllerSection):
    """What a controller that looks ahead takes."""

    horizon: Quantity | None = Field(None, description="How far it looks. Default for `nmpc`: 24 steps.")
    forecast: Literal["perfect", "persistence", "history", "regression"] = Field(
        "persistence",
        description="What it is told of the disturbances. Prices, bounds and limits are always known.",
    )
    history: Quantity = Field("31 d", description='How much of the past "history" and "regression" learn from.')
    regressors: dict[str, SeriesSpec] = Field(
        {}, description='Further series, such as the outdoor temperature, whose past "regression" may use.'
    )


@dataclass(kw_only=True)
class ForecastStrategy(Strategy):
    """Its controller is given a forecast with each observation."""

    forecaster: Forecaster
    horizon: Horizon
    kind: str = "predictive"

    def informed(self, observation: Observation) -> Observation:
        return replace(observation, forecast=self.forecaster.forecast(self.horizon(observation.time)))


def forecasting(
    setup: Setup, section: Forecasting, step: float, selection: Selection | None = None
) -> tuple[Forecaster, Horizon]:
    problem = setup.problem
    with under("horizon"):
        intervals = _DEFAULT_INTERVALS if section.horizon is None else math.ceil(seconds(section.horizon) / step - 1e-9)
        if intervals > MOST_INTERVALS:
            raise InputError(f"this is {intervals:,} steps, and a horizon can have {MOST_INTERVALS:,}.")
    offsets = step * np.arange(intervals + 1)
    unseen = () if section.forecast == "perfect" else problem.disturbances.values()
    reach = problem.stop - step + offsets[-1]
    if short := {s.source.partition(", column")[0] for s in problem.series() if s.end < reach and s not in unseen}:
        notice(f"Forecasts reach past the end of {listing(sorted(short))}, and repeat the last day available.")
    forecaster: Forecaster = (Perfect if section.forecast == "perfect" else Persistence)(problem.disturbances)
    if learner := history_forecaster(setup, section, step, intervals, selection or Selection()):
        constant = {
            name: series
            for name, series in problem.disturbances.items()
            if name not in uncertain_series(setup, section)
        }
        forecaster = WithPersistence(learner, Persistence(constant))
    return forecaster, lambda now: now + offsets


def uncertain_series(setup: Setup, section: Forecasting) -> dict[str, Series]:
    """The disturbances that are forecast from their history."""
    if section.forecast in ("perfect", "persistence"):
        return {}
    return {name: series for name, series in setup.problem.disturbances.items() if len(series.times) > 1}


def history_forecaster(
    setup: Setup, section: Forecasting, step: float, intervals: int, selection: Selection
) -> MeanDay | Regression | None:
    if not (series := uncertain_series(setup, section)):
        return None
    problem, is_regression = setup.problem, section.forecast == "regression"
    if abs(DAY / step - round(DAY / step)) > 1e-9:
        raise InputError("a forecast from history needs a step that divides the day.")
    weather = {}
    for name, spec in section.regressors.items() if is_regression else ():
        with under("regressors"), under(name):
            weather[f"regressor {name}"] = setup.resolver.series(spec, None)
    start = problem.origin and datetime.fromtimestamp(problem.origin.timestamp() + problem.start, problem.origin.tzinfo)
    into_day = start.hour * 3600 + start.minute * 60 + start.second if start else problem.start % DAY
    with under("history"):
        days = math.floor(seconds(section.history) / DAY)
        past = Past(
            series | weather, step, problem.start - into_day // step * step, days, start.weekday() if start else None
        )
        available, least = -past.first_day(0), (LEAST_DAYS + intervals // past.period if is_regression else 1)
        if available < least:
            raise InputError(
                f"this forecast needs {least} whole days or more before time.start, and has {max(available, 0)}. "
                "Start later, or add earlier rows."
            )
        if available < days:
            notice(f"The data reach back only {available} of the {days} days of history at the start.")
    return Regression(past, len(series), selection) if is_regression else MeanDay(past, selection)
