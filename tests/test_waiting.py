"""How much a reacting controller with one forecast buys ahead."""

from pathlib import Path

import numpy as np
import pytest

import heatloop
from support import STORE, store_case, write_series

PAST, MEAN, NOISE = 60 * 24, 200e3, 40e3
LOADS = np.append(np.random.default_rng(0).normal(MEAN, NOISE, PAST), [MEAN] * 6)
LOAD = {"file": "loads.csv", "column": "load", "unit": "W"}


def bought_ahead(price, changes=None, balance="buy - load", loads=LOADS):
    """In W, for the next hour, whose price is 100."""
    write_series("loads.csv", load=loads)
    controller = {"type": "nmpc", "horizon": "2 h", "forecast": "regression", "history": "60 d", "react": True}
    usual = {"time.start": "60 d", "time.duration": "2 h", "disturbances.load": LOAD, "controllers.nmpc": controller}
    case = store_case(usual | (changes or {}), prices=[price] * (PAST + 1) + [100] * 5)
    Path("Store.mo").write_text(STORE.replace("buy - load", balance))
    return heatloop.run(case).to_dataframe()["buy"].iloc[0] - MEAN


@pytest.mark.parametrize(("price", "quantile"), [(20, 0.0), (50, 0.0), (80, 0.8416), (95, 1.6449), (99, 1.96)])
def test_it_buys_ahead_the_load_that_is_as_likely_as_the_ratio_of_the_prices(price, quantile):
    assert bought_ahead(price) == pytest.approx(MEAN - quantile * NOISE, abs=0.25 * NOISE)


@pytest.mark.parametrize(
    ("balance", "loads", "changes"),
    [
        ("buy + load - 4e5", 2 * MEAN - LOADS, {}),
        ("load - buy", LOADS, {"limits.E": {"min": "-1 MWh", "max": "0 MWh"}}),
        ("buy - load", LOADS, {"controllers.nmpc.method": "shooting"}),
    ],
    ids=["a surplus", "a store of cold", "shooting"],
)
def test_the_model_tells_which_way_a_disturbance_calls_for_less(balance, loads, changes):
    assert bought_ahead(95, changes, balance, loads) == pytest.approx(MEAN - 1.6449 * NOISE, abs=0.25 * NOISE)


@pytest.mark.parametrize(
    "changes",
    [
        {"controls.buy.rate": "10 MW/h"},
        {"controls.buy.min_on": "1 kW"},
        {"costs.buy.peak": "0.001 EUR/MW"},
        {"controllers.nmpc.type": "multistage", "controllers.nmpc.scenarios": [{}]},
    ],
    ids=["rate", "on/off", "peak", "listed scenarios"],
)
def test_where_waiting_has_a_cost_of_its_own_or_scenarios_are_given_it_buys_the_mean(changes):
    assert bought_ahead(95, changes) == pytest.approx(MEAN, abs=0.25 * NOISE)


@pytest.mark.parametrize(("most", "quantile"), [(300, 0.0), (340, 1.6449)])
def test_it_waits_only_if_it_could_meet_a_high_load_later(most, quantile):
    """Three standard deviations above the mean are 320 kW."""
    write_series("most.csv", most=[1000] * (PAST + 1) + [most] * 5)
    changes = {"controls.buy.max": {"file": "most.csv", "column": "most", "unit": "kW"}}
    assert bought_ahead(95, changes) == pytest.approx(MEAN - quantile * NOISE, abs=0.25 * NOISE)


def test_loads_to_come_do_not_change_what_is_bought_ahead():
    assert bought_ahead(95) == bought_ahead(95, loads=LOADS * np.where(np.arange(len(LOADS)) > PAST, 3, 1))


def test_in_mild_measured_weeks_the_regression_costs_less_than_persistence(shared):
    case = heatloop.load_case(shared / "cases/campus-week.toml").with_values({"time.start": "6576 h"})
    persistence, regression = (
        heatloop.run(case.with_values({"controllers.nmpc.forecast": kind, "controllers.nmpc.react": True})).summary
        for kind in ("persistence", "regression")
    )
    assert regression.violations == []
    assert regression.cost_corrected < persistence.cost_corrected
