"""The user's own forecasts, from a file."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import heatloop
from support import cli, store_case, write_series

TOLD = []


class Listener:
    def decide(self, observation):
        TOLD.append((observation.forecast.paths["load"][0] / 1e3).tolist())
        return {"buy": 4e5}


def told(text, changes=None, **keys):
    """The load in kW that each decision is given for the next three hours."""
    Path("mine.csv").write_text(text)
    forecast = {"load": {"file": "mine.csv", "column": "load", "unit": "kW"} | keys}
    controller = {"type": f"{__name__}:Listener", "horizon": "3 h", "forecast": forecast}
    TOLD.clear()
    heatloop.run(store_case({"controllers": {"it": controller}, "costs.buy.price": "1 EUR/MWh"} | (changes or {})))
    return TOLD


def test_a_plain_series_is_known_from_the_start():
    assert told("time_h,load\n" + "".join(f"{h},{h}\n" for h in range(9))) == [[h, h + 1, h + 2] for h in range(4)]


def test_each_hour_comes_from_the_newest_issue_that_is_out_and_covers_it():
    issues = {-1: range(0, 8), 1: range(3, 8), 2.5: range(3, 5)}
    rows = [f"{issue},{hour},{100 * (n + 1) + hour}\n" for n, issue in enumerate(issues) for hour in issues[issue]]
    found = told("made_h,time_h,load\n" + "".join(np.random.default_rng(0).permutation(rows)), issued="made_h")
    assert found == [[100, 101, 102], [101, 102, 203], [102, 203, 204], [303, 304, 205]]


def test_dated_issues_follow_their_zone_and_amounts_become_power():
    rows = [f"14.07.2025 {made}:00;14.07.2025 {hour}:00;{made},{hour}\n" for made in (10, 12) for hour in range(10, 20)]
    start = {"time.start": datetime.fromisoformat("2025-07-14T08:00Z")}
    found = told("issued;valid;load\n" + "".join(rows), start, issued="issued", timezone="Europe/Oslo", unit="MWh")
    assert [round(row[0]) for row in found] == [10_100, 10_110, 12_120, 12_130]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,0,5\n1,9,5", "first forecast is issued at 1 h"),
        ("0,0,5\n0,1,5", "forecasts end at 2 h"),
        ("0,0,5\n0,9,5\n0,9,6", "rows 3 and 4 have the same issue and the same time"),
        ("0,0,5\n0,5,\n0,9,5", "row 3 has no value"),
    ],
)
def test_issues_that_cannot_serve_the_run_are_refused(rows, words):
    with pytest.raises(heatloop.InputError, match=f"forecast.load.*{words}"):
        told(f"made_h,time_h,load\n{rows}\n", issued="made_h")


def test_a_forecast_of_what_is_no_disturbance_is_refused():
    case = store_case({"controllers.nmpc.forecast": {"lod": {"file": "prices.csv", "column": "price"}}})
    with pytest.raises(heatloop.InputError, match="Did you mean load"):
        heatloop.run(case)


def test_the_truth_passed_as_a_forecast_is_called_an_upper_bound():
    write_series("loads.csv", load=[100, 500, 200, 400, 300, 300, 300, 300])
    load = '{file="loads.csv", column="load", unit="kW"}'
    store_case()
    words = (
        "run",
        "case.toml",
        "--set",
        f"disturbances.load={load}",
        "--set",
        f"controllers.nmpc.forecast={{load={load}}}",
    )
    assert "own, without error (upper bound)" in cli(*words).stdout
