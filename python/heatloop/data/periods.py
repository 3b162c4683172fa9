"""Hours, halves or quarters that are numbered from 1 in each day, also on days of 23 and 25 hours."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from heatloop.data.cells import CellError, Mask, Rows
from heatloop.data.clock import SET_ZONE, Clock
from heatloop.data.series import DAY, HOUR, Array
from heatloop.data.zones import to_utc

PERIODS_IN_A_DAY = {HOUR: range(23, 26), HOUR / 2: range(46, 51), HOUR / 4: range(92, 101)}
"""By their length."""


def period_length(highest: float) -> float | None:
    """Of periods that are numbered up to `highest` in a day."""
    return next((length for length, counts in PERIODS_IN_A_DAY.items() if highest in counts), None)


def lengths_by_day(days: Array, numbers: Array, finest: float) -> Array:
    """A market may have gone from hours to quarters in mid-file."""
    highest = pd.Series(numbers).groupby(days).transform("max").to_numpy()
    is_hourly = (days < days[highest > 25].min(initial=np.inf)) & np.isin(highest, PERIODS_IN_A_DAY[HOUR])
    return np.where(is_hourly, HOUR, finest)


def starts(
    days: Array, numbers: Array, lengths: Array, clock: Clock, have_values: Callable[[Rows], Mask]
) -> tuple[Array, list[str]]:
    """In seconds since 1970, or NaN for a period that its day does not have; and any doubts."""
    assert clock.zone is not None
    # Where the clocks skip midnight, the day begins an hour before 01:00 would have been.
    midnights, nexts = (np.fmin(to_utc(day, clock.zone), to_utc(day + HOUR, clock.zone)) for day in (days, days + DAY))
    times, counts, doubts = midnights + (numbers - 1) * lengths, (nexts - midnights) / lengths, []
    is_ordinary = nexts - midnights == DAY
    spare = np.flatnonzero(is_ordinary & ((numbers > counts) | pd.Series(times + (numbers > counts) / 2).duplicated()))
    filled = have_values(spare)
    for row in spare[filled & (numbers[spare] > counts[spare])][:1]:
        advice = SET_ZONE if clock.assumed else "Check timezone, or if that cell is only a filler, empty it."
        raise CellError(f"it has period {numbers[row]:.0f}, but in {clock.zone} that day has 24 hours. {advice}", row)
    times[spare[~filled]] = np.nan
    for day in np.unique(days[~is_ordinary]):
        rows = np.flatnonzero(days == day)
        rows = rows[::-1] if numbers[rows[0]] > numbers[rows[-1]] else rows
        used, count, length = rows[have_values(rows)], counts[rows[0]], lengths[rows[0]]
        whole = next((found for found in (used, rows) if len(found) == count), None)
        highest = numbers[used].max(initial=0)
        by_clock = len(set(numbers[rows])) < len(rows) or count < highest or highest * length == DAY
        if whole is not None and (np.diff(numbers[whole]) <= 0).sum() <= (count * length > DAY):
            times[rows] = np.nan
            times[whole] = midnights[whole] + np.arange(count) * length
        elif by_clock:
            times[rows] = to_utc(day + (numbers[rows] - 1) * length, clock.zone)
            times[np.setdiff1d(rows[numbers[rows] * length > DAY], used)] = np.nan
            if count * length > DAY and len(used) * length == DAY:
                date = clock.show(midnights[rows[0]])[:10]
                doubts.append(f"On {date} there are 25 hours and values for 24. The doubled hour is taken as the gap.")
        else:
            times[rows[numbers[rows] > count]] = np.nan
    return times, doubts
