"""From the tables of a `gpc` controller to its sub-controllers."""

import math
from collections.abc import Iterable

import numpy as np

from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.controllers.forecasting import ForecastStrategy, forecasting
from heatloop.controllers.gpc.armax import Armax, Predictor
from heatloop.controllers.gpc.keys import FlowSettings, GpcSettings, PointSettings
from heatloop.controllers.gpc.law import Law
from heatloop.controllers.gpc.logs import point_model, read_log
from heatloop.controllers.gpc.sub_controllers import (
    CurveMinimum,
    FlowControl,
    ForecastWithErrors,
    KnownMinimum,
    Minimum,
    PointControl,
    Selector,
    SubController,
)
from heatloop.data.series import DAY, Array, Series
from heatloop.errors import InputError, listing, suggest, under
from heatloop.problem import expand
from heatloop.strategy import Strategy

MOST_STEPS = 300
_OFFSET_MEMORY = DAY
"""Of a point's offset. The weather moves the load, and so the loss on the way, within days."""
_HEAT_CAPACITY = {"kg/s": 4180.0, "m3/s": 4.09e6}
"""Of water, in J/K for each kg or m³. The second is at 70 °C."""
_WORDS_FOR_UNITS = {"K": "a temperature", "W": "a power"}


def gpc_strategy(setup: Setup, name: str, section: GpcSettings, step: float) -> Strategy:
    control = _control(setup)
    outlook = forecasting(setup, section, step)
    edges = outlook.horizon(setup.problem.start) - setup.problem.start
    count = len(edges) - 1
    if count > MOST_STEPS:
        with under("horizon"):
            raise InputError(f"this is {count:,} steps, and `gpc` can look {MOST_STEPS} ahead.")
    if section.ambient is not None:
        with under("ambient"):
            _require(setup, section.ambient, setup.problem.disturbances, "a disturbance", "K")
    with under("log"):
        supply = read_log(setup, section.log)
    parts: dict[str, SubController] = {}
    for measure, point in section.points.items():
        with under("points"), under(measure):
            _require(setup, measure, setup.sensors, "a measured output", "K")
            minimum = _minimum(setup, section, measure, point, edges)
            with under("log"):
                model = point_model(supply, read_log(setup, point.log), step, count)
        law = _law(section, measure, model, count)
        parts[measure] = PointControl(measure, Predictor(model, count, _OFFSET_MEMORY), law, minimum, section.risk)
    if section.flow:
        with under("flow"):
            parts[section.flow.measure] = _flow(setup, section.flow, edges, section.risk)
    selector = Selector(control, parts)
    return ForecastStrategy(name=name, controller=selector, step=step, sensors=setup.sensors, outlook=outlook)


def _control(setup: Setup) -> str:
    controls = list(setup.problem.controls)
    if len(controls) != 1 or setup.problem.signals[controls[0]].unit not in ("K", None):
        raise InputError(
            f"`gpc` sets one control, a supply temperature, and the case has {listing(controls) or 'none'}. "
            "Give any other input its value under [disturbances]."
        )
    return controls[0]


def _require(setup: Setup, name: str, known: Iterable[str], what: str, unit: str) -> None:
    if name not in known:
        raise InputError(f"{name} is not {what}. {suggest(name, known)}")
    if (found := setup.problem.signals[name].unit) not in (unit, None):
        raise InputError(f"{name} is in {found}, and this must be {_WORDS_FOR_UNITS[unit]}.")


def _limit(setup: Setup, signal: str, sign: int) -> Series | None:
    """One side of a signal's limit, if it is known ahead."""
    bounds = (limit.bound for limit in setup.problem.limits if (limit.signal, limit.sign) == (signal, sign))
    return next((bound for bound in bounds if isinstance(bound, Series)), None)


