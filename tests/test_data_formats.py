"""However a table is saved, it reads as the numbers that were put into it."""

import unicodedata
from datetime import date, datetime, time, timedelta
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from data_files import HOUR, loads, read, utc, write
from heatloop.data import cells, formats
from heatloop.data.describe import describe
from heatloop.data.spec import SeriesSpec
from heatloop.errors import InputError

START = datetime(2024, 1, 13, 22)


@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=2, max_size=30),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    dates=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"]),
    title=st.sampled_from([[], [["Värme"], []], [["Meter", "4711"]], [["2024-01-01", "export"]]]),
    header=st.sampled_from([[["time", "Wärme [kW]"]], [["time", "Wärme"], ["", "kW"]], [["", "Wärme_kW"]]]),
    footer=st.sampled_from([[], [["Total", "12"]], [[], ["30 rows"]]]),
    newest_first=st.booleans(),
)
def test_every_dialect_reads_as_the_numbers_written(
    cents, separator, marks, encoding, newline, dates, title, header, footer, newest_first
):
    spelling = str.maketrans(dict(zip(",.", marks, strict=True)))
    body = [
        [f"{START + timedelta(hours=n):{dates}}", f"{value / 100:,.2f}".translate(spelling)]
        for n, value in enumerate(cents)
    ]
    rows = title + header + (body[::-1] if newest_first else body) + footer
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in rows]
    series = read(newline.join(lines).encode(encoding), column=2).series
    assert series.times.tolist() == [utc(START) + n * HOUR for n in range(len(cents))]
    assert series.values == pytest.approx(np.array(cents) * 10.0)


@given(st.lists(st.sampled_from([*'01239,,;;.\n\n\n\t "#-:e/', "2024-01-01", "01.02.24", "24:00", "kW"])).map("".join))
def test_any_text_is_read_or_refused_with_a_message(body):
    for content in (body, f"time;load_kW\n{body}", f"time;load_kW\n0;1\n1;2\n{body}"):
        try:
            describe(write(content))
            reading = read(content, None, column=2)
        except InputError:
            continue
        assert (np.diff(reading.series.times) > 0).all()


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\ntime;load_kW\n0;1,5\n60;2\n",
        '# time,load_kW\n0,1.5\n# the 2" pipe, changed, 3, 4\n60,2\n',
        "time   load_kW\n  0   1.5 \n 60   2\n",
        "time ; load_kW ;\n0 ; 1,5 ;\n;;\ntime;load_kW;\n60 ; 2 ;\n",
        "time,load_kW\n0,1.5,\n60,2E+00,\n",
        'Report\n"two\nlines",\ntime,note,load_kW\n0,"a, b",1.5\n60,,2\n',
        ",time,load_kW\n0,0,1.5\n1,60,2\n",
    ],
)
def test_decoration_changes_nothing(content):
    series = read(content).series
    assert (series.times.tolist(), series.values.tolist()) == ([0, 60], [1500, 2000])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time;load_kW\n0;1.234\n1;987\n", r'row 2: "1.234" can be read in two ways. Set decimal'),
        ('time,load_kW\n0,"1,234"\n1,987\n', "Set decimal"),
        ("time;load_kW\n0;1,5\n1;2.5\n2;3,5\n", 'row 3: "2.5" does not go with decimal'),
        ("time,load_kW\n0,1\n1,2,5\n", "row 3 has more cells than the header"),
        ("time,load_kW\n" + "".join(f"{n},1\n" for n in range(500)) + "500,1,2,3\n", "row 502 has more cells"),
        ("time a load_kW\n0 1 2\n1 2\n2 1 2\n", "row 3 has too few cells"),
        ("time,load_kW\n0,1\n1,2O\n", 'row 3: "2O" is not a number'),
        ("time,load_kW\n0,1\n1,1\n,2\n3,1\n", "row 4: there are values but no time"),
        ('time,load_kW\n0,1\n1,2\n2,"3\n', "row 4: a quote is never closed"),
        ("time,load_kW,load_kW\n0,1,2\n1,1,2\n", "Give the number of one: 2 or 3"),
        ("time,laod_kW\n0,1\n1,1\n", "Did you mean laod_kW"),
        ("time,load_kW\n0,1\n", "two rows or more"),
        ("time,load_kW\nx,1\n1,2\n2,3\n", 'row 2: "x" is not a time'),
        ("time,load_kW,b\n0 h,1,1\n1 h,2,2\n", 'row 2: "0 h" is neither a number nor a date'),
        ("", "it is empty"),
        ("<html><table>", "HTML"),
        (b"PK\x03\x04 torn", "cannot be read as a workbook"),
        (b"MATLAB 5.0 MAT-file torn", "cannot be read as a MATLAB file"),
        ("#1\ndouble t(3,2)\n0 1\n1 2\n", "declared as 3 × 2, but has 4 numbers"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_key_or_another_column_settles_the_decimal_mark():
    assert read("time;load_kW\n0;1.234\n1;987\n", decimal=",").series.values[0] == 1234e3
    assert read("time;load_kW\n0;1.234\n1;987\n", decimal=".").series.values[0] == 1234
    assert read("time;load_kW;T\n0;1.234;0,5\n1;987;1\n").series.values[0] == 1234e3


def test_another_code_page_is_named_with_encoding():
    content = "czas;ciepło [kW]\n0;1\n1;2\n".encode("cp1250")
    with pytest.raises(InputError, match="set encoding"):
        read(content, column="ciepło")
    assert read(content, column="ciepło", encoding="cp1250").series.values[1] == 2000


def test_a_path_may_have_spaces_and_accents_in_either_unicode_form():
    name = "données été/Wärme 2024.csv"
    stored = Path(unicodedata.normalize("NFD", name))
    stored.parent.mkdir()
    stored.write_text(loads(0, 1))
    assert read(Path(name)).series.values[1] == 2000


def _workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := write("", ".xlsx"))
    return path


