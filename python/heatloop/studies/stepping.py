"""A case's plant, to step by hand."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from heatloop.data.series import HOUR, INSTANT, Array, merge_times
from heatloop.errors import HeatLoopError, InputError, notice
from heatloop.plant import Ended
from heatloop.plant.fmu import FmuPlant, LinkedFmu
from heatloop.problem import RELATIVE_TOLERANCE, Problem, Values
from heatloop.studies.advising.arguments import numbers_of, seconds_of
from heatloop.studies.execution import set_up
from heatloop.studies.loading import CaseLike, as_case


@contextmanager
def open_plant(case: CaseLike) -> Iterator["CasePlant"]:
    """The case's `Plant`, for a `with` block. Its disturbances follow the case's data, unless you give them."""
    setup = set_up(as_case(case))
    assert isinstance(setup.plant, LinkedFmu)
    with closing(CasePlant(setup.problem, setup.plant)) as plant:
        yield plant


class CasePlant:
    """Each call gives the outputs, with the disturbances that have led to them. All is in SI, without sensor noise."""

    def __init__(self, problem: Problem, fmu: LinkedFmu) -> None:
        self._problem, self._notices = problem, _Notices()
        self._open: FmuPlant | None = FmuPlant(fmu, self._notices)
        self._time: float | None = None

    def start(self, time: Any = None, inputs: Mapping[str, Any] | None = None) -> dict[str, float]:
        """Go to the initial state, at a date or at seconds on the case's axis. Default: the case's start.

        It also gives the controls as they stand, which an advisor needs at its first call.
        """
        seconds = self._problem.start if time is None else self._inside(time)
        self._inputs: Values = self._problem.first_inputs()
        self._time = seconds
        self._take(inputs or {})
        seen = self._seen(self._plant.start(seconds, self._inputs))
        return seen | {name: self._inputs[name] for name in self._problem.controls}

    def apply(self, inputs: Mapping[str, Any]) -> dict[str, float]:
        """Hold these inputs from now on. Other controls stay, and other disturbances follow the case's data."""
        if self._time is None:
            self.start()
        self._take(inputs)
        with _ending():
            return self._seen(self._plant.apply(self._inputs))

    def advance(self, time: Any) -> dict[str, float]:
        """Simulate up to `time`."""
        if self._time is None:
            self.start()
        assert self._time is not None
        if (stop := self._inside(time)) < self._time - INSTANT:
            raise InputError(f"the plant is at {self._time:g} s, and cannot go back to {stop:g} s. Start it again.")
        following = (s for name, s in self._problem.disturbances.items() if name not in self._held)
        ends = merge_times(np.array([stop]), *(series.changes(self._time, stop) for series in following))
        with _ending():
            for end in ends.tolist():
                if end > self._time + INSTANT:
                    self._plant.apply(self._take(self._held))
                outputs, self._time = self._plant.advance(end), end
        return self._seen(outputs)

    def close(self) -> None:
        """The end of the `with` block calls this."""
        if plant := self._open:
            self._open = None
            plant.close()

    @property
    def _plant(self) -> FmuPlant:
        if not self._open:
            raise InputError("the plant is closed. Use it inside the `with` block of open_plant.")
        return self._open

    def _take(self, inputs: Mapping[str, Any]) -> Values:
        problem = self._problem
        assert self._time is not None
        known = problem.disturbances | problem.controls
        numbers = numbers_of(problem, inputs, known, "input")
        for name in set(inputs.keys()) - numbers.keys():
            raise InputError(f"{name} is given no number.")
        standing = {**self._inputs, **problem.disturbances_at(self._time), **numbers}
        bounds = problem.bounds_at(self._time, standing)
        for name, value in numbers.items():
            if problem.signals[name].is_whole and value != round(value):
                raise InputError(f"{name} takes whole numbers, not {value:g}.")
            low, high = bounds.get(name, (value, value))
            if max(low - value, value - high) > RELATIVE_TOLERANCE * abs(value):
                self._notices.note(f"At times {name} is set beyond the case's bounds. The plant gets it as it is.")
        self._held, self._inputs = numbers, standing
        return self._inputs

    def _seen(self, outputs: Values) -> dict[str, float]:
        return {**outputs, **{name: self._inputs[name] for name in self._problem.disturbances}}

    def _inside(self, time: Any) -> float:
        problem = self._problem
        if not problem.start - INSTANT < (seconds := seconds_of(problem, time)) < problem.stop + INSTANT:
            raise InputError(
                f"{time} is outside the case's period, from {problem.start:.10g} s to {problem.stop:.10g} s. "
                "Change time.start or time.duration."
            )
        return seconds


@contextmanager
def _ending() -> Iterator[None]:
    try:
        yield
    except Ended as end:
        raise HeatLoopError(f"the plant ended the simulation itself at {end.time / HOUR:.6g} h.") from None


class _Notices:
    """An observer that keeps nothing, and says each thing once."""

    traced: Sequence[str] = ()
    closely_traced: Sequence[str] = ()

    def __init__(self) -> None:
        self._told: set[str] = set()

    def trace(self, samples: Array) -> None:
        """There are none."""

    def note(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            notice(message)
