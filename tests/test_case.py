"""Case files: what they mean, and how mistakes in them are answered."""

from datetime import datetime
from pathlib import Path

import pytest

import heatloop
from support import STORE_CASE, cli_json, refusal, store_case


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("time.duraton=1 h", "case.toml: time.duraton: there is no such key. Did you mean duration?"),
        ("limits.e.min=0", "case.toml: limits.e: the model has no such output. Did you mean E?"),
        ("controls.by.max=1 MW", "controls.by: the model has no such input. Did you mean buy?"),
        ("costs.buy.price.colum=a", "costs.buy.price.colum: there is no such key. Did you mean column?"),
        ("costs.buy.price.column=prise", "Did you mean price?"),
        ("controllers.nmpc.horizn=1 h", "controllers.nmpc.horizn: there is no such key. Did you mean horizon?"),
        ("controllers.nmpc.type=npmc", "controllers.nmpc.type: there is no controller type npmc. Did you mean nmpc?"),
        ("controllers.nmpc.forecast=perfekt", "controllers.nmpc.forecast: this must be 'perfect'"),
        (
            "model.parameters.E_strat=1 J",
            "model.parameters.E_strat: the model has no such parameter. Did you mean E_start?",
        ),
        ("model.name=Stoer", "Did you mean Store?"),
        ("disturbances.load=3 kg", "disturbances.load: kg does not convert to W."),
        ("disturbances.load=3", "disturbances.load: 3 has no unit"),
        ("disturbances.load=3 Megawat", '"Megawat" is not a unit'),
        ("disturbances={}", "no value is given for the model's input load"),
        ("disturbances.buy=1 W", "buy is a disturbance too"),
        ("costs.buy.price.unit=EUR/MW", "EUR/MW does not convert to a price such as EUR/MWh"),
        ("costs.E.final=3 NOK/MWh", "costs.E.final: this is in NOK, but other prices are in EUR"),
        ("costs.buy.price.file=nowhere.csv", "nowhere.csv"),
        ("model.sources=Nowhere.mo", "there is no file or folder"),
        ("time.duration=2 d", "end"),
        ("time.step=-1 h", "time.step: this must be a finite time"),
        ("time.record=1 ms", "time.record: this gives 14,400,000 rows"),
        ("controllers.nmpc.horizon=10 year", "controllers.nmpc.horizon: this is 87,660 steps"),
        ("limits.E.min=2 MWh", "limits.E: min is above max."),
        ("limits.E=3", "limits.E: this must be a table"),
        ("controllers={}", "the case has controls, but no controller"),
        ("controllers.nmpc.type=nowhere:Mine", "nowhere:Mine cannot be imported"),
        ("format=2", "this HeatLoop reads format 1, not 2"),
        ("time.timezone=Oslo", 'time.timezone: "Oslo" is not a time zone'),
        ("time", "write it as KEY=VALUE"),
    ],
)
def test_a_mistake_gets_one_message_with_its_place_and_leaves_nothing_behind(change, message):
    store_case()
    answer = refusal("run", "case.toml", "--set", change)
    assert message in answer
    assert len(answer.strip().splitlines()) == 1
    assert not Path("runs").exists()


def test_a_modelica_error_names_its_file_and_line():
    store_case()
    Path("Store.mo").write_text(Path("Store.mo").read_text().replace("buy - load", "buy - lod"))
    assert "Store.mo:8: lod is not declared" in refusal("run", "case.toml")


def test_a_quantity_without_quotes_names_its_line():
    Path("case.toml").write_text("[time]\nduration = 4 h\n")
    assert "line 2" in refusal("run", "case.toml")


def test_an_unknown_case_or_controller_is_answered_with_the_nearest():
    assert "Did you mean tutorial?" in refusal("run", "tutorail")
    assert "Did you mean thermostat?" in refusal("run", "tutorial", "--controller", "termostat")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_saved_on_windows_in_a_folder_with_accents_runs(encoding):
    store_case()
    folder = Path("Fjärrvärme på Mo")
    (folder / "data").mkdir(parents=True)
    Path("Store.mo").rename(folder / "Store.mo")
    Path("prices.csv").rename(folder / "data" / "pris år.csv")
    text = 'title = "Värme"\n' + STORE_CASE.replace('"prices.csv"', r"'data\pris år.csv'")
    (folder / "mein Fall.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert cli_json("run", folder / "mein Fall.toml")["cost"] == pytest.approx(22, abs=0.01)


@pytest.mark.parametrize("start", ["2024-01-15 02:00", datetime.fromisoformat("2024-01-15T01:00Z"), "2 h"])
def test_a_start_date_or_offset_picks_its_rows_of_dated_data(start):
    case = store_case({"time.start": start, "time.timezone": "Europe/Oslo"})
    rows = [f"2024-01-15 {hour:02}:00,{price}" for hour, price in enumerate([0, 0, 10, 50, 20, 80, 1, 1, 1, 1])]
    Path("prices.csv").write_text("\n".join(["date,price", *rows]))
    assert heatloop.run(case).summary.cost == pytest.approx(22, abs=0.01)


def test_changing_a_case_leaves_the_original_as_it_was():
    case = store_case()
    assert heatloop.plan(case.with_values({"disturbances.load": "100 kW"})).summary.cost == pytest.approx(4, abs=0.01)
    assert heatloop.plan(case).summary.cost == pytest.approx(22, abs=0.01)


def test_a_later_key_does_not_change_a_table_that_the_caller_gave():
    table = {"max": "1 MW"}
    store_case({"controls.buy": table, "controls.buy.max": "0.5 MW"})
    assert table == {"max": "1 MW"}
