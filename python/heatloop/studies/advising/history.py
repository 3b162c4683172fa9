"""The disturbances as far as they are known: the case's data, overwritten by what has been read since."""

import math
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import INSTANT, Array, Series, merge_times

JUST = 1000 * INSTANT
"""Seconds. Just before a time, or just after it."""
_AGREES = 1e-9


@dataclass(frozen=True, eq=False)
class History(Series):
    """Forecasters hold on to their series, so this one changes in place."""

    def overwrite(self, series: Series) -> None:
        vars(self).clear()  # With what has been cached.
        vars(self).update(vars(series))


class Readings:
    """Of one disturbance. A reading stands for the time since the one before, as a meter's mean does."""

    def __init__(self, data: Series, grid: Array) -> None:
        """`grid` has the times of the decisions."""
        self.history, self._data, self._grid = History(data.times, data.values, data.end, data.source), data, grid
        sizes = np.abs(data.values[data.values != 0])
        self.sizes = (sizes.min(), sizes.max()) if sizes.size else (0.0, math.inf)
        """The least and the greatest in the data, apart from zero."""
        self._read_at: float | None = None
        self._departing: float | None = None
        """The last reading, unless it was what the data say."""

    def add(self, time: float, value: float) -> str:
        """Gives words for what stands in, if the value is no number and that matters."""
        data, is_read = self._data, math.isfinite(value)
        if is_read:
            told = data.sample(np.array([time - JUST, time]))
            is_known = time < data.end + INSTANT and np.isclose(value, told, rtol=_AGREES, atol=0.0).any()
            self._departing = None if is_known else value
        if self._departing is not None:
            self._hold(self._departing, self._first_since(time) if self._read_at is None else self._read_at, time)
        if is_read:
            self._read_at = time
            return ""
        return "its last reading" if self._departing is not None else "the case's data" * (len(data.values) > 1)

    def _first_since(self, time: float) -> float:
        """The first reading stands for the step under way, but not for what a log that ends by then has of it."""
        grid, end = self._grid, self._data.end
        began = max([2 * grid[0] - grid[1], *grid[grid < time - INSTANT][-1:]])
        return max(began, min(end, time)) if end < time + INSTANT else began

    def _hold(self, value: float, since: float, until: float) -> None:
        """A row ends at each decision, since a forecast sees only rows that are over. Beyond, the data go on."""
        old: Series = self.history
        grid, resumes = self._grid, until + JUST
        rows = merge_times(np.array([since, until]), grid[(grid > since) & (grid < until)])
        if len(old.values) == 1:
            old = Series(np.array([min(since, 0.0) - JUST]), old.values, old.end)
        lacking = old.changes(old.end - JUST, since) if since > old.end else np.empty(0)
        before = merge_times(old.times, lacking)
        before = before[before < since - INSTANT]
        after = np.append(resumes, old.times[old.times > resumes + INSTANT]) if resumes < old.end else np.empty(0)
        kept = [old.sample(times) if len(times) else times for times in (before, after)]
        values = np.concatenate([kept[0], np.full(len(rows), value), kept[1]])
        times = np.concatenate([before, rows, after])
        self.history.overwrite(Series(times, values, max(old.end, resumes), self._data.source))