def test_a_workbook_may_mix_typed_cells_with_text():
    rows = [["Site 7"], [], [None, "time", "load_kW"], [None, datetime(2024, 1, 13, 23), 1.234]]
    rows += [[None, date(2024, 1, 14), "2,5"], [None, "14.01.2024 01:00", "#N/A"]]
    series = read(_workbook(log=rows)).series
    assert series.times.tolist() == [utc("2024-01-13 23:00") + n * HOUR for n in range(3)]
    np.testing.assert_allclose(series.values, [1234, 2500, np.nan])


def test_a_workbook_may_have_the_date_and_the_clock_apart():
    rows = [["date", "clock", "load_kW"], [date(2024, 1, 13), time(0), 1], [None, time(0, 15), 2]]
    assert read(_workbook(log=rows)).series.times.tolist() == [utc("2024-01-13 00:00"), utc("2024-01-13 00:15")]


def test_a_column_in_two_sheets_needs_the_sheet():
    path = _workbook(**{name: [["t", "load_kW"], [0, n], [1, n]] for n, name in enumerate(["east", "west"])})
    with pytest.raises(InputError, match="Set sheet to one of: east, west"):
        read(path)
    assert read(path, sheet="west").series.values[0] == 1000


def test_a_modelica_table_writes_a_step_as_two_rows_with_one_time():
    content = "#1\ndouble a(2,2)\n0 0\n1 0\ndouble b(4,2) # kW\n0,1\n10;1\n10\t5\n30 5\n"
    series = read(content, column=2, unit="kW", sheet="b").series
    assert (series.at(9.9), series.at(10)) == (1000, 5000)


@pytest.mark.parametrize("version", ["4", "5"])
def test_matlab_vectors_and_matrices_are_columns(version):
    variables = {"Q": np.array([[1.0, 7], [2, 8], [3, 9]]), "time": np.array([0, 2, 4], "uint8"), "rho": 998.0}
    scipy.io.savemat("log.mat", variables, format=version)
    series = read(Path("log.mat"), column="Q[2]", unit="W").series
    assert (series.times.tolist(), series.values.tolist()) == ([0, 2, 4], [7, 8, 9])


def test_a_matlab_file_in_hdf5_reads_too():
    with h5py.File("log.mat", "w", userblock_size=512) as file:
        file["log/t"], file["log/Q"], file["time"] = [[9.0]], [[7.0, 8]], [[0.0, 2]]
    with Path("log.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert read(Path("log.mat"), column="log.Q", unit="W").series.values.tolist() == [7, 8]


def test_a_file_is_parsed_once_until_it_changes():
    path = write(loads(0, 1))
    assert formats.read_tables(path) is formats.read_tables(path)
    path.write_text(loads(0, 1, 2))
    assert len(read(path).series.times) == 3


def test_a_file_above_the_limits_is_refused():
    with pytest.raises(InputError, match="the limit is 5,000,000"):
        read("0,1\n" * 5_001_000)
    with (path := write("")).open("wb") as file:
        file.truncate(cells.MOST_BYTES + 10**6)
    with pytest.raises(InputError, match="the limit is 300 MB"):
        read(path)


@pytest.mark.parametrize(
    "keys",
    [
        {"column": 0},
        {"column": True},
        {"time": list("abcdefg")},
        {"file": []},
        {"where": {"a": {"b": 1}}},
        {"time": 1.5},
    ],
)
def test_a_key_that_names_no_column_gives_one_error(keys):
    with pytest.raises(ValidationError, match="1 validation error"):
        SeriesSpec(**{"file": "a.csv", "column": "a", **keys})


@pytest.mark.parametrize("cell", ["-1 234,5", "−1234,5", "(1.234,5)", "1234.5-", "-\uff11234.5"])
def test_a_negative_number_may_be_written_as_in_accounts(cell):
    assert read(f"time;load_kW\n0;{cell}\n1;{cell}\n").series.values.tolist() == [-1234500] * 2
