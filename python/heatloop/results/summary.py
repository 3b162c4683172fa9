"""Figures of merit, from the plant's record alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import HOUR
from heatloop.problem import stem
from heatloop.results.record import SIDES, Bound, Record

_MWH = 3.6e9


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


def summarise(record: Record, path: str) -> Summary:
    lengths, signals = np.diff(record.time), record.signals
    powers = {name: signal for name, signal in signals.items() if signal.unit == "W"}
    paid, emitted, gained = {}, {}, 0.0
    for name, terms in record.costs.items() if len(lengths) else ():
        values, amounts = signals[name].values, signals[name].held * lengths
        money = terms["price"][:-1] @ amounts if "price" in terms else 0.0
        if "co2" in terms:
            emitted[name] = terms["co2"][:-1] @ amounts
            money += record.about["co2_price"] * emitted[name]
        if terms.get("quadratic_is_money"):
            targets = terms["setpoint"][:-1] if "setpoint" in terms else 0.0
            money += terms["quadratic"] * (signals[name].held - targets) ** 2 @ lengths
        if terms.keys() & {"price", "co2", "peak", "quadratic_is_money"}:
            paid[name] = float(money + terms.get("peak", 0.0) * max(values.max(), 0.0))
        gained += terms.get("final", 0.0) * (values[-1] - values[0])

    def hours(share_of_tolerance: float) -> dict[str, float]:
        beyond: dict[str, np.ndarray] = {}
        for bound in record.bounds:
            rows = _excess(record, bound) > share_of_tolerance * bound.tolerance
            beyond[bound.signal] = rows | beyond.get(bound.signal, False)
        return {name: float(rows[:-1] @ lengths / HOUR) for name, rows in beyond.items()}

    seconds = record.steps["seconds"][record.steps["status"] != "planned"]
    return Summary(
        controller=record.about["controller"],
        result=path,
        currency=record.about["currency"] or None,
        cost=float(sum(paid.values())),
        cost_corrected=float(sum(paid.values()) - gained),
        cost_by_signal=paid,
        energy_MWh={name: float(signal.held @ lengths / _MWH) for name, signal in powers.items()},
        peak_MW={name: float(signal.values.max() / 1e6) for name, signal in powers.items() if len(signal.values)},
        co2_t=float(sum(emitted.values()) / 1000) if emitted else None,
        violation_hours=hours(1),
        hours_at_limit=hours(-1),
        violations=[found for bound in record.bounds if (found := _violation(record, bound))],
        total_variation={
            name: float(np.abs(np.diff(signal.values)).sum())
            for name, signal in signals.items()
            if signal.role == "control"
        },
        solver_failures=int(record.steps["failed"].sum()),
        seconds_per_step=float(np.median(seconds)) if len(seconds) else 0.0,
        complete=bool(record.about["complete"]),
    )


def totals(by_element: Mapping[str, float]) -> dict[str, float]:
    """The elements of each array added up."""
    summed: dict[str, float] = {}
    for name, value in by_element.items():
        summed[stem(name)] = summed.get(stem(name), 0.0) + value
    return summed


def _excess(record: Record, bound: Bound) -> np.ndarray:
    return bound.sign * (record.signals[bound.signal].values - bound.values)


def _violation(record: Record, bound: Bound) -> Violation | None:
    excess, hours = _excess(record, bound), np.append(np.diff(record.time), 0.0) / HOUR
    rows = np.flatnonzero(excess > bound.tolerance)
    if not len(rows):
        return None
    worst = rows[np.argmax(excess[rows])]
    figures = (
        hours[rows].sum(),
        *record.time[rows[[0, -1]]],
        excess[worst],
        record.time[worst],
        bound.values[worst],
    )
    unit = record.signals[bound.signal].unit
    return Violation(bound.signal, SIDES[bound.sign], unit, *map(float, (*figures, excess[rows] @ hours[rows])))
