"""Rows whose values are not to be trusted, as a column of flags says."""

import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatloop.data import headers, tag_words
from heatloop.data.cells import NUMBER, STAMP, Mask, Rows, mostly, quoted
from heatloop.data.flag_words import (
    BAD,
    FAULT,
    GOOD,
    MEDIA,
    OPC_CODES,
    PLAINLY_GOOD,
    code_of,
    flag_kind,
    flag_subject,
    header_tokens,
    verdicts_by_code,
)
from heatloop.data.table import Table
from heatloop.data.time_columns import time_columns
from heatloop.errors import listing

_MOST_FLAGS = 40


class _Column(NamedTuple):
    """A column of flags. It judges the columns `of`, or all if there are none."""

    of: list[int]
    bad: set[str]
    unknown: set[str]


@dataclass(frozen=True)
class Verdict:
    """What the flags in `columns` say of each row of a column of values."""

    table: Table
    columns: list[int]
    is_bad: Mask
    why: str
    unknown: dict[int, set[str]]

    def doubts(self, rows: Rows | slice) -> list[str]:
        found = []
        for column, unknown in self.unknown.items():
            codes, names = self.table.labels(column)
            counts = np.bincount(codes[rows], minlength=len(names))
            present = [names[code] for code in np.argsort(-counts, kind="stable") if counts[code]]
            if len(present) > 1 and (odd := [name for name in present if name in unknown]):
                name = self.table.names[column]
                usual = next((label for label in present if label not in unknown and not BAD.match(label)), present[0])
                found.append(
                    f'Rows whose "{name}" is {listing(map(quoted, odd), 4)} are taken as good. To make gaps of some, '
                    f"name the good ones, as in where = {quoted({name: usual})}."
                )
        return found


def judge(table: Table, values: int, allowed: Mapping[int, frozenset[str]]) -> Verdict:
    """`allowed` has the flags that the case calls good, for columns in which it does."""
    is_bad, blamed, unknown = np.zeros(len(table.columns[0]), bool), [], {}
    flags = {n: found for n, found in flag_columns(table).items() if n != values}
    for column, (of, bad, unclear) in flags.items():
        labels = table.labels(column)
        if column in allowed:
            bad = set(labels.names) - allowed[column]
        elif of and values not in of:
            continue
        else:
            unknown[column] = unclear
        is_bad |= labels.are(bad.__contains__)
        blamed += [quoted(table.names[column])] * bool(bad)
    return Verdict(table, list(flags), is_bad, f" Column {' or '.join(blamed)} marks rows as bad.", unknown)


@functools.lru_cache(maxsize=8)
def flag_columns(table: Table) -> dict[int, _Column]:
    if table.simulated or table.typical:
        return {}
    read = {n: found for n in range(len(table.columns)) if (found := _read_flags(table, n))}
    if not read:
        return {}
    signals = _signals(table, read)
    named = {column: _named_by(table, column, signals) for column in read}
    # "Air quality" is a value.
    read = {n: found for n, found in read.items() if named[n] or not _is_a_measure(table, n)}
    signals, flags = _signals(table, read), {}
    for place, (column, (bad, unknown)) in enumerate(read.items()):
        header, of = table.headers[column], named[column]
        has_subject = _has_subject(header)
        has_twin = any(n != column and not flag_subject(table.headers[n]) for n in read) and not flag_subject(header)
        if not of and len(read) == len(signals) > 1 and not _are_side_by_side(list(read), signals, named):
            of = [signals[place]]
        elif not of and has_subject and flag_kind(header) == "status" and len(signals) > 1:
            bad, unknown = set(), bad | unknown  # It may be that of a machine, whose values are true.
        elif not of and (has_subject or (has_twin and column - 1 in signals)):
            since = max((n for n in read if n < column), default=-1)
            of = [n for n in signals if since < n < column] or [n for n in signals if n < column][-1:]
        flags[column] = _Column(of, bad, unknown)
    return flags


def _signals(table: Table, flags: Collection[int]) -> list[int]:
    others = {*flags, *time_columns(table, None)}
    return [
        n
        for n in range(len(table.columns))
        if n not in others and _holds_values(table, n) and not mostly(STAMP, table.sample(n))
    ]


