"""Small data files, written as a test needs them."""

from datetime import datetime
from pathlib import Path
from uuid import uuid4

from heatloop.data.reading import read_series
from heatloop.data.spec import SeriesSpec

HOUR = 3600.0


def write(content, suffix=".csv"):
    """A new name each time: two files written in one tick of the clock look alike to the cache."""
    path = Path(f"{uuid4().hex[:8]}{suffix}")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(content, like="W", **keys):
    file = content if isinstance(content, Path) else write(content)
    return read_series(SeriesSpec(**{"file": file, "column": "load_kW", **keys}), like)


def loads(*times, header="time"):
    """A file whose loads are 1, 2, 3 ... kW at these times."""
    return f"{header};load_kW\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times, 1))


def utc(text):
    return datetime.fromisoformat(f"{text}+00:00").timestamp()
