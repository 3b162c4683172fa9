"""A loop written by hand against `run`, and the advisor under the faults of a real plant."""

import math
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import heatloop
from heatloop import InputError
from support import HOUR, STORE, ZERO, example, store_case, write_series


def by_hand(case, times, advisor=None, controller=None):
    """The controls and the measurements at each call. `times` has the start and the stop, or every call's time too."""
    advisor, time, rows = advisor or heatloop.Advisor(case, controller), times[0], {}
    with heatloop.open_plant(case) as plant:
        measurements = plant.start()
        while time < times[-1] - 1e-6:
            advice = advisor.step(time, measurements)
            rows[time] = plant.apply(advice.controls) | advice.controls
            time = advice.until if len(times) == 2 else times[len(rows)]
            measurements = plant.advance(time)
    return pd.DataFrame(rows).T


def assert_equals_run(case, hand, controller=None, share=1e-6):
    run = heatloop.run(case, controller=controller).to_dataframe()
    rows = run.iloc[run.index.searchsorted(hand.index - 1e-3)]
    for name in hand:
        scale = max(np.abs(run[name]).max(), 1e5 * (run.attrs["units"][name] == "W"))
        assert hand[name].to_numpy() == pytest.approx(rows[name].to_numpy(), abs=share * scale), name


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"controllers.nmpc.forecast": "persistence", "controllers.nmpc.react": True},
        {"controls.P_boiler.linear": True, "controls.P_boiler.rate": "200 kW/h", "time.duration": "6 h"},
        {"controls.P_boiler.min_on": "200 kW", "controls.P_boiler.min_up": "3 h", "costs.P_boiler.peak": "0.1 EUR/kW"},
    ],
    ids=["as it is", "reacting", "with ramps", "on and off, with a peak charge"],
)
def test_a_loop_by_hand_equals_run_on_the_tutorial(changes):
    case = example("tutorial", changes)
    assert_equals_run(case, by_hand(case, [0, 6 * HOUR if "time.duration" in changes else 24 * HOUR]))


def test_a_loop_by_hand_equals_run_under_pi():
    case = example("tutorial", {"time.duration": "8 h"})
    assert_equals_run(case, by_hand(case, [0, 8 * HOUR], controller="thermostat"), "thermostat")


def test_a_loop_by_hand_equals_run_on_the_campus_week(shared):
    case = heatloop.load_case(shared / "cases" / "campus-week.toml")
    start = heatloop.run(case.with_values({"time.duration": "1 h"}), output="first").time[0]
    assert_equals_run(case, by_hand(case, start + HOUR * np.arange(169)))


def nine_days_and_a_future(forecast):
    """The case of a store, and the same with loads that end where the run starts."""
    hours = np.arange(12 * 24)
    loads = 400 + 200 * np.sin(hours * math.pi / 12) + np.random.default_rng(3).uniform(0, 150, len(hours))
    write_series("load.csv", load=loads)
    write_series("past.csv", load=loads[: 9 * 24])
    changes = {
        "time.start": "9 d",
        "time.duration": "30 h",
        "disturbances.load": {"file": "load.csv", "column": "load", "unit": "kW"},
        "controllers.nmpc.forecast": forecast,
        "controllers.nmpc.horizon": "8 h",
    }
    case = store_case(changes, prices=30 + 7 * (hours % 5) + hours / 100)
    return case, case.with_values({"disturbances.load.file": "past.csv"})


@pytest.mark.parametrize("forecast", ["persistence", "history", "regression"])
def test_it_learns_from_its_readings_what_run_reads_from_the_data(forecast):
    case, without_future = nine_days_and_a_future(forecast)
    hand = by_hand(case, HOUR * np.arange(216, 247), heatloop.Advisor(without_future))
    assert_equals_run(case, hand, share=1e-4)


def readings(case, count=30):
    run = heatloop.run(case).to_dataframe()
    return [(time, {"E": run["E"][time], "load": run["load"].shift().bfill()[time]}) for time in run.index[:count]]


