"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from heatloop.results.record import write_whole

_QUANTITY = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?: ?(?:[^\W\d]|[°%])[\w°%/]*)?")


def write_csv(path: Path, rows: Iterable[Iterable[Any]], encoding: str = "utf-8") -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_never_a_formula, row) for row in rows)
    write_whole(path, text.getvalue().encode(encoding))


def _never_a_formula(cell: Any) -> Any:
    """Text that begins like a formula gets a quote in front. A negative quantity is left as it is."""
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_risky and not _QUANTITY.fullmatch(cell) else cell