def _named_by(table: Table, column: int, signals: list[int]) -> list[int]:
    """The signals that a flag's header names."""
    subject = flag_subject(table.headers[column])
    found = [n for n in signals if subject and subject <= header_tokens(table.headers[n])]
    return [n for n in found if subject == header_tokens(headers.split_unit(table.headers[n])[0])] or found


def _has_subject(header: str) -> bool:
    """Whether it names a kind of flag, and says of what."""
    return bool(flag_subject(header) and flag_kind(header))


def _is_a_measure(table: Table, column: int) -> bool:
    header = table.headers[column]
    if flag_kind(header) == "quality" and flag_subject(header) & MEDIA:
        return True
    return _has_subject(header) and _are_numbers(table, column) and not _are_opc_codes(table, column)


def _are_side_by_side(flags: list[int], signals: list[int], named: Mapping[int, list[int]]) -> bool:
    """Whether flags that are as many as the signals are yet no sign of one each, as "Quality" beside "Status"."""
    return flags[-1] - flags[0] == len(flags) - 1 and flags[0] > signals[0] and not any(named.values())


def _are_numbers(table: Table, column: int) -> bool:
    return all(
        code_of(name) is not None for name in table.labels(column).names if name and name != table.headers[column]
    )


def _read_flags(table: Table, column: int) -> tuple[set[str], set[str]] | None:
    """The flags that mean bad and those that are not known, or None if the column has none."""
    kind = flag_kind(table.headers[column])
    if not kind and _are_opc_codes(table, column):
        kind = "quality"
    if not kind and (_holds_values(table, column) or tag_words.names_series(table.headers[column])):
        return None
    names = set(table.labels(column).names) - {"", table.headers[column]}
    codes = {name: code for name in names if (code := code_of(name)) is not None} if len(names) <= _MOST_FLAGS else {}
    words = names - codes.keys()
    if not names or len(names) > _MOST_FLAGS or any(re.fullmatch(f"{NUMBER}|{STAMP}", word) for word in words):
        return None
    good = {word for word in words if GOOD.fullmatch(word)}
    bad = {word for word in words if BAD.fullmatch(word) or (kind not in (None, "status") and FAULT.fullmatch(word))}
    if kind is None:
        is_sparse = names == bad and "" in table.labels(column).names
        if tag_words.names_state(table.headers[column]):  # An alarm may be of any sensor, or of none that is logged.
            return (set(), bad) if bad and not codes else None
        is_flag = (bad and (good or is_sparse)) or any(PLAINLY_GOOD.fullmatch(word) for word in good)
        return (bad, names - good - bad) if is_flag and not codes else None
    if (verdicts := verdicts_by_code(codes, kind)) is not None:
        good |= {name for name in codes if verdicts[name]}
        bad |= {name for name in codes if not verdicts[name]}
    elif (
        kind == "status"
        and not good
        and not bad
        and (_is_of_a_unit(table, column) or all(map(tag_words.STATES.fullmatch, names)))
    ):
        return None
    return bad, names - good - bad


def _is_of_a_unit(table: Table, column: int) -> bool:
    """As "Pump status" is. A flag that bears a signal's name is of that signal."""
    header = table.headers[column]
    return bool(flag_subject(header)) and not (
        "flag" in header.lower() and _named_by(table, column, _signals(table, [column]))
    )


def _holds_values(table: Table, column: int) -> bool:
    return table.columns[column].dtype != object or mostly(f"{NUMBER}|{STAMP}", table.sample(column))


def _are_opc_codes(table: Table, column: int) -> bool:
    """Whatever the header: most are 192, or some are, right after a column that is called only "value"."""
    codes = [code_of(cell) for cell in table.sample(column) if cell]
    if 192 not in codes or table.unit(column) or not set(codes[:-1]) <= OPC_CODES:  # The last may be a total.
        return False
    if len(table.labels(column).names) > len(OPC_CODES):
        return False
    follows_value = bool(column and table.headers[column - 1]) and tag_words.names_value(table.headers[column - 1])
    return follows_value or (2 * codes.count(192) > len(codes) and bool(_signals(table, [column])))
