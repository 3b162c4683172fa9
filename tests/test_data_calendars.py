"""Times that are spread over columns, titles and typical years. Expected times come from the standard library."""

from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from data_files import HOUR, loads, read, utc, write
from heatloop.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
CHANGES = [date(2023, 3, 26), date(2023, 10, 29)]


def _periods(day, minutes=60):
    """The local start of each period of a day."""
    first, last = (datetime.combine(day + timedelta(n), datetime.min.time(), BERLIN).timestamp() for n in (0, 1))
    return [datetime.fromtimestamp(t, BERLIN) for t in np.arange(first, last, 60 * minutes)]


def _value(start):
    return int(start.timestamp() / 900) % 10_000


def _assert_holds(series, starts):
    assert series.times.tolist() == [start.timestamp() for start in starts]
    assert series.values.tolist() == list(map(_value, starts))


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("minutes", "label"),
    [
        (60, lambda n, t: f"H{n + 1:02}"),
        (15, lambda n, t: str(n + 1)),
        (60, lambda n, t: f"Hour {t.hour + 1}" + "AB"[t.fold] * (t.hour == 2)),
        (15, lambda n, t: f"Hour {t.hour + 1}{'AB'[t.fold] * (t.hour == 2)} Q{t.minute // 15 + 1}"),
        (60, lambda n, t: f"{t.hour:02}-{t.hour + 1:02}" + " b" * t.fold),
        (30, lambda n, t: f"{t:%H:%M}" + "*" * t.fold),
        (60, lambda n, t: f"{t.hour + 1:02}:00" + "b" * t.fold),
        (60, lambda n, t: f"Stunde {t.hour}" + "b" * t.fold),
    ],
)
def test_a_row_for_each_day_passes_through_a_change_of_clocks(change, minutes, label):
    names = [label(*pair) for pair in enumerate(_periods(CHANGES[1], minutes))]
    days = [change + timedelta(n) for n in (-1, 0, 1)]
    rows = [["Tag", *names, "Mittel"]]
    for day in reversed(days):
        cells = {label(n, start): _value(start) for n, start in enumerate(_periods(day, minutes))}
        rows.append([f"{day:%d.%m.%Y}", *(cells.get(name, "") for name in names), 7])
    content = "\n".join(";".join(map(str, row)) for row in rows)
    series = read(content, column="value", unit="W", timezone="Europe/Berlin").series
    _assert_holds(series, [start for day in days for start in _periods(day, minutes)])


def _days(*rows, hours=25):
    lines = [f"{day},{','.join(['1'] * count)}{',' * (hours - count)}" for day, count in rows]
    return "\n".join([f"date,{','.join(f'h{n + 1}' for n in range(hours))}", *lines])


@pytest.mark.parametrize(
    ("content", "zone", "message"),
    [
        (_days(("2023-10-28", 24), ("2023-10-29", 25)), None, "row 3: it has period 25.*set timezone"),
        (_days(("2023-03-25", 24), ("2023-03-26", 24)), "Europe/Berlin", "does not exist in Europe/Berlin"),
    ],
)
def test_a_day_with_hours_that_its_zone_lacks_is_refused(content, zone, message):
    with pytest.raises(InputError, match=message):
        read(content, column="value", unit="W", timezone=zone)


def test_one_hour_of_each_day_is_still_a_column_but_is_noticed(caplog):
    assert len(read(_days(("2024-01-01", 24), ("2024-01-02", 24)), column="h1", unit="W").series.times) == 2
    assert 'write column = "value"' in caplog.text


