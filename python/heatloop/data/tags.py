"""Long logs, in which a column of tags says to which series each row belongs."""

import functools
import re
from collections.abc import Collection

import numpy as np

from heatloop.data import headers
from heatloop.data.calendar_columns import part_named
from heatloop.data.cells import HOUR_CELL, STAMP, Rows, mostly, quoted
from heatloop.data.series import DAY, HOUR, INSTANT, Array
from heatloop.data.stamps import Stamped
from heatloop.data.table import Labels, Table
from heatloop.errors import InputError, listing

_SIGNAL = re.compile(
    r"(?:tag|var|variab[a-z]+|signa[a-z]+|señal|sensor|capteur|anturi|givare|paramet[a-zè]+|(?:data|mess|mät|måle|daten)?"
    r"(?:point|punkt)|messstelle|messgr\w+|kanal|channel|item|metric|measurement|field|entity|obis|kks|series|element)"
    r"(?:name|id|navn|namn)?"
)
"""Words in the header of a column whose entries are different quantities."""
_SOURCE = re.compile(
    r"(?:\w*(?:name|meter|zähler|måler|mätare|area|gebiet|område|station)s?|id|index|nr|no|number|nummer|code|key|zone|region"
    r"|country|sequence|device|object|node|site|building|location|source|type|nom|nombre|navn|namn|naam|bezeichnung)"
)
"""Likewise where they may be different quantities, or one whose meter or market changed."""
_FILLERS = {"data", "opc", "plc", "scada", "full", "path", "description", "label", "value", "address"}
_STATE = re.compile(
    r"\w*(?:tarif+|mode|modus|state|status|zustand|betrieb\w*|day|wochentag|season|shift|period|phase|step|comment|note"
    r"|remark|kommentar|bemerkung|event|alarm|message|weather|direction|operator|user|hour|stunde|quarter|interval|week|month)s?"
)
STATES = re.compile(
    r"(?i)run(?:ning)?|stop(?:ped)?|standby|idle|auto|manual"
    r"|on|off|am|pm|ein|aus|true|false|yes|no|ja|nein|open|closed|day|night|tag|nacht|ht|nt|high|low|(?:off.?)?peak|[CEW]ES?T|MES?Z"
    r"|\w*(?:day|tag|dag)|mittwoch|(?:mon?|di|mi|do|fri?|sat?|so|sun?|tue?|wed?|thu?)\.?"
)
_VALUE = re.compile(
    r"(?:var|mess|real|float|double|int|num|tag)?(?:value|val|wert|värde|v[æe]rdi|arvo|valeur|valore?|waarde|wartość|hodnota|reading)y?"
)
_FRACTION = r"[-+−]?\d*(?:[ ']\d{3})*[.,]\d+(?:[eE][-+]?\d+)?|[-+−]?\d{1,3}(?:[.,]\d{3})+[.,]\d+"
APART = 5
"""Values that differ by so many times their usual change are of different series."""


def names_value(header: str) -> bool:
    """Whether a header says no more than "value", and so leaves it to something else to say of what."""
    return not header or any(map(_VALUE.fullmatch, headers.words(header)))


def names_series(header: str) -> bool:
    """Whether a header says that its entries are different quantities, or may be."""
    return _says(header) in ("signal", "source")


def names_signal(header: str) -> bool:
    return _says(header) == "signal"


def names_state(header: str) -> bool:
    return _says(header) == "state"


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
    doubts, is_uneven = [], stamped.clock.zone is not None and _is_uneven(times)
    for column, is_text in _candidates(table):
        says = _says(table.headers[column])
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
        explains_repeats = _tells_repeats_apart(codes, repeats, is_sure=is_text and not is_state)
        if recur and explains_repeats and (differ or (is_text and says)):
            return column, []
        if not recur or has_states or issues is not None or not (is_text or says or is_long or is_uneven):
            continue
        is_named = says in ("signal", "source") and (is_long or _is_identifier(table.headers[column]))
        # The more a pattern of times can arise in one series, the more the header must say.
        proves: dict[str | None, object] = {
            "bursts": is_text or not is_state,
            "blocks": not is_state,
            "turns": not is_state and (says or (is_text and not _is_clock(len(present), times))),
            "scattered": not is_state and (is_text or is_named),
        }
        pattern = _pattern(codes, times, order)
        if (is_text or says or is_long) and proves.get(pattern):
            return column, []
        is_likely = not is_state and (is_named or (is_text and (says or is_long) and _recur_as_written(table, column)))
        is_possible = (pattern and is_uneven) or ((pattern or is_long) and not is_state)
        if is_likely or (is_possible and _lie_apart(table, values, rows, codes)):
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
        says, header = _says(table.headers[column]), table.headers[column]
        is_amount = table.unit(column) or (header and names_value(header) and not says)
        if cells and not is_time and not (is_number and (is_amount or has_fractions) and says != "signal"):
            found.append((column, not is_number and not _has_outages(table, column)))
    rank = {"signal": 0, "source": 1, None: 2, "state": 3}
    return sorted(found, key=lambda pair: (not pair[1], rank[_says(table.headers[pair[0]])]))


