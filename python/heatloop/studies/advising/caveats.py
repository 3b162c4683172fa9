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


def of_call(session: Session, call: Call, missed: float | None) -> Iterator[str]:
    """`missed` is the time at which the controls should have moved, if no call came then."""
    if missed is not None:
        yield f"New advice was due at {shown(session.problem, missed)}. The last is taken to have stood until now."
    if unread := [name for name in session.strategy.sensors if name not in call.readings]:
        yield f"There is no reading of {listing(unread)}, so the advice rests on earlier ones."
    yield from session.notices


def of_decision(session: Session, decision: Decision, prediction: Prediction | None) -> Iterator[str]:
    if decision.status != "ok" and (prediction or decision.failed):  # Without one, a status only says who decided.
        yield f"The solver reports: {decision.status}."
    if prediction:
        yield from _breaches(session.problem, prediction)
    reach = (prediction.time[-1] if prediction else session.steering.hold) - INSTANT
    sent = session.fresh.sent if session.fresh else {}
    replaced = [session.problem.disturbances[name] for name, series in sent.items() if series.end > reach]
    for series in session.known_ahead:
        if series.end < reach and series not in replaced:
            yield f"{series.source} ends before the horizon does, so its last day is repeated."


def _breaches(problem: Problem, prediction: Prediction) -> Iterator[str]:
    """At the end of each step, where its own inputs and bounds still hold."""
    ends = prediction.time[1:]
    reached = {name: row[1:] if name in problem.outputs else row[:-1] for name, row in prediction.signals.items()}
    for limit in problem.limits:
        bound, values = limit.bound, reached[limit.signal]
        bounds = bound.scale * reached[bound.signal] if isinstance(bound, Follow) else bound.sample(ends - 10 * INSTANT)
        allowed = limit.expected_tolerance(float(np.fmax.reduce(np.abs(values))))
        if len(times := ends[limit.sign * (values - bounds) > allowed]):
            yield f"{limit.signal} is expected beyond its {SIDES[limit.sign]} at {shown(problem, times[0])}."
