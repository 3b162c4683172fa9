"""Exported rows and months against the summary, and against sums worked by hand."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import heatloop
from support import STORE, cli, cli_json, refusal, store_case, write_case, write_series

CASE = """
title = "=1+1"
time = { start = 2024-10-26T00:00:00, duration = "169 h", step = "1 h", timezone = "Europe/Oslo" }
model = { name = "Store", sources = "Store.mo" }
disturbances.load = { file = "load.csv", column = "load", unit = "kW" }
controls.buy = {}
costs.buy = { price = "50 EUR/MWh", peak = "31 EUR/kW", peak_period = "month", co2 = "0.2 t/MWh" }
controllers.-flat = { type = "pi", fixed = { buy = "500 kW" } }
"""


@pytest.fixture
def autumn():
    """Summer time ends on the second day, and a month on the sixth."""
    Path("Store.mo").write_text(STORE)
    write_series("load.csv", step=1200, load=[100 + 7 * (i % 50) for i in range(600)])
    return heatloop.run(write_case(CASE), output="autumn")


def exported(*arguments):
    done = cli("export", *arguments)
    assert done.exit_code == 0, done.output
    return done


@pytest.mark.parametrize("every", [(), ("--every", "1 h"), ("--every", "1 d"), ("--every", "7 min")])
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_rows_add_up_to_the_summary_across_the_end_of_summer_time(autumn, name, every):
    exported("autumn", "-o", name, *every)
    rows = pd.read_csv(name) if name.endswith("csv") else pd.read_excel(name, "Rows", engine="openpyxl")
    assert rows["duration [h]"].sum() == pytest.approx(169)
    assert rows["buy [kW]"] @ rows["duration [h]"] == pytest.approx(500 * 169)
    assert rows["load [kW]"] @ rows["duration [h]"] == pytest.approx(1000 * autumn.summary.energy_MWh["load"])
    assert rows["total cost [EUR]"].sum() == pytest.approx(autumn.summary.cost)
    assert rows["CO2 [t]"].sum() == pytest.approx(0.2 * 0.5 * 169)
    assert rows["price of buy [EUR/MWh]"].to_numpy() == pytest.approx(50)


def test_a_row_s_mean_is_of_its_own_time_also_for_an_output_without_a_cost():
    case = store_case({"disturbances.load": {"file": "load.csv", "column": "load", "unit": "kW"}})
    write_series("load.csv", load=[0, 200] * 4)
    outputs = 'output Real m(unit="kg/s") = load / 1e5; output Real x = (time / 3600)^2; output Boolean on = load > 1;'
    Path("Store.mo").write_text(STORE.replace("equation", f"{outputs}\nequation"))
    exported(heatloop.run(case).path, "-o", "out.csv")
    rows = pd.read_csv("out.csv")
    assert (rows["m [kg/s]"].tolist(), rows["on"].tolist()) == (pytest.approx([0, 2, 0, 2]), [0, 1, 0, 1])
    assert rows["x"].tolist() == pytest.approx([1 / 3, 7 / 3, 19 / 3, 37 / 3], abs=2e-3)


def test_a_month_is_the_calendar_s(autumn):
    exported("autumn", "-o", "out.csv", "--every", "1 month")
    assert pd.read_csv("out.csv")["duration [h]"].tolist() == [6 * 24 + 1, 24]


def test_days_run_from_midnight_and_the_long_one_has_25_hours(autumn):
    exported("autumn", "-o", "days.csv", "--every", "1 d")
    rows = pd.read_csv("days.csv")
    assert rows["time"][1:3].tolist() == ["2024-10-27 00:00:00+02:00", "2024-10-28 00:00:00+01:00"]
    assert rows["duration [h]"].tolist() == [24, 25, 24, 24, 24, 24, 24]


def test_a_workbook_tells_the_repeated_hour_apart_and_has_calendar_months(autumn):
    exported("autumn", "-o", "out.xlsx", "--every", "1 h")
    sheets = pd.read_excel("out.xlsx", None, engine="openpyxl")
    twice = sheets["Rows"][sheets["Rows"]["time"] == datetime(2024, 10, 27, 2)]
    assert twice["UTC offset [h]"].tolist() == [2, 1]
    assert sheets["Months"]["buy [MWh]"].tolist() == pytest.approx([0.5 * 145, 0.5 * 24])
    charges = [31 * 500 * 145 / 745, 31 * 500 * 24 / 720]
    assert sheets["Months"]["total cost [EUR]"].tolist() == pytest.approx([25 * 145 + charges[0], 25 * 24 + charges[1]])
    summary = sheets["Summary"].set_index(["Figure", "Signal"])["-flat"]
    assert summary["Energy", "buy"] == pytest.approx(84.5)


def test_an_exported_csv_is_read_back_as_the_same_series(autumn):
    exported("autumn", "-o", "out.csv")
    case = heatloop.load_case("case.toml").with_values({"disturbances.load": {"file": "out.csv", "column": "load"}})
    assert heatloop.run(case).signals["load"] == pytest.approx(autumn.signals["load"])


def test_text_stays_text(autumn):
    heatloop.run(write_case(CASE.replace("-flat", '"+1+1"')), output="other")
    exported("autumn", "other", "-o", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["Summary"]["F"][:2]] == [("+1+1", "s"), ("=1+1", "s")]
    assert book.sheetnames == ["Summary", "Months", "Rows of -flat", "Rows of +1+1"]
    exported("autumn", "other", "-o", "out.csv")
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        assert {row["run"] for row in csv.DictReader(file)} == {"'-flat", "'+1+1"}


def test_runs_with_and_without_dates_go_into_one_file(autumn):
    heatloop.run(store_case(), output="undated")
    for name in ("out.xlsx", "out.csv"):
        exported("undated", "autumn", "-o", name)
    rows = pd.read_csv("out.csv").query("run == 'nmpc'")
    assert rows["time [h]"].tolist() == [0, 1, 2, 3]
    assert rows["time"].isna().all()


def test_what_a_reader_must_know_goes_into_the_workbook_and_is_printed():
    heatloop.run(store_case({"disturbances.load": "2 MW"}), output="short")
    (warning,) = (text for text in cli_json("export", "short", "-o", "out.xlsx")["warnings"] if "minimum" in text)
    summary = pd.read_excel("out.xlsx", "Summary", engine="openpyxl").set_index("Figure")
    assert warning in summary.index
    assert summary["nmpc"]["Forecast"] == "perfect (upper bound)"


def test_a_result_of_format_1_is_exported():
    old = Path(__file__).parent / "format-1" / "result.h5"
    exported(old, "-o", "old.xlsx")
    assert pd.read_excel("old.xlsx", "Rows", engine="openpyxl")["total cost [EUR]"].sum() == pytest.approx(
        heatloop.load_result(old).summary.cost
    )


def test_rows_shorter_than_the_record_get_a_notice_and_bad_arguments_a_refusal(autumn):
    assert "up to 20 min apart" in exported("autumn", "-o", "out.csv", "--every", "5 min").stderr
    assert ".xlsx or .csv" in refusal("export", "autumn", "-o", "out.pdf")
    assert "--every" in refusal("export", "autumn", "-o", "out.csv", "--every", "1 kW")
    assert "6,084,000 rows" in refusal("export", "autumn", "-o", "out.xlsx", "--every", "0.1 s")
