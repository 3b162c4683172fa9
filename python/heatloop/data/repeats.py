"""Rows that have the same time: copies, the two sides of an event, or a fault."""

import numpy as np

from heatloop.data import headers
from heatloop.data.cells import Rows, is_value, quoted, texts
from heatloop.data.series import INSTANT, Array
from heatloop.data.stamps import Stamped
from heatloop.data.tag_patterns import APART
from heatloop.data.timeline import Timeline
from heatloop.errors import InputError

_FEWEST_FOR_TURNS, _MOST_TURNS = 20, 5


def merged(stamped: Stamped, line: Timeline, values: Array) -> tuple[Array, list[str]]:
    """One value for each time, from `values` in `line.order`; and what the user should know of it."""
    if len(values) == len(line.stamps):
        return values, _doubt_of_bursts(line.stamps, values) or _doubt_of_turns(values)
    times = stamped.times[line.order]
    is_new = np.diff(times, prepend=-np.inf) > INSTANT
    firsts, repeats = np.flatnonzero(is_new), np.flatnonzero(~is_new)
    lasts = np.append(firsts[1:], len(values)) - 1
    if stamped.table.repeats_at_steps:
        return values[lasts], []
    lowest, highest = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    differing = np.flatnonzero(highest > lowest)
    # The doubled hour of a local clock is no copy, even where its values happen to agree.
    if all(stamped.clock.hint(time) for time in times[repeats]):
        raise _refusal(stamped, line.order[repeats[0] - 1 : repeats[0] + 1], stamped.clock.hint(times[repeats[0]]))
    if not differing.size and _is_a_result(stamped):
        return highest, []
    if not differing.size:
        row = stamped.table.file_row(stamped.rows[line.order[repeats[0]]])
        return highest, [
            f"Rows that repeat a time and add no other value are left out: {len(repeats)}, from row {row}."
        ]
    if _are_events(stamped, values[firsts], values[lasts], len(differing)):
        when = stamped.clock.show(times[firsts[differing[0]]])
        return values[lasts], [f"Rows with one time are taken as a step to the last of their values, first at {when}."]
    group = np.arange(firsts[differing[0]], lasts[differing[0]] + 1)
    pair = line.order[group[[np.nanargmin(values[group]), np.nanargmax(values[group])]]]
    share = len(differing) / len(firsts)
    raise _refusal(
        stamped, pair, (share < 0.5 and stamped.clock.hint(times[group[0]])) or _advice(stamped, pair, share)
    )


def _doubt_of_bursts(times: Array, values: Array) -> list[str]:
    """Rows that nearly share a time, yet differ far more than they change, are several signals with no tag."""
    steps = np.diff(times)
    is_short = steps < 0.05 * steps.mean()
    if is_short.mean() < 0.4 or (~is_short).sum() < 3 or np.isnan(values).any():
        return []
    changes = np.abs(np.diff(values[np.append(True, ~is_short)]))
    if np.median(np.abs(np.diff(values))[is_short]) <= APART * np.median(changes):
        return []
    return ["Rows come in bursts whose values lie far apart. If they are different signals, give each its own column."]


def _doubt_of_turns(values: Array) -> list[str]:
    """So are measurements that take turns. A schedule may do so too, but it repeats its values exactly."""
    if len(values) < _FEWEST_FOR_TURNS or np.isnan(values).any():
        return []
    changes = np.median(np.abs(np.diff(values)))
    for count in range(2, _MOST_TURNS + 1):
        if 0 < APART * np.median(np.abs(values[count:] - values[:-count])) < changes:
            return [
                f"The values take {count} levels by turns. If they are different signals, give each its own column."
            ]
    return []


def _are_events(stamped: Stamped, befores: Array, afters: Array, count: int) -> bool:
    """A simulation writes the values before and after each event. Two series in one column repeat nearly all times."""
    return _is_a_result(stamped) and (2 * count <= len(afters) or np.array_equal(afters[:-1], befores[1:]))


def _is_a_result(stamped: Stamped) -> bool:
    return stamped.clock.zone is None and headers.words(stamped.label) in (["time"], ["time", "s"])


def _advice(stamped: Stamped, pair: Rows, share: float) -> str:
    """`share` of the times have values that differ, as those of `pair` do."""
    for name, cells in zip(stamped.table.names, stamped.table.columns, strict=True):
        one, other = texts(cells[stamped.rows[pair]])
        if one != other and one and other and not is_value(one) and not is_value(other):
            return f' They differ in "{name}". Choose one of its entries, as in where = {quoted({name: one})}.'
    if share < 0.5:
        return " Their values differ. Remove the one that is wrong."
    if stamped.clock.zone is None or ":" not in stamped.cells[0]:
        return (
            " Most times repeat with other values. If the time has more columns, list them, as in "
            'time = ["date", "hour"]. If a column tells series apart, choose one with where.'
        )
    return " Most times repeat with other values, so it holds several series. Choose one with where, or split the file."


def _refusal(stamped: Stamped, pair: Rows, advice: str) -> InputError:
    first, second = (stamped.table.file_row(row) for row in stamped.rows[np.sort(pair)])
    other = "is there twice" if first == second else f"is also the time of row {first}"
    return InputError(f'row {second}: "{stamped.cells[pair.max()]}" {other}.{advice}')
