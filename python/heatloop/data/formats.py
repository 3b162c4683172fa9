"""The tables in a file, whatever its format. Each file is parsed once."""

import functools
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from heatloop.data.cells import MOST_BYTES, Cells, check_rows
from heatloop.data.delimited import decode, read_delimited
from heatloop.data.table import Table, find_table
from heatloop.errors import InputError, at, suggest

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MODELICA_TABLE = re.compile(r"^[ \t]*(?:double|float)\s+(\w+)\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)", re.MULTILINE)


def read_tables(path: Path, encoding: str | None = None) -> Mapping[str, Table]:
    """The tables by name: one for each sheet that holds data. A text file's has no name."""
    try:
        path = _existing(path)
        status = path.stat()
        with at(path.name):
            if status.st_size > MOST_BYTES:
                raise InputError(
                    f"it has {status.st_size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f} MB. "
                    "Export a shorter period or fewer columns."
                )
            return _parse(path.resolve(), status.st_mtime_ns, status.st_size, encoding)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _existing(path: Path) -> Path:
    # macOS stores é as two characters, and editors type it as one.
    for form in (path, *(Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD"))):
        if form.is_file():
            return form
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    beside = [other.name for other in path.parent.glob("*") if other.suffix.lower() == path.suffix.lower()]
    raise InputError(f"there is no file {path}. {suggest(path.name, beside) if beside else ''}".strip())


@functools.lru_cache(maxsize=8)
def _parse(path: Path, _modified: int, _size: int, encoding: str | None) -> Mapping[str, Table]:
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        return _workbook(data)
    if path.suffix.lower() == ".mat" or re.match(rb"MATLAB \d\.\d MAT-file", data):
        return _matlab(data)
    content, encoding = decode(data, encoding)
    del data
    if content.startswith("#1") and _MODELICA_TABLE.search(content):
        return _modelica(content)
    return {"": read_delimited(content, encoding)}


def _workbook(data: bytes) -> dict[str, Table]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except Exception as error:  # Each of calamine's formats fails in its own way.
        raise InputError(f"it cannot be read as a workbook ({error}). Save it again, with no password.") from None
    tables = {}
    for name, rows in sheets.items():
        try:
            table, _ = find_table([np.array(list(map(_cell, cells)), object) for cells in zip(*rows, strict=True)])
        except InputError:  # A sheet of notes or charts.
            continue
        if len(table.columns[0]) > 1 and len(table.columns) > 1:
            tables[name] = replace(table, understood=(f'Sheet "{name}" of a workbook.', *table.understood))
    if not tables:
        raise InputError("no sheet has a column of times and one of values.")
    return tables


def _cell(value: Any) -> str | float:
    """Dates become text, so that one parser reads them whether they were typed as dates or not."""
    if isinstance(value, str):
        return value
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 2), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"
    if isinstance(value, datetime):
        # A column filled by adding 1/24 drifts by milliseconds.
        rounded = value + timedelta(milliseconds=5)
        return str(rounded.replace(microsecond=0) if rounded.microsecond <= 10_000 else value)
    return value.isoformat() if isinstance(value, date) else float(value)


def _modelica(content: str) -> dict[str, Table]:
    _, *parts = _MODELICA_TABLE.split(re.sub(r"#.*", "", content))
    tables = {}
    for name, rows, width, body in zip(*(parts[n::4] for n in range(4)), strict=True):
        check_rows(int(rows))
        try:
            values = np.array(body.replace(",", " ").replace(";", " ").split(), float)
        except ValueError as error:
            raise InputError(f"table {name}: {error}.") from None
        if not 0 < len(values) == int(rows) * int(width):
            raise InputError(f"table {name} is declared as {rows} × {width}, but has {len(values)} numbers.")
        blank = [""] * int(width)
        understood = (f'Modelica table "{name}".', "There is no header, so columns go by number.")
        columns = list(values.reshape(-1, int(width)).T)
        tables[name] = Table(columns, blank, blank, understood, repeats_at_steps=True)
    return tables


def _matlab(data: bytes) -> dict[str, Table]:
    """Vectors of one length make a table."""
    import h5py
    import scipy.io

    try:
        if data.startswith(b"MATLAB 7.3"):
            with h5py.File(io.BytesIO(data)) as file:
                vectors = list(_vectors(file, ""))
        else:
            vectors = list(_vectors(scipy.io.loadmat(io.BytesIO(data), simplify_cells=True), ""))
    except Exception as error:  # SciPy raises whatever the damage leads to.
        raise InputError(f"it cannot be read as a MATLAB file ({error}).") from None
    by_length: dict[int, dict[str, Cells]] = defaultdict(dict)
    for name, vector in vectors:
        check_rows(len(vector))
        by_length[len(vector)][name] = vector
    tables = {
        f"{length} rows": Table(
            list(found.values()),
            list(found),
            [""] * len(found),
            (f"MATLAB file, with {len(found)} vectors of {length} rows.",),
        )
        for length, found in sorted(by_length.items(), reverse=True)
        if len(found) > 1
    }
    if not tables:
        raise InputError("it has no two vectors of one length. Save times and values as plain numeric arrays.")
    return tables


def _vectors(node: Any, name: str) -> Iterator[tuple[str, Cells]]:
    """A struct's field is `log.T`, and a matrix's column `data[2]`."""
    if isinstance(node, Mapping):
        for key, child in node.items():
            if not key.startswith(("__", "#")):
                yield from _vectors(child, f"{name}.{key}".lstrip("."))
    elif (array := np.squeeze(np.asarray(node if hasattr(node, "dtype") else 0))).dtype.kind in "fiub":
        if array.ndim == 1 and len(array) > 1:
            yield name, array
        elif array.ndim == 2 and array.size:
            # Time runs along the longer side, whichever way the matrix was saved.
            columns = array.T if array.shape[0] >= array.shape[1] else array
            yield from ((f"{name}[{n}]", column) for n, column in enumerate(columns, 1))