def _has_outages(table: Table, column: int) -> bool:
    """Whether a column is of numbers after all, with words such as "n/a" in most of its first rows."""
    names = table.labels(column).names
    return 2 * sum(bool(re.fullmatch(rf"[-+−]?\d+|{_FRACTION}", name)) for name in names[:1000]) >= len(names[:1000])


@functools.lru_cache(maxsize=1024)
def _says(header: str) -> str | None:
    said = headers.words(header)
    if any(map(_STATE.fullmatch, said)):
        return "state"
    known = [word for word in said if _SIGNAL.fullmatch(word) or _SOURCE.fullmatch(word) or word in _FILLERS]
    if not said or headers.split_unit(header)[1] or _VALUE.fullmatch(said[-1]):
        return None
    if len(known) == len(said) and any(map(_SIGNAL.fullmatch, said)):
        return "signal"
    # "Dew point source" says where one value came from.
    return "source" if said[-1] in known and (len(known) == len(said) or said[-1] not in ("source", "type")) else None


def _tells_repeats_apart(codes: Rows, repeats: Rows, *, is_sure: bool) -> bool:
    """A switch differs across a simulation's events too, but it does not change from each row to the next."""
    differing = np.count_nonzero(codes[repeats] != codes[repeats + 1])
    if is_sure:
        return bool(3 * differing > len(repeats))
    return bool(differing >= 0.3 * len(codes) and np.mean(codes[1:] != codes[:-1]) > 0.8)


def _is_identifier(header: str) -> bool:
    last = headers.words(header)[-1]
    return last in ("id", "index", "nr", "no", "number", "nummer") or (last[-2:] == "id" and names_series(header))


def _recur_as_written(table: Table, column: int) -> bool:
    """Unlike the marks on the first row of a log and on its last."""
    codes, names = table.labels(column)
    return sum(count > 1 for name, count in zip(names, np.bincount(codes), strict=True) if name) > 1


def _is_uneven(times: Array) -> bool:
    """As in a log that is written on change."""
    steps = np.diff(times)
    return bool(len(steps)) and bool(np.mean(np.abs(steps - np.median(steps)) > 0.1 * np.median(steps)) > 0.5)


def _lie_apart(table: Table, values: int, rows: Rows, codes: Rows) -> bool:
    """Whether the values leap where the label changes, and hardly move from one row of a label to its next."""
    try:
        numbers = table.numbers(values, rows, None)
    except InputError:
        return False
    numbers, codes = numbers[~np.isnan(numbers)], codes[~np.isnan(numbers)]
    by_label = np.argsort(codes, kind="stable")
    across = np.abs(np.diff(numbers))[np.diff(codes) != 0]
    within = np.abs(np.diff(numbers[by_label]))[np.diff(codes[by_label]) == 0]
    return bool(across.size and within.size and np.median(across) > APART * np.median(within))


def _is_clock(count: int, times: Array) -> bool:
    """Whether so many labels, one after the other, would name the parts of an hour or a day."""
    return count > 3 and count * float(np.median(np.diff(times))) in (HOUR, DAY)


def _pattern(codes: Rows, times: Array, order: Rows) -> str | None:
    """How the labels keep times of their own, if they do. The rows of a state share one clock.

    "blocks" follow each other in the file over one period. Labels that are each evenly spaced come in "bursts", or
    else in "turns". Rows that are "scattered" fall between those of other labels at odd times.
    """
    changes, steps = codes[1:] != codes[:-1], np.diff(times)
    count = len(np.unique(codes))
    if changes.sum() < count:
        return None
    in_file_order = codes[np.argsort(order)]
    if np.count_nonzero(in_file_order[1:] != in_file_order[:-1]) < count:
        return "blocks"
    by_label = np.argsort(codes, kind="stable")
    same, own_steps = np.diff(codes[by_label]) == 0, np.diff(times[by_label])
    pairs = same[1:] & same[:-1]
    is_regular = not pairs.any() or np.mean(np.isclose(own_steps[1:], own_steps[:-1], rtol=0.05)[pairs]) > 0.75
    usual = max(float(np.median(steps)), INSTANT)
    if changes.mean() > 0.5 and is_regular:
        if np.quantile(steps, 0.25) * count < 0.3 * np.median(own_steps[same]):
            return "bursts"
        if usual < DAY:
            return "turns"
    off_grid = np.mean(np.abs(steps / usual - np.maximum(np.round(steps / usual), 1))[changes] > 0.1) > 0.3
    is_single = np.append(True, changes) & np.append(changes, True)
    rows, singles = np.bincount(codes), np.bincount(codes, is_single)
    return "scattered" if off_grid and (changes.mean() > 0.3 or ((rows > 2) & (singles > 0.8 * rows)).any()) else None
