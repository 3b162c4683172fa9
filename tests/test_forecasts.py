"""Forecasts and scenarios from history."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import heatloop
from heatloop.case.variation import varied
from heatloop.data.series import DAY, Series
from heatloop.forecast.mean_day import MeanDay
from heatloop.forecast.outliers import influence
from heatloop.forecast.past import Past
from heatloop.forecast.regression import Regression
from heatloop.forecast.selection import Selection, with_spares
from heatloop.forecast.simple import AfterThePresent
from heatloop.forecast.weather import Weather
from support import HOUR, cli_json, example, refusal, store_case, write_series

WEATHER = {"outside": {"file": "months.csv", "column": "supply_MW"}}
OTHER = {"file": "unchanged.csv", "column": "supply_MW"}


def past(days=20, **columns):
    series = {
        name: Series(HOUR * np.arange(len(v)), np.asarray(v, float), HOUR * len(v)) for name, v in columns.items()
    }
    return Past(series, HOUR, 0.0, days)


@pytest.mark.parametrize(
    "controller",
    [
        {"type": "nmpc", "forecast": "persistence"},
        {"type": "nmpc", "forecast": "history"},
        {"type": "nmpc", "forecast": "regression", "regressors": WEATHER},
        {"type": "multistage", "forecast": "history", "scenarios": "pca"},
        {"type": "multistage", "forecast": "history", "scenarios": "box"},
        {"type": "multistage", "forecast": "regression", "regressors": WEATHER},
        {"type": "nmpc", "forecast": "persistence", "react": True},
        {"type": "nmpc", "forecast": "history", "react": "30 min"},
        {"type": "nmpc", "forecast": "regression", "regressors": WEATHER, "react": True, "step": "2 h"},
        {"type": "multistage", "forecast": "regression", "react": True},
        {"type": "multistage", "forecast": "history", "scenarios": "paths"},
        {"type": "nmpc", "forecast": "regression", "weather": OTHER, "weather_error": 0.3},
        {"type": "multistage", "forecast": {"Q_demand": OTHER | {"scale": 1.1}}, "react": True},
        {"type": "multistage", "scenarios": [{"Q_demand": {"scale": 1.1, "share": 0.5}}, {}], "react": True},
        {"type": "multistage", "scenarios": [{"Q_demand": {"scale": 1.1, "share": 0.5}}, {}]},
    ],
    ids=lambda settings: "-".join(str(value)[:10] for value in settings.values()),
)
def test_changing_the_data_from_a_time_on_changes_no_decision_up_to_that_time(controller):
    path = cli_json("init", "robust-month", ".")["case"]
    changes = {"controllers": {"it": controller | {"horizon": "26 h"}}, "time.start": "766 h", "time.duration": "6 h"}
    case, cut = example(path, changes), 769 * HOUR
    cut -= "react" in controller  # It measures the row that begins at the cut.
    data = pd.read_csv("months.csv")
    data.to_csv("unchanged.csv", index=False)
    before = heatloop.run(case).to_dataframe()
    data.loc[data["time_h"] >= 769, ["supply_MW", "demand_MW"]] *= [0.5, 1.3]
    data.to_csv("months.csv", index=False)
    after = heatloop.run(case).to_dataframe()
    controls = ["Q_peak", "Q_dump", "q_hot", "q_cold"]
    assert after[controls][:cut].equals(before[controls][:cut])
    assert not after[controls].equals(before[controls])


@pytest.mark.parametrize("seed", range(5))
def test_planted_outlier_days_are_found(seed):
    random, shape = np.random.default_rng(seed), np.sin(np.arange(24) / 24 * 2 * np.pi)
    days = (
        10 + shape * random.normal(2, 0.3, (60, 1)) + random.normal(0, 0.5, (60, 1)) + random.normal(0, 0.05, (60, 24))
    )
    days[7] += 4
    days[31, 10:13] -= 1
    found = set(np.flatnonzero(influence(days).is_outlier))
    assert {7, 31} <= found and len(found) < 9


def test_a_profile_is_the_mean_day_and_its_scenarios_are_the_extremes_weighed_by_the_days_near_them():
    levels = np.array([1, 2.75, 2.25, 6])
    forecast = MeanDay(past(4, load=np.add.outer(levels, np.arange(24)).ravel()), Selection("pca"))
    found = forecast.forecast(4 * DAY + 22 * HOUR, 4 * DAY + HOUR * np.arange(22, 27))
    assert found.paths["load"] == pytest.approx(np.add.outer([3, 1, 6], [22, 23, 0, 1]))
    assert found.weights == pytest.approx(np.array([0.55, 0.3, 0.3]) / 1.15)


def test_series_on_a_line_get_three_scenarios_and_independent_ones_five():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    points, used = Selection("pca").deviations(np.column_stack([x, 5 - 2 * x, np.ones(200)]))
    assert used == 3
    assert points[1:3] == pytest.approx(np.outer([x.max() - x.mean(), x.min() - x.mean()], [1, -2, 0]))
    assert Selection("pca").deviations(np.column_stack([x, y]))[1] == 5
    assert Selection("pca").deviations(np.ones((9, 2)))[1] == 1
    assert Selection("box").deviations(np.column_stack([x, y]))[0][-1] == pytest.approx(
        [x.max() - x.mean(), y.max() - y.mean()]
    )


@given(st.integers(1, 9), st.integers(0, 4))
def test_spare_branches_take_nothing_from_the_others(used, spare):
    weights = with_spares(np.ones(used), used + spare)
    assert weights.sum() == pytest.approx(1)
    assert weights[1:used] == pytest.approx(1 / used)


def test_the_regression_s_error_is_the_noise_that_nothing_can_foresee():
    random, hours = np.random.default_rng(1), np.arange(50 * 24)
    outside, noise = random.normal(0, 3, len(hours)), random.normal(0, 0.1, len(hours))
    load = np.zeros(len(hours))
    for i in hours[1:]:
        load[i] = 0.6 * load[i - 1] - 0.3 * outside[i - 1] + noise[i]
    load += 20 + np.sin(hours * np.pi / 12) * np.where((hours // 24 - 3) % 7 < 2, 0.5, 3)
    forecaster = Regression(past(42, load=load, outside=outside), 1, Selection("pca", 0.9))
    paths = np.array(
        [forecaster.forecast(HOUR * i, HOUR * np.arange(i, i + 2)).paths["load"][:, 0] for i in hours[42 * 24 :]]
    )
    actual = load[42 * 24 :]
    assert np.std(paths[:, 0] - actual) == pytest.approx(0.1, rel=0.3)
    assert np.mean((paths[:, 1] < actual) & (actual < paths[:, 2])) == pytest.approx(0.9, abs=0.06)


def test_the_deviation_of_summed_independent_errors_grows_as_the_root_of_the_lead():
    known = past(200, load=np.random.default_rng(0).normal(20, 2, 201 * 24))
    forecaster = AfterThePresent(Regression(known, 1, Selection()), known.series, HOUR)
    summed = forecaster.forecast(200 * DAY, 200 * DAY + HOUR * np.arange(5)).deviations["load"].cumsum()
    assert summed == pytest.approx(2 * np.sqrt(np.arange(4)), rel=0.1)


def test_likely_paths_have_the_shares_of_their_kinds_and_the_variance_of_the_errors():
    random, ramp = np.random.default_rng(0), np.arange(1, 13) / 12
    kinds = np.repeat([-3.0, -1.0, 0.0, 1.0, 3.0], [150, 200, 300, 200, 150])
    clean = Selection("paths").spread(np.outer(kinds, ramp)[..., None])
    assert clean.weights == pytest.approx([0.15, 0.2, 0.3, 0.2, 0.15])
    assert clean.deviations[-1, :, 0] == pytest.approx([-3, -1, 0, 1, 3])
    errors = random.normal(size=(900, 12, 2)).cumsum(axis=1) * [1e6, 0.1]
    spread = Selection("paths").spread(errors)
    sums, theirs = (
        paths.cumsum(axis=1) / np.arange(1, 13)[:, None] for paths in (spread.deviations.transpose(1, 0, 2), errors)
    )
    assert spread.weights @ (sums**2).mean(axis=1) == pytest.approx(theirs.var(axis=0).mean(axis=0))


def test_the_weather_s_error_grows_to_its_size_in_twelve_hours_and_lasts_from_one_forecast_to_the_next():
    known = past(1, load=np.zeros(40_000))
    weather, again, other = (Weather.of(known.series["load"], known, 40_000, 1.5, seed) for seed in (0, 0, 1))
    origins = np.arange(1, 39_000)
    errors = {lead: weather.told(origins, np.array(lead)) for lead in (-1, 0, 5, 11, 23)}
    sizes = [found.std() for found in errors.values()]
    assert sizes == sorted(sizes) and sizes[0] == 0
    assert sizes[3] == pytest.approx(1.5, rel=0.04) and sizes[4] < 1.7
    assert np.corrcoef(errors[11][:-6], errors[5][6:])[0, 1] > 0.8
    assert (weather.unforeseen == again.unforeseen).all() and (weather.unforeseen != other.unforeseen).all()


def weather_case(outside, **keys):
    """A load of 20 kW for each kelvin below 15 degC."""
    write_series("loads.csv", load=20 * (15 - COLD), outside=outside)
    controller = {"type": "nmpc", "horizon": "12 h", "forecast": "regression", "history": "20 d", "react": True}
    controller |= {"weather": {"file": "loads.csv", "column": "outside", "unit": "degC"}} | keys
    changes = {
        "time.start": "20 d",
        "time.duration": "4 d",
        "controllers.nmpc": controller,
        "costs.buy.price": "50 EUR/MWh",
    }
    return store_case(changes | {"disturbances.load": {"file": "loads.csv", "column": "load", "unit": "kW"}})


COLD = -2 + varied(Series.constant(0.0), "cold", 4, 30 * HOUR, 0, 0, 30 * DAY, HOUR).sample(HOUR * np.arange(25 * 24))


def test_a_load_that_the_weather_fixes_is_forecast_as_well_as_the_weather_is():
    exact, blurred = (heatloop.run(weather_case(COLD, **keys)).summary for keys in ({}, {"weather_error": "1.5 K"}))
    assert max(exact.forecast_errors["load"]) < 100
    assert blurred.forecast_errors["load"][-1] == pytest.approx(1.5 * 20e3, rel=0.4)


def test_the_weather_beyond_the_horizon_changes_no_decision():
    keys = {"weather_error": "1.5 K", "type": "multistage", "horizon": "3 h"}
    changes = {"time.duration": "8 h", "costs.buy.price": {"file": "tariff.csv", "column": "price", "unit": "EUR/MWh"}}
    write_series("tariff.csv", price=np.tile([10, 90], 300))
    before = heatloop.run(weather_case(COLD, **keys).with_values(changes)).to_dataframe()["buy"]
    changed = COLD + 9 * (np.arange(len(COLD)) >= 20 * 24 + 7)
    after = heatloop.run(weather_case(changed, **keys).with_values(changes)).to_dataframe()["buy"]
    assert after[: 20 * DAY + 5 * HOUR - 1].equals(before[: 20 * DAY + 5 * HOUR - 1])
    assert not after.equals(before)


def test_persistence_misses_a_ramp_by_its_rise_over_the_lead():
    write_series("loads.csv", load=100 + 10 * np.arange(12))
    load = {"file": "loads.csv", "column": "load", "unit": "kW"}
    case = store_case({"time.start": "1 h", "disturbances.load": load, "controllers.nmpc.forecast": "persistence"})
    summary = heatloop.load_result(heatloop.run(case).path).summary
    assert (summary.forecast, summary.forecast_leads) == ("persistence", [1, 2, 3, 4])
    assert summary.forecast_errors == {"load": pytest.approx([10e3, 20e3, 30e3, 40e3])}


def test_variation_has_its_size_and_memory_and_follows_the_seed():
    first, again, other = (
        varied(Series.constant(100), "a", 2, 3 * HOUR, seed, 0, 400 * DAY, HOUR).values for seed in (0, 0, 1)
    )
    assert (first.std(), np.corrcoef(first[3:], first[:-3])[0, 1]) == pytest.approx((2, np.exp(-1)), rel=0.08)
    assert (first == again).all() and (first != other).all()


def test_the_scenarios_command_finds_the_bad_days_and_gives_the_coverage():
    found = cli_json("scenarios", "robust-month")
    assert {"day 9", "day 22"} <= set(found["outlier_days"])
    assert set(found["scenarios_by_step"]) == {3, 5}
    assert 0.5 < found["coverage"] <= min(found["coverage_by_series"].values()) < 1
    assert "Outlier days" in Path(found["report"]).read_text(encoding="utf-8")
    assert (
        cli_json("scenarios", "robust-month", "--set", "controllers.multistage.forecast=regression")["coverage"] > 0.9
    )


def test_history_that_the_data_do_not_have_is_refused():
    store_case()
    write_series("loads.csv", load=[1, 2, 3, 4, 5])
    changes = 'disturbances.load={file="loads.csv", column="load", unit="kW"}', "controllers.nmpc.forecast=history"
    assert "before time.start, and has 0" in refusal("run", "case.toml", "--set", changes[0], "--set", changes[1])
