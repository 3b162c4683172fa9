"""Hold the controls to their bounds, their rates and their on/off rules, whatever a controller asks for."""

import math
from collections.abc import Callable

from heatloop.data.series import INSTANT
from heatloop.problem import NUMBERS, ROUNDING, Arithmetic, Bounds, Problem, Values

_SAME = 1e-6
"""As a share of the value. A solver's answer may be this far from what is allowed."""


class Rules:
    """`step` is the time between decisions, and `note` takes what must be said beside the figures.

    Where rules disagree, a bound comes before a rate, and that before a minimum time.
    """

    def __init__(
        self, problem: Problem, step: float, note: Callable[[str], None], arithmetic: Arithmetic = NUMBERS
    ) -> None:
        self._least, self._most = arithmetic.least, arithmetic.most
        self._controls, self._step, self._note = problem.controls, step, note
        self._discrete = {name: control for name, control in problem.controls.items() if control.is_discrete}
        self._is_on = {name: control.start > 0 for name, control in problem.controls.items() if control.min_on}
        self._limited = {name: c for name, c in problem.controls.items() if c.rate < math.inf}
        self.held_until = dict.fromkeys(self._is_on, problem.start)

    def within_rates(self, bounds: Bounds, standing: Values) -> Bounds:
        """A unit may start at its minimum load, and stop from there, however slow its rate is."""
        narrowed = dict(bounds)
        for name, control in self._limited.items():
            (low, high), value = bounds[name], standing[name]
            least, most = value - control.rate * self._step, value + control.rate * self._step
            if control.min_on:
                least, most = least if value > control.min_on * (1 + ROUNDING) else 0.0, max(most, control.min_on)
            narrowed[name] = self._least(self._most(least, low), high), self._most(self._least(most, high), low)
        return narrowed

    def narrowed(self, now: float, bounds: Bounds) -> Bounds:
        if not self._discrete:
            return bounds
        return {**bounds, **{n: c.narrowed(*bounds[n], self._held(n, now)) for n, c in self._discrete.items()}}

    def nearest(self, wanted: Values, bounds: Bounds, narrowed: Bounds) -> dict[str, float]:
        controls = {name: self._least(high, self._most(low, wanted[name])) for name, (low, high) in bounds.items()}
        for name, control in self._discrete.items():
            asked, controls[name] = controls[name], control.nearest(wanted[name], *narrowed[name])
            if abs(asked - controls[name]) > _SAME * max(control.min_on, control.is_whole):
                rules = "on/off rules forbid" if control.min_on else "type forbids"
                self._note(f"At times {name} was asked for what its {rules}. It got the nearest value that is allowed.")
        return controls

    def applied(self, now: float, wanted: Values, bounds: Bounds) -> dict[str, float]:
        """The controls that the plant gets from now on."""
        controls = self.nearest(wanted, bounds, self.narrowed(now, bounds))
        self.note_applied(now, controls)
        return controls

    def note_applied(self, now: float, controls: Values, *, are_reported: bool = False) -> None:
        """Controls that `are_reported` were set by someone else."""
        for name, was_on in self._is_on.items():
            if (is_on := controls[name] > 0) != was_on:
                if self._held(name, now) is not None:
                    bound, early = ("min", "start before min_down") if is_on else ("max", "stop before min_up")
                    cause = f"{name} is reported to" if are_reported else f"At times {name}'s {bound} made it"
                    self._note(f"{cause} {early} was over.")
                control = self._controls[name]
                self._is_on[name], self.held_until[name] = is_on, now + (control.min_up if is_on else control.min_down)

    def _held(self, name: str, now: float) -> bool | None:
        return self._is_on[name] if name in self._is_on and now < self.held_until[name] - INSTANT else None