def _minimum(setup: Setup, section: GpcSettings, measure: str, point: PointSettings, edges: Array) -> Minimum:
    if point.curve is None:
        if (series := _limit(setup, measure, -1)) is None:
            raise InputError("its minimum is not known ahead. Give it a curve, or a constant or a series as its limit.")
        return KnownMinimum(series, edges)
    with under("curve"):
        if section.ambient is None:
            raise InputError('a curve needs the disturbance that it follows. Add ambient = "..." to the controller.')
        corners = _pairs(setup, point.curve, ("K", "K"), '["10 degC", "70 degC"]')
        ambients, values = corners[np.argsort(corners[:, 0])].T
        if not np.diff(ambients).all():
            raise InputError("two corners have the same ambient temperature.")
    return CurveMinimum(ambients, values, ForecastWithErrors(section.ambient, edges[1], len(edges) - 1))


def _pairs(setup: Setup, pairs: list[list[str | float]], units: tuple[str, str], example: str) -> Array:
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError(f"this must be a list of pairs, such as [{example}].")
    return np.array([list(map(setup.resolver.constant, pair, units)) for pair in pairs])


def _law(section: GpcSettings, measure: str, model: Armax, count: int) -> Law:
    if model.delay > count:
        with under("horizon"):
            hours = model.delay * model.step / 3600
            raise InputError(f"a move takes {hours:g} h to reach {measure}, by its log. Look further ahead.")
    moves = count - model.delay + 1
    if section.control_horizon is not None:
        with under("control_horizon"):
            if section.law == "lqg":
                raise InputError('`lqg` plans one move. Leave this out, or set law = "gpc".')
            moves = min(moves, math.ceil(seconds(section.control_horizon) / model.step - 1e-9))
    if section.law == "lqg":
        return Law.lqg(model.delay, section.move_weight)
    return Law(model.delay, count, moves, section.move_weight)


def _flow(setup: Setup, section: FlowSettings, edges: Array, risk: float) -> FlowControl:
    problem = setup.problem
    with under("measure"):
        if section.measure not in setup.sensors:
            raise InputError(f"{section.measure} is not a measured output. {suggest(section.measure, setup.sensors)}")
        if (unit := problem.signals[section.measure].unit) is None or unit not in _HEAT_CAPACITY:
            raise InputError(f"{section.measure} is in {unit or 'no known unit'}, and must be a mass or volume flow.")
        if (highest := _limit(setup, section.measure, 1)) is None or (highest.values <= 0).any():
            raise InputError(f"{section.measure} needs a max under [limits]: a constant or a series, above zero.")
    with under("load"):
        loads = [n for key in section.load for n in expand(key, problem.disturbances, f"{key} is not a disturbance")]
        for load in loads:
            _require(setup, load, problem.disturbances, "a disturbance", "W")
            if loads.count(load) > 1:
                raise InputError(f"{load} is named twice.")
    with under("return_temperature"):
        seen = [*setup.sensors, *problem.disturbances]
        _require(setup, section.return_temperature, seen, "a measured output or a disturbance", "K")
    with under("delays"):
        shares = _shares(setup, section, edges)
    return FlowControl(
        section.measure, section.return_temperature, loads, highest, _HEAT_CAPACITY[unit], shares, edges, risk
    )


def _shares(setup: Setup, section: FlowSettings, edges: Array) -> Array:
    """A delay that is not a whole number of steps is shared between the two intervals that it overlaps."""
    pairs = [[0.0, 1.0]] if section.delays is None else section.delays
    delays, shares = _pairs(setup, list(map(list, pairs)), ("s", "1"), '["2 h", 1.0]').T
    if delays.min() < 0 or shares.min() < 0:
        raise InputError("neither a delay nor a share can be negative.")
    if delays.max() > edges[-2]:
        raise InputError(f"a delay of {delays.max() / 3600:g} h needs a horizon that is a step longer than that.")
    if abs(shares.sum() - 1) > 0.02:
        raise InputError(f"the shares add up to {shares.sum():g}, and must add up to 1.")
    return np.maximum(1 - np.abs(edges[:-1, None] - delays) / edges[1], 0) @ shares / shares.sum()
