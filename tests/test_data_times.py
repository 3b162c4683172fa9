"""Dates, zones and order. Expected times come from the standard library's zone rules."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_files import HOUR, loads, read, utc
from heatloop.errors import InputError

NIGHT = [utc("2024-01-13 23:00"), utc("2024-01-14 00:00")]
CHANGES = [
    ("Europe/Oslo", "2023-03-26 01:00"),
    ("Europe/Oslo", "2023-10-29 01:00"),
    ("Europe/Dublin", "2023-10-29 01:00"),
    ("America/Chicago", "2023-11-05 07:00"),
    ("Australia/Sydney", "2023-04-01 16:00"),
]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "13.1.2024 23.00", "14.1.2024 0.00"),
        ("time", "13/01/24 23:00", "14/01/24 00:00"),
        ("time", "1/13/2024 11:00:00 PM", "1/14/2024 12:00:00 AM"),
        ("time", "Sat, 13 Jan 2024 23:00:00 GMT", "Sun, 14 Jan 2024 00:00:00 GMT"),
        ("time", "Jan 13, 2024 11:00 PM", "Jan 14, 2024 12:00 AM"),
        ("time", "2024011323", "2024011400"),
        ("time", "2024-01-13 23:00", "2024-01-14"),
        ("time", "2024-01-13T18:00:00-05:00", "2024-01-13T19:00:00-05:00"),
        ("time", "2024-01-14 00:00 CET", "2024-01-14 02:00 CEST"),
        ("time", "13.01.2024 23:00 - 14.01.2024 00:00", "14.01.2024 00:00 - 14.01.2024 01:00"),
        ("time", "2024-01-13 23:00-24:00", "2024-01-14 00:00-01:00"),
        ("time", "2024-01-13T23:00Z/2024-01-14T00:00Z", "2024-01-14T00:00Z/2024-01-14T01:00Z"),
        ("time", "1705186800", "1705190400"),
        ("time", "1705186800000", "1705190400000"),
        ("time", "45304,958333333", "45305"),
        ("Time (UTC+1)", "2024-01-14 00:00", "2024-01-14 01:00"),
        ("MTU (CET/CEST)", "2024-01-14 00:00", "2024-01-14 01:00"),
        ("Interval end", "2024-01-14 00:00", "2024-01-14 01:00"),
        ("date;time", "13.01.2024;23:00", "14.01.2024;00:00"),
        ("date;hours", "13-01-2024;23 - 00", "14-01-2024;00 - 01"),
        ("local;HourUTC", "2024-01-14 00:00;2024-01-13 23:00", "2024-01-14 01:00;2024-01-14 00:00"),
    ],
)
def test_every_spelling_of_two_hours_gives_the_same_times(header, first, second):
    assert read(loads(first, second, header=header)).series.times.tolist() == NIGHT


@pytest.mark.parametrize(
    ("header", "second", "seconds"),
    [("t", 2, 2), ("time_h", 2, 7200), ("Time [min]", 2, 120), ("Hour", 2, 7200), ("time_15min", 900, 900)],
)
def test_plain_times_have_the_unit_of_their_header(header, second, seconds):
    reading = read(loads(0, second, header=header))
    assert not reading.dated
    assert reading.series.times[1] == seconds


def test_clocks_without_a_date_count_from_midnight():
    assert read(loads("00:00", "06:30", "36:00")).series.times.tolist() == [0, 6.5 * HOUR, 36 * HOUR]


@given(st.sampled_from(CHANGES), st.sampled_from([15, 60]), st.booleans(), st.sampled_from(["start", "end"]))
def test_local_time_passes_through_a_change_of_clocks(change, minutes, newest_first, stamp):
    zone, moment = change
    times = [utc(moment) + n * 60.0 * minutes for n in range(-12, 12)]
    late = 60 * minutes * (stamp == "end")
    rows = [f"{datetime.fromtimestamp(t + late, ZoneInfo(zone)):%d.%m.%Y %H:%M};{n}" for n, t in enumerate(times)]
    content = "\n".join(["time;load_kW", *(rows[::-1] if newest_first else rows)])
    series = read(content, timezone=zone, stamp=stamp).series
    assert series.times.tolist() == times
    assert series.values.tolist() == [1000 * n for n in range(24)]


@pytest.mark.parametrize(("day", "hours"), [("2023-03-26", 23), ("2023-06-01", 24), ("2023-10-29", 25)])
def test_hours_numbered_from_one_fill_the_day(day, hours, caplog):
    midnight = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Madrid"))
    cells = [f"{day};{n + 1}" for n in range(hours)]
    cells += [f"{midnight + timedelta(days=1):%Y-%m-%d};{n + 1}" for n in range(24)]
    series = read(loads(*cells, header="date;hour"), timezone="Europe/Madrid").series
    assert series.times.tolist() == [midnight.timestamp() + n * HOUR for n in range(hours + 24)]
    assert "taken as the end of its interval" in caplog.text


def test_an_empty_row_for_the_skipped_hour_is_no_gap():
    content = "time;load_kW\n2023-03-26 01:00;1\n2023-03-26 02:00;\n2023-03-26 03:00;2\n"
    assert read(content, timezone="Europe/Oslo").series.values.tolist() == [1000, 2000]


def test_a_header_that_says_utc_overrules_the_zone():
    content = loads("2024-01-13 23:00", "2024-01-14 00:00", header="datetime_utc")
    assert read(content, timezone="Europe/Oslo").series.times.tolist() == NIGHT


@pytest.mark.parametrize(("order", "month", "day"), [("day-first", 2, 1), ("month-first", 1, 2)])
def test_date_format_settles_the_order_of_day_and_month(order, month, day):
    series = read(loads("01/02/2024 00:00", "01/02/2024 01:00"), date_format=order).series
    assert series.times[0] == datetime(2024, month, day, tzinfo=UTC).timestamp()


def test_dated_rows_out_of_order_are_sorted_with_a_notice(caplog):
    assert read(loads("2024-01-01", "2024-01-03", "2024-01-02")).series.values.tolist() == [1e3, 3e3, 2e3]
    assert "have been sorted" in caplog.text


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (loads("01/02/2024", "02/02/2024"), {}, "1 February 2024 or 2 January 2024. Set date_format"),
        (loads("2024-02-28", "2024-02-30"), {}, 'row 3: "2024-02-30" is not a date'),
        (loads("2024-02-28 10:00", "2024-02-28 31:00"), {}, "not a time of day"),
        (loads("2023-10-29 02:00", "2023-10-29 02:00"), {}, "also the time of row 2. If the clock is local"),
        (loads("2023-03-26 01:00", "2023-03-26 02:00"), {"timezone": "Europe/Oslo"}, "does not exist in"),
        (loads("2024-01-01", "2024-01-02"), {"timezone": "Oslo"}, "not a time zone"),
        (loads("2024-01-01 00:00 IST", "2024-01-01 01:00 IST"), {}, "not a known offset"),
        (loads("2024-01-01;1", "2024-01-01;2", header="date;hour"), {}, "Set stamp"),
        (loads(45300, 45301), {}, 'Set date_format = "excel" or time_unit'),
        (loads(0, 2, 1, 3), {}, "out of order"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_cause(content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, **keys)


def test_a_column_of_power_is_not_taken_for_the_time():
    with pytest.raises(InputError, match="it is in kW, so it cannot be the time"):
        read(loads(1, 2, header="supply_kW"))
