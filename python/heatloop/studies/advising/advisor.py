"""Ask a case's controller what to do, one call at a time."""

import bisect
import copy
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import threadpoolctl

from heatloop import interrupts
from heatloop.case.setup import Setup
from heatloop.controllers.choice import step_for
from heatloop.data.axis import dates_at
from heatloop.data.series import INSTANT
from heatloop.errors import InputError, at, listing, notice
from heatloop.results.record import Prediction
from heatloop.strategy import Controller
from heatloop.studies.advising import arguments, caveats
from heatloop.studies.advising.calls import CALLS_WITH_MEMORY, Call, load_calls, save_calls
from heatloop.studies.advising.session import Session
from heatloop.studies.loading import CaseLike, as_case, document_of, settings_of

_ON_TIME = 0.01
"""A call this share of a step before or after a decision's time counts as made then."""


@dataclass(frozen=True)
class Advice:
    """Its times are dates if the call's time was one, and else seconds on the case's axis."""

    controls: dict[str, float]
    """In SI, to apply from now on."""
    until: Any
    """When to ask again."""
    prediction: pd.DataFrame
    """Of every signal over the horizon, in SI. It is empty where the last decision has none, or was restored."""
    notices: list[str]
    """What bears on this advice: a missing reading, a failed solve, a limit that it expects to break."""


