"""The rows in which a logger speaks of itself."""

import functools
import re
from typing import NamedTuple

import numpy as np

from heatloop.data.cells import NUMBER, STAMP, Mask
from heatloop.data.table import Table

_STOP = re.compile(
    r"(?i)\$RT_(?:OFF|DIS|ERR)\$|(?:logger|logging|recording|archive|aufzeichnung) (?:off|aus|stopped|gestoppt)"
)
_NOTE = re.compile(r"\$RT_\w+\$")


class LoggerRows(NamedTuple):
    """Its notes, and those of them that say that it stopped."""

    notes: Mask
    stops: Mask


@functools.lru_cache(maxsize=8)
def logger_rows(table: Table) -> LoggerRows:
    notes, stops = np.zeros((2, len(table.columns[0])), bool)
    for column, cells in enumerate(table.columns):
        sample = [cell for cell in table.sample(column) if cell] if cells.dtype == object else ["0"]
        if 2 * sum(bool(re.fullmatch(f"{NUMBER}|{STAMP}", cell)) for cell in sample) <= len(sample):
            stops |= table.labels(column).are(_STOP.fullmatch)
            notes |= table.labels(column).are(_NOTE.fullmatch)
    return LoggerRows(notes | stops, stops)