def test_a_restored_advisor_goes_on_as_if_it_had_never_stopped():
    case, without_future = nine_days_and_a_future("regression")
    steady = heatloop.Advisor(without_future)
    for number, (time, measurements) in enumerate(readings(case, 28)):
        expected = steady.step(time, measurements)
        if number == 25:
            steady.save("advisor.npz")
            restored = heatloop.Advisor(without_future)
            restored.restore("advisor.npz")
        elif number > 25:
            advice = restored.step(time, measurements)
            assert advice.controls == expected.controls
            pd.testing.assert_frame_equal(advice.prediction, expected.prediction)


def test_a_restored_advisor_has_the_prices_that_the_case_has_by_then():
    advisor = heatloop.Advisor(store_case(prices=[10, 11] + [50] * 6))
    advisor.step(0, {"E": 0})
    advisor.save("advisor.npz")
    advisor = heatloop.Advisor(store_case(prices=[10, 90] + [50] * 6))
    advisor.restore("advisor.npz")
    assert advisor.step(HOUR, {}).controls["buy"] == pytest.approx(0, abs=100)


def test_a_file_of_another_time_axis_or_a_damaged_one_is_refused():
    heatloop.Advisor(store_case()).save("advisor.npz")
    with pytest.raises(InputError, match="another step"):
        heatloop.Advisor(store_case({"time.step": "30 min"})).restore("advisor.npz")
    Path("advisor.npz").write_bytes(Path("advisor.npz").read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        heatloop.Advisor(store_case()).restore("advisor.npz")


def test_a_file_with_calls_past_the_case_s_end_is_refused():
    advisor = heatloop.Advisor(store_case())
    advisor.step(3 * HOUR, {"E": 0.0})
    advisor.save("advisor.npz")
    with pytest.raises(InputError, match="past the case's end"):
        heatloop.Advisor(store_case({"time.duration": "2 h"})).restore("advisor.npz")


def test_late_readings_count_as_if_they_had_come_in_time():
    case, without_future = nine_days_and_a_future("regression")
    calls, punctual, late = readings(case, 4), heatloop.Advisor(without_future), heatloop.Advisor(without_future)
    for time, measurements in calls[:3]:
        applied = punctual.step(time, measurements).controls
        standing = late.step(time, {} if time == calls[1][0] else measurements).controls
        calls[[t for t, _ in calls].index(time) + 1][1].update(applied)
    advice = late.step(*calls[1])
    assert (advice.controls, "came late" in advice.notices[0]) == (standing, True)
    expected = punctual.step(*calls[3]).prediction
    pd.testing.assert_frame_equal(late.step(*calls[3]).prediction, expected, rtol=1e-3, atol=1e5)


@pytest.mark.parametrize("measurements", [{}, {"E": math.nan}, {"E": None}, pd.Series({"E": np.inf})])
def test_without_a_reading_the_model_carries_the_state_on_and_says_so(measurements):
    advisor = heatloop.Advisor(store_case())
    assert advisor.step(0, {"E": 0.0}).controls["buy"] == pytest.approx(1e6, rel=1e-4)
    advice = advisor.step(HOUR, measurements)
    assert advice.prediction["E"].iloc[0] == pytest.approx(0.6 * 3.6e9, rel=1e-4)
    assert advice.notices == ["There is no reading of E, so the advice rests on earlier ones."]


def test_a_control_that_the_operator_set_otherwise_and_a_load_that_departs_enter_the_estimate():
    advisor = heatloop.Advisor(store_case())
    advisor.step(0, {"E": 0.0})
    advice = advisor.step(HOUR, {"buy": 700e3, "load": 200e3})
    assert advice.prediction["E"].iloc[0] == pytest.approx(0.5 * 3.6e9, rel=1e-4)


def test_a_fresh_forecast_stands_for_the_times_that_it_covers():
    advisor = heatloop.Advisor(store_case(prices=[10, 50, 50, 50, 50, 50, 50, 50]))
    sent = pd.Series([100e3, 100e3, 50e3], index=[0, HOUR, 2 * HOUR])
    first = advisor.step(0, {"E": 0.0}, forecast={"load": sent})
    assert first.prediction["load"].tolist()[:4] == pytest.approx([100e3, 100e3, 50e3, 400e3])
    assert first.controls["buy"] == pytest.approx(650e3, rel=1e-3)
    assert advisor.step(HOUR, {}).prediction["load"].tolist()[:3] == pytest.approx([100e3, 50e3, 400e3])
    again = advisor.step(HOUR, {}, forecast=pd.DataFrame({"load": 0 * sent}))
    assert again.prediction["load"].tolist()[:3] == pytest.approx([0, 0, 400e3])


@pytest.mark.parametrize("index", [None, [-3 * HOUR, -2 * HOUR], [1.7e9, 1.7e9 + HOUR]])
def test_a_forecast_that_covers_no_step_is_noticed(index):
    advice = heatloop.Advisor(store_case()).step(0, {"E": 0.0}, {"load": pd.Series([1e5, 1e5], index)})
    assert advice.notices == [
        "The forecast that was sent for load covers no whole step of the horizon, so it is not used."
    ]


def test_a_load_that_seems_to_be_in_kilowatts_is_noticed():
    assert "Readings must be in SI" in heatloop.Advisor(store_case()).step(0, {"E": 0.0, "load": 400}).notices[0]


def test_the_meter_of_an_idle_unit_does_not_start_it():
    changes = {"controls.buy": {"min_on": "300 kW", "min_up": "3 h"}, "model.parameters.E_start": "1 MWh"}
    advisor = heatloop.Advisor(store_case(changes | {"disturbances.load": "100 kW"}))
    advisor.step(0, {"E": 3.6e9})
    advice = advisor.step(HOUR, {"E": 0.9 * 3.6e9, "buy": 5.0})
    assert (advice.controls, advice.notices) == ({"buy": 0}, [])


def test_the_same_time_again_is_decided_anew_also_by_a_clock_that_is_late():
    advisor = heatloop.Advisor(store_case())
    assert advisor.step(3, {"E": 3.6e9}).controls["buy"] == pytest.approx(400e3, rel=1e-3)
    assert advisor.step(3, {"E": 0.0}).controls["buy"] == pytest.approx(1e6, rel=1e-3)


def test_an_output_that_follows_a_control_is_predicted_in_its_row_and_needs_it_at_the_first_call():
    case = store_case()
    Path("Store.mo").write_text(STORE.replace("equation", 'output Real grid(unit="W") = 2 * buy;\nequation'))
    advice = heatloop.Advisor(case).step(0, {"E": 0.0, "grid": 0.0, "buy": 0.0})
    assert advice.prediction["grid"].tolist() == pytest.approx((2 * advice.prediction["buy"]).tolist(), abs=1)
    assert advice.notices == []
    assert "the reading of grid is misunderstood" in heatloop.Advisor(case).step(0, {"E": 0.0, "grid": 5e5}).notices[0]


def test_scenarios_keep_their_spread_around_a_fresh_forecast():
    case = nine_days_and_a_future("history")[0].with_values({"controllers.nmpc.type": "multistage"})
    own = heatloop.Advisor(case).step(216 * HOUR, {"E": 0.0}).prediction["load"]
    sent = pd.Series(200e3, index=own.index)
    loads = heatloop.Advisor(case).step(216 * HOUR, {"E": 0.0}, {"load": sent}).prediction["load"]
    assert loads.to_numpy() == pytest.approx(200e3, abs=80e3)
    assert np.ptp(loads) > 0


def test_calls_by_a_real_clock_are_in_dates_and_need_not_be_on_the_second():
    zone = ZoneInfo("Europe/Oslo")
    case = store_case({"time.start": datetime(2024, 10, 27, 1), "time.timezone": "Europe/Oslo"})
    advisor, on_time = heatloop.Advisor(case), heatloop.Advisor(case)
    first = advisor.step(datetime(2024, 10, 27, 0, 59, 58), {"E": 0.0})
    assert first.controls == on_time.step(0, {"E": 0.0}).controls
    assert first.until == datetime(2024, 10, 27, 2, tzinfo=zone)
    assert [time.hour for time in first.prediction.index] == [1, 2, 2, 3, 4]
    with pytest.raises(InputError, match="summer time"):
        advisor.step(datetime(2024, 10, 27, 2), {})
    overdue = advisor.step("2024-10-27 02:30+02:00", {})
    assert overdue.prediction["E"].iloc[0] == pytest.approx(0.9 * 3.6e9, rel=1e-4)
    assert overdue.prediction.index[1] - overdue.prediction.index[0] == pd.Timedelta("30 min")
    assert overdue.notices[0].startswith("New advice was due at 2024-10-27 02:00")


def test_it_says_when_it_expects_to_break_a_limit_and_when_prices_run_out():
    advice = heatloop.Advisor(store_case({"disturbances.load": "2 MW"}, prices=[1, 2, 3])).step(0, {"E": 0.0})
    assert "E is expected beyond its min at 1 h." in advice.notices
    assert any("prices.csv" in text and "last day is repeated" in text for text in advice.notices)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HOUR, {"TT": 340}), "TT is no signal of this case. Did you mean T?"),
        ((HOUR, {"T": 65}), "T = 65 is too cold for kelvins"),
        ((HOUR, {"T": "warm"}), "not a number"),
        ((24 * HOUR, {}), "outside the case's period"),
        ((math.nan, {}), "a time is a date, or seconds"),
        ((datetime(2024, 1, 1), {}), "the case has no dates"),
        ((HOUR, {}, {"Q_process": [1, 2]}), "forecast: Q_process: give a pandas Series"),
        ((HOUR, {}, {"Q_process": pd.Series([1.0, math.nan])}), "a gap or a repeated time"),
        (("02.01.2024 12:00", {}), "Write a date like"),
        ((HOUR, None), "measurements: give a dict"),
        ((HOUR, {}, {"T": pd.Series([1.0])}), "T is no disturbance"),
    ],
)
def test_a_bad_call_is_refused_and_loses_nothing(arguments, message):
    advisor, untroubled = heatloop.Advisor("tutorial"), heatloop.Advisor("tutorial")
    advisor.step(0, {"T": ZERO + 70})
    untroubled.step(0, {"T": ZERO + 70})
    with pytest.raises(InputError, match=message):
        advisor.step(*arguments)
    assert advisor.step(HOUR, {}).controls == untroubled.step(HOUR, {}).controls


def test_the_plant_follows_the_case_s_loads_unless_it_is_given_others(caplog):
    write_series("load.csv", step=HOUR / 2, load=[100, 300] * 5)
    case = store_case({"disturbances.load": {"file": "load.csv", "column": "load", "unit": "kW"}})
    with heatloop.open_plant(case) as plant:
        plant.apply({"buy": 1e6})
        assert plant.advance(HOUR) == pytest.approx({"E": 0.8 * 3.6e9, "load": 300e3})
        plant.apply({"load": 1.5e6})
        assert plant.advance(2 * HOUR)["E"] == pytest.approx(0.3 * 3.6e9)
        with pytest.raises(InputError, match="cannot go back"):
            plant.advance(HOUR)
        with pytest.raises(InputError, match="Did you mean buy"):
            plant.apply({"by": 1.0})
        assert heatloop.run(case, plant=plant).summary.cost == pytest.approx(heatloop.run(case).summary.cost)
        plant.apply({"buy": 2e6})
        assert "beyond the case's bounds" in caplog.text
    with pytest.raises(InputError, match="the plant is closed"):
        plant.start()
