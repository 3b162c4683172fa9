"""What a cell of a table may look like, and how large a table may be."""

import json
import re
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from heatloop.errors import InputError

Cells = NDArray[Any]
"""Text, or numbers where the format stores them as such, or both."""
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

MOST_ROWS = 5_000_000
MOST_BYTES = 300_000_000
SAMPLE_ROWS = 400
"""The rows at the top of a file from which its layout is told."""

_MONTH = r"[^\W\d_]{3,9}\.?"
_YEAR = r"(?:\d{4}|\d\d(?![\d:]))"
DATE = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?(?:[-/]\d\d?[-/]|\. ?\d\d?\. ?){_YEAR}"
    rf"|\d\d?\.?[-/ ]?{_MONTH}[-/ ]?{_YEAR}|{_MONTH} \d\d?,? \d{{4}}"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])|\d{4}-\d\d$"
)
_CLOCK = r"\d\d?(?:[:.]?\d\d(?:[:.]?\d\d(?:[.,]\d+)?)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
_ZONE = r"(?: ?\(?(Z|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|[A-Z]{3,4})\)?)?"
_UNTIL = rf"(?: ?([-–/]|to) ?(?=\w)({DATE})?[T ,]*({_CLOCK})?{_ZONE})?"

STAMP = rf"(?:[^\W\d_]{{2,10}}[.,]* )??({DATE})(?:[T ,_:]*({_CLOCK}){_ZONE})?{_UNTIL}"
"""A date after an optional weekday. Groups: date, clock, zone, an interval's dash, its end's date, clock, zone."""
CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
HOUR_CELL = rf"(?:{CLOCK}|\d\d?(?:\.\d\d)?|\d\d? ?[AaPp][Mm]){_ZONE}(?: ?[-–] ?{_CLOCK})?"
NUMBER = r"[-+−–(]?(?:\d+(?:[.,'\u2019 ]\d+)*\.?|[.,]\d+)(?:[eE][-+−]?\d+|[-)])?"

_VALUE = re.compile(f"{NUMBER}|{STAMP}|{HOUR_CELL}")


def text(cell: object) -> str:
    """The cell on one line, with every run of white space of any kind as one space."""
    if isinstance(cell, str):
        return " ".join(cell.split())
    return "" if cell != cell else f"{cell:.15g}"


def texts(cells: Cells) -> list[str]:
    return list(map(text, cells.tolist()))


def clock_text(seconds: float) -> str:
    """A length of time as a cell of text has it."""
    minutes, seconds = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix("0000")


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a date or a time of day, as opposed to a label."""
    return bool(_VALUE.fullmatch(cell))


def mostly(pattern: str, cells: list[str]) -> bool:
    """Whether more than half of the cells that hold a digit match."""
    filled = [cell for cell in cells if re.search(r"\d", cell)]
    return 2 * sum(map(bool, map(re.compile(pattern).fullmatch, filled))) > len(filled)


def quoted(value: object) -> str:
    """As a case file has it: JSON's strings, numbers and lists are TOML's too."""
    if isinstance(value, dict):
        pairs = (f"{key if re.fullmatch('[A-Za-z_]+', key) else quoted(key)} = {quoted(v)}" for key, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)


def check_rows(count: int) -> None:
    if count > MOST_ROWS + SAMPLE_ROWS:
        raise InputError(
            f"it has {count:,} rows, and the limit is {MOST_ROWS:,}. Export a shorter period or a longer step."
        )


class CellError(InputError):
    """A fault in one of several cells, whose line only the table knows."""

    def __init__(self, message: str, index: SupportsIndex = 0) -> None:
        super().__init__(message)
        self.index = int(index)
