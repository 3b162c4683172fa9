"""What a run has paid and emitted, from each row to the next."""

import numpy as np

from heatloop.data.series import INSTANT, Array
from heatloop.results.record import Record


def emissions(record: Record) -> dict[str, Array]:
    """Kilograms, by signal."""
    lengths = np.diff(record.time)
    return {
        name: terms["co2"][:-1] * record.signals[name].held * lengths
        for name, terms in record.costs.items()
        if "co2" in terms and len(lengths)
    }


def payments(record: Record) -> dict[str, Array]:
    """By signal. A peak charge is spread evenly over its period."""
    lengths, emitted, paid = np.diff(record.time), emissions(record), {}
    for name, terms in record.costs.items() if len(lengths) else ():
        if terms.keys() & {"price", "co2", "peak", "quadratic_is_money"}:
            paid[name] = _rates(record, name) * lengths + record.about["co2_price"] * emitted.get(name, 0.0)
    for name, unit in record.switched.items():
        if unit.start_cost:
            paid[name] = paid.get(name, 0.0) + unit.start_cost * starts(record, name)
    return paid


def starts(record: Record, name: str) -> Array:
    """One at each row where a control leaves zero."""
    return np.maximum(np.diff((record.signals[name].held != 0) * 1.0, prepend=record.switched[name].was_on), 0.0)


def peak_charge(record: Record, name: str) -> float:
    return float(_peak_rates(record, name) @ np.diff(record.time)) if len(record.time) > 1 else 0.0


def _rates(record: Record, name: str) -> Array:
    """Money for each second."""
    terms, held = record.costs[name], record.signals[name].held
    rates = _peak_rates(record, name) + (terms["price"][:-1] * held if "price" in terms else 0.0)
    if terms.get("quadratic_is_money"):
        targets = terms["setpoint"][:-1] if "setpoint" in terms else 0.0
        squares = terms["mean_square"][:-1] if "mean_square" in terms else np.nan
        rates += terms.get("quadratic", 0.0) * np.where(np.isnan(squares), (held - targets) ** 2, squares)
    return rates


def _peak_rates(record: Record, name: str) -> Array:
    terms, signal, time = record.costs[name], record.signals[name], record.time
    charge = terms.get("peak", 0.0)
    if "peak_edges" not in terms:
        return np.full(len(time) - 1, charge * max(0.0, signal.extremes[1]) / (time[-1] - time[0]))
    edges = np.asarray(terms["peak_edges"])
    periods, peaks = edges.searchsorted(time[:-1] + INSTANT) - 1, np.zeros(len(edges) - 1)
    np.fmax.at(peaks, periods, (signal.values if signal.highs is None else signal.highs)[:-1])
    return (charge * peaks / np.diff(edges))[periods]
