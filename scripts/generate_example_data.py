"""Write the examples' data. It is generated, not measured, and the same on every run."""

from pathlib import Path

import numpy as np
import pandas as pd

from heatloop.data.series import Array

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def bump(hours: Array, centre: float, width: float) -> Array:
    """A daily bell of height one."""
    return np.exp(-0.5 * (((hours - centre + 12) % 24 - 12) / width) ** 2)


def wander(random: np.random.Generator, count: int, memory: float) -> Array:
    """Noise of unit variance, with this correlation from one value to the next."""
    values = random.normal(size=count)
    for i in range(1, count):
        values[i] = memory * values[i - 1] + np.sqrt(1 - memory**2) * values[i]
    return values


def write(name: str, **columns: Array) -> None:
    pd.DataFrame(columns).round(3).to_csv(EXAMPLES / name, index=False, float_format="%g", lineterminator="\n")


def supplier_consumer() -> None:
    random, hours = np.random.default_rng(1), np.arange(4 * 24.0)
    write(
        "supplier-consumer/days.csv",
        time_h=hours,
        supply_MW=9.2 + 1.5 * bump(hours, 2, 3) + 0.3 * wander(random, len(hours), 0.8),
        demand_MW=7.5 + 6.5 * bump(hours, 8, 2) + 5.5 * bump(hours, 18, 2.5) + 0.3 * wander(random, len(hours), 0.8),
        price_EUR_per_MWh=np.round(
            45 + 50 * bump(hours, 9, 2) + 70 * bump(hours, 19, 2) + 3 * wander(random, len(hours), 0.8)
        ),
    )


def tutorial() -> None:
    hours = np.arange(48.0)
    is_day = (hours % 24 >= 6) & (hours % 24 < 22)
    write(
        "tutorial/day.csv",
        time_h=hours,
        demand_kW=np.where(is_day, 300.0, 100.0),
        price_EUR_per_MWh=np.where(is_day, 120.0, 40.0),
    )


if __name__ == "__main__":
    supplier_consumer()
    tutorial()
