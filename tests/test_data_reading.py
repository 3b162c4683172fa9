"""Units in files, amounts for each interval, and gaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_files import HOUR, loads, read, utc
from heatloop.errors import InputError


def _hourly(values, header="load_kW"):
    """None leaves a row out."""
    return f"time_h;{header}\n" + "".join(f"{n};{v}\n" for n, v in enumerate(values) if v is not None)


@pytest.mark.parametrize(
    ("header", "like", "value"),
    [
        ("Load (MW)", "W", 2e6),
        ("load_mw", "W", 2e6),
        ("Leistung in kWth", "W", 2e3),
        ("Q / kW", "W", 2e3),
        ("Heat [MWh/h]", "W", 2e6),
        ("Heat [GJ]", "W", 2e9 / HOUR),
        ("Water [m³]", "m3/s", 2 / HOUR),
        ("flow_m3_h", "m3/s", 2 / HOUR),
        ("T (in) [°C]", "K", 275.15),
        ("T_degF", "K", (2 + 459.67) / 1.8),
        ("price_EUR_per_MWh", "money/J", 2 / 3.6e9),
        ("Price [€/MWh]", "money/J", 2 / 3.6e9),
        ("Valve [%]", "1", 0.02),
    ],
)
def test_a_header_gives_the_unit(header, like, value):
    assert read(_hourly([2, 2], header), like, column=header).series.values == pytest.approx([value] * 2)


@pytest.mark.parametrize("header", ["T_s", "Q_min", "Building (A)", "T_W", "Flow (max)"])
def test_a_subscript_is_not_a_unit(header):
    assert read(_hourly([2, 2], header), "K", column=header, unit="degC").series.values[0] == 275.15


@pytest.mark.parametrize(
    ("header", "keys", "like", "message"),
    [
        ("load_kW", {"unit": "MW"}, "W", "the file says kW, but the case says"),
        ("SpotPriceEUR", {"unit": "DKK/MWh"}, "money/J", "the file says EUR"),
        ("load", {}, "W", "its unit is not known"),
        ("Load K W", {}, "W", "its unit is not known"),
        ("heat 1000 kWh", {}, "W", "its unit is not known"),
        ("pris øre/kWh", {}, "W", "its unit is not known"),
        ("load_kW", {}, "K", "kW does not convert to K"),
        ("fee [EUR/kW]", {}, "money/J", "does not convert"),
    ],
)
def test_a_unit_in_doubt_is_an_error(header, keys, like, message):
    with pytest.raises(InputError, match=message):
        read(_hourly([2, 2], header), like, column=header, **keys)


def test_megawatt_hours_are_megawatts_only_in_hourly_rows():
    assert read("time_h,E_MWh\n0,2\n1,2\n", column=2, unit="MW").series.values[0] == 2e6
    with pytest.raises(InputError, match="the file says MWh"):
        read("time_h,E_MWh\n0,2\n0.25,2\n", column=2, unit="MW")


@given(st.lists(st.integers(0, 999), min_size=2, max_size=50), st.sampled_from([1, 15, 60]), st.integers(1, 9))
def test_energy_for_each_interval_is_conserved_on_any_grid(energies, minutes, steps):
    content = "time_min,E_kWh\n" + "".join(f"{n * minutes},{e}\n" for n, e in enumerate(energies))
    edges = np.linspace(0, len(energies) * minutes * 60, steps + 1)
    series = read(content, column="E_kWh").covering(0, edges[-1])
    assert series.means(edges) @ np.diff(edges) == pytest.approx(sum(energies) * 3.6e6)


def test_a_meter_may_go_from_hours_to_quarters():
    rows = [f"{n},4" for n in range(48)] + [f"{48 + n / 4},1" for n in range(192)]
    series = read("\n".join(["time_h,E_kWh", *rows]), column=2).covering(0, 96 * HOUR)
    assert series.values == pytest.approx(4000)


def test_a_running_total_is_noticed_and_can_be_differenced(caplog):
    content = _hourly([500 + 2 * n for n in range(10)], "E_kWh")
    read(content, column=2)
    assert "set cumulative = true" in caplog.text
    series = read(content, column=2, cumulative=True).series
    assert (series.values.tolist(), series.end) == ([2000] * 9, 9 * HOUR)


def test_a_stand_in_for_missing_values_is_noticed_and_can_be_named(caplog):
    read(_hourly([1, -999, 1]))
    assert "set missing = -999" in caplog.text
    assert np.isnan(read(_hourly([1, -999, 1]), missing=-999).series.values[1])


@pytest.mark.parametrize("hole", [None, "", "n/a", "#DIV/0!", "-", "inf"])
def test_a_gap_is_refused_or_filled_alike_however_it_is_written(hole, caplog):
    content = _hourly([0, 1, 2, hole, hole, 5, 6, 7])
    with pytest.raises(InputError, match="no values from 3 h to 5 h"):
        read(content).covering(0, 8 * HOUR)
    hours = np.arange(8) * HOUR
    for how, expected in {"interpolate": range(8), "hold": [0, 1, 2, 2, 2, 5, 6, 7]}.items():
        caplog.clear()
        assert read(content, gaps=how).covering(0, 8 * HOUR).sample(hours) / 1000 == pytest.approx(expected)
        assert "the gap from 3 h to 5 h is filled" in caplog.text


def test_a_gap_is_told_in_the_zone_of_the_data():
    hours = [f"2018-01-17 {n:02}:00" for n in (0, 1, 2, 11, 12, 13)]
    reading = read(loads(*hours), timezone="Europe/Oslo")
    with pytest.raises(InputError) as error:
        reading.covering(utc("2018-01-17 00:00"), utc("2018-01-17 12:00"))
    assert str(error.value).endswith(
        '.csv, column "load_kW": no values from 2018-01-17 03:00 to 11:00. Fill them, or set gaps = "interpolate".'
    )


@given(st.sets(st.integers(1, 58), max_size=6), st.integers(0, 59), st.integers(1, 10), st.sampled_from([None, ""]))
def test_a_period_is_covered_exactly_when_no_row_of_it_is_missing(missing, first, count, hole):
    reading = read(_hourly([hole if n in missing else n for n in range(60)]))
    hours = range(first, min(first + count, 60))
    if missing & set(hours):
        with pytest.raises(InputError, match="no values"):
            reading.covering(first * HOUR, hours.stop * HOUR)
    else:
        series = reading.covering(first * HOUR, hours.stop * HOUR)
        assert np.isfinite(series.values).all()
        assert series.sample(np.array(hours) * HOUR).tolist() == [1000 * n for n in hours]
        assert series.end == min(n for n in {*missing, 60} if n > first) * HOUR


def test_filling_does_not_stretch_the_data():
    reading = read(_hourly(["", 1, 2, ""]), gaps="hold")
    with pytest.raises(InputError, match="begin at 1 h"):
        reading.covering(0, 2 * HOUR)
    with pytest.raises(InputError, match="end at 3 h"):
        reading.covering(HOUR, 4 * HOUR)


@pytest.mark.parametrize(
    "times",
    [
        [0, 6, 7, 8, 18, 22],
        [24 * day + hour for day in range(30) for hour in (6, 22)],
        np.cumsum(np.random.default_rng(1).uniform(2, 6, 200)).round(2),
    ],
)
def test_uneven_rows_are_no_gaps(times):
    assert np.isfinite(read(loads(*times)).series.values).all()


def test_an_outage_of_a_jittery_logger_is_a_gap():
    times = np.cumsum(np.random.default_rng(1).uniform(2, 6, 200)).round(2)
    assert np.isnan(read(loads(*times[:80], *times[150:])).series.values).sum() == 1
