"""Named columns of cells, and how to find them among titles, unit rows and notes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, SupportsIndex

import numpy as np
import pandas as pd

from heatloop.data import headers
from heatloop.data.cells import SAMPLE_ROWS, CellError, Cells, Mask, Rows, is_value, texts
from heatloop.data.numbers import decimal_marks, parse_numbers
from heatloop.data.series import Array
from heatloop.errors import InputError, suggest

Titles = tuple[tuple[str, ...], ...]


class Labels(NamedTuple):
    """Row `i` of a column reads `names[codes[i]]`."""

    codes: Rows
    names: list[str]

    def are(self, wanted: Callable[[str], object]) -> Mask:
        return np.array([bool(wanted(name)) for name in self.names], bool)[self.codes]


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` begin at the first row of data, which is row `first_row` of the file, counted from 1."""

    columns: Sequence[Cells]
    headers: Sequence[str]
    unit_row: Sequence[str]
    understood: tuple[str, ...] = ()
    first_row: int = 1
    usual_mark: str | None = None
    """The decimal mark that goes with the separator."""
    repeats_at_steps: bool = False
    """Whether the format writes a step as two rows with one time."""
    hint: str = ""
    """What else to try when a header is not found."""
    doubts: tuple[str, ...] = ()
    """What whoever reads any of its columns should know."""
    titles: Titles = ()
    """The cells of the rows above the header."""
    file_rows: Rows | None = None
    """The number of each row in the file, where they do not count up from `first_row`."""
    time: tuple[int, ...] = ()
    """The time columns, where the format fixes them."""
    period: float | None = None
    """Seconds. The time is a date and the number of a period of this length, from 1."""
    as_written: "Table | None" = None
    """The table before its hours were put one below the other."""
    simulated: bool = False
    """Whether a solver chose the times, so that a long step is no gap."""
    typical: bool = False
    """Whether the format holds weather that stands for any year."""
    _labels: dict[int, Labels] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def names(self) -> list[str]:
        """A column with no header of its own goes by its number."""
        uses = Counter(self.headers)
        return [name if name and uses[name] == 1 else str(n) for n, name in enumerate(self.headers, 1)]

    def label(self, column: int) -> str:
        return f"{self.headers[column]} {self.unit_row[column]}".strip()

    def unit(self, column: int) -> str | None:
        below = self.unit_row[column] or headers.unit_in_legend(self.headers[column], self.titles)
        return headers.value_unit(self.headers[column], below)

    def sample(self, column: int) -> list[str]:
        return texts(self.columns[column][:SAMPLE_ROWS])

    def labels(self, column: int) -> Labels:
        if column not in self._labels:
            codes, spellings = pd.factorize(self.columns[column], use_na_sentinel=False)
            merged, names = pd.factorize(np.array(list(map(normal, texts(spellings))), object))
            self._labels[column] = Labels(merged[codes], names.tolist())
        return self._labels[column]

    def file_row(self, row: SupportsIndex) -> int:
        return self.first_row + int(row) if self.file_rows is None else int(self.file_rows[int(row)])

    def with_rows(self, rows: Rows) -> "Table":
        numbers = self.first_row + rows if self.file_rows is None else self.file_rows[rows]
        mark = next(iter(self.marks)) if len(self.marks) == 1 else self.usual_mark
        return replace(self, columns=[cells[rows] for cells in self.columns], file_rows=numbers, usual_mark=mark)

    def without(self, columns: Collection[int]) -> "Table":
        """The other columns keep their numbers."""
        blank = np.full(len(self.columns[0]), "", dtype=object)
        return replace(self, columns=[blank if n in columns else cells for n, cells in enumerate(self.columns)])

    def key(self, column: int) -> str | int:
        """How a case names the column."""
        return self.names[column] if self.names[column] == self.headers[column] else column + 1

    def matches(self, key: str | int) -> list[int]:
        """The columns with this number, else with this header, else with this header before its unit."""
        if isinstance(key, int) and key <= len(self.columns):
            return [key - 1]
        wanted = normal(str(key))
        for names in (self.headers, self.names, (headers.split_unit(name)[0] for name in self.headers)):
            if found := [column for column, name in enumerate(names) if name == wanted]:
                return found
        return []

    def find(self, key: str | int) -> int:
        found = self.matches(key)
        if len(found) > 1:
            numbers = " or ".join(str(column + 1) for column in found)
            raise InputError(f'several columns are called "{key}". Give the number of one: {numbers}.')
        if found:
            return found[0]
        if isinstance(key, int) or not any(self.headers):
            count = len(self.columns)
            raise InputError(
                f'there is no column "{key}". Give a number from 1 to {count}.{self.hint * bool(self.period)}'
            )
        raise InputError(f'there is no column "{key}". {suggest(key, self.names)}{self.hint}')

    def numbers(self, column: int, rows: Rows, decimal: str | None) -> Array:
        with self.locating(rows):
            return parse_numbers(self.columns[column][rows], decimal, self._usual_decimal_mark)

    @contextmanager
    def locating(self, rows: Rows) -> Iterator[None]:
        """Name the row of the file in a fault among the cells of `rows`."""
        try:
            yield
        except CellError as error:
            raise InputError(f"row {self.file_row(rows[error.index])}: {error}") from None

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the cells prove."""
        return set().union(*map(decimal_marks, self.columns))

    def _usual_decimal_mark(self, seen: str) -> str | None:
        if len(self.marks) == 1:
            return next(iter(self.marks))
        return seen if seen == self.usual_mark else None


def normal(header: str) -> str:
    return unicodedata.normalize("NFC", " ".join(header.split()))


def find_table(grid: Sequence[Cells], rows_before: int = 0, titles: Titles = ()) -> tuple[Table, int | None]:
    """The table in a grid of cells, and the index of its header row. The file has `rows_before` above the grid."""
    top = list(zip(*(texts(column[:SAMPLE_ROWS]) for column in grid), strict=True))
    filled = [n for n, row in enumerate(top) if any(row)]
    value_columns = {n: [column for column, cell in enumerate(top[n]) if is_value(cell)] for n in filled}
    uses = Counter(column for columns in value_columns.values() for column in columns)
    data = sorted(column for column, count in uses.items() if 50 * count >= max(uses.values()))
    if not data:
        raise InputError("it has no rows of numbers. It needs a column of times and one of values.")
    first = _first_data_row(top, filled, value_columns, data)
    above = [n for n in filled if n < first and any(top[n][column] for column in data[1:] or range(1, len(grid)))]
    unit_rows = [n for n in above if is_unit_row([top[n][column] for column in data[1:]])]
    header = max(
        [n for n in above if n not in unit_rows] or above[:1],
        key=lambda n: (_header_rank([top[n][column] for column in data]), n),
        default=None,
    )
    unit_row = next((n for n in unit_rows if header is not None and n > header), None)
    if header is not None and len(data) > 1:
        # Below the header, a row of values is data even if its time cannot be read: that must be reported.
        first = next((n for n in above if n > header and set(value_columns[n]) >= set(data[1:])), first)
    blank = [""] * len(grid)
    names = blank if header is None else [normal(cell) for cell in top[header]]
    top_row = rows_before + 1
    understood = (
        "There is no header, so columns go by number." if header is None else f"The header is row {top_row + header}."
    )
    table = Table(
        columns=[column[first:] for column in grid],
        headers=[re.sub(r"^[#%]+ *(?=\w)", "", names[0]), *names[1:]],
        unit_row=blank if unit_row is None else top[unit_row],
        understood=(understood, *([] if unit_row is None else [f"Units are in row {top_row + unit_row}."])),
        first_row=top_row + first,
        titles=(*titles, *(top[n] for n in filled if n < first and n != header)),
    )
    return table, header


def _first_data_row(
    top: list[tuple[str, ...]], filled: list[int], value_columns: dict[int, list[int]], data: list[int]
) -> int:
    """A title may begin with a date or a number too, but a header follows it."""
    timed = [n for n in filled if data[0] in value_columns[n] and not top[n][0].startswith("#")]
    following = dict(pairwise(n for n in filled if value_columns[n] or top[n] not in top[:n]))
    for n in timed:
        after = following.get(n)
        if after is None or after in timed or (len(value_columns[n]) > 1 and value_columns[after]):
            return n
        if value_columns[n] == data and len(data) > 1 and not any(top[after][column] for column in data[1:]):
            return n
    return timed[0] if timed else min(n for n in filled if value_columns[n])


def is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-–[]()")]
    known = [cell for cell in filled if headers.as_unit(cell) or re.fullmatch(r"\[.*\]|\(.*\)|C|UTC", cell)]
    return 2 * len(known) >= len(filled)


def _header_rank(cells: list[str]) -> tuple[int, bool, bool, int, int]:
    return (
        sum(map(bool, cells[1:])),
        any(headers.names_time(cell) and len(cell) < 40 for cell in cells) and not any(map(is_value, cells[:2])),
        not cells[0].startswith("#"),
        sum(bool(cell) and not is_value(cell) for cell in cells),
        len(set(cells)),
    )
