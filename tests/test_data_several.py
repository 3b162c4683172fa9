"""Several files as one series, several tables in one file, and formats that are not rows of text."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

import heatloop
from data_files import HOUR, loads, read, utc, write
from heatloop.errors import InputError
from heatloop.studies.case_files import CaseFiles
from support import write_case

DAY = utc("2024-01-01 00:00")


def _hours(values, first=0, header="load [kW]"):
    return write(f"time,{header}\n" + "".join(f"2024-01-01 {first + n:02}:00,{v}\n" for n, v in enumerate(values)))


def _joined(*files, **keys):
    return read(files[0], **{"file": list(files), "column": "load", **keys})


def test_files_may_overlap_where_they_agree_and_each_has_its_own_unit():
    series = _joined(_hours([0.003, 0.004, 0.005], 2, "load [MW]"), _hours([1, 2, 3, ""])).series
    assert series.times.tolist() == [DAY + n * HOUR for n in range(5)]
    assert series.values == pytest.approx([1e3, 2e3, 3e3, 4e3, 5e3])


def test_a_running_total_goes_on_into_the_next_file():
    files = _hours([0, 1, 2], 0, "load [kWh]"), _hours([3, 4], 3, "load [kWh]")
    assert _joined(*files, cumulative=True).series.values == pytest.approx([1e3] * 4)


def test_a_missing_file_is_a_gap():
    with pytest.raises(InputError, match="no values from 2024-01-01 02:00 to 04:00"):
        _joined(_hours([1, 1]), _hours([1, 1], 4)).covering(DAY, DAY + 6 * HOUR)


@pytest.mark.parametrize(
    ("other", "keys", "message"),
    [
        ("time,load [kW]\n2024-01-01 01:00,9\n2024-01-01 02:00,9\n", {}, "different values at 2024-01-01 01:00"),
        ("time,load [kW]\n2024-01-01 00:01,9\n2024-01-01 01:01,9\n", {}, "different values at 2024-01-01 00:01"),
        ("time,load [kW]\n0,1\n1,1\n", {}, "one has dates"),
        ("time,loss [kW]\n2024-01-02,1\n2024-01-03,1\n", {"column": 2}, r'"loss \[kW\]" in the other'),
        ("time,load [MW]\n2024-01-02,1\n2024-01-03,1\n", {"unit": "kW"}, "the file says MW"),
    ],
)
def test_files_that_do_not_fit_are_refused(other, keys, message):
    with pytest.raises(InputError, match=message):
        _joined(_hours([1, 2]), write(other), **keys)


def test_the_files_of_a_pattern_travel_with_the_case_and_make_its_fingerprint():
    shutil.copy(Path(__file__).parent / "exports/Sink.mo", ".")
    (folder := Path("logs [2024]")).mkdir()
    _hours([1, 1]).rename(folder / "a.csv")
    _hours([3, 3], 2).rename(folder / "b.csv")
    case = write_case(
        'time = { duration = "4 h", record = "1 h" }\nmodel = { name = "Sink", sources = ["Sink.mo"] }\n'
        '[disturbances]\nQ = { file = "logs [2024]/*.csv", column = "load" }\nT = "300 K"\nP = "1 W"'
    )
    packed = CaseFiles.of(case, None)
    _hours([5, 5], 4).rename(folder / "c.csv")
    assert CaseFiles.of(case, None).fingerprint() != packed.fingerprint()
    shutil.rmtree(folder)
    assert heatloop.run(packed.open(case, None)[0]).signals["EQ"][-1] == pytest.approx(8 * 3.6e6)
    with pytest.raises(InputError, match="no file matches"):
        heatloop.run(case)


def test_a_header_that_changes_in_mid_file_begins_another_table():
    content = write("time,load_kW,T\n0,1,50\n1,2,50\ntime,T,load_kW\n2,50,3\n3,50,4\n")
    with pytest.raises(InputError, match="Set sheet to one of: table 1, table 2"):
        read(content)
    assert read(content, sheet="table 2").series.values.tolist() == [3e3, 4e3]


def test_tables_with_one_header_are_told_apart_by_their_captions():
    content = f"East\n{loads('2024-01-01 00:00', '2024-01-01 01:00')}\nWest\n"
    with pytest.raises(InputError, match="several sheets or tables"):
        read(content + loads("2024-01-01 00:05", "2024-01-01 01:05"))
    assert len(read(content + loads("2024-01-02 00:00", "2024-01-02 01:00")).series.times) == 4


def test_a_sheet_may_have_tables_below_each_other():
    book = openpyxl.Workbook()
    for row in [["time", "T"], [0, 5], [1, 5], [], ["time", "load_kW"], [0, 1], [60, 2]]:
        book.active.append(row)
    book.save("two.xlsx")
    assert read(Path("two.xlsx")).series.times.tolist() == [0, 60]


TIMES = ["2024-01-01T01:00+01:00", "2024-01-01T02:00+01:00"]
RECORDS = [{"at": time, "load": {"mean": n}} for n, time in enumerate(TIMES, 1)]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (json.dumps({"result": {"rows": RECORDS}}), {"column": "load.mean", "unit": "kW"}),
        ("\n".join(map(json.dumps, RECORDS)), {"column": "load.mean", "unit": "kW"}),
        (json.dumps({"series": [[DAY * 1000, 1], [(DAY + HOUR) * 1000, 2]]}), {"column": 2, "unit": "kW"}),
        (json.dumps({"unix_seconds": [DAY, DAY + HOUR], "load": [1, 2], "unit": "kW"}), {"column": "load"}),
        (json.dumps({"load_kW": dict(zip(TIMES, (1, 2), strict=True))}), {}),
        (json.dumps({"time": dict(enumerate(TIMES)), "load_kW": {0: 1, 1: 2}}), {}),
        (
            json.dumps([{"area": area, "unit": "kW", "rows": RECORDS} for area in "NS"]),
            {"column": "load.mean", "where": {"area": "S"}},
        ),
        (json.dumps({"columns": ["load_kW"], "index": TIMES, "data": [[1], [2]]}), {}),
        (
            '{"utc_offset_seconds": 3600, "hourly_units": {"load": "kW"}, '
            '"hourly": {"time": ["2024-01-01T01:00", "2024-01-01T02:00"], "load": [1, 2]}}',
            {"column": "load"},
        ),
    ],
)
def test_json_is_read_in_its_usual_shapes(content, keys):
    series = read(content, **keys).series
    assert (series.times.tolist(), series.values.tolist()) == ([DAY, DAY + HOUR], [1e3, 2e3])


def test_parquet_keeps_the_zone_of_its_index():
    times = Array(np.arange("2023-10-28T23", "2023-10-29T03", dtype="M8[h]").astype("M8[s]").astype(int))
    columns = {"load_kW": Array(np.ones(4)), "__index_level_0__": times.cast(DataType.timestamp("s", tz="Europe/Oslo"))}
    write_parquet(Table.from_pydict(columns), "load.parquet")
    assert read(Path("load.parquet")).series.times.tolist() == [utc("2023-10-28 23:00") + n * HOUR for n in range(4)]


@pytest.mark.parametrize("layout", ["binTrans", "binNormal"])
def test_a_simulation_result_has_aliases_parameters_and_events(layout):
    def characters(*rows):
        return np.array([list(row.ljust(24)) for row in rows])

    times = [*range(10), 9, 100]
    matrices = {
        "name": characters("Time", "a.Q", "b.Q", "P", "minus_P"),
        "description": characters("Time [s]", "Heat [W|kW]", "Heat [W]", "Size [W]", ""),
        "dataInfo": np.array([[0, 1, 0, -1], [2, 2, 0, -1], [2, -2, 0, -1], [1, 2, 0, 0], [1, -2, 0, 0]], "int32"),
        "data_1": np.array([[0.0, 7], [100, 7]]),
        "data_2": np.array([times, [1] * 10 + [5, 5]], "float32").T,
    }
    stored = {name: matrix.T.copy() if layout == "binTrans" else matrix for name, matrix in matrices.items()}
    scipy.io.savemat("res.mat", {"Aclass": characters("Atrajectory", "1.1", "", layout), **stored}, format="4")
    found = {
        name: read(Path("res.mat"), column=name, unit="W").covering(0, 100) for name in ("a.Q", "b.Q", "P", "minus_P")
    }
    assert [(series.at(8.9), series.at(50)) for series in found.values()] == [(1, 5), (-1, -5), (7, 7), (-7, -7)]
