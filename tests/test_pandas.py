"""Series into a case, and a result out as tables and in a notebook."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heatloop
from heatloop import InputError
from support import HOUR, example, store_case

LOADS = np.array([100.0, 200, 300, 400, 500, 600, 700, 800])
DATES = pd.date_range("2024-10-27 00:00", periods=8, freq="h", tz="Europe/Oslo")


@pytest.mark.parametrize(
    "load",
    [
        pd.Series(1e3 * LOADS, HOUR * np.arange(8)),
        pd.Series(1e3 * LOADS, pd.to_timedelta(np.arange(8), "h")),
        pd.Series(1e3 * LOADS, DATES, name="in [MW]"),
        pd.Series(1e3 * LOADS, pd.period_range("2024-01-01", periods=8, freq="h")).astype("Int64"),
        {"series": pd.Series(LOADS, DATES).iloc[::-1], "unit": "kW"},
        {"series": pd.Series(LOADS, DATES).mask(LOADS == 200), "unit": "kW", "gaps": "interpolate"},
    ],
)
def test_a_series_stands_for_a_disturbance(load):
    assert heatloop.run(store_case({"disturbances.load": load})).summary.energy_MWh["load"] == pytest.approx(1.0)


def test_series_stand_for_the_parts_of_a_price_and_for_a_limit():
    hours = HOUR * np.arange(8)
    price = {"series": pd.Series([10.0, 50, 20, 80, 1, 1, 1, 1], hours), "unit": "EUR/MWh"}
    changes = {"costs.buy": {"price": [price, "5 EUR/MWh"]}, "limits.E.max": pd.Series(0.0, hours)}
    assert heatloop.plan(store_case(changes)).summary.cost == pytest.approx(0.4 * (160 + 4 * 5), rel=1e-3)


def test_a_column_of_a_result_travels_to_the_workers_of_a_sweep_if_its_unit_is_clear():
    result = heatloop.run("tutorial")
    with pytest.raises(InputError, match="from a frame in kW"):
        example("tutorial", {"disturbances.Q_process": 1000 * result.to_dataframe(si=False)["Q_process"]})
    case = example("tutorial", {"disturbances.Q_process": result.to_dataframe()["Q_process"]})
    assert heatloop.run(case).summary.cost == pytest.approx(522.67, abs=0.01)
    assert heatloop.sweep(case, {"seed": [1, 2]}, workers=2)["cost"].tolist() == pytest.approx([522.67] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("key", "series", "message"),
    [
        ("costs.buy.price", pd.Series(LOADS, DATES), "a price needs its unit"),
        ("disturbances.load", pd.Series(LOADS, list("abcdefgh")), "disturbances.load: a Series must be indexed by"),
        ("disturbances.load", pd.Series("high", DATES), "must hold numbers"),
        ("disturbances.load", pd.Series(LOADS, DATES).mask(LOADS == 200), "no values"),
        ("disturbances.load", pd.Series(LOADS), "the data end at"),
    ],
)
def test_a_series_that_cannot_serve_is_refused(key, series, message):
    with pytest.raises(InputError, match=message):
        heatloop.run(store_case({key: series}))


def test_a_series_of_degrees_is_not_taken_for_kelvins():
    with pytest.raises(InputError, match=r"limits.T.min: this Series is too cold for kelvins"):
        heatloop.run(example("tutorial", {"limits.T.min": pd.Series(56.0, HOUR * np.arange(48))}))


def test_a_frame_is_in_seconds_and_si_unless_dates_or_engineers_units_are_asked_for():
    result = heatloop.run(example("tutorial", {"time.start": datetime(2024, 3, 31), "time.timezone": "Europe/Oslo"}))
    plain, dated = result.to_dataframe(), result.to_dataframe(dates=True, si=False)
    assert (plain.index[-1], plain.attrs["units"]["T"], dated.attrs["units"]["T"]) == (24 * HOUR, "K", "°C")
    assert dated.index[-1] == pd.Timestamp("2024-04-01 01:00+02:00")
    assert dated["T"].to_numpy() == pytest.approx(plain["T"].to_numpy() - 273.15)
    with pytest.raises(InputError, match="no dates"):
        heatloop.run(store_case()).to_dataframe(dates=True)


def test_a_stored_result_has_each_prediction_and_the_first_step_of_each_comes_true():
    heatloop.run("tutorial", output="out")
    result = heatloop.load_result("out")
    predicted, actual = result.predictions()["T"], result.to_dataframe()["T"]
    assert predicted.index.names == ["decided", "time"]
    assert len(predicted) == 24 * 25
    hours = HOUR * np.arange(24)
    assert [predicted[time, time + HOUR] for time in hours] == pytest.approx(actual[hours + HOUR].tolist(), abs=1e-4)


def test_a_long_run_keeps_predictions_that_are_spread_over_it(monkeypatch):
    monkeypatch.setattr("heatloop.loop._PREDICTED_STEPS", 100)
    assert heatloop.run("tutorial").predictions().index.unique("decided").tolist() == [
        0,
        6 * HOUR,
        12 * HOUR,
        18 * HOUR,
    ]


def test_a_result_without_predictions_has_an_empty_frame_of_them():
    assert heatloop.load_result(Path(__file__).parent / "format-1").predictions().empty


def test_a_notebook_shows_the_figures_with_their_warnings_as_text():
    case = store_case({"disturbances.load": "2 MW", "controllers": {"<b>": {"type": "nmpc", "forecast": "perfect"}}})
    shown = heatloop.run(case)._repr_html_()
    assert all(text in shown for text in ("upper bound", "below its minimum", "&lt;b&gt;"))
    assert "<b>" not in shown


def test_plot_gives_a_plotly_figure_with_the_plant_s_signals():
    highest = {trace.name: max(trace.y) for trace in heatloop.run("tutorial").plot().data}
    assert (highest["Heat drawn"], highest["nmpc"]) == pytest.approx((300, 90), abs=0.1)
