"""Tags, quality flags, and a time for each signal: series that share a file are never mixed."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from data_files import HOUR, read, utc, write
from heatloop.data.describe import describe
from heatloop.data.issues import read_issues
from heatloop.data.spec import ForecastSpec
from heatloop.errors import InputError

START = datetime(2024, 2, 13)


def _log(header, rows):
    """Each row begins with its minute."""
    lines = [";".join(map(str, [START + timedelta(minutes=minute), *rest])) for minute, *rest in rows]
    return "\n".join([f"time;{header}", *lines])


def _kilowatts(content, **keys):
    return (read(content, **{"column": "Q", "unit": "kW", **keys}).series.values / 1000).tolist()


def _pair(one, other, offset, every=10):
    return [(m, one, 90) for m in range(0, 240, 10)] + [(m + offset, other, 50) for m in range(0, 240, every)]


@pytest.mark.parametrize("header", ["Messstelle", "Mérőpont"])
@pytest.mark.parametrize("labels", [("VL", "RL"), ("1.8.0", "2.8.0"), ("10NDA10CT001", "10NDB10CT001")])
@pytest.mark.parametrize(("offset", "every"), [(0, 10), (0.05, 10), (5, 10), (3, 60)])
@pytest.mark.parametrize("arrange", [sorted, list])
def test_tags_are_told_by_their_times_whatever_their_header(header, labels, offset, every, arrange):
    content = write(_log(f"{header};Q", arrange(_pair(*labels, offset, every))))
    with pytest.raises(InputError, match=f'"{header}" tells several series apart: .*"{labels[1]}"'):
        _kilowatts(content)
    assert _kilowatts(content, where={header: labels[1]}) == [50] * (240 // every)


@pytest.mark.parametrize(("header", "offset"), [("ValueID", 0), ("ValueID", 1), ("Kanal", 5), ("x", 0)])
def test_a_tag_may_be_a_number(header, offset):
    content = write(_log(f"{header};Q", sorted(_pair(7, 12, offset))))
    with pytest.raises(InputError, match=f'"{header}" tells several series apart'):
        _kilowatts(content)
    assert _kilowatts(content, where={header: 7}) == [90] * 24


def test_tags_that_follow_one_another_are_refused_and_meters_that_do_are_noticed(caplog):
    rows = [(m, "A" if m < 30 else "B", 1) for m in range(0, 60, 10)]
    with pytest.raises(InputError, match="tells several series apart"):
        _kilowatts(_log("Tag;Q", rows))
    assert _kilowatts(_log("Tag;Q", rows), where={"Tag": ["A", "B"]}) == _kilowatts(_log("Meter;Q", rows)) == [1] * 6
    assert caplog.text.count("are read as one series") == 1


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Mode", [(10 * n, "heat" if n % 7 < 3 else "idle", n) for n in range(40)]),
        ("Wind", [(10 * n, "NSEW"[n * n % 7 % 4], n) for n in range(40)]),
        ("Zone", [(60 * (24 * (n // 2) + (6, 22)[n % 2]), ("HT", "NT")[n % 2], n) for n in range(40)]),
        ("Ugedag", [(1440 * n, "abcdefg"[n % 7], n) for n in range(40)]),
        ("Tag", [(60 * n, ("Di", "Mi")[n // 24], n) for n in range(40)]),
        ("Dew point source", [(10 * n, "AB"[n % 9 == 4], n) for n in range(40)]),
        ("Signal", [(10 * n, n // 5 % 2, n) for n in range(40)]),
        ("Pump status", [(10 * n, ("Running", "Fault")[n // 5 % 2], n) for n in range(40)]),
        ("Water quality", [(10 * n, ("Good", "Poor")[n // 5 % 2], n) for n in range(40)]),
        ("Status", [(10 * n, ("Run", "Standby")[n // 5 % 2], n) for n in range(40)]),
        ("Air quality", [(10 * n, 190 + n % 5, n) for n in range(40)]),
    ],
)
def test_a_column_of_states_is_neither_tag_nor_flag(header, rows, caplog):
    assert _kilowatts(_log(f"{header};Q", rows)) == list(range(40))
    assert not caplog.text


def test_two_columns_of_tags_are_asked_for_in_turn_and_units_come_with_the_rows():
    kinds = {"load": "MW", "price": "EUR/MWh"}
    rows = [(m, area, kind, 2, unit) for m in (0, 60) for area in ("N", "S") for kind, unit in kinds.items()]
    content = write(_log("Area;Variable;Value;Unit", rows))
    with pytest.raises(InputError, match=r'where = \{ Area = "S", Variable = "load" \}'):
        read(content, column="Value", where={"Area": "S"})
    assert read(content, column="Value", where={"Area": "S", "Variable": "load"}).series.values[0] == 2e6
    with pytest.raises(InputError, match="Did you mean load"):
        read(content, column="Value", where={"Variable": "laod"})
    assert len(describe(content).lines) == 4


def test_a_unit_that_changes_in_mid_file_is_refused():
    with pytest.raises(InputError, match="several units: MW, kW"):
        _kilowatts(_log("Q;Einheit", [(0, 900, "kW"), (10, 950, "kW"), (20, 1, "MW")]))


def test_each_tag_passes_through_the_doubled_hour():
    times = [utc("2023-10-28 23:00") + n * 900 for n in range(16)]
    stamps = [f"{datetime.fromtimestamp(t, ZoneInfo('Europe/Oslo')):%d.%m.%Y %H:%M}" for t in times]
    content = "\n".join(["time;tag;load_kW", *(f"{stamp};{tag};1" for stamp in stamps for tag in "ab")])
    assert read(content, where={"tag": "b"}, timezone="Europe/Oslo").series.times.tolist() == times


def test_two_series_with_no_tag_are_not_advised_to_drop_rows():
    with pytest.raises(InputError, match="it holds several series"):
        _kilowatts(_log("Q", [(m, q) for m in (0, 10, 20) for q in (90, 50)]))
    with pytest.raises(InputError, match="Most times repeat"):
        _kilowatts("time,Q\n0,90\n0,50\n1,90\n1,50\n2,90\n2,50\n")


def test_forecasts_for_several_areas_need_where():
    rows = [(m, START, area, q) for m in (0, 60) for area, q in (("N", 1), ("S", 2))]
    keys = {"file": write(_log("made;area;Q_kW", rows)), "column": "Q_kW", "issued": "made"}
    with pytest.raises(InputError, match='"area" tells several series apart'):
        read_issues(ForecastSpec(**keys), "W", None)
    assert read_issues(ForecastSpec(**keys, where={"area": "S"}), "W", None)[0].series[0].values.tolist() == [2e3] * 2


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "Good", "Bad_NotConnected"),
        ("Quality", "Good (Local Override)", "Uncertain"),
        ("Qualität", "gültig", "Fehler"),
        ("OPCQuality", 192, 0),
        ("Integrity", "192.0", "0.0"),
        ("QualityCode", "0xC0", "0x18"),
        ("Quality", 216, 64),
        ("StatusCode", 0, 2147483648),
        ("StatusCode", "0x00000000", "0x40000000"),
        ("Validity", 1, 0),
        ("Questionable", "False", "True"),
        ("Status", "OK", "Comm Fail"),
        ("Status", "{ok}", "{stale}"),
        ("Minőség", "Good", "Bad"),
        ("Q Quality", "Good", "Bad"),
    ],
)
def test_a_bad_flag_makes_a_gap(header, good, bad):
    rows = [(0, 1, good), (10, 0, bad), (20, 3, good), (30, 4, good)]
    np.testing.assert_array_equal(_kilowatts(_log(f"Q;{header}", rows)), [1, np.nan, 3, 4])


def test_flags_that_are_not_known_are_noticed_and_where_settles_them(caplog):
    content = write(_log("Q;Quality", [(0, 1, 3), (10, 0, 7), (20, 3, 3)]))
    assert _kilowatts(content) == [1, 0, 3]
    assert 'where = { Quality = "3" }' in caplog.text
    np.testing.assert_array_equal(_kilowatts(content, where={"Quality": 3}), [1, np.nan, 3])


@pytest.mark.parametrize("header", ["T;Quality;Q;Quality", "T;T quality;Q;Q quality", "T;QC_T;Q;QC_Q"])
def test_a_flag_judges_its_own_signal_alone(header):
    rows = [(0, 5, "Bad", 1, "Good"), (10, 5, "Good", 2, "Bad"), (20, 5, "Good", 3, "Good")]
    np.testing.assert_array_equal(_kilowatts(_log(header, rows)), [1, np.nan, 3])


def test_a_logger_that_is_off_leaves_a_gap_in_every_tag():
    rows = [(0, "a", 1, 1), (7, "a", 2, 1), (9, "$RT_OFF$", 0, 2), (30, "a", 3, 1), (34, "a", 4, 1)]
    content = _log("VarName;Q;Validity", rows) + "\n6;$RT_COUNT$;;"
    with pytest.raises(InputError, match=r"from 2024-02-13 00:09 to 00:30. Some rows say that the logger was off"):
        read(content, column="Q", unit="kW").covering(utc(START), utc(START) + 0.5 * HOUR)


@pytest.mark.parametrize("header", ["Zeit;T;Zeit;Q", "X1;T;X2;Q", "Zeit VL;T;Zeit WMZ;Q", ";T;;Q"])
def test_signals_with_their_own_times_may_differ_in_length(header):
    rows = [
        f"{START + timedelta(minutes=n)};5;" + (f"{START + timedelta(hours=n)};{n}" if n < 3 else ";") for n in range(5)
    ]
    series = read("\n".join([header, *rows]), column="Q", unit="W").series
    assert (series.values.tolist(), series.end) == ([0, 1, 2], utc(START) + 3 * HOUR)


def test_plain_times_may_be_a_signal_s_own_but_a_running_time_is_not():
    assert read("t [s],T,t [s],load_kW\n0,5,0,1\n1,5,60,2\n").series.times.tolist() == [0, 60]
    assert read("time,T,run time,load_kW\n0,5,0,1\n1,5,60,2\n").series.times.tolist() == [0, 1]


def test_the_time_of_another_signal_is_noticed(caplog):
    read("A time,A,B time,load_kW\n2024-01-01,5,2024-01-01,1\n2024-01-02,5,2024-01-03,2\n", time="A time")
    assert 'set time = "B time"' in caplog.text


@pytest.mark.parametrize(("header", "labels"), [("TagIndex", (3, 4)), ("Mérőpont", "ab")])
def test_tags_that_are_logged_on_change_are_refused(header, labels):
    random = np.random.default_rng(1)
    rows = [(minute, random.choice(list(labels)), 1) for minute in np.cumsum(random.integers(1, 900, 60)) / 60]
    with pytest.raises(InputError, match="tells several series apart"):
        _kilowatts(_log(f"{header};Q", rows))


@pytest.mark.parametrize(("header", "form"), [("slot", "{}"), ("Hour no", "{}"), ("Block", "B{}")])
def test_the_hour_of_the_day_is_no_tag(header, form):
    rows = [(60 * n, form.format(n % 24), n) for n in range(96)]
    assert _kilowatts(_log(f"{header};value", rows), column="value") == list(range(96))


def test_two_series_seconds_apart_with_no_tag_are_noticed(caplog):
    _kilowatts(_log("Q", sorted((minute, value) for minute, _, value in _pair("a", "b", 0.05))))
    assert "If they are different signals" in caplog.text


def test_a_tag_may_stand_on_the_first_row_of_its_series_alone():
    rows = [(minute, tag * (minute < 10), value) for minute, tag, value in _pair("a", "b", 5)]
    assert _kilowatts(_log("Tag;Q", rows), where={"Tag": "b"}) == [50] * 24


def test_a_series_under_a_caption_of_its_own_is_not_sorted_into_the_one_above():
    lines = _log("Q", [(minute, value) for minute, _, value in _pair("a", "b", 5)]).split("\n")
    with pytest.raises(InputError, match='row 26: the time starts again under "Return"'):
        _kilowatts("\n".join([*lines[:25], "Return", *lines[25:]]))


def _on_change(labels):
    """Two signals, at about 90 and 50."""
    random = np.random.default_rng(2)
    minutes, which = np.cumsum(random.integers(1, 900, 60)) / 60, random.integers(0, 2, 60)
    return [(m, labels[n], round((90, 50)[n] + random.random(), 2)) for m, n in zip(minutes, which, strict=True)]


@pytest.mark.parametrize(("header", "labels"), [("Register", (40001, 40002)), ("Direction", ("Supply", "Return"))])
def test_a_column_whose_entries_part_the_values_is_noticed_whatever_its_header(header, labels, caplog):
    _kilowatts(_log(f"{header};Q", _on_change(labels)))
    assert f'rows with different "{header}" are read as one series' in caplog.text


def test_measurements_that_take_turns_are_noticed_and_a_schedule_is_not(caplog):
    _kilowatts(_log("Q", [(10 * n, (90, 50)[n % 2]) for n in range(40)]))
    assert not caplog.text
    _kilowatts(_log("Q", [(10 * n, (90, 50, 20)[n % 3] + n / 10) for n in range(40)]))
    assert "take 3 levels by turns" in caplog.text


@pytest.mark.parametrize("header", ["TagID;Value", "MPAN;Energy [kWh]", "a;b"])
def test_inspect_does_not_take_whole_values_for_the_tags(header):
    rows = [(60 * n, tag, tag // 10 + n % 5) for n in range(24) for tag in (111, 222)]
    found = describe(write(_log(header, rows))).document
    assert found["tags"] == {header.split(";")[0]: ["111", "222"]}
    assert [column["min"] for column in found["columns"].values()] == [11, 22]


@pytest.mark.parametrize(("header", "labels"), [("Ort", ("Badhuset", "Goodwin")), ("Station", ("Bad Tölz", "Gut"))])
def test_a_place_that_begins_like_a_flag_is_a_tag(header, labels):
    assert _kilowatts(_log(f"{header};Q", sorted(_pair(*labels, 0))), where={header: labels[0]}) == [90] * 24


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Status;T;Status;Q", (1, 0, 3, 2)),
        ("Status;Q;Status;T", (3, 2, 1, 0)),
        ("Q;T;Heat quality;T quality", (2, 0, 3, 1)),
        ("T;T_Q;Q;Q_Q", (0, 1, 2, 3)),
        ("T;VL Qualität;Q;WMZ Qualität", (0, 1, 2, 3)),
    ],
)
def test_flags_that_are_as_many_as_the_signals_go_with_them_in_order(header, order):
    cells = [(5, 0, 1, 192), (5, 192, 2, 0), (5, 192, 3, 192), (5, 192, 4, 192)]
    rows = [(10 * n, *(row[place] for place in order)) for n, row in enumerate(cells)]
    np.testing.assert_array_equal(_kilowatts(_log(header, rows)), [1, np.nan, 3, 4])


@pytest.mark.parametrize(
    ("header", "good", "odd"),
    [("Q_Flag", 0, 9), ("Stav", "OK", "Chyba"), ("Boiler 2 status", "Normal", "Disconnected")],
)
def test_a_flag_that_may_or_may_not_judge_a_signal_is_noticed(header, good, odd, caplog):
    assert _kilowatts(_log(f"Q;{header};T", [(0, 1, good, 5), (10, 0, odd, 5), (20, 3, good, 5)])) == [1, 0, 3]
    assert f'"{odd}" are taken as good' in caplog.text


def _with_dates(header, *shifts):
    """`header` has a column of dates for each shift in hours, and then Q."""
    rows = [";".join([*(str(START + timedelta(hours=n + h, seconds=n * h)) for h in shifts), "1"]) for n in range(6)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize("header", ["PublishTime;StartTime;Q", "created_at;measured_at;Q", "Updated (UTC);Zeit;Q"])
def test_the_time_at_which_a_row_was_written_is_not_its_time(header, caplog):
    assert read(_with_dates(header, 3, 0), column="Q", unit="W").series.times[0] == utc(START)
    assert not caplog.text


def test_other_dates_that_could_be_the_time_are_noticed_but_not_the_same_in_another_zone(caplog):
    _kilowatts(_with_dates("HourUTC;HourDK;Q", 0, 1))
    assert not caplog.text
    _kilowatts(_with_dates("Time_A;Time_B;Q", 0, 6))
    assert 'set time = "Time_B"' in caplog.text


def test_files_of_different_tags_are_not_joined_and_each_is_read_for_the_tags_that_it_has():
    files = [write(_log("Tag;Q", [(m + 20 * n, tag, n) for m in (0, 10)])) for n, tag in enumerate("abc")]
    with pytest.raises(InputError, match='"Tag" is "a" in one, and "b" in the other'):
        _kilowatts(files[0], file=files)
    assert _kilowatts(files[0], file=files, where={"Tag": ["b", "c"]}) == [1, 1, 2, 2]
    with pytest.raises(InputError, match='no row has "d"'):
        _kilowatts(files[0], file=files, where={"Tag": ["b", "d"]})


@pytest.mark.parametrize("header", ["Q;T;Historian quality;P", "Q;T;Quality;P;Quality"])
def test_a_flag_that_names_no_signal_judges_all_since_the_flag_before(header):
    rows = [(10 * n, n, 5, flag, 7, "Good")[: 2 + header.count(";")] for n, flag in enumerate(["Good", "Bad", "Good"])]
    np.testing.assert_array_equal(_kilowatts(_log(header, rows)), [0, np.nan, 2])


def test_an_alarm_makes_no_gap_but_is_noticed(caplog):
    assert _kilowatts(_log("Q;Alarm", [(0, 1, ""), (10, 2, "Sensor fault T12"), (20, 3, "")])) == [1, 2, 3]
    assert '"Sensor fault T12" are taken as good' in caplog.text


def test_blocks_under_the_names_of_different_signals_are_different_tables():
    blocks = [
        f"Point: {name}\n{_log('Q', [(first, q), (first + 10, q)])}\n" for name, first, q in (("a", 0, 9), ("b", 20, 5))
    ]
    assert _kilowatts("\n".join(blocks), sheet="table 2") == [5, 5]