class Advisor:
    """A case's controller, to run beside a real plant or one that you step yourself.

    `controller` is one of the case's by name (default: its first), or an object of your own. It advises from the
    case's time.start for its time.duration. The case's data need only reach the start.
    """

    def __init__(self, case: CaseLike, controller: str | Controller | None = None) -> None:
        case = as_case(case)
        self._setup = Setup(document_of(case), settings_of(case), has_future=False)
        self._controller, self._problem = controller, self._setup.problem
        self._step = step_for(self._setup, controller)
        self._calls: list[Call] = []
        self._last_asked = math.nan
        """The time of the last call, before it was counted as a decision's."""
        self._prediction: Prediction | None = None
        self._session, self._is_current = self._new_session(), True
        """It is current while it has taken all the calls as they now stand."""

    @interrupts.remembered()
    def step(
        self, time: Any, measurements: Mapping[str, Any], forecast: Mapping[str, pd.Series] | None = None
    ) -> Advice:
        """What to do at `time`, which is a date or seconds on the case's axis.

        `measurements` has outputs and disturbances in SI, and any control that was not set as advised, or at the first
        call, that does not stand at its start value. Some may be missing or NaN. Those for an earlier time than the
        last call's are taken in, and the last advice is given again.
        `forecast` has disturbances by their times, in SI. It stands until the next, for the times that it covers.
        """
        asked = arguments.seconds_of(self._problem, time)
        call = self._call(time, asked, measurements, forecast)
        is_late = self._is_late(call)
        with threadpoolctl.threadpool_limits(1):  # As in `run`, so that the sums come in the same order.
            notices = self._taken_late(call) if is_late else self._taken(call)
        if not is_late:
            self._last_asked = asked
        for message in notices:
            notice(message)
        return self._advice(notices, as_dates=arguments.is_date(time))

    def save(self, path: str | PathLike[str]) -> None:
        """Write all that it knows to a file, which is replaced in one move."""
        self._require_repeatable("saved")
        save_calls(Path(path), self._about(), self._calls)

    def restore(self, path: str | PathLike[str]) -> None:
        """Go on from a saved advisor. The case may have newer data and other settings, but the same time axis."""
        self._require_repeatable("restored")
        (theirs, calls), ours = load_calls(Path(path)), self._about()
        if differing := [key for key in ours if key != "settings" and ours[key] != theirs[key]]:
            raise InputError(f"{path} is of a case with another {listing(differing)}, so it cannot be restored here.")
        if calls and calls[-1].time > self._problem.stop - INSTANT:
            last = arguments.shown(self._problem, calls[-1].time)
            raise InputError(f"{path} has calls up to {last}, which is past the case's end. Lengthen time.duration.")
        self._last_asked = math.nan
        self._calls = calls if ours["settings"] == theirs["settings"] else list(map(_without_memory, calls))
        self._prediction, self._is_current = None, False
        with threadpoolctl.threadpool_limits(1):
            self._repeat(self._calls)
        self._is_current = True

    def _call(
        self, time: Any, seconds: float, measurements: Mapping[str, Any], forecast: Mapping[str, pd.Series] | None
    ) -> Call:
        problem, step = self._problem, self._step
        due = problem.start + step * round((seconds - problem.start) / step)
        if abs(seconds - self._last_asked) < INSTANT:
            seconds = self._calls[-1].time
        elif abs(seconds - due) <= _ON_TIME * step and not self._is_due_itself(seconds, due):
            seconds = due
        if not problem.start - INSTANT < seconds < problem.stop - INSTANT:
            raise InputError(
                f"{time} is outside the case's period, from {arguments.shown(self._problem, problem.start)} to "
                f"{arguments.shown(self._problem, problem.stop)}. Change time.start or time.duration."
            )
        if forecast is not None and not self._session.fresh:
            raise InputError(f"the controller {self._session.strategy.name} does not look ahead, so give no forecast.")
        with at("measurements"):
            readings = arguments.numbers_of(problem, measurements, problem.signals, "signal")
            readings = arguments.without_standby(problem, readings)
        with at("forecast"):
            return Call(seconds, readings, {} if forecast is None else arguments.forecasts_of(problem, forecast, step))

    def _is_due_itself(self, seconds: float, due: float) -> bool:
        """A call that the last advice has asked for, or that follows one at the decision's time, keeps its time."""
        has_passed = bool(self._calls) and seconds > self._calls[-1].time + INSTANT > due
        return has_passed or (self._is_current and abs(seconds - self._session.steering.hold) < INSTANT)

    def _is_late(self, call: Call) -> bool:
        return bool(self._calls) and call.time < self._calls[-1].time - INSTANT

    def _taken(self, call: Call) -> list[str]:
        calls = self._calls
        if calls and call.time < calls[-1].time + INSTANT:
            self._require_repeatable("asked twice at one time")
            calls, call, self._is_current = calls[:-1], calls[-1].joined_by(call), False
        if not self._is_current:
            self._repeat(calls)
        session = self._session
        overdue = session.steering.next_move if calls else call.time
        self._is_current = False  # In case the call is cut short.
        decision = session.take(call)
        self._calls, self._is_current = calls, True
        self._keep(replace(call, decision=decision, advised=self._controls()))
        notices = [*caveats.of_call(session, call, overdue if call.time > overdue + _ON_TIME * self._step else None)]
        if len(self._calls) == 1:
            notices += caveats.of_the_first_call(session, call)
        if call.forecast and not decision:
            notices.append("No decision is due, so the forecast counts from the next one on.")
        if decision:
            self._prediction = session.strategy.prediction()
            notices += caveats.of_decision(session, decision, self._prediction)
        return notices

    def _taken_late(self, call: Call) -> list[str]:
        self._require_repeatable("given late readings")
        calls = self._calls
        place = bisect.bisect_left(calls, call.time - INSTANT, key=lambda each: each.time)
        if calls[place].time < call.time + INSTANT:
            calls[place] = calls[place].joined_by(replace(call, forecast={}))
        else:
            calls.insert(place, replace(call, forecast={}, is_late=True))
        calls[-1] = calls[-1].joined_by(Call(calls[-1].time, {}, call.forecast))
        self._is_current = False
        when = arguments.shown(self._problem, call.time)
        return [f"The readings of {when} came late. They count from the next call on."]

    def _keep(self, call: Call) -> None:
        self._calls.append(call)
        decided = (i for i in reversed(range(len(self._calls))) if self._calls[i].decision)
        for rank, i in enumerate(decided if call.decision else ()):
            if rank == CALLS_WITH_MEMORY:
                self._calls[i] = _without_memory(self._calls[i])
                break

    def _new_session(self) -> Session:
        return Session(copy.copy(self._setup), self._controller, self._step)

    def _repeat(self, calls: list[Call]) -> None:
        self._require_repeatable("asked again after a failure")
        self._session.strategy.close()
        self._session = self._new_session()
        self._session.repeat(calls)

    def _require_repeatable(self, what: str) -> None:
        if not isinstance(self._controller, str | None):
            raise InputError(f"an advisor with an object as its controller cannot be {what}. Name it in the case file.")

    def _about(self) -> dict[str, Any]:
        problem = self._problem
        return {
            "date at time zero": problem.origin and problem.origin.timestamp(),
            "time.start": problem.start,
            "step": self._step,
            "set of controls": sorted(problem.controls),
            "settings": hashlib.sha256(f"{self._session.strategy.name} {self._setup.case_json}".encode()).hexdigest(),
        }

    def _advice(self, notices: list[str], *, as_dates: bool) -> Advice:
        problem, steering = self._problem, self._session.steering
        time, signals, _ = self._prediction or Prediction(np.empty(0), dict.fromkeys(problem.signals, np.empty(0)))
        times = np.append(time, steering.hold)
        index = dates_at(problem.origin, times) if as_dates and problem.origin else pd.Index(times, name="time")
        prediction = pd.DataFrame(signals, index=index[:-1])
        prediction.attrs["units"] = {name: problem.signals[name].unit or "" for name in signals}
        return Advice(self._controls(), index[-1] if as_dates else steering.hold, prediction, notices)

    def _controls(self) -> dict[str, float]:
        return {name: float(self._session.steering.inputs[name]) for name in self._problem.controls}


def _without_memory(call: Call) -> Call:
    return replace(call, decision=call.decision and replace(call.decision, memory={}))