def test_days_of_two_areas_need_where():
    content = _days(*((f"{area},2024-01-0{day}", 24) for day in (1, 2) for area in "NS")).replace("date", "x,date")
    with pytest.raises(InputError, match='"x" tells several series apart'):
        read(content, column="value", unit="W")
    assert len(read(content, column="value", unit="W", where={"x": "N"}).series.times) == 48


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("header", "minutes", "cells"),
    [
        ("Year;Month;Day;Hour", 60, lambda n, t: f"{t.year};{t.month};{t.day};{t.hour}"),
        ("Tag;Monat;Jahr;Stunde", 60, lambda n, t: f"{t.day};{t.month};{t:%y};{n + 1}"),
        ("év;hó;nap;óra", 60, lambda n, t: f"{t.year};{t.month};{t.day};{n + 1}"),
        ("YYYY;MM;DD;HH;MM", 15, lambda n, t: f"{t:%Y;%m;%d;%H;%M}"),
        ("Vuosi;Kk;Pv;Klo", 30, lambda n, t: f"{t.year};{t.month};{t.day};{t:%H:%M}"),
        ("YEAR;DOY;HR", 60, lambda n, t: f"{t:%Y;%j};{t.hour}"),
        ("Year;Month;Day;Time", 30, lambda n, t: f"{t:%Y;%b;%d};{t.hour * 100 + t.minute}"),
        ("date;hour;minute", 15, lambda n, t: f"{t:%Y-%m-%d};{t.hour};{t.minute}"),
        ("Settlement date;Settlement period", 30, lambda n, t: f"{t:%Y-%m-%d};{n + 1}"),
        ("Datum;Stunde;Viertelstunde", 15, lambda n, t: f"{t:%d.%m.%Y};{n // 4 + 1};{n % 4 + 1}"),
        ("date;hour;quarter", 15, lambda n, t: f"{t:%Y-%m-%d};{t.hour};{t.minute // 15 + 1}"),
        ("Date;Time;AM/PM", 30, lambda n, t: f"{t:%Y-%m-%d;%I:%M};{'AP'[t.hour >= 12]}M"),
        ("Time_ms;TimeString", 60, lambda n, t: f"{(t.timestamp() / 86400 + 25569) * 1e6:.2f};{t:%d.%m.%Y %H:%M}"),
        ("Date;Year;Month;Day;Hour", 60, lambda n, t: f"{t:%Y-%m-%d;%Y;%m;%d};{t.hour}"),
        ("date;hour ending", 60, lambda n, t: f"{t:%Y-%m-%d};{t.hour + 1}"),
    ],
)
def test_a_time_may_be_spread_over_columns(change, header, minutes, cells):
    days = [_periods(change + timedelta(n), minutes) for n in (-1, 0, 1)]
    rows = [f"{cells(n, start)};{_value(start)}" for day in days for n, start in enumerate(day)]
    series = read("\n".join([f"{header};P_W", *rows]), column="P_W", timezone="Europe/Berlin").series
    _assert_holds(series, [start for day in days for start in day])


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("Time zone;Europe/Helsinki", 3),
        ("# Zeitzone: MEZ", 1),
        ("Alle Zeiten in MEZ/MESZ", 2),
        ("All times are CET/CEST", 2),
        ("Times in UTC-5", -5),
        ("Site;Time Zone;Elevation\nx;-7;2168", -7),
        ("utc_offset_seconds;timezone;x\n3600;Europe/Berlin;1", 1),
        ("Export time 2024-08-01 10:00 CET", 0),
    ],
)
def test_a_title_may_state_the_zone(title, hours):
    series = read(f"{title}\n\n{loads('2024-07-01 00:00', '2024-07-01 01:00')}").series
    assert series.times[0] == utc("2024-07-01 00:00") - hours * HOUR


@pytest.mark.parametrize(
    ("zone", "keys", "message"),
    [
        ("(UTC+01:00) Amsterdam, Berlin", {}, "is not understood"),
        ("GMT/BST", {}, "is not understood"),
        ("W. Europe Standard Time", {}, "is not understood"),
        ("UTC", {"timezone": "Europe/Oslo"}, "the file says UTC and the case says Europe/Oslo"),
    ],
)
def test_a_title_s_zone_that_is_not_followed_is_noticed(zone, keys, message, caplog):
    read(f"Time zone;{zone}\n{loads('2024-07-01 00:00', '2024-07-01 01:00')}", **keys)
    assert message in caplog.text


