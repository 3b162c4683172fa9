"""What must be said beside a piece of advice."""

from collections.abc import Iterator

import numpy as np

from heatloop.data.series import INSTANT
from heatloop.errors import listing
from heatloop.problem import Follow, Problem
from heatloop.results.record import SIDES, Prediction
from heatloop.strategy import Decision
from heatloop.studies.advising.arguments import shown
from heatloop.studies.advising.calls import Call
from heatloop.studies.advising.session import Session

_FAR = 100


def of_call(session: Session, call: Call, missed: float | None) -> Iterator[str]:
    """`missed` is the time at which the controls should have moved, if no call came then."""
    yield from _of_sizes(session, call)
    if missed is not None:
        yield f"New advice was due at {shown(session.problem, missed)}. The last is taken to have stood until now."
    if unread := [name for name in session.strategy.sensors if name not in call.readings]:
        yield f"There is no reading of {listing(unread)}, so the advice rests on earlier ones."
    yield from session.notices


def of_the_first_call(session: Session, call: Call) -> Iterator[str]:
    unknown = [name for name in session.problem.controls if name not in call.readings]
    if unknown and (read := [name for name in session.strategy.sensors_on_inputs() if name in call.readings]):
        yield (
            f"The first call does not give {listing(unknown)}, so the case's start value is taken to have stood. If it "
            f"has not, the reading of {listing(read)} is misunderstood. Give the controls as they stand."
        )


def _of_sizes(session: Session, call: Call) -> Iterator[str]:
    """Of powers that are so far from all their data that they may be in kW."""
    for name, readings in session.readings.items():
        if session.problem.signals[name].unit == "W" and (size := abs(call.readings.get(name, 0.0))):
            least, greatest = readings.sizes
            if not least / _FAR < size < greatest * _FAR:
                yield f"{name} = {call.readings[name]:g} W is far from all of the case's data. Readings must be in SI."


def of_decision(session: Session, decision: Decision, prediction: Prediction | None) -> Iterator[str]:
    if decision.status != "ok" and (prediction or decision.failed):  # Without one, a status only says who decided.
        yield f"The solver reports: {decision.status}."
    if prediction:
        yield from _breaches(session.problem, prediction)
    reach = (prediction.time[-1] if prediction else session.steering.hold) - INSTANT
    sent = session.fresh.sent if session.fresh else {}
    for name in session.fresh.unused if session.fresh else ():
        yield f"The forecast that was sent for {name} covers no whole step of the horizon, so it is not used."
    replaced = [session.problem.disturbances[name] for name, series in sent.items() if series.end > reach]
    for series in session.known_ahead:
        if series.end < reach and series not in replaced:
            yield f"{series.source} ends before the horizon does, so its last day is repeated."


def _breaches(problem: Problem, prediction: Prediction) -> Iterator[str]:
    """At the end of each step, where its own inputs and bounds still hold."""
    ends, reached = prediction.time[1:], prediction.at_step_ends
    for limit in problem.limits:
        bound, values = limit.bound, reached[limit.signal]
        bounds = bound.scale * reached[bound.signal] if isinstance(bound, Follow) else bound.sample(ends - 10 * INSTANT)
        allowed = limit.expected_tolerance(float(np.fmax.reduce(np.abs(values))))
        if len(times := ends[limit.sign * (values - bounds) > allowed]):
            yield f"{limit.signal} is expected beyond its {SIDES[limit.sign]} at {shown(problem, times[0])}."
