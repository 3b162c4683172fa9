"""From the keys of a `multistage` controller to its tree of scenarios."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from heatloop.case.setup import Setup
from heatloop.controllers.forecasting import Outlook, forecasting, uncertain_series
from heatloop.controllers.predictive.estimator import prediction_model, settable
from heatloop.controllers.predictive.keys import ChangeSpec, MultistageSettings
from heatloop.data.series import Series
from heatloop.errors import InputError, under
from heatloop.forecast.branches import Branching, Change, Variant
from heatloop.forecast.selection import Selection
from heatloop.optimiser.tree import Tree
from heatloop.problem import Variable, expand, stem

MOST_SCENARIOS = 1024


def selection_of(section: MultistageSettings) -> Selection:
    """Extremes hold the limits. A controller that reacts holds them anyway, and gains more from what is likely."""
    method = "mean" if isinstance(section.scenarios, list) else section.scenarios
    return Selection(method or ("pca" if section.react is False else "paths"), section.coverage)


def scenario_tree(setup: Setup, section: MultistageSettings, step: float) -> tuple[Outlook, Tree, list[str]]:
    """With the names of the parameters that its scenarios set."""
    prediction_model(setup)
    if section.forecast in ("perfect", "persistence") and not (
        isinstance(section.scenarios, list) or section.uncertain
    ):
        raise InputError('there is nothing to make scenarios from. Set forecast = "history", or list the scenarios.')
    selection = selection_of(section)
    listed, parameters = _variants(setup, section)
    branches = selection.most(len(uncertain_series(setup, section))) * len(listed)
    _require_few(branches)
    outlook = forecasting(setup, section, step, selection)
    intervals = len(outlook.horizon(0.0)) - 1
    robust = min(section.robust_horizon, intervals)
    with under("robust_horizon"):
        _require_few(branches**robust)
    forecaster = Branching(outlook.forecaster, listed, setup.problem.disturbances | parameters, robust)
    tree = Tree(intervals, branches, robust)
    words = f"{outlook.words}, {tree.scenarios} scenario" + "s" * (tree.scenarios > 1)
    return replace(outlook, forecaster=forecaster, words=words), tree, list(parameters)


def _variants(setup: Setup, section: MultistageSettings) -> tuple[list[Variant], dict[str, Series]]:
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
    _require_few(math.prod(map(len, factors)))
    combined = [
        Variant(math.prod(part.weight for part in parts), {k: v for part in parts for k, v in part.changes.items()})
        for parts in itertools.product(*factors)
    ]
    return combined, parameters


def _require_few(scenarios: int) -> None:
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
