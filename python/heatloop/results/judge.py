"""Judge a signal against its limits along its whole course, and not only at the rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatloop.data.series import Array
from heatloop.problem import RELATIVE_TOLERANCE, Follow, Limit, Problem
from heatloop.results.pieces import Pieces, running_sum
from heatloop.results.record import Breach, LimitTimes

_DUST = 1e-6
"""As a share of what a signal could be. One that rests at a limit of zero has no size but that of its rounding."""


class Judge:
    """A limit without a tolerance gets a share of its largest size, or if that is zero, of the signal's.

    Where only the run tells that size, the pieces are kept, and judged again whenever it has grown.
    """

    def __init__(self, problem: Problem, limits: Sequence[Limit], row_times: Array) -> None:
        self.limits, self._row_times = limits, row_times
        self.signals = {limits[0].signal, *(limit.bound.signal for limit in limits if isinstance(limit.bound, Follow))}
        """Those that the pieces must have."""
        self._known = [_tolerance_in_advance(problem, limit, row_times) for limit in limits]
        self._least_size = _DUST * _rough_size(problem, limits, row_times)
        self._sizes = np.zeros((len(limits), 2))
        """So far, of each bound and of the signal."""
        self._kept: list[Pieces] = []
        self._judged = 0
        self._times = LimitTimes(0.0, 0.0)
        self._begin([known or 0.0 for known in self._known])

    def add(self, pieces: Pieces) -> None:
        if None not in self._known:
            self._judge(pieces)
            return
        self._kept.append(replace(pieces, signals={name: pieces.signals[name] for name in self.signals}))
        for sizes, limit in zip(self._sizes, self.limits, strict=True):
            both = pieces.of(limit.bound, self._row_times), pieces.signals[limit.signal]
            np.maximum(sizes, [_size(np.concatenate(ends)) for ends in both], out=sizes)

    def findings(self) -> tuple[LimitTimes, list[float], list[Breach | None]]:
        """So far: the times, and each limit's tolerance and breach."""
        tolerances = [
            RELATIVE_TOLERANCE * float(bound or max(signal, self._least_size)) if known is None else known
            for known, (bound, signal) in zip(self._known, self._sizes, strict=True)
        ]
        if tolerances != self._tolerances:
            self._begin(tolerances)
        for pieces in self._kept[self._judged :]:
            self._judge(pieces)
        self._judged = len(self._kept)
        return self._times, tolerances, list(self._breaches)

    def _begin(self, tolerances: list[float]) -> None:
        self._tolerances, self._judged, self._times = tolerances, 0, LimitTimes(0.0, 0.0)
        self._breaches: list[Breach | None] = [None] * len(self.limits)

    def _judge(self, pieces: Pieces) -> None:
        beyond, near = np.zeros((2, len(pieces.rows)))
        for i, (limit, tolerance) in enumerate(zip(self.limits, self._tolerances, strict=True)):
            bounds, values = pieces.of(limit.bound, self._row_times), pieces.signals[limit.signal]
            first, final = (limit.sign * (value - bound) for value, bound in zip(values, bounds, strict=True))
            low, high = np.minimum(first, final), np.maximum(first, final)
            near += _share_above(-tolerance, low, high)
            if len(at := np.flatnonzero(high > tolerance)):
                shares = _share_above(tolerance, low[at], high[at])
                beyond[at] += shares
                starts, lengths, rises = pieces.starts[at], pieces.lengths[at], final[at] > first[at]
                seconds, worst = shares * lengths, np.argmax(high[at])
                begins = starts + rises * (lengths - seconds)
                peak = high[at[worst]], starts[worst] + rises[worst] * lengths[worst]
                found = Breach(0.0, 0.0, begins[0], 0.0, *peak, bounds[int(rises[worst])][at[worst]])
                before = self._breaches[i] or found
                self._breaches[i] = (found if found.worst > before.worst else before)._replace(
                    seconds=running_sum(before.seconds, seconds),
                    integral=running_sum(before.integral, seconds * (high[at] + np.maximum(low[at], tolerance)) / 2),
                    first=before.first,
                    last=begins[-1] + seconds[-1],
                )
        self._times = LimitTimes(
            running_sum(self._times.seconds_beyond, np.minimum(beyond, 1) * pieces.lengths),
            running_sum(self._times.seconds_at_limit, np.minimum(near, 1) * pieces.lengths),
        )


def _share_above(level: float, low: Array, high: Array) -> Array:
    """Of each straight piece from `low` to `high`, or back."""
    crosses = (low <= level) & (high > level)
    shares = (low > level).astype(float)
    shares[crosses] = (high[crosses] - level) / (high[crosses] - low[crosses])
    return shares


def _tolerance_in_advance(problem: Problem, limit: Limit, row_times: Array) -> float | None:
    if limit.tolerance is not None:
        return limit.tolerance
    bound, scale = limit.bound, 1.0
    if isinstance(bound, Follow):
        if bound.signal not in problem.disturbances:
            return None
        scale, bound = bound.scale, problem.disturbances[bound.signal]
    return RELATIVE_TOLERANCE * _size(scale * bound.sample(row_times[:-1])) or None


def _rough_size(problem: Problem, limits: Sequence[Limit], row_times: Array) -> float:
    """From the signal's other limit, its nominal value, and the loads in its unit. A store holds a step of power."""
    variable = problem.signals[limits[0].signal]
    factors = {variable.unit: 1.0} | ({"W": problem.step} if variable.unit == "J" else {})
    sizes = [_size(limit.bound.sample(row_times)) for limit in limits if not isinstance(limit.bound, Follow)]
    for name, series in problem.disturbances.items():
        sizes.append(factors.get(problem.signals[name].unit, 0.0) * _size(series.sample(row_times)))
    return max(variable.nominal or 0.0, *sizes, 0.0)


def _size(values: Array) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
