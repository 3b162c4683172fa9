"""Merit order against the same rule written out by hand."""

import numpy as np
import pytest

import heatloop
from heatloop.errors import InputError
from support import store_case, write_series
from test_on_off import PRICE, TWO_UNITS, site

TOWN = """
model Site
  input Real load(unit="W"), surplus(unit="W");
  input Real el(unit="W", min=0), gas(unit="W", min=0), pump(unit="W", min=0), dump(unit="W", min=0);
  output Real T(unit="K", start=330, fixed=true), P(unit="W") = el + pump;
equation
  3.6e9*der(T) = surplus - dump + el + gas + 3*pump - load;
end Site;
"""
TODAY = {"controllers": {"today": {"type": "merit-order"}}}
SURPLUS = {"file": "surplus.csv", "column": "surplus", "unit": "MW"}


def by_hand(loads, surpluses, prices):
    """The tank holds 20 MWh. The pump gives 3 MW for 2 h or more, and gas from 4 MW up."""
    stored, has_run, rows = 10.0, 0, []
    for load, surplus, price in zip(loads, surpluses, prices, strict=True):
        order = sorted([(max(price, 1) / 3, "pump", 3, 3), (max(price, 1), "el", 0, 5), (70, "gas", 4, 20)])
        heat = {"pump": 3.0 * (has_run == 1), "el": 0.0, "gas": 0.0}
        for _ in range(2):  # Once gas must run, the cheaper units make only what its least load leaves.
            heat = {"pump": 3.0 * (has_run == 1), "el": 0.0, "gas": 4.0 * (heat["gas"] > 0)}
            for _, name, least, most in order:
                if (need := load - surplus - stored - sum(heat.values())) > 1e-9:
                    heat[name] = min(max(heat[name] + need, least), most)
        stored += surplus - load + sum(heat.values())
        rows.append([heat["pump"] / 3, heat["el"], heat["gas"], max(stored - 20, 0)])
        stored, has_run = min(stored, 20), has_run + 1 if heat["pump"] else 0
    return np.array(rows)


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_surplus_then_the_store_then_the_cheapest_unit_that_can_run(seed):
    random = np.random.default_rng(seed)
    loads, prices = random.uniform(4, 12, 48).round(1), random.uniform(-30, 130, 48).round()
    write_series("surplus.csv", surplus=(surpluses := np.repeat(random.choice([0, 6, 14], 8), 6)))
    controls = {"el": {"max": "5 MW"}, "gas": {"max": "20 MW", "min_on": "4 MW"}}
    controls |= {"pump": {"max": "1 MW", "min_on": "1 MW", "min_up": "2 h"}, "dump": {"max": {"signal": "surplus"}}}
    changes = {"controls": controls, "disturbances.surplus": SURPLUS, "limits.T": {"min": "320 K", "max": "340 K"}}
    changes |= {"costs.P.price": PRICE, "costs.gas.price": "70 EUR/MWh"}
    result = heatloop.run(site(TOWN, loads, prices, changes | TODAY))
    ours = np.column_stack([result.signals[name][:-1] / 1e6 for name in ("pump", "el", "gas", "dump")])
    assert ours == pytest.approx(by_hand(loads, surpluses, prices), abs=1e-3)
    assert (result.summary.violations, result.summary.notices) == ([], [])


BESIDE_THE_TANK = """
model Site
  input Real load(unit="W"), surplus(unit="W"), out(unit="W", min=-3e6, max=3e6);
  input Real boiler(unit="W", min=0, max=9e6), dump(unit="W", min=0, max=9e6);
  output Real E(unit="J", start=0, fixed=true), gap(unit="W") = surplus - dump + out + boiler - load;
equation
  der(E) = -out;
end Site;
"""


def test_it_works_a_store_that_has_a_control_of_its_own():
    write_series("surplus.csv", surplus=[6, 6, 0, 0, 0])
    limits = {"E": {"min": 0, "max": "5 MWh"}, "gap": {"min": 0, "max": 0, "tolerance": "1 kW"}}
    changes = {"controls": {"out": {}, "boiler": {}, "dump": {}}, "disturbances.surplus": SURPLUS, "limits": limits}
    case = site(BESIDE_THE_TANK, [2, 2, 4, 4, 4], [50] * 5, changes | {"costs.boiler.price": PRICE} | TODAY)
    signals = heatloop.run(case).signals
    assert signals["out"][:-1] / 1e6 == pytest.approx([-3, -2, 3, 2, 0], abs=1e-3)
    assert signals["boiler"][:-1] / 1e6 == pytest.approx([0, 0, 1, 2, 4], abs=1e-3)


def test_it_follows_a_load_that_changes_within_the_case_s_step_and_keeps_its_reserve():
    write_series("loads.csv", step=900, load=(loads := [100, 900, 300, 700] * 4))
    changes = {"disturbances.load": {"file": "loads.csv", "column": "load", "unit": "kW"}}
    changes |= TODAY | {"model.parameters.E_start": "0.1 MWh", "controllers.today.margin": "0.1 MWh"}
    assert heatloop.run(store_case(changes)).signals["buy"][:-1] / 1e3 == pytest.approx(loads, abs=0.01)


def test_a_store_that_stays_empty_is_not_out_of_limits_by_its_rounding():
    loads, changes = np.random.default_rng(0).uniform(1, 3, 12), {"controls": {"unit": {"min": 0}}, "limits.E.min": 0}
    case = site(
        TWO_UNITS.replace("size/2", "0"),
        loads,
        [50] * 12,
        changes | TODAY | {"disturbances.backup": 0, "costs.unit.price": PRICE},
    )
    assert heatloop.run(case).summary.violations == []


def test_it_warns_of_a_peak_charge_that_it_ignores_and_takes_the_operators_cap():
    changes = {"controls": {"unit": {"min": 0}, "backup": {}}, "limits.E.min": 0, "costs.backup.price": "90 EUR/MWh"}
    case = site(TWO_UNITS, [1, 5], [50] * 2, changes | TODAY | {"costs.unit": {"price": PRICE, "peak": "60 EUR/MW"}})
    assert "Peak charges are 50 %" in heatloop.run(case).summary.notices[0]
    capped = heatloop.run(case.with_values({"controllers.today.available.unit": "1 MW"})).summary
    assert (capped.cost, capped.notices) == (pytest.approx(100 + 60 + 360), [])


def test_it_says_what_a_case_lacks():
    with pytest.raises(InputError, match=r"controllers\.today: .*no \[limits\]"):
        heatloop.run(store_case(TODAY | {"limits": {}}))
