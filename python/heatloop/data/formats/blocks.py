"""Where one table of a text file or a sheet ends, and the next begins."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, islice, zip_longest
from typing import NamedTuple

from heatloop.data import headers
from heatloop.data.calendar_columns import part_named
from heatloop.data.cells import NUMBER, SAMPLE_ROWS, STAMP, is_value
from heatloop.data.stated_zones import titled_zone
from heatloop.data.table import Titles, is_unit_row
from heatloop.data.tag_words import names_signal

RowReader = Callable[[int], list[str]]
"""Gives the cells of a row, counted from 0."""

_LONGEST_LEGEND = 40
_PAGE = re.compile(r"(?i)\b(?:page|seite|side|sida|sivu|pagina|página)\b")


class Block(NamedTuple):
    """The rows of a table with its header, and the titles and legends outside them."""

    start: int
    stop: int
    titles: Titles


class _Head(NamedTuple):
    """The rows without values that stand above rows with values."""

    start: int
    captions: list[list[str]]
    header: list[list[str]]
    is_sure: bool
    """Whether it is a header beyond doubt: it names the time, or stands apart above dates."""
    first_day: str


def find_blocks(cells: RowReader, wordy: Sequence[int], count: int) -> list[Block]:
    """`wordy` are those of the `count` rows that hold no values."""
    heads: list[_Head] = []
    for head in _heads(cells, wordy, count):
        if not heads or _begins_another(head, heads[-1]):
            heads.append(head)
    start = heads[0].start if heads and heads[0].is_sure and heads[0].start < SAMPLE_ROWS else 0
    legend = [row for n in wordy[-_LONGEST_LEGEND:] if (row := cells(n)) and re.match(r"\S+: ", row[0])]
    titles = tuple(map(tuple, [*map(cells, range(start)), *legend]))
    edges = [start, *(head.start for head in heads[1:]), count]
    blocks = [Block(edges[0], edges[1], titles)]
    # What stands above the first table holds for the file.
    return blocks + [Block(edges[n], edges[n + 1], titles) for n in range(1, len(edges) - 1)]


def _heads(cells: RowReader, wordy: Sequence[int], count: int) -> Iterator[_Head]:
    for _, run in groupby(enumerate(wordy), lambda pair: pair[1] - pair[0]):
        numbers = [number for _, number in run]
        rows = [row for row in map(cells, numbers[-SAMPLE_ROWS:]) if any(row)]
        wide = [n for n, row in enumerate(rows) if sum(map(bool, row)) > 1 and not row[0].startswith("#")]
        if not wide:
            continue
        below = list(islice(filter(any, map(cells, range(numbers[-1] + 1, min(numbers[-1] + 20, count)))), 2))
        named = [n for n in wide if below and _names_time(rows[n], below[0])]
        if len(below) == 2 and all(_is_data(row, dated=not named) for row in below):
            top = (named or wide)[-1]
            day = next(cell for cell in below[0] if is_value(cell))[:10]
            header = [[cell for cell in row if cell] for row in rows[top:]]
            is_full = all(name for name, cell in zip_longest(rows[top], below[0]) if cell)
            is_apart = is_full and len(rows) < len(numbers) and not any(cells(numbers[0]))
            is_sure = (bool(named) or is_apart) and not is_unit_row(rows[top][1:])
            yield _Head(numbers[0], rows[:top], header, is_sure, day)


def _names_time(header: list[str], row: list[str]) -> bool:
    over_values = [name for name, cell in zip(header, row, strict=False) if is_value(cell) and len(name) < 40]
    return any(map(headers.names_time, over_values)) or {"month", "day"} <= set(map(part_named, over_values))


def _is_data(row: list[str], *, dated: bool) -> bool:
    values = [cell for cell in row if is_value(cell)]
    if dated:
        return len(values) > 1 and all(any(re.fullmatch(kind, cell) for cell in values) for kind in (STAMP, NUMBER))
    return bool(values)


def _begins_another(head: _Head, last: _Head) -> bool:
    """A repeated header goes on, unless its caption has another signal or zone, or the time starts again."""
    if head.header != last.header[: len(head.header)]:
        return head.is_sure or head.header[0][0] == last.header[0][0]
    captions = [row for row in head.captions if row not in last.captions and not _PAGE.search(" ".join(row))]
    zones = {titled_zone(tuple(map(tuple, rows)))[0] for rows in (captions, last.captions)} - {None}
    is_of_a_signal = any(names_signal(row[0].partition(":")[0]) and (":" in row[0] or any(row[1:])) for row in captions)
    return bool(captions) and (head.first_day == last.first_day or len(zones) > 1 or is_of_a_signal)
