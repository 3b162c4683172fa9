"""The measured files, against what their documentation says, and the description of a file."""

import json
import tomllib

import numpy as np
import pytest

from data_files import HOUR, loads, read, utc, write
from heatloop.data.describe import describe

FILES = {
    "ntnu_campus_mpc_inputs.csv": (8760, 0, 8759 * HOUR),
    "ntnu_campus_optimization_inputs.csv": (8760, 0, 8759 * HOUR),
    "helen_2015_2024_v2.csv": (88217, "2015-01-01T00:00:00+00:00", "2025-01-23T16:00:00+00:00"),
    "energinet_elspotprices_dk2.csv": (50831, "2016-12-31T23:00:00+00:00", "2022-10-19T21:00:00+00:00"),
    "rse_3001_Test2.mat": (2116, 0, 4230),
    "PipeDataAIT151218.mos": (672, 0, 671 * 900),
    "PipeDataULg150801.mos": (274, 0, 874.88),
    "knudsen_day_constructed.csv": (96, 0, 23.75 * HOUR),
}


@pytest.mark.parametrize("name", FILES)
def test_a_measured_file_is_described_and_its_lines_read_it(shared, name):
    description = describe(shared / "data" / name)
    document = json.loads(json.dumps(description.document, allow_nan=False))
    assert (document["rows"], document["start"], document["end"]) == FILES[name]
    pasted = list(tomllib.loads("\n".join(description.lines)).values())
    assert len(pasted) == len(document["columns"])
    values = read(shared / "data" / name, None, **pasted[-1]).series.values
    assert len(values) == document["rows"]
    assert np.isfinite(values).all()


def test_helsinki_has_its_dip_in_july_2021(shared):
    series = read(shared / "data/helen_2015_2024_v2.csv", column="dh_MWh").series
    assert series.at(utc("2021-07-15 09:30")) == pytest.approx(37.51e6)


def test_danish_local_time_agrees_with_the_utc_column(shared):
    file, keys = shared / "data/energinet_elspotprices_dk2.csv", {"column": "SpotPriceEUR", "unit": "EUR/MWh"}
    universal = read(file, "money/J", **keys)
    local = read(file, "money/J", time="HourDK", timezone="Europe/Copenhagen", **keys)
    np.testing.assert_array_equal(local.series.times, universal.series.times)
    np.testing.assert_array_equal(local.series.values, universal.series.values)
    assert (universal.currency, (universal.series.values < 0).sum()) == ("EUR", 308)


def test_pongau_has_no_flow_at_point_four_in_168_rows(shared):
    series = read(shared / "data/PipeDataAIT151218.mos", "kg/s", column=9, unit="kg/s").series
    assert (series.values == 0).sum() == 168


def test_a_description_has_the_units_of_the_file_and_tells_of_gaps():
    description = describe(write("Zeit;Wärme [MW];Ort\n13.07.2024 00:00;1,5;A\n13.07.2024 01:00;;A\n"), "Europe/Oslo")
    assert description.document["start"] == "2024-07-13T00:00:00+02:00"
    assert description.document["columns"] == {
        "Wärme [MW]": {"unit": "MW", "count": 1, "mean": 1.5, "min": 1.5, "max": 1.5}
    }
    for fact in ("UTF-8", "semicolons", "decimal comma", "day-first", "Europe/Oslo", "01:00 to 02:00"):
        assert fact in " ".join(description.understood)


def test_the_lines_carry_the_keys_that_settled_a_doubt():
    description = describe(write(loads("01/02/2024", "02/02/2024")), date_format="month-first")
    assert tomllib.loads(description.lines[0])["load"]["date_format"] == "month-first"
