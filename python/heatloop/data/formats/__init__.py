"""The tables in a file, whatever its format. Each file is parsed once."""

import functools
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from heatloop.data.cells import MOST_BYTES
from heatloop.data.formats import modelica, records, weather
from heatloop.data.formats.delimited import decode, read_delimited
from heatloop.data.formats.matlab import read_matlab
from heatloop.data.formats.workbook import read_workbook
from heatloop.data.table import Table
from heatloop.errors import InputError, at, suggest

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_tables(path: Path, encoding: str | None = None) -> Mapping[str, Table]:
    """The tables by name: one for each sheet or block that holds data. A text file's only table has no name."""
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
    if re.search("[*?]", str(path)):
        raise InputError(f"no file matches {path}.")
    beside = [other.name for other in path.parent.glob("*") if other.suffix.lower() == path.suffix.lower()]
    raise InputError(f"there is no file {path}. {suggest(path.name, beside) if beside else ''}".strip())


@functools.lru_cache(maxsize=8)
def _parse(path: Path, _modified: int, _size: int, encoding: str | None) -> Mapping[str, Table]:
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        return read_workbook(data)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or path.suffix.lower() == ".parquet"):
        return records.read_parquet(data)
    if path.suffix.lower() == ".mat" or re.match(rb"MATLAB \d\.\d MAT-file", data):
        return read_matlab(data)
    content, encoding = decode(data, encoding)
    del data
    if modelica.is_table_file(content):
        return modelica.read_table_file(content)
    if records.is_json(content):
        return records.read_json(content)
    if table := weather.read_weather(content):
        return {"": table}
    return read_delimited(content, encoding)
