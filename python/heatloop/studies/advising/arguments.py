"""A caller's times, readings and forecasts: checked, and on the case's time axis."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from heatloop.case.pandas_series import COLDEST, checked
from heatloop.data.axis import date_text
from heatloop.data.series import HOUR, Array, Series
from heatloop.errors import InputError, at, suggest
from heatloop.problem import Problem

_STANDBY = 0.1
"""Of a unit's minimum load. A reading below this means that it is off."""


def is_date(time: Any) -> bool:
    return isinstance(time, datetime | np.datetime64 | str)


def seconds_of(problem: Problem, time: Any) -> float:
    """A date without a zone is in the case's. As text it must be ISO 8601, since 02.01. can be read in two ways."""
    try:
        date = datetime.fromisoformat(time) if isinstance(time, str) else time
        seconds = _seconds(problem, pd.DatetimeIndex([date]))[0] if is_date(time) else float(time)
    except (TypeError, ValueError):
        seconds = math.nan
    if not math.isfinite(seconds):
        form = " Write a date like 2024-01-31 13:00." * isinstance(time, str)
        raise InputError(f"a time is a date, or seconds on the case's axis, and not {time!r}.{form}")
    return float(seconds)


def shown(problem: Problem, time: float) -> str:
    return date_text(problem.origin, time) if problem.origin else f"{time / HOUR:.6g} h"


def numbers_of(problem: Problem, values: Mapping[str, Any], known: Mapping[str, Any], kind: str) -> dict[str, float]:
    """Without those that are missing or no number. `known` has the names that are allowed."""
    numbers = {}
    for name, value in _items(values):
        if name not in known:
            raise InputError(f"{name} is no {kind} of this case. {suggest(str(name), known)}")
        try:
            number = math.nan if value is None or value is pd.NA else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{name}: {value!r} is not a number. Give it in SI.") from None
        if math.isfinite(number):
            _require_kelvins(problem, name, number)
            numbers[name] = number
    return numbers


def without_standby(problem: Problem, readings: Mapping[str, float]) -> dict[str, float]:
    """The meter of a unit that is off seldom reads zero."""
    least = {name: _STANDBY * control.min_on for name, control in problem.controls.items() if control.min_on}
    return {name: 0.0 if value < least.get(name, -math.inf) else value for name, value in readings.items()}


def forecasts_of(problem: Problem, forecast: Mapping[str, pd.Series], step: float) -> dict[str, Series]:
    """Each value holds until the next, and the last as long as the one before it."""
    found = {}
    for name, given in _items(forecast):
        if name not in problem.disturbances:
            raise InputError(f"{name} is no disturbance of this case. {suggest(str(name), problem.disturbances)}")
        with at(name):
            if not isinstance(given, pd.Series) or given.empty:
                raise InputError("give a pandas Series of numbers in SI, indexed by dates or by seconds.")
            given = checked(given).sort_index()
            times, values = _seconds(problem, given.index), given.to_numpy()
            if not (np.isfinite([times, values]).all() and np.diff(times).all()):
                raise InputError("it has a gap or a repeated time.")
        _require_kelvins(problem, name, values.min())
        found[name] = Series(times, values, times[-1] + (times[-1] - times[-2] if len(times) > 1 else step))
    return found


def _items(values: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    if not hasattr(values, "items"):
        raise InputError(f"give a dict by the signals' names, and not {type(values).__name__}.")
    return values.items()


def _seconds(problem: Problem, index: pd.Index) -> Array:
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(float)
    if not (origin := problem.origin):
        raise InputError("the case has no dates. Give seconds, or give time.start as a date.")
    dated = index if index.tz else index.tz_localize(origin.tzinfo, ambiguous="NaT", nonexistent="NaT")
    if dated.hasnans and not index.hasnans:
        raise InputError(f"{index[dated.isna()][0]} lies in a change of summer time. Give it with its zone.")
    return (dated - pd.Timestamp(origin)).total_seconds().to_numpy()


def _require_kelvins(problem: Problem, name: str, value: float) -> None:
    variable, data = problem.signals[name], problem.disturbances.get(name)
    usual = max(variable.start or 0.0, data.values.max() if data else 0.0)
    is_absolute = usual > COLDEST or variable.display_unit in ("degC", "degF")
    if variable.unit == "K" and is_absolute and not variable.is_difference and value < COLDEST:
        raise InputError(f"{name} = {value:g} is too cold for kelvins. Give it in SI, or NaN for a failed sensor.")
