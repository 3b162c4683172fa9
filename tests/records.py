"""Records that are written down by hand, with no run behind them."""

import json

import numpy as np

from heatloop.results.record import Record, Signal

HOUR = 3600.0


def signal(values, role, description="", unit="W"):
    """A power has one value for each step, and anything else one for each row."""
    values = np.asarray(values, dtype=float)
    if unit == "W":
        values = np.append(values, values[-1])
    return Signal(values, role, unit, description=description, means=values if unit == "W" else None)


def integral(watts, start=0.0):
    return start + np.append(0.0, np.cumsum(watts) * HOUR)


def record(signals, prices=None, **about):
    """Hourly. `prices` are in EUR/MWh."""
    time = HOUR * np.arange(len(next(iter(signals.values())).values))
    costs = {name: {"price": np.full(len(time), price / 3.6e9)} for name, price in (prices or {}).items()}
    usual = {"case": json.dumps({}), "kind": "conventional", "currency": "EUR", "co2_price": 0.0, "plant": "Plant"}
    return Record(time, signals, costs=costs, about=usual | {"stop": time[-1]} | about)
