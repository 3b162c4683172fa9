"""What must hold in an interval: limits, rates and end values.

Each is soft: `excess / scale - slack <= 0`, with `slack >= 0` and a penalty on it in the cost.
"""

from collections.abc import Iterable

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.optimiser.collocation.interval import Interval

_PRIORITY_OF_ENDS = 0.1
"""An end gives way before a limit does."""


class SoftConstraints:
    """`inequalities` are at most zero. `worst_excesses` has how far each signal is beyond its limit, in SI."""

    def __init__(self, interval: Interval, ends: Iterable[str]) -> None:
        self._interval, self._symbols = interval, interval.symbols
        self.inequalities: list[ca.SX] = []
        self.slacks: list[ca.SX] = []
        self.worst_excesses: list[ca.SX] = []
        self._add_limits()
        self._add_rates()
        self._add_ends(ends)

    def _add(self, excess: ca.SX, priority: float = 1.0) -> None:
        self.slacks.append(self._symbols.own.new(("slack", len(self.slacks))))
        self.inequalities.append(excess - self.slacks[-1] / priority)

    def _add_limits(self) -> None:
        """`sign * (signal - bound) + margin <= 0`, at each of the interval's checks."""
        interval, symbols = self._interval, self._symbols
        for number, limit in enumerate(interval.problem.limits):
            margin, end_margin = (symbols.parameters.new((key, number)) for key in ("margin", "end margin"))
            *inside, at_end = (
                limit.sign * (signals[limit.signal] - symbols.profile(("bound", number), limit.bound, signals)) + margin
                for signals in interval.checks(limit.signal)
            )
            checks = [*inside, at_end + end_margin]
            for excess in checks:
                self._add(excess / interval.survey.scales[limit.signal])
            self.worst_excesses.append(ca.mmax(column(checks)) - margin)

    def _add_rates(self) -> None:
        """`|move| <= rate * length`. These are soft too, since a bound that moves may force a faster change."""
        interval, follows = self._interval, self._symbols.parameters.new("follows")
        for i, control in enumerate(interval.problem.controls.values()):
            if np.isfinite(control.rate):
                most = control.rate * interval.length / interval.control_scales[i]
                jump, ramp = follows * (interval.first[i] - interval.before[i]), interval.last[i] - interval.first[i]
                for move, allowed in [(jump, 0.0), (ramp, most)] if control.linear else [(jump, most)]:
                    self._add(move - allowed)
                    self._add(-move - allowed)

    def _add_ends(self, names: Iterable[str]) -> None:
        """`signal = end`, as two inequalities. Before the last interval they hold whatever the signal is."""
        interval, parameters = self._interval, self._symbols.parameters
        is_last = parameters.new("is last")
        for name in names:
            gap = (interval.signals[-1][name] - parameters.new(("end", name))) / interval.survey.scales[name]
            for sign in (1, -1):
                self._add(is_last * (sign * gap + 1) - 1, _PRIORITY_OF_ENDS)
