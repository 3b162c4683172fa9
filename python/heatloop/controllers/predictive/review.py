"""What must be said of a predictive run, or of a plan, beside its figures."""

from collections import Counter
from collections.abc import Iterator

from heatloop.controllers.predictive.law import IN_DOUBT, Plan
from heatloop.data.series import HOUR
from heatloop.errors import notice
from heatloop.optimiser.checked import AGREEMENT
from heatloop.results.record import Record
from heatloop.results.summary import summarise
from heatloop.strategy import Review

_MOST_DEPARTURE = 0.01
"""Of a replay's cost from the predicted one, as a share of its size."""
_LEAST_BREACH = 0.01
"""A limit that is broken for less than this share of the run is so by overshoots, which no plan's samples catch."""


def review_run(record: Record) -> Review:
    return Review(list(_remarks(record)))


def review_plan(record: Record, plan: Plan) -> Review:
    """A plan is no bound if the plant does not follow it, or if it was not found for sure."""
    if not record.about["complete"] or not plan.prediction:
        return review_run(record)
    summary, predicted = summarise(record, ""), plan.prediction
    doubts = []
    if abs(summary.cost_corrected - predicted.cost) > _MOST_DEPARTURE * predicted.size:
        doubts.append(f"it costs {summary.cost_corrected:.6g} where {predicted.cost:.6g} was predicted")
    hours = _LEAST_BREACH * (record.time[-1] - record.time[0]) / HOUR
    if broken := {found.signal for found in summary.violations if found.hours > hours} - predicted.broken_limits:
        doubts.append(f"it breaks the limit on {', '.join(sorted(broken))}")
    departure = [
        f"The replay departs from the plan: {' and '.join(doubts)}. So it is no bound. The plant differs from the "
        "model, or is unstable and needs feedback."
    ] * bool(doubts)
    for message in departure:
        notice(message)
    is_sure = IN_DOUBT not in record.steps["status"][0]
    return Review([*departure, *_remarks(record), _optimality(plan)], is_bound=is_sure and not doubts)


def _remarks(record: Record) -> Iterator[str]:
    """After a semicolon, a decision's status has what fell short in it."""
    statuses = [
        status for status, failed in zip(record.steps["status"], record.steps["failed"], strict=True) if not failed
    ]
    decisions = sum(status != "planned" for status in record.steps["status"])
    for remark, count in Counter(remark for status in statuses for remark in status.split("; ")[1:]).items():
        yield f"In {count} of {decisions} decisions, {remark}." if decisions > 1 else f"In the plan, {remark}."


def _optimality(plan: Plan) -> str:
    if not plan.search:
        return "The model is linear, so the plan is the global optimum."
    if plan.search.starts == 1:
        return "The model is not known to be linear, and the plan is from a single start. A better optimum may exist."
    gain = plan.search.best.gain
    return (
        f"The model is not known to be linear, so the plan is the best of {plan.search.starts} starts. "
        f"Their costs span {100 * plan.search.spread:.2f} %."
    ) + f' With method = "shooting" it would cost some {100 * gain:.1f} % less.' * (gain > AGREEMENT)
