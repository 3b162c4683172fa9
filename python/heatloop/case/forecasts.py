"""From a controller's forecast keys to its forecaster."""

import itertools
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from heatloop.case.controller_base import Forecasting
from heatloop.case.controller_schema import ChangeSpec, MultistageSettings
from heatloop.case.estimators import settable
from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.data.series import DAY, Series
from heatloop.errors import InputError, listing, notice, under
from heatloop.forecast import Forecaster
from heatloop.forecast.branches import Change, Variant
from heatloop.forecast.past import Past
from heatloop.forecast.profile import Profile
from heatloop.forecast.regression import LEAST_DAYS, Regression
from heatloop.forecast.selection import Selection
from heatloop.forecast.simple import Completed, Perfect, Persistence
from heatloop.loop import Horizon
from heatloop.problem import Variable, expand, stem

MOST_NODES = 40_000
MOST_SCENARIOS = 1024
_DEFAULT_HORIZON = 24


def forecasting(
    setup: Setup, section: Forecasting, step: float, selection: Selection | None = None
) -> tuple[Forecaster, Horizon]:
    problem = setup.problem
    with under("horizon"):
        intervals = _DEFAULT_HORIZON if section.horizon is None else math.ceil(seconds(section.horizon) / step - 1e-9)
        if intervals > MOST_NODES:
            raise InputError(f"this is {intervals:,} steps, and a horizon can have {MOST_NODES:,}.")
    offsets = step * np.arange(intervals + 1)
    unseen = () if section.forecast == "perfect" else problem.disturbances.values()
    reach = problem.stop - step + offsets[-1]
    if short := {s.source.partition(", column")[0] for s in problem.series() if s.end < reach and s not in unseen}:
        notice(f"Forecasts reach past the end of {listing(sorted(short))}, and repeat the last day there.")
    forecaster: Forecaster = (Perfect if section.forecast == "perfect" else Persistence)(problem.disturbances)
    if learner := learning(setup, section, step, intervals, selection or Selection()):
        constant = {
            name: series
            for name, series in problem.disturbances.items()
            if name not in uncertain_series(setup, section)
        }
        forecaster = Completed(learner, Persistence(constant))
    return forecaster, lambda now: now + offsets


def uncertain_series(setup: Setup, section: Forecasting) -> dict[str, Series]:
    """The disturbances that are forecast from their history."""
    if section.forecast in ("perfect", "persistence"):
        return {}
    return {name: series for name, series in setup.problem.disturbances.items() if len(series.times) > 1}


def learning(
    setup: Setup, section: Forecasting, step: float, intervals: int, selection: Selection
) -> Profile | Regression | None:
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
        there, least = -past.first_day(0), (LEAST_DAYS + intervals // past.period if is_regression else 1)
        if there < least:
            raise InputError(
                f"this forecast needs {least} whole days or more before time.start, and has {max(there, 0)}. "
                "Start later, or add earlier rows."
            )
        if there < days:
            notice(f"The data reach back only {there} of the {days} days of history at the start.")
    return Regression(past, len(series), selection) if is_regression else Profile(past, selection)


def variants(setup: Setup, section: MultistageSettings) -> tuple[list[Variant], dict[str, Series]]:
    """The listed scenarios with every combination of `uncertain`, and the nominal values of their parameters."""
    parameters: dict[str, Series] = {}
    factors = [[Variant(1.0, {})]]
    if isinstance(section.scenarios, list):
        factors = [[]]
        for number, entry in enumerate(section.scenarios):
            with under("scenarios"), under(str(number)):
                factors[0].append(Variant(entry.weight, _changes(setup, entry.model_extra or {}, parameters)))
    for key, values in section.uncertain.items():
        with under("uncertain"):
            factors.append([Variant(1.0, _changes(setup, {key: value}, parameters)) for value in values])
    require_few(math.prod(map(len, factors)))
    combined = [
        Variant(math.prod(part.weight for part in parts), {k: v for part in parts for k, v in part.changes.items()})
        for parts in itertools.product(*factors)
    ]
    return combined, parameters


def require_few(scenarios: int) -> None:
    if scenarios > MOST_SCENARIOS:
        count = f"{scenarios:,}" if scenarios < 1e12 else "countless"
        raise InputError(f"the tree would have {count} scenarios, and can have {MOST_SCENARIOS:,}. Branch less.")


def _changes(setup: Setup, entries: Mapping[str, Any], parameters: dict[str, Series]) -> dict[str, Change]:
    problem, changes = setup.problem, {}
    assert setup.model
    declared = {variable.name: variable for variable in setup.model.parameters}
    for key, value in entries.items():
        with under(key):
            if any(key == variable.name for variable in setup.model.calculated):
                settable(setup.model, key)
            known = [
                *problem.disturbances,
                *(name for name in declared if "." not in name or key in (name, stem(name))),
            ]
            for name in expand(key, known, "this is neither a disturbance nor a parameter"):
                variable = problem.signals.get(name) or declared[name].in_si()
                if name in declared:
                    parameters[name] = Series.constant(variable.start or 0.0)
                changes[name] = _change(setup, value, variable)
    return changes


def _change(setup: Setup, value: Any, variable: Variable) -> Change:
    resolver = setup.resolver
    if not isinstance(value, ChangeSpec):
        return Change(resolver.series(value, variable.unit))
    if value.toward is not None:
        with under("toward"):
            return Change(resolver.series(value.toward, variable.unit), 0.0, value.share)
    with under("offset"):
        return Change(
            Series.constant(resolver.constant(value.offset, variable.unit, difference=True)), value.scale, value.share
        )
