"""What must be said of a predictive run, or of a plan, beside its figures."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from heatloop.controllers.predictive.law import CUT_SHORT, IN_DOUBT, Plan
from heatloop.data.series import HOUR, INSTANT
from heatloop.errors import notice
from heatloop.optimiser.checked import AGREEMENT
from heatloop.results.record import Record
from heatloop.results.summary import GLOBAL_OPTIMUM, summarise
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
    first_step_ends = np.append(record.steps["time"], math.inf)[1] + INSTANT  # A run may start beyond a limit.
    lasting = {found.signal for found in summary.violations if found.hours > hours and found.last > first_step_ends}
    if broken := lasting - predicted.broken_limits:
        doubts.append(f"it breaks the limit on {', '.join(sorted(broken))}")
    departure = [
        f"The replay departs from the plan: {' and '.join(doubts)}. So it is no bound. The plant differs from the "
        "model, or is unstable and needs feedback."
    ] * bool(doubts)
    for message in departure:
        notice(message)
    is_sure = not any(words in record.steps["status"][0] for words in (IN_DOUBT, CUT_SHORT))
    notices = [*departure, *_remarks(record), *_optimality(record, plan, is_sure=is_sure)]
    return Review(notices, is_sure and not doubts, plan.windows.bound if plan.windows else None)


def _remarks(record: Record) -> Iterator[str]:
    """After a semicolon, a decision's status has what fell short in it."""
    statuses = [
        status for status, failed in zip(record.steps["status"], record.steps["failed"], strict=True) if not failed
    ]
    decisions = sum(status != "planned" for status in record.steps["status"])
    remarks = [remark for status in statuses for remark in status.split("; ")[1:]]
    cut_short = [remark for remark in remarks if remark.startswith(CUT_SHORT)]
    worst = max(cut_short, key=lambda remark: float(remark.split()[-2]), default="")
    for remark, count in Counter(worst if remark.startswith(CUT_SHORT) else remark for remark in remarks).items():
        yield f"In {count} of {decisions} decisions, {remark}." if decisions > 1 else f"In the plan, {remark}."


def _optimality(record: Record, plan: Plan, *, is_sure: bool) -> Iterator[str]:
    if plan.windows:
        assert plan.prediction
        made, bound = f"The plan is made in {plan.windows.count} overlapping windows.", plan.windows.bound
        if bound is None:
            yield f"{made} The model is not known to be linear, so there is no bound, and a better plan may exist."
        else:
            gap = 100 * max(plan.prediction.cost - bound, 0.0) / (bound if bound > 0 else plan.prediction.size or 1.0)
            yield f"{made} It is {gap:.2f} % above the relaxed bound, in which a unit may be partly on."
    elif not plan.search:
        if is_sure:
            yield GLOBAL_OPTIMUM + (f", to {100 * Plan.EFFORT.gap:g} %." if record.switched else ".")
    elif plan.search.starts == 1:
        yield "The model is not known to be linear, and the plan is from a single start. A better optimum may exist."
    else:
        gain = plan.search.best.gain
        yield (
            f"The model is not known to be linear, so the plan is the best of {plan.search.starts} starts. "
            f"Their costs span {100 * plan.search.spread:.2f} %."
        ) + f' With method = "shooting" it would cost some {100 * gain:.1f} % less.' * (gain > AGREEMENT)
