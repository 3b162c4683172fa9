"""Prices that add up, and a peak charge for each month."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import heatloop
from heatloop.errors import InputError
from support import store_case, write_series
from test_on_off import PRICE, TWO_UNITS, site

MONTHLY = {"costs.buy.peak": "3 EUR/kW", "costs.buy.peak_period": "month"}


def buying(amounts):
    left = iter(amounts)
    return SimpleNamespace(decide=lambda _: {"buy": 1e6 * next(left)})


def test_prices_with_other_steps_and_units_add_up():
    write_series("fees.csv", step=1800, fee=[0.1, 0.3] * 4)
    spot = {"file": "prices.csv", "column": "price", "unit": "EUR/MWh"}
    price = [spot, {"file": "fees.csv", "column": "fee", "unit": "EUR/kWh"}, "12 EUR/MWh"]
    result = heatloop.run(store_case({"costs.buy.price": price}), controller=buying([0.4] * 4))
    assert result.summary.cost == pytest.approx(0.4 * (10 + 50 + 20 + 80 + 4 * 200 + 4 * 12))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs.buy.price": ["1 EUR/MWh", "2 EUR"]}, r"costs\.buy\.price\.1: "),
        ({"costs.buy.price": []}, r"costs\.buy\.price: "),
        (MONTHLY, r"peak_period: months need dates"),
        ({"costs.buy.peak_period": "month"}, r"peak_period: this needs a `peak`"),
    ],
)
def test_a_tariff_that_cannot_be_applied_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        heatloop.run(store_case(changes))


def test_each_local_month_pays_for_its_own_peak_and_for_the_part_that_the_run_covers():
    """March loses an hour to summer time. The second step reaches across midnight, and counts in both months."""
    time = {"start": datetime(2024, 3, 31, 21), "timezone": "Europe/Oslo", "duration": "6 h", "step": "2 h"}
    case, seen = store_case(MONTHLY | {"time": time, "costs.buy.price": 0, "limits": {}}), []
    amounts = buying([0.9, 0.5, 0.2])
    controller = SimpleNamespace(decide=lambda observation: seen.append(observation.peaks["buy"]) or amounts.decide(0))
    result = heatloop.run(case, controller=controller)
    assert result.summary.cost == pytest.approx(3000 * (0.9 * 3 / 743 + 0.5 * 3 / 720))
    assert seen[1:] == [0.9e6, 0.5e6]
    assert heatloop.load_result(result.path).summary == result.summary


@pytest.mark.parametrize("method", ["shooting", "collocation"])
def test_a_plan_across_a_month_s_end_matches_a_linear_program(method):
    prices, sums = [10, 50, 20, 80, 30, 90], np.pad(np.tri(6), ((0, 0), (0, 2)))
    peaks, drawn = np.hstack([np.eye(6), -np.eye(2).repeat([2, 4], axis=0)]), 0.4 * np.arange(1, 7)
    charges = [9000 * 2 / 744, 9000 * 4 / 696]
    best = linprog(
        [*prices, *charges], np.vstack([sums, -sums, peaks]), [*(1 + drawn), *-drawn, *[0] * 6], bounds=(0, 1)
    )
    changes = {"time.start": datetime(2024, 1, 31, 22), "time.duration": "6 h", "costs.buy.peak": "9 EUR/kW"}
    case = store_case(MONTHLY | changes | {"controllers.nmpc.method": method}, prices)
    assert heatloop.plan(case).summary.cost == pytest.approx(best.fun, rel=1e-3)


def month_of(loads, forecast):
    """A megawatt of peak costs as much as the cheap unit saves in a week."""
    changes = {
        "controls": {"unit": {"min": 0}, "backup": {}},
        "limits.E": {"min": 0, "max": "1 J", "tolerance": "1 MWh"},
    }
    changes |= {"costs.unit": {"price": PRICE, "peak": "6720 EUR/MW"}, "costs.backup.price": "90 EUR/MWh"}
    changes |= {"time.step": "12 h", "controllers.nmpc": {"type": "nmpc", "horizon": "24 h", "forecast": forecast}}
    return heatloop.run(site(TWO_UNITS, np.repeat(loads, 24), [50] * 720, changes))


@pytest.mark.parametrize("forecast", ["perfect", "persistence"])
def test_nmpc_buys_a_month_s_peak_for_a_lasting_load_and_not_for_a_passing_one(forecast):
    result = month_of([4, *[1] * 29], forecast)
    assert result.summary.peak_MW["unit"] == pytest.approx(1, rel=1e-3)
    assert result.summary.energy_MWh["unit"] > 0.85 * 720
    assert any("beyond its horizon" in notice for notice in result.summary.notices) is (forecast == "perfect")


def test_with_a_real_forecast_the_peak_is_weighed_without_the_future():
    first, second = (month_of([1] * 3 + [later] * 27, "persistence").signals["unit"] for later in (0, 3))
    assert first[:7] == pytest.approx(second[:7], abs=1e-3)
