"""Invented files in the forms that loggers, markets and weather services export, read by the lines of `inspect`."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from data_files import HOUR, read, utc
from heatloop.data.describe import describe
from heatloop.errors import InputError
from support import cli_json, refusal

EXPORTS = Path(__file__).parent / "exports"
FEBRUARY = utc("2024-02-13 00:00")
NEW_YEAR = utc("2000-12-31 23:00")
KELVIN, PRICE = 273.15, 1 / 3.6e9


def _pasted(file, name):
    keys = tomllib.loads("\n".join(describe(EXPORTS / file).lines))[name]
    return read(EXPORTS / file, None, **keys)


@pytest.mark.parametrize(
    ("file", "name", "rows", "start", "hours", "mean"),
    [
        ("long_tags.csv", "T_supply", 12, FEBRUARY, 2, 90),
        ("long_tags.csv", "T_return", 12, FEBRUARY + 2, 2, 50),
        ("long_tags_same_time.csv", "T_supply", 4, FEBRUARY, 2 / 3, 90),
        ("long_tags_same_time.csv", "T_return", 4, FEBRUARY, 2 / 3, 50),
        ("pair_columns.csv", "T_supply_ValueY", 6, FEBRUARY, 1, 90),
        ("pair_columns.csv", "T_return_ValueY", 6, FEBRUARY, 6, 42.5),
        ("day_by_hour_matrix.csv", "value", 72, FEBRUARY, 72, 80),
        ("omie_matrix.txt", "Precio_marginal_ES", 24, FEBRUARY - HOUR, 24, 52.5 * PRICE),
        ("open_meteo_local_zone.csv", "temperature_2m", 168, utc("2024-06-30 22:00"), 168, 22 + KELVIN),
        ("open_meteo_short.csv", "temperature_2m", 6, utc("2024-06-30 22:00"), 6, 12.5 + KELVIN),
        ("open_meteo_two_blocks.csv", "temperature_2m", 48, utc("2024-07-01 00:00"), 48, 10 + KELVIN),
        ("entsoe_two_sequences.csv", "Sequence_Sequence_1", 4, utc("2025-10-13 22:00"), 1, 80 * PRICE),
        ("entsoe_two_sequences.csv", "Sequence_Sequence_2", 4, utc("2025-10-13 22:00"), 1, 90 * PRICE),
        ("switch_12_96.csv", "Day_ahead_Price", 108, utc("2025-09-30 10:00"), 36, 250 / 3 * PRICE),
        ("last_row_twice.csv", "T", 4, 0, 1 / 15, 61.5 + KELVIN),
        ("modelica_events.csv", "Q", 4, 0, 1 / 15, 175),
        ("dymola_result.mat", "tank_T", 4, 0, 1 / 15, 331.5),
        ("weather.epw", "Dry_bulb_temperature", 48, NEW_YEAR, 48, 6.25 + KELVIN),
        ("try.dat", "t", 48, NEW_YEAR, 48, 6.25 + KELVIN),
        ("pvgis.csv", "T2m", 4, utc("2020-01-01 00:10"), 4, 2 + KELVIN),
        ("quoted_rows.csv", "Wert", 4, FEBRUARY, 4, 2),
        ("ymdh_2days.csv", "Load", 48, FEBRUARY, 48, 111.5e3),
        ("awattar.json", "marketprice", 3, FEBRUARY - HOUR, 3, 51 * PRICE),
        ("load.parquet", "Q", 4, FEBRUARY, 4, 115e3),
    ],
)
def test_a_pasted_line_reads_the_series_that_was_written(file, name, rows, start, hours, mean):
    series = _pasted(file, name).series
    assert (len(series.values), series.times[0], series.end) == (rows, start, start + hours * HOUR)
    assert series.means(np.array([start, series.end]))[0] == pytest.approx(mean, rel=1e-9, abs=0)


def test_the_second_table_of_a_file_is_found_by_its_column():
    series = read(EXPORTS / "open_meteo_two_blocks.csv", None, column="precipitation_sum (mm)").series
    assert (series.values.tolist(), series.end) == ([0, 3], utc("2024-07-03 00:00"))


def test_inspect_lists_the_tags_and_gives_the_mean_over_time():
    assert cli_json("inspect", EXPORTS / "long_tags.csv")["tags"] == {"TagName": ["T_supply", "T_return"]}
    (price,) = cli_json("inspect", EXPORTS / "switch_12_96.csv")["columns"].values()
    assert price["mean"] == pytest.approx((12 * 50 + 24 * 100) / 36)


def test_rows_of_bad_quality_are_a_gap_that_names_its_cause():
    with pytest.raises(InputError, match=r'from 2024-02-13 03:00 to 05:00. Column "Quality" marks rows as bad'):
        _pasted("quality.csv", "Q").covering(FEBRUARY, FEBRUARY + 6 * HOUR)


def test_two_months_are_one_series():
    series = read(EXPORTS, file=[EXPORTS / "Jan.csv", EXPORTS / "Feb.csv"], column="Q").series
    assert (series.values.tolist(), series.end) == ([1e5] * 24 + [2e5] * 24, utc("2024-02-02 00:00"))


def test_a_tower_of_powers_is_not_a_unit():
    assert "is not a unit" in refusal("run", EXPORTS / "unit_tower.toml")