def _epw(per_hour=1, days=365):
    """Each month is from another year. The temperature is the month, plus the day in hundredths."""
    top = f"LOCATION,X,-,-,-,0,50,10,-5.0,0\nDATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31\n"
    dates = [date(2001, 1, 1) + timedelta(n) for n in range(days)]
    parts = [(hour + 1, 60 * (n + 1) // per_hour) for hour in range(24) for n in range(per_hour)]
    rows = [
        f"{1990 + d.month},{d.month},{d.day},{h},{m},?,{d.month}.{d.day:02},99.9{',0' * 27}"
        for d in dates
        for h, m in parts
    ]
    return write(top + "\n".join(rows), ".epw")


def test_a_typical_year_serves_a_winter_with_a_leap_day(caplog):
    series = read(_epw(), "K", column=7).covering(utc("2023-10-01 00:00"), utc("2024-04-01 00:00"))
    moments = ["2024-01-01 04:59", "2024-01-01 05:00", "2024-02-29 12:00", "2024-03-01 05:00"]
    assert [series.at(utc(moment)) - 273.15 for moment in moments] == pytest.approx([12.31, 1.01, 2.28, 3.01])
    assert "taken for that of 2023 to 2024. 29 February repeats the 28th" in caplog.text


def test_epw_rows_end_at_their_minute_and_a_missing_value_is_none():
    file = _epw(per_hour=4, days=1)
    assert read(file, "K", column=7).series.times.tolist() == [utc("1991-01-01 05:00") + 900 * n for n in range(96)]
    with pytest.raises(InputError, match="no numbers"):
        read(file, "K", column="Dew point temperature")


def test_a_table_with_months_from_different_years_is_a_typical_year():
    days = [date(2001, 1, 1) + timedelta(n) for n in range(365)]
    reading = read(loads(*(day.replace(year=2020 - day.month % 5) for day in days), header="time (UTC)"))
    assert reading.covering(utc("2030-03-01 00:00"), utc("2030-03-02 00:00")).at(utc("2030-03-01 12:00")) == 60e3


def test_measured_years_are_never_moved():
    with pytest.raises(InputError, match="the data end"):
        read(loads(*(date(2021, 1, 1) + timedelta(n) for n in range(800)))).covering(2e9, 2e9 + HOUR)


def test_rows_that_state_their_end_hold_until_then():
    rows = [("00:00", "01:00"), ("01:00", "01:15"), ("01:15", "01:30"), ("03:00", "04:00")]
    for between, header in ((" - ", "time"), (";", "from;to")):
        series = read(loads(*(f"2024-01-01 {a}{between}2024-01-01 {b}" for a, b in rows), header=header)).series
        assert ((np.append(series.times, series.end) - series.times[0]) / HOUR).tolist() == [0, 1, 1.25, 1.5, 3, 4]
        assert np.isnan(series.values[3])


@pytest.mark.parametrize(
    ("date_header", "day", "label"),
    [
        ("Datum", "{}.01.2024", "{1}. Stunde"),
        ("Date", "2024-01-{}", "Prix {0}h-{1}h"),
        ("Dátum", "2024.01.{}", "Óra {1}"),
        ("", "202401{}", "{1}"),
        ("Date", "2024-01-{}", "{1:02}00"),
        ("Year;Month;Day", "2024;1;{}", "HE{1:02}"),
    ],
)
def test_hours_across_the_page_may_have_any_name(date_header, day, label):
    rows = [[date_header, *(label.format(n, n + 1) for n in range(24))]]
    rows += [[day.format(13 + d), *(str(24 * d + n) for n in range(24))] for d in range(2)]
    series = read("\n".join(map(";".join, rows)), column="value", unit="W").series
    assert (series.times[0], series.values.tolist()) == (utc("2024-01-13 00:00"), list(range(48)))


def test_hours_may_run_down_and_days_across():
    content = "Hour;13.01.2024;14.01.2024\n" + "".join(f"{n:02} - {n + 1:02};{n};{24 + n}\n" for n in range(24))
    series = read(content, column="value", unit="W").series
    assert (series.times[0], series.values.tolist()) == (utc("2024-01-13 00:00"), list(range(48)))


def test_daily_rows_with_24_columns_and_no_header_are_noticed(caplog):
    read(_days(("2024-01-01", 24), ("2024-01-02", 24), hours=24).partition("\n")[2], column=2, unit="W")
    assert "If the columns are its hours" in caplog.text


def test_a_count_of_hours_stays_the_time_beside_a_calendar():
    reading = read(loads(*(f"{n};1;{n // 24 + 1}" for n in range(48)), header="Hour;Month;Day"))
    assert (reading.dated, reading.series.times[-1]) == (False, 47 * HOUR)


def test_a_minimum_is_not_the_minute_and_totals_are_no_day():
    rows = [f"2024;1;1;{n};{5 + n % 3}" for n in range(24)]
    series = read(loads(*rows, "Total;24;24;276;144", header="Year;Month;Day;Hour;Min")).series
    assert series.times.tolist() == [utc("2024-01-01 00:00") + n * HOUR for n in range(24)]


def test_a_header_that_speaks_of_local_time_is_noticed_where_no_zone_is_given(caplog):
    read(loads("2024-07-01 00:00", "2024-07-01 01:00", header="time_cet"))
    assert "dates are read in UTC" in caplog.text


@pytest.mark.parametrize(("header", "hours"), [("Time (UTC−5)", -5), ("Time (UTC + 1)", 1), ("Time (Europe/Oslo)", 2)])
def test_a_header_may_state_the_zone(header, hours):
    series = read(loads("2024-07-01 00:00", "2024-07-01 01:00", header=header)).series
    assert series.times[0] == utc("2024-07-01 00:00") - hours * HOUR


@pytest.mark.parametrize(
    "title", ["All times are Central European Time", "Strefa czasowa: CET", "UTC offset (min);120"]
)
def test_any_hint_at_a_zone_is_noticed_where_none_is_given(title, caplog):
    content = f"{title}\n{loads('2024-07-01 00:00', '2024-07-01 01:00')}"
    read(content, timezone="Europe/Oslo")
    assert not caplog.text
    read(content)
    assert "dates are read in UTC, though the file says" in caplog.text


@pytest.mark.parametrize(("header", "form"), [("Offset", "+0{}:00"), ("UTC offset [h]", "{}")])
def test_a_column_of_offsets_tells_the_doubled_hour_apart(header, form):
    starts = _periods(CHANGES[1])
    rows = [f"{t:%Y-%m-%d %H:%M};{form.format(t.utcoffset().seconds // 3600)};{_value(t)}" for t in starts]
    _assert_holds(read("\n".join([f"time;{header};P_W", *rows]), column="P_W").series, starts)


def test_a_table_whose_title_moves_the_zone_is_another():
    content = "".join(f"Time zone: UTC+{n}\n{loads(f'2024-03-0{n} 00:00', f'2024-03-0{n} 01:00')}\n" for n in (1, 2))
    assert read(content, sheet="table 2").series.times[0] == utc("2024-03-01 22:00")


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times_may_count_in_any_usual_unit(per_second):
    first = int(utc("2024-02-13 00:00"))
    assert read(loads(first * per_second, (first + 60) * per_second)).series.times.tolist() == [first, first + 60]


def test_days_across_the_page_without_their_dates_are_noticed(caplog):
    read("Hour;13.02.;14.02.\n" + "".join(f"{n};1;2\n" for n in range(1, 25)), column=2, unit="W")
    assert "write its whole date" in caplog.text


@pytest.mark.parametrize(("zone", "hours"), [("UTC", 0), ("CEST", 2), ("Europe/Helsinki", 3)])
def test_a_column_of_zones_is_known_by_its_entries(zone, hours):
    series = read(loads(*(f"2024-07-01 0{n}:00;{zone}" for n in (0, 1)), header="Datum;Zeitzone von")).series
    assert series.times[0] == utc("2024-07-01 00:00") - hours * HOUR


@pytest.mark.parametrize("zone", ["CET", "CET/CEST"])
def test_a_zone_in_brackets_after_each_interval_has_summer_time(zone):
    times = (f"13.07.2021 0{n}:00 - 13.07.2021 0{n + 1}:00 ({zone})" for n in (0, 1))
    assert read(loads(*times)).series.times[0] == utc("2021-07-12 22:00")


def test_midnight_after_a_day_s_last_hour_ends_that_day():
    rows = (f"2024-02-{day};{(n + 1) % 24:02}:00" for day in (13, 14) for n in range(24))
    series = read(loads(*rows, header="Date;Time")).series
    assert (series.times[0], series.values.tolist()) == (utc("2024-02-13 00:00"), [1e3 * n for n in range(1, 49)])


def test_each_day_s_hours_may_stand_under_its_date():
    days = [f"{day}.02.2024\n" + loads(*(f"{n:02}:00 - {(n + 1) % 24:02}:00" for n in range(24))) for day in (13, 14)]
    assert read("\n".join(days)).series.times.tolist() == [utc("2024-02-13 00:00") + n * HOUR for n in range(48)]


def test_a_workbook_s_hours_across_the_page_may_be_cells_of_time():
    book = openpyxl.Workbook()
    for row in (["Date", *map(time, range(24))], [date(2024, 2, 13), *range(24)], [date(2024, 2, 14), *range(24, 48)]):
        book.active.append(row)
    book.save("days.xlsx")
    assert read(Path("days.xlsx"), column="value", unit="W").series.values.tolist() == list(range(48))
