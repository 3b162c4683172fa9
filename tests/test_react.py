"""Deciding again when a measurement departs, what scenarios weigh, and what a store is worth."""

from pathlib import Path

import numpy as np
import pytest

import heatloop
from heatloop.results.result import record_of
from support import HOUR, STORE, cli_json, example, store_case, write_case, write_series

LOAD = {"file": "loads.csv", "column": "load", "unit": "kW"}


def surprised(loads, changes=None, step=HOUR):
    """At one price, so the cheapest way is to keep the store empty."""
    write_series("loads.csv", step, load=loads)
    controller = {"type": "nmpc", "horizon": "3 h", "react": True}
    usual = {"disturbances.load": LOAD, "costs.buy.price": "100 EUR/MWh", "controllers.nmpc": controller}
    return store_case(usual | (changes or {}))


def decisions(result):
    return (record_of(result).steps["time"] / HOUR).round(4).tolist()


def test_a_run_that_breaks_limits_suggests_reacting_and_that_buys_just_what_is_needed():
    case = surprised([100, 700, 200, 900])
    blind = heatloop.run(case.with_values({"controllers.nmpc.react": False})).summary
    assert blind.violations and any("react = true" in notice for notice in blind.notices)
    result = heatloop.run(case)
    assert (result.summary.violations, decisions(result)) == ([], [0, 1, 2, 3])
    assert result.summary.cost == pytest.approx(190, rel=1e-4)


@pytest.mark.parametrize("method", ["shooting", "collocation"])
def test_a_load_that_changes_inside_a_step_gets_a_decision_at_once(method):
    loads = [100, 100, 800, 800, 200, 200, 200, 600, 600, 600, 600, 600]
    result = heatloop.run(
        surprised(loads, {"controllers.nmpc.method": method, "costs.E.final": "99 EUR/MWh"}, step=1200)
    )
    assert decisions(result) == [0, 0.6667, 1, 1.3333, 2, 2.3333, 3]
    assert result.summary.violations == []
    assert result.summary.cost_corrected == pytest.approx(0.1 * sum(loads) / 3, rel=1e-3)


def test_a_draw_that_the_model_lacks_is_met_within_one_look():
    Path("Leaky.mo").write_text(
        STORE.replace("Store", "Leaky").replace("- load;", "- load - (if time > 5400 then 3e5 else 0);")
    )
    case = surprised(
        [100] * 4, {"plant": {"name": "Leaky", "sources": ["Leaky.mo"]}, "controllers.nmpc.react": "2 min"}
    )
    quick, slow = (heatloop.run(case.with_values(changes)) for changes in ({}, {"controllers.nmpc.react": False}))
    assert decisions(quick)[:3] == [0, 1, round(1.5 + 2 / 60, 4)]
    assert slow.summary.violations[0].worst >= 0.999 * 3e5 * 1800
    assert quick.summary.violations[0].worst < slow.summary.violations[0].worst / 3


def test_noise_alone_calls_for_no_decision():
    assert decisions(heatloop.run(surprised([100] * 4, {"plant.noise": "5 kWh"}))) == [0, 1, 2, 3]


@pytest.mark.parametrize("method", ["shooting", "collocation"])
def test_all_decisions_in_a_step_share_the_move_that_a_rate_allows(method):
    changes = {"controls.buy.rate": "100 kW/h", "controllers.nmpc.method": method}
    bought = heatloop.run(surprised(np.linspace(100, 900, 24), changes, step=600)).to_dataframe()["buy"]
    for hour in (1, 2, 3):
        before = bought[: hour * HOUR - 1].iloc[-1]
        assert bought[hour * HOUR : (hour + 1) * HOUR - 1].max() == pytest.approx(before + 1e5, rel=1e-3)


def test_a_unit_that_starts_inside_a_step_keeps_its_minimum_time():
    changes = {"controls.buy": {"min_on": "300 kW", "min_up": "90 min"}}
    result = heatloop.run(surprised([0, 0, 0, 500] + [0] * 4, changes, step=1800))
    on = result.time[result.signals["buy"] > 0] / HOUR
    assert (on[0], result.summary.running_hours["buy"], result.summary.violations) == (1.5, 1.5, [])


def test_a_broken_run_that_reacts_is_resumed_to_the_same_result():
    case = surprised(
        np.random.default_rng(0).integers(100, 900, 12),
        {"costs.buy.price": {"file": "prices.csv", "column": "price", "unit": "EUR/MWh"}},
        step=1200,
    )

    def stop(_, share):
        if share > 0.4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        heatloop.run(case, output="broken", progress=stop)
    assert heatloop.run(case, output="broken", resume=True).to_dataframe().equals(heatloop.run(case).to_dataframe())


