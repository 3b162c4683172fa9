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
    """Four days, after two weeks for forecasts to learn from."""
    before, days = _supplier_and_consumer(21, np.arange(-14 * 24.0, 0)), _supplier_and_consumer(1, np.arange(4 * 24.0))
    write("supplier-consumer/days.csv", **{key: np.append(before[key], days[key]) for key in days})


def _supplier_and_consumer(seed: int, hours: Array) -> dict[str, Array]:
    random, count = np.random.default_rng(seed), len(hours)
    return {
        "time_h": hours,
        "supply_MW": 9.2 + 1.5 * bump(hours, 2, 3) + 0.3 * wander(random, count, 0.8),
        "demand_MW": 7.5 + 6.5 * bump(hours, 8, 2) + 5.5 * bump(hours, 18, 2.5) + 0.3 * wander(random, count, 0.8),
        "price_EUR_per_MWh": np.round(
            45 + 50 * bump(hours, 9, 2) + 70 * bump(hours, 19, 2) + 3 * wander(random, count, 0.8)
        ),
    }


def tutorial() -> None:
    hours = np.arange(48.0)
    is_day = (hours % 24 >= 6) & (hours % 24 < 22)
    write(
        "tutorial/day.csv",
        time_h=hours,
        demand_kW=np.where(is_day, 300.0, 100.0),
        price_EUR_per_MWh=np.where(is_day, 120.0, 40.0),
    )


def stratified_tank() -> None:
    random, hours = np.random.default_rng(7), np.arange(8 * 24.0)
    write(
        "stratified-tank/week.csv",
        time_h=hours,
        demand_MW=2.2 + 1.3 * bump(hours, 7, 2) + bump(hours, 18, 2.5) + 0.15 * wander(random, len(hours), 0.9),
        price_EUR_per_MWh=np.round(
            45 + 55 * bump(hours, 8, 2.5) + 75 * bump(hours, 19, 2.5) + 10 * wander(random, len(hours), 0.9)
        ),
    )


def branched_network() -> None:
    random, hours = np.random.default_rng(11), np.arange(3 * 24.0)
    write(
        "branched-network/days.csv",
        time_h=hours,
        works_MW=np.where((hours % 24 >= 6) & (hours % 24 < 18), 1.2, 0.5),
        town_MW=1.5 + bump(hours, 7, 2) + 0.8 * bump(hours, 18, 2.5) + 0.1 * wander(random, len(hours), 0.9),
        surplus_MW=np.where(hours % 8 < 3, 3.5, 0.4),
        price_EUR_per_MWh=np.round(
            40 + 50 * bump(hours, 8, 2.5) + 70 * bump(hours, 19, 2.5) + 6 * wander(random, len(hours), 0.9)
        ),
    )


def two_plant() -> None:
    hours = np.arange(48.0)
    write(
        "two-plant/days.csv",
        time_h=hours,
        step_demand_kW=np.where(hours % 24 < 12, 1500.0, 3500.0),
        duck_demand_kW=np.round(
            2700 + 500 * bump(hours, 7, 2) - 1000 * bump(hours, 13, 2.5) + 1500 * bump(hours, 21, 2.2), -1
        ),
        sun_kW=np.round(700 * np.maximum(np.sin(np.pi * (hours % 24 - 5.5) / 12), 0), -1),
    )


def supply_network() -> None:
    hours = np.arange(37.0)
    write(
        "supply-network/steps.csv",
        time_h=hours,
        supply_m3_per_h=np.where((hours >= 1) & (hours < 15), 1000.0, 500.0),
        demand_m3_per_h=np.select([hours < 12, hours < 30], [500.0, 1000.0], 750.0),
    )


def heat_pump() -> None:
    random, hours = np.random.default_rng(2), np.arange(4 * 24.0)
    write(
        "heat-pump/days.csv",
        time_h=hours,
        demand_kW=np.round(
            900 + 1100 * bump(hours, 7, 1.8) + 900 * bump(hours, 18, 2.2) + 50 * wander(random, len(hours), 0.8)
        ),
        waste_water_degC=np.round(24 + 8 * bump(hours, 13, 4) + 0.5 * wander(random, len(hours), 0.9), 1),
        price_EUR_per_MWh=np.round(
            70 + 90 * bump(hours, 8, 1.8) + 140 * bump(hours, 19, 2) + 6 * wander(random, len(hours), 0.8)
        ),
        grid_kg_per_MWh=np.round(330 - 190 * bump(hours, 13, 3) + 60 * bump(hours, 19, 2)),
    )


