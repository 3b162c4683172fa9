"""Figures of merit, from the plant's record alone."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from heatloop.data.series import HOUR, Array
from heatloop.problem import stem
from heatloop.results import money
from heatloop.results.periods import MWH
from heatloop.results.record import SIDES, Bound, Breach, LimitTimes, Record

GLOBAL_OPTIMUM = "The model is linear, so the plan is the global optimum"
"""The one notice that is good news."""
Amount = TypeVar("Amount", float, Array)


@dataclass(frozen=True)
class Violation:
    """A limit that gave way by more than its tolerance. Times are seconds on the case's axis; amounts are SI."""

    signal: str
    limit: str
    """"min" or "max"."""
    unit: str
    hours: float
    first: float
    last: float
    worst: float
    """The greatest distance beyond the limit."""
    worst_at: float
    bound: float
    """The limit at that time."""
    integral: float
    """Of the distance beyond the limit, over hours: kelvin-hours for a temperature."""


@dataclass(frozen=True)
class Summary:
    """A run in figures. `--json` prints the same."""

    controller: str
    result: str
    """The path of the HDF5 file."""
    currency: str | None
    cost: float
    """Money paid, without penalties or regularisation."""
    cost_corrected: float
    """`cost`, less the `final` worth of what the stores gained."""
    cost_by_signal: dict[str, float]
    energy_MWh: dict[str, float]
    """Of every power signal."""
    peak_MW: dict[str, float]
    co2_t: float | None
    violation_hours: dict[str, float]
    hours_at_limit: dict[str, float]
    """Within the tolerance of a limit, or beyond it."""
    violations: list[Violation]
    total_variation: dict[str, float]
    """The sum of each control's moves, in SI."""
    solver_failures: int
    seconds_per_step: float
    """The controller's median."""
    complete: bool
    notices: list[str]
    """What the run found that bears on these figures, such as the plant's warnings."""
    starts: dict[str, int]
    """Of each control that is on or off, or a whole number: how often it left zero."""
    running_hours: dict[str, float]
    start_costs: dict[str, float]
    """They are part of `cost` and of `cost_by_signal`."""
    relaxed_bound: float | None
    """Of a plan in windows: the corrected cost if units could be partly on. No schedule costs less."""
    forecast: str | None
    """"perfect", "persistence", "history", "regression" or "own". A saving under the first is an upper bound."""
    forecast_leads: list[float]
    """The hours ahead at which each step of the horizon ends."""
    forecast_errors: dict[str, list[float]]
    """Of each disturbance that varies: the root mean square at each of those leads, in SI."""


def summarise(record: Record, path: str) -> Summary:
    lengths, signals = np.diff(record.time), record.signals
    powers = {name: signal for name, signal in signals.items() if signal.unit == "W"}
    paid = {name: float(amounts.sum()) for name, amounts in money.payments(record).items()}
    emitted = [kilograms.sum() for kilograms in money.emissions(record).values()]
    gained = sum(terms.get("final", 0.0) * signals[name].gain for name, terms in record.costs.items())
    starts = {name: int(money.starts(record, name).sum()) for name in record.switched}
    limited = dict.fromkeys(bound.signal for bound in record.bounds)
    times = {name: record.limit_times.get(name) or _times_at_rows(record, name) for name in limited}
    seconds = record.steps["seconds"][record.steps["status"] != "planned"]
    told = record.foresight
    errors = {name: values.tolist() for name, values in told.errors.items()} if told else {}
    return Summary(
        controller=record.about["controller"],
        result=path,
        currency=record.about["currency"] or None,
        cost=float(sum(paid.values())),
        cost_corrected=float(sum(paid.values()) - gained),
        cost_by_signal=paid,
        energy_MWh={name: float(signal.held @ lengths / MWH) for name, signal in powers.items()},
        peak_MW={name: signal.extremes[1] / 1e6 for name, signal in powers.items() if len(signal.values)},
        co2_t=float(sum(emitted) / 1000) if emitted else None,
        violation_hours={name: found.seconds_beyond / HOUR for name, found in times.items()},
        hours_at_limit={name: found.seconds_at_limit / HOUR for name, found in times.items()},
        violations=[
            _violation(record, bound, breach)
            for bound in record.bounds
            if (breach := bound.breach if record.limit_times else _breach_at_rows(record, bound))
        ],
        total_variation={
            name: float(np.abs(np.diff(signal.values)).sum())
            for name, signal in signals.items()
            if signal.role == "control"
        },
        solver_failures=int(record.steps["failed"].sum()),
        seconds_per_step=float(np.median(seconds)) if len(seconds) else 0.0,
        complete=bool(record.about["complete"]),
        notices=json.loads(record.about.get("notices", "[]")),
        starts=starts,
        running_hours={name: float((signals[name].held != 0) @ lengths / HOUR) for name in starts},
        start_costs={name: starts[name] * unit.start_cost for name, unit in record.switched.items()},
        relaxed_bound=record.about.get("relaxed_bound"),
        forecast=told.kind if told else None,
        forecast_leads=[told.step * k / HOUR for k in range(1, max(map(len, errors.values())) + 1)]
        if told and errors
        else [],
        forecast_errors=errors,
    )


def totals(by_element: Mapping[str, Amount]) -> dict[str, Amount]:
    """The elements of each array added up."""
    summed: dict[str, Amount] = {}
    for name, value in by_element.items():
        summed[stem(name)] = summed.get(stem(name), 0.0) + value
    return summed


def _violation(record: Record, bound: Bound, breach: Breach) -> Violation:
    seconds, integral, first, last, worst, worst_at, level = map(float, breach)
    name, side, unit = bound.signal, SIDES[bound.sign], record.signals[bound.signal].unit
    return Violation(name, side, unit, seconds / HOUR, first, last, worst, worst_at, level, integral / HOUR)


def _excess(record: Record, bound: Bound) -> np.ndarray:
    return bound.sign * (record.signals[bound.signal].values - bound.values)


def _times_at_rows(record: Record, name: str) -> LimitTimes:
    def seconds(share_of_tolerance: float) -> float:
        sides = [_excess(record, b) > share_of_tolerance * b.tolerance for b in record.bounds if b.signal == name]
        return float(np.any(sides, axis=0)[:-1] @ np.diff(record.time))

    return LimitTimes(seconds(1), seconds(-1))


def _breach_at_rows(record: Record, bound: Bound) -> Breach | None:
    excess, lengths = _excess(record, bound), np.append(np.diff(record.time), 0.0)
    rows = np.flatnonzero(excess > bound.tolerance)
    if not len(rows):
        return None
    worst, (first, last) = rows[np.argmax(excess[rows])], record.time[rows[[0, -1]]]
    integral = float(excess[rows] @ lengths[rows])
    return Breach(lengths[rows].sum(), integral, first, last, excess[worst], record.time[worst], bound.values[worst])
