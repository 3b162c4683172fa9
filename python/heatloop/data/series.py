"""A quantity over time, in SI, that holds each value until the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HOUR, DAY = 3600.0, 86400.0
INSTANT = 1e-6
"""Seconds. Times closer than this are the same time."""


@dataclass(frozen=True, eq=False)
class Series:
    """`values[i]` holds from `times[i]` on. Past `end`, the last day repeats."""

    times: Array
    values: Array
    end: float = math.inf
    source: str = ""

    @classmethod
    def constant(cls, value: float) -> "Series":
        return cls(np.zeros(1), np.array([float(value)]))

    def at(self, time: float) -> float:
        if len(self.values) == 1:
            return self.values.item()
        if time + INSTANT < self.end:
            return float(self.values[max(int(self.times.searchsorted(time + INSTANT)) - 1, 0)])
        return float(self.sample(np.array([time]))[0])

    def latest_over(self, time: float) -> tuple[float, float]:
        """When the last row that is over at `time` ended, and its value. Until any is, the first row stands in."""
        times = self._rows(time, time + 1.0)[0]
        ended = float(times[max(int(times.searchsorted(time + INSTANT)) - 1, 0)])
        return ended, self.at(ended - 10 * INSTANT)

    def sample(self, times: Array) -> Array:
        """The value from each of these sorted times on."""
        if len(self.values) == 1:
            return self.values.repeat(len(times))
        known, values = self._rows(times[0], times[-1] + 1.0)
        return values[np.maximum(np.searchsorted(known, times + INSTANT) - 1, 0)]

    def changes(self, start: float, stop: float) -> Array:
        """The times strictly between `start` and `stop` at which the value changes."""
        times, values = self._rows(start, stop)
        times = times[1:][values[1:] != values[:-1]]
        return times[(times > start + INSTANT) & (times < stop - INSTANT)]

    def means(self, edges: Array) -> Array:
        """The mean over each interval, so that energy is conserved."""
        if (held := self._held(edges)) is not None:
            return held
        values, lengths, firsts = self._pieces(edges)
        return np.add.reduceat(values * lengths, firsts) / np.add.reduceat(lengths, firsts)

    def lowest(self, edges: Array) -> Array:
        return self._extreme(np.minimum, edges)

    def highest(self, edges: Array) -> Array:
        return self._extreme(np.maximum, edges)

    def _extreme(self, pick: np.ufunc, edges: Array) -> Array:
        if (held := self._held(edges)) is not None:
            return held
        values, _, firsts = self._pieces(edges)
        return pick.reduceat(values, firsts)

    def _held(self, edges: Array) -> Array | None:
        """Each interval's value, in the usual case that none changes inside its interval."""
        if len(self.values) == 1:
            return self.values.repeat(len(edges) - 1)
        rows = self.times.searchsorted(edges[:-1] + INSTANT)
        if edges[-1] > self.end or (rows != self.times.searchsorted(edges[1:] - INSTANT)).any():
            return None
        return self.values.take(rows - 1, mode="clip")

    def _pieces(self, edges: Array) -> tuple[Array, Array, NDArray[np.intp]]:
        """Value and length of each constant piece, and the first piece of each interval."""
        times, values = self._rows(edges[0], edges[-1])
        cuts = merge_times(edges, times[(times > edges[0]) & (times < edges[-1])])
        rows = np.maximum(np.searchsorted(times, cuts[:-1] + INSTANT) - 1, 0)
        return values[rows], np.diff(cuts), np.searchsorted(cuts, edges[:-1] - INSTANT)

    def _rows(self, start: float, stop: float) -> tuple[Array, Array]:
        """The rows that cover a period."""
        first = max(int(np.searchsorted(self.times, start + INSTANT)) - 1, 0)
        last = max(int(np.searchsorted(self.times, stop + INSTANT)), first + 1)
        times, values = self.times[first:last], self.values[first:last]
        if stop <= self.end:
            return times, values
        period, offsets, repeated = self._last_day
        starts = self.end + period * np.arange(math.ceil((stop - self.end) / period))
        return np.append(times, np.add.outer(starts, offsets)), np.append(values, np.tile(repeated, len(starts)))

    @cached_property
    def _last_day(self) -> tuple[float, Array, Array]:
        period = min(DAY, self.end - float(self.times[0]))
        times, values = self._rows(self.end - period, self.end)
        return period, np.maximum(times - (self.end - period), 0.0), values


def total(parts: Sequence[Series]) -> Series:
    """It ends with the part that ends first."""
    shortest = min(parts, key=lambda part: (part.end, -len(part.times)))
    varying = [part.times for part in parts if len(part.times) > 1] or [shortest.times]
    times = merge_times(*varying)
    times = times[(times > max(found[0] for found in varying) - INSTANT) & (times < shortest.end)]
    return replace(shortest, times=times, values=np.sum([part.sample(times) for part in parts], axis=0))


def merge_times(*times: Array) -> Array:
    """The sorted union, without near-duplicates."""
    merged = np.unique(np.concatenate(times))
    return merged[np.append(True, np.diff(merged) > INSTANT)]