def robust_month() -> None:
    """Two months. Cold spells raise the demand, the supply follows it in part, and four days go wrong."""
    random, hours = np.random.default_rng(3), np.arange(63 * 24.0)
    cold, busy = wander(random, len(hours), 0.97), bump(hours, 8, 2) + bump(hours, 17, 2.5)
    demand = 9 + 3.5 * busy + 0.55 * cold + (0.12 + 0.4 * busy) * wander(random, len(hours), 0.6)
    supply = 9.8 + 0.4 * cold + 0.12 * wander(random, len(hours), 0.6)
    for day, drop, rise in ((9, 3.0, 0.0), (22, 0.0, 2.5), (40, 2.0, 0.0), (53, 0.0, 2.0)):
        spell = np.exp(-0.5 * ((hours - 24 * day - 12) / 4) ** 2)
        supply, demand = supply - drop * spell, demand + rise * spell
    write("robust-month/months.csv", time_h=hours, supply_MW=np.round(supply, 2), demand_MW=np.round(demand, 2))


def chp_storage() -> None:
    """The power follows its daily profile by the thesis's random recursion."""
    random, hours = np.random.default_rng(4), np.arange(4 * 24.0)
    profile = np.round(135 + 80 * bump(hours, 11, 2.5) + 50 * bump(hours, 18, 1.8))
    power = profile.copy()
    for i in range(1, len(hours)):
        power[i] = power[i - 1] + random.choice([0.4, 0.7], p=[0.2, 0.8]) * (profile[i] - power[i - 1])
    demand = np.round(200 + 45 * bump(hours, 8, 2.5) + 30 * bump(hours, 18, 2.5))
    write(
        "chp-storage/days.csv",
        time_h=hours,
        profile_MW=profile,
        power_MW=np.round(power, 1),
        demand_MW=demand,
        reserve_MWh=np.roll(demand, -1) + np.roll(demand, -2),
        target_MWh=np.round(1000 + 40 * np.cos(2 * np.pi * (hours - 6) / 24)),
    )


def town() -> None:
    """A year, with a month before and three days after. The furnace stops now and then, and for two weeks in July."""
    random, dates = np.random.default_rng(15), pd.date_range("2024-12-01", "2026-01-03 23:00", freq="h")
    count, hours, winter = len(dates), dates.hour.to_numpy(float), np.cos(2 * np.pi * (dates.day_of_year - 20) / 365)
    outdoor = 7 - 9 * winter.to_numpy() + 2.5 * bump(hours, 14, 4) + 3.5 * wander(random, count, 0.99)
    busy = bump(hours, 7, 2) + 0.7 * bump(hours, 18, 2.5)
    load = (2.2 + 0.62 * np.maximum(16 - outdoor, 0)) * (0.88 + 0.38 * busy) + 0.15 * wander(random, count, 0.8)
    surplus = 11.5 + 2.2 * wander(random, count, 0.85)
    for first in random.integers(0, count, 130):
        surplus[first : first + random.integers(2, 11)] = 0
    surplus[(dates >= "2025-07-14") & (dates < "2025-07-28")] = 0
    price = (
        62
        + 14 * winter.to_numpy()
        + 38 * bump(hours, 8, 2)
        + 52 * bump(hours, 18, 2)
        + 24 * wander(random, count, 0.97)
    )
    write(
        "town/year.csv",
        time_utc=dates.strftime("%Y-%m-%d %H:%M").to_numpy(),
        outdoor_degC=np.round(outdoor, 1),
        load_MW=np.round(load, 2),
        surplus_MW=surplus.clip(0).round(1),
        spot_EUR_per_MWh=np.round(price),
    )


if __name__ == "__main__":
    supplier_consumer()
    tutorial()
    stratified_tank()
    branched_network()
    two_plant()
    supply_network()
    heat_pump()
    robust_month()
    chp_storage()
    town()
