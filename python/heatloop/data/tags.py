"""Long logs, in which a column of tags says to which series each row belongs."""

import functools
import re
from collections.abc import Collection

import numpy as np

from heatloop.data.calendar_columns import part_named
from heatloop.data.cells import HOUR_CELL, STAMP, Rows, mostly, quoted
from heatloop.data.series import INSTANT, Array
from heatloop.data.stamps import Stamped
from heatloop.data.table import Labels, Table
from heatloop.data.tag_patterns import are_uneven, is_clock, lie_apart, pattern_of, tells_repeats_apart
from heatloop.data.tag_words import STATES, is_identifier, names_signal, names_value, says_of_entries
from heatloop.errors import listing

_FRACTION = r"[-+−]?\d*(?:[ ']\d{3})*[.,]\d+(?:[eE][-+]?\d+)?|[-+−]?\d{1,3}(?:[.,]\d{3})+[.,]\d+"
_WIDEST_LONG_LOG = 6


def sole_tags(table: Table) -> dict[str, str]:
    """By column, the quantity of a long log that holds only one."""
    found = {
        table.headers[column]: set(tags_in(table, column).names) - {"", table.headers[column]}
        for column in range(len(table.columns))
        if names_signal(table.headers[column]) and not mostly(_FRACTION, table.sample(column))
    }
    return {header: labels.pop() for header, labels in found.items() if len(labels) == 1}


def tags_in(table: Table, column: int) -> Labels:
    """Merged cells leave a tag on the first row of its series alone."""
    codes, names = labels = table.labels(column)
    if "" not in names[1:] or np.count_nonzero(is_written := codes != names.index("")) != len(names) - 1:
        return labels
    return Labels(codes[np.maximum.accumulate(np.where(is_written, np.arange(len(codes)), 0))], names)


def tag_column(
    stamped: Stamped, values: int, taken: Collection[int], issues: Array | None
) -> tuple[int | None, list[str]]:
    """A column outside `taken` that tells several series apart; else a sentence on each that might."""
    table = stamped.table
    if table.simulated or table.typical:
        return None, []
    order, times = _in_order(stamped) if issues is None else _by_issue(stamped, issues)
    rows, is_long = stamped.rows[order], names_value(table.headers[values])
    repeats = np.flatnonzero(np.diff(times) <= INSTANT)
    if all(stamped.clock.hint(time) for time in stamped.times[order[repeats]]):
        repeats = repeats[:0]
    differ = (table.columns[values][rows[repeats]] != table.columns[values][rows[repeats + 1]]).any()
    is_narrow = len(table.columns) <= _WIDEST_LONG_LOG
    doubts, is_uneven = [], is_narrow and stamped.clock.zone is not None and are_uneven(times)
    for column, is_text in _candidates(table):
        says = says_of_entries(table.headers[column])
        is_part_of_time = not is_text and part_named(table.headers[column]) in ("hour", "minute", "second")
        may_be_tag = is_text or says in ("signal", "source") or is_long or differ
        if column in taken or is_part_of_time or not (may_be_tag or is_uneven):
            continue
        codes, names = tags_in(table, column)
        present = [names[code] for code in np.unique(codes[rows]) if names[code]]
        if len(present) < 2:
            continue
        codes, recur = codes[rows], 1.5 * len(present) <= len(rows)
        has_states = all(map(STATES.fullmatch, present))
        is_state = says == "state" or has_states
        if says == "signal" and is_text and not is_state:
            return column, []
        explains_repeats = tells_repeats_apart(codes, repeats, is_sure=is_text and not is_state)
        if recur and explains_repeats and (differ or (is_text and says)):
            return column, []
        if not recur or has_states or issues is not None or not (is_text or says or is_long or is_uneven):
            continue
        is_named = says in ("signal", "source") and (is_long or is_identifier(table.headers[column]))
        # The more a pattern of times can arise in one series, the more the header must say.
        proves: dict[str | None, object] = {
            "bursts": is_text or not is_state,
            "blocks": not is_state,
            "turns": not is_state and (says or (is_text and not is_clock(len(present), times))),
            "scattered": not is_state and (is_text or is_named),
        }
        pattern = pattern_of(codes, times, order)
        if (is_text or says or is_long) and proves.get(pattern):
            return column, []
        is_likely = not is_state and (is_named or (is_text and (says or is_long) and _recur_as_written(table, column)))
        is_possible = (pattern and is_uneven) or ((pattern or is_long) and not is_state)
        if is_likely or (is_possible and set(present) != {"0", "1"} and lie_apart(table, values, rows, codes)):
            name = table.names[column]
            doubts.append(
                f'Rows with different "{name}" are read as one series: {listing(map(quoted, present), 4)}. '
                f"If they are several, choose one, as in where = {quoted({name: present[0]})}."
            )
    return None, doubts


@functools.lru_cache(maxsize=8)
def _in_order(stamped: Stamped) -> tuple[Rows, Array]:
    order = np.argsort(stamped.times, kind="stable")[: np.count_nonzero(~np.isnan(stamped.times))]
    return order, stamped.times[order]


def _by_issue(stamped: Stamped, issues: Array) -> tuple[Rows, Array]:
    """In place of a time, the rank of each pair of issue and time."""
    order = np.lexsort([stamped.times, issues])
    is_new = (np.diff(stamped.times[order]) != 0) | (np.diff(issues[order]) != 0)
    return order, np.cumsum(np.append(0.0, is_new))


@functools.lru_cache(maxsize=8)
def _candidates(table: Table) -> list[tuple[int, bool]]:
    """The columns of words or whole numbers, the likeliest first, and whether each has words."""
    found = []
    for column in range(len(table.columns)):
        cells = [cell for cell in table.sample(column) if cell]
        is_number = 2 * sum(bool(re.fullmatch(rf"[-+−]?\d+|{_FRACTION}", cell)) for cell in cells) > len(cells)
        has_fractions = any(re.fullmatch(_FRACTION, cell) and not re.search(r"[.,]0+$", cell) for cell in cells)
        is_time = (
            mostly(f"{STAMP}|{HOUR_CELL}", cells)
            and not is_number
            and 2 * sum(c[0].isdigit() for c in cells) > len(cells)
        )
        says, header = says_of_entries(table.headers[column]), table.headers[column]
        is_amount = table.unit(column) or (header and names_value(header) and not says)
        if cells and not is_time and not (is_number and (is_amount or has_fractions) and says != "signal"):
            found.append((column, not is_number and not _has_outages(table, column)))
    rank = {"signal": 0, "source": 1, None: 2, "state": 3}
    return sorted(found, key=lambda pair: (not pair[1], rank[says_of_entries(table.headers[pair[0]])]))


def _has_outages(table: Table, column: int) -> bool:
    """Whether a column is of numbers after all, with words such as "n/a" in most of its first rows."""
    names = table.labels(column).names
    return 2 * sum(bool(re.fullmatch(rf"[-+−]?\d+|{_FRACTION}", name)) for name in names[:1000]) >= len(names[:1000])


def _recur_as_written(table: Table, column: int) -> bool:
    """Unlike the marks on the first row of a log and on its last."""
    codes, names = table.labels(column)
    return sum(count > 1 for name, count in zip(names, np.bincount(codes), strict=True) if name) > 1
