"""`size` against a linear program that has the sizes among its variables, and variants of a case."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import heatloop
from heatloop.errors import HeatLoopError, InputError
from heatloop.problem import Variable
from heatloop.studies.size.investment import Option
from heatloop.studies.size.search import Search
from support import cli_json, store_case
from test_on_off import PRICE, site

TANK = """
model Site
  parameter Real V(unit="m3") = 10, P_max(unit="W") = 5e6;
  input Real P(unit="W", min=0, max=P_max), load(unit="W");
  output Real E(unit="J", start=0, fixed=true), soc = E/(1.8e8*V);
equation
  der(E) = P - load;
end Site;
"""
HOURS = np.arange(48)
LOADS, PRICES = (2 + np.sin(HOURS / 3)).round(2), (60 + 35 * np.sin(HOURS / 3.8) + 10 * np.cos(HOURS)).round()
ANNUITY = (1 - 1.05**-20) / 0.05
INVESTMENT = {"lifetime": "20 a", "interest": "5 %"}


def tank_case(changes=None):
    size = {"max": "2000 m3", "fixed": "50000 EUR", "per_unit": "2500 EUR/m3"}
    tables = {"controls.P": {}, "limits.soc": {"min": 0, "max": 1}, "costs.P.price": PRICE}
    tables |= {"controllers.nmpc.horizon": "6 h", "investment": INVESTMENT | {"parameters": {"V": size}}}
    return site(TANK, LOADS, PRICES, tables | (changes or {}))


def least_cost(volumes, powers=(5, 5), per_m3=0, per_MW=0):
    """Over the lifetime. A cubic metre holds 0.05 MWh."""
    sums, drawn, ones = np.tri(48), np.cumsum(LOADS), np.ones((48, 1))
    rows = np.block([[sums, -0.05 * ones, 0 * ones], [-sums, 0 * ones, 0 * ones], [np.eye(48), 0 * ones, -ones]])
    costs = [*(ANNUITY * 365 / 2 * PRICES), per_m3, per_MW]
    found = linprog(costs, rows, [*drawn, *-drawn, *0 * drawn], bounds=[*[(0, None)] * 48, volumes, powers])
    return found.fun - per_m3 * volumes[0] - per_MW * powers[0] if found.success else None


def test_the_best_tank_has_the_net_present_value_of_a_linear_program_and_the_gain_is_split():
    found = heatloop.size(tank_case(), plan=True)
    assert found.npv == pytest.approx(least_cost((10, 10)) - least_cost((10, 2000), per_m3=2500) - 50000, rel=0.01)
    assert len(found.points) <= 12
    volume = found.best["V"]
    cost, saving = 50000 + 2500 * (volume - 10), (least_cost((10, 10)) - least_cost((volume, volume))) / ANNUITY
    assert found.payback_years == pytest.approx(cost / saving, rel=1e-3)
    assert sum(saving / (1 + found.irr) ** year for year in range(1, 21)) == pytest.approx(cost, rel=1e-3)
    # With no surplus, the merit order has no use for a tank.
    assert found.split.cost_today == pytest.approx(LOADS @ PRICES * 365 / 2, rel=1e-4)
    assert found.split.by_investment == pytest.approx(0, abs=10)
    assert found.split.by_control == pytest.approx(
        found.split.cost_today - least_cost((volume, volume)) / ANNUITY, rel=1e-3
    )
    assert "scaled to a year" in found.notices[0]
    assert "Worth against size" in found.report.read_text(encoding="utf-8")


def test_a_saving_that_comes_from_a_larger_tank_s_first_filling_is_named():
    case = tank_case({"costs.E.final": "10 EUR/MWh", "investment.parameters.V.max": "110 m3", "time.duration": "12 h"})
    Path("Site.mo").write_text(TANK.replace("start=0", "start=0.9e8*V"))
    found = heatloop.size(case, plan=True, workers=1)
    assert any("E ends 2.75 MWh below its start" in text for text in found.notices)


def test_a_size_that_breaks_a_limit_is_not_recommended_though_it_is_cheaper():
    """Today's boiler is too small, and leaves heat undelivered."""
    changes = ["model.parameters.P_max=1 MW", "controllers={today={type='merit-order'}}", "time.duration=12 h"]
    changes += ["investment={lifetime='20 a', interest='5 %', parameters.P_max={max='6 MW', per_unit='90 EUR/kW'}}"]
    case = tank_case()
    Path("case.toml").write_text(
        Path("case.toml").read_text()
        + "[controls.P]\n[limits]\nsoc = {min=0, max=1}\n[costs]\nP = {price='50 EUR/MWh'}"
    )
    found = cli_json("size", case.path, *(word for change in changes for word in ("--set", change)))
    assert found["best"]["P_max"] == pytest.approx(3e6, rel=0.03)
    assert found["npv"] < 0 == found["points"][0]["npv"]
    assert found["payback_years"] is None
    assert any("breaks its limits as it stands" in notice for notice in found["notices"])