@pytest.mark.parametrize(("chance", "bought"), [(0.3, 0), (0.5, 6e5)])
def test_it_buys_early_only_if_the_need_is_likelier_than_the_ratio_of_the_prices(chance, bought):
    """The newsvendor's rule: 40 now, or 100 in the next hour if the load comes."""
    scenarios = [{"weight": chance, "load": "600 kW"}, {"weight": 1 - chance}]
    controller = {"type": "multistage", "horizon": "2 h", "react": True, "scenarios": scenarios}
    changes = {"disturbances.load": "0 kW", "time.duration": "2 h", "controllers.nmpc": controller}
    assert heatloop.run(store_case(changes, prices=(40, 100, 100))).signals["buy"][0] == pytest.approx(bought, abs=10)


SPILL = """
model Spill
  input Real surplus(unit="W"), load(unit="W");
  input Real buy(unit="W", min=0, max=1e6), spill(unit="W", min=0, max=1e6, start=5e5);
  output Real T(unit="K", start=300, fixed=true);
equation
  der(T) = (surplus - spill + {buys} - load)/3.6e8;
end Spill;
"""


@pytest.mark.parametrize("method", ["shooting", "collocation"])
@pytest.mark.parametrize("buys", ["buy", "0"])
def test_with_no_worth_in_the_case_a_surplus_is_kept_and_nothing_is_bought_to_keep(method, buys):
    Path("Spill.mo").write_text(SPILL.format(buys=buys))
    write_series("loads.csv", surplus=[300] * 3 + [0] * 6, load=[0] * 5 + [100] * 4, price=[10, 90] * 4 + [10])
    case = write_case(f"""
        time = {{ duration = "8 h", step = "1 h" }}
        model = {{ name = "Spill", sources = ["Spill.mo"] }}
        disturbances.surplus = {{ file = "loads.csv", column = "surplus", unit = "kW" }}
        disturbances.load = {{ file = "loads.csv", column = "load", unit = "kW" }}
        controls = {{ buy = {{}}, spill = {{}} }}
        limits.T = {{ min = "300 K", max = "320 K" }}
        costs.buy.price = {{ file = "loads.csv", column = "price", unit = "EUR/MWh" }}
        controllers.nmpc = {{ type = "nmpc", horizon = "2 h", react = true, method = "{method}" }}
    """)
    result = heatloop.run(case)
    assert result.to_dataframe()["T"][5 * HOUR] == pytest.approx(309, abs=0.01)
    assert (result.summary.cost, result.summary.cost_corrected) == pytest.approx((0, 0), abs=0.01)


def test_a_comparison_leads_with_the_real_forecast_and_gives_the_share_that_it_kept():
    found = cli_json("compare", "supplier-consumer", "--set", "time.duration=1 d")
    runs = {run["controller"]: run for run in found["runs"]}
    assert [run["forecast"] for run in runs.values()] == ["perfect", "regression", None, "perfect"]
    real, pi, plan = (runs[name]["cost_corrected"] for name in ("real-forecast", "pi", "plan"))
    assert found["share_kept"]["real-forecast"] == pytest.approx((pi - real) / (pi - plan))
    page = Path(found["report"]).read_text(encoding="utf-8")
    assert "What real-forecast achieves (forecast: regression, reacting)" in page
    assert "perfect (upper bound)" in page and "How wrong the forecasts were" in page


def test_a_report_of_a_perfect_forecast_alone_says_that_it_is_an_upper_bound():
    result = heatloop.run(example("tutorial", {"time.duration": "2 h"}))
    assert "An upper bound: what nmpc achieves" in result.path.with_name("report.html").read_text(encoding="utf-8")


def test_in_the_mildest_measured_weeks_multistage_beats_what_the_mean_forecast_buys(shared):
    weather = {"file": str(shared / "data/ntnu_campus_mpc_inputs.csv"), "time": "Time", "column": "Toa"}
    keys = {"forecast": "regression", "weather": weather, "weather_error": "1.5 K", "react": True}
    changes = {"time.start": "6900 h", "time.duration": "7 d", "disturbances.Q_supply": "7.3 MW"}
    case = heatloop.load_case(shared / "cases/campus-week.toml").with_values(changes)
    mean, weighed = (
        heatloop.run(case.with_values({"controllers.nmpc": keys | {"type": kind}})).summary
        for kind in ("nmpc", "multistage")
    )
    assert mean.violations == weighed.violations == []
    assert weighed.cost_corrected < mean.cost_corrected
