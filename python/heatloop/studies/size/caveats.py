"""What must be said beside a recommended size."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from heatloop.data.series import DAY
from heatloop.reports import display, table
from heatloop.reports.names import Names, in_a_sentence
from heatloop.results.record import Record
from heatloop.results.result import Result, record_of
from heatloop.studies.size.findings import Point
from heatloop.studies.size.runs import YEAR, Runs
from heatloop.studies.size.search import ACCURACY, dip_in

_DRAINED = 0.05
"""Of the range that a store covers in the run."""


def of_the_search(runs: Runs, points: Sequence[Point], best: Point, currency: str, *, is_sure: bool) -> Iterator[str]:
    investment = runs.investment
    if abs(runs.duration - YEAR) > 1.01 * DAY:
        doubt = " They hold only if that time is typical of the year." * (runs.duration < YEAR)
        yield f"The savings of {display.duration(runs.duration)} are scaled to a year.{doubt}"
    for point in points:
        if point.error:
            yield f"{investment.label(point.values)} failed: {point.error}"
        elif point.values == investment.today and not point.holds_limits:
            yield "The case breaks its limits as it stands. What that costs is not in the savings."
    if broken := sum(not (point.holds_limits or point.error) for point in points):
        yield f"{broken} of {len(points)} points break a limit, and cannot be recommended."
    for name, option in investment.options.items():
        if best.values[name] == option.high:
            yield f"The best {name} is its max. A larger one may be better still."
        along = [p for p in points if p.holds_limits and p.values | {name: 0.0} == best.values | {name: 0.0}]
        curve = {p.values[name]: (p.npv or 0.0) + option.fixed * (p.values[name] != option.today) for p in along}
        if (dip := dip_in(curve)) > 2 * ACCURACY * abs(best.npv or math.inf):
            yield (
                f"The worth does not follow {name} smoothly: it scatters by {display.number(dip, 2)} {currency}, as "
                "schedules fall out better or worse. Sizes whose worths differ by less are as good as each other."
            )
    yield from _of_the_stores(runs, best)
    if not is_sure:
        yield "The search ended before it could rule out a better size."


def _of_the_stores(runs: Runs, best: Point) -> Iterator[str]:
    """A larger store starts with more heat. Whatever that is worth beyond its `final` worth counts as a saving."""
    (chosen,) = runs.results([(runs.way, best.values)])
    assert isinstance(chosen, Result)
    record = record_of(chosen)
    for name, terms in record.costs.items() if runs.duration < YEAR / 2 and best.saving else ():
        if terms.get("final") and (change := _change_of(record, name)):
            yield (
                f"At the best size, {change}. That is scaled up too, so the saving holds only if its `final` worth is "
                "what that heat would cost. Run a whole year."
            )


def _change_of(record: Record, name: str) -> str:
    """In words, if it is a fair part of what a store could hold."""
    signal = record.signals[name]
    if signal.unit == "W" or not abs(signal.gain) > _DRAINED * np.ptp(signal.numbers) > 0:
        return ""
    amount = display.shown(record, name).difference(abs(signal.gain))
    store = in_a_sentence(Names([record]).with_name(name), name)
    return f"{store} ends {amount} {'below' if signal.gain < 0 else 'above'} its start"


def of_a_run(label: str, result: Result, recommended: Result) -> Iterator[str]:
    """The recommended run has its warnings in full, and the others do not repeat its notices."""
    record, summary, is_recommended = record_of(result), result.summary, result is recommended
    if is_recommended:
        yield from (f"{label}: {warning}" for warning in table.warnings([result]))
    elif summary.violations:
        yield f"{label}: it is out of limits for {display.number(sum(summary.violation_hours.values()), 3)} h."
    if not is_recommended:
        yield from (f"{label}: {notice}" for notice in summary.notices if notice not in recommended.summary.notices)
        yield from [f"{label}: {summary.solver_failures} solves failed."] * bool(summary.solver_failures)
    if summary.cost == summary.cost_corrected:
        for name in dict.fromkeys(bound.signal for bound in record.bounds):
            if change := _change_of(record, name):
                yield (
                    f"{label}: {change}. If it is a store, that heat is in the saving of every year. "
                    "Give the store a `final` worth under [costs]."
                )