def test_if_every_size_breaks_a_limit_none_is_recommended():
    with pytest.raises(HeatLoopError, match="every size breaks a limit"):
        heatloop.size(tank_case({"model.parameters.P_max": "1 kW", "time.duration": "12 h"}), plan=True)


def searched(options, worth):
    tried = {}

    def worths(points):
        for sizes in points:
            tried[tuple(sizes.values())] = worth(**sizes) - sum(options[k].cost(x) for k, x in sizes.items())
        return [tried[tuple(sizes.values())] for sizes in points]

    Search(options, worths).run()
    return tried


def option(today, high, fixed, per_unit):
    return Option(Variable("x"), "", today, today, high, fixed, per_unit)


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_the_top_of_any_curve_with_falling_returns_in_few_runs(seed):
    random = np.random.default_rng(seed)
    kinks, heights = (
        10 ** random.uniform(1, 3, (count := random.choice([1, 2, 20]))),
        random.uniform(0, 900 / count, count),
    )
    choice = option(0, 1000, random.choice([0, 50, 400]), random.uniform(0.1, 2))

    def worth(x):
        return heights @ np.minimum(x / kinks, 1)

    best, tried = max(worth(x) - choice.cost(x) for x in (0, *kinks)), searched({"x": choice}, worth)
    assert max(tried.values()) == pytest.approx(best, rel=0.01, abs=0.3)
    assert len(tried) <= 14


def test_two_sizes_that_pay_only_together_are_found():
    options = {"V": option(10, 2000, 50000, 1000), "P": option(3, 12, 20000, 60000)}
    today = least_cost((10, 10), (3, 3))
    tried = searched(options, lambda V, P: today - least_cost((V, V), (P, P)))
    assert max(tried.values()) == pytest.approx(today - least_cost((10, 2000), (3, 12), 1000, 60000) - 70000, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"investment.parameters": {"Vol": {"max": "1 m3"}}},
            r"investment\.parameters\.Vol: .*no such parameter.*V, P_max",
        ),
        ({"investment.parameters.V.max": "5 m3"}, r"V\.max: this must be above its value today, 10 m3"),
        ({"investment.parameters.V.per_unit": "400 EUR/kW"}, r"V\.per_unit: "),
        ({"investment.parameters.V.fixed": "5 NOK"}, "one currency"),
        ({"investment.lifetime": 25}, r"investment\.lifetime: .*25 a"),
        ({"investment.interest": 5}, r"investment\.interest: .*5 %"),
        ({"costs": {}}, r"no \[costs\]"),
    ],
)
def test_an_investment_that_makes_no_sense_is_refused_with_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        heatloop.size(tank_case(changes))


VARIANTS = {
    "No store": {"set": {"limits": {"E": {"max": "1 J"}}}, "controller": "today"},
    "A store": {"case": "case.toml", "controller": "today", "set": {"model.parameters.E_start": "0.4 MWh"}},
    "Foresight": {"controller": "plan"},
}


def test_variants_run_in_order_and_the_report_leads_with_what_each_step_saves():
    case = store_case({"controllers.today": {"type": "merit-order"}, "variants": VARIANTS})
    assert [result.summary.cost for result in heatloop.compare(case)] == pytest.approx([64, 60, 22], abs=0.01)
    page = Path("runs/case/compare/report.html").read_text(encoding="utf-8")
    assert page.index("What each step saves") < page.index("Saves 4.00 EUR") < page.index("Saves at most 38.00 EUR")
    assert [result.summary.controller for result in heatloop.compare(case, controllers=["nmpc"])] == ["nmpc", "plan"]


def test_variants_of_different_lengths_are_refused():
    with pytest.raises(InputError, match="variants: all must have the same duration"):
        heatloop.compare(store_case({"variants": {"a": {}, "b": {"set": {"time.duration": "2 h"}}}}))
