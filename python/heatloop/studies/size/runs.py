"""The runs of a sizing study, each made once, and what they are worth."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from heatloop.data.series import DAY
from heatloop.errors import HeatLoopError
from heatloop.problem import Problem
from heatloop.results.result import Result, load_result
from heatloop.studies.batch import Job
from heatloop.studies.loading import Case
from heatloop.studies.size.findings import Point
from heatloop.studies.size.investment import Investment, Sizes

Batch = Callable[[Sequence[Job]], list[Path | HeatLoopError]]
Way = tuple[str | None, bool]
"""How the plant is run: a controller's name, and whether it only lends its settings to a plan."""

YEAR = 365 * DAY


class Runs:
    """`way` is that under which sizes are judged."""

    def __init__(self, case: Case, problem: Problem, investment: Investment, way: Way, batch: Batch) -> None:
        self._case, self.investment, self.way, self._batch = case, investment, way, batch
        self.duration = problem.stop - problem.start
        self._done: dict[tuple[Way, tuple[float, ...]], Result | HeatLoopError] = {}

    def results(self, wanted: Sequence[tuple[Way, Sizes]]) -> list[Result | HeatLoopError]:
        keys = [(way, tuple(sizes.values())) for way, sizes in wanted]
        new = {key: pair for key, pair in zip(keys, wanted, strict=True) if key not in self._done}
        outcomes = self._batch([self._job(*pair) for pair in new.values()]) if new else []
        self._done |= {key: load_result(o) if isinstance(o, Path) else o for key, o in zip(new, outcomes, strict=True)}
        return [self._done[key] for key in keys]

    def worths(self, points: Sequence[Sizes]) -> list[float]:
        self.results([(self.way, sizes) for sizes in points])
        judged = [self.point(sizes) for sizes in points]
        return [point.npv if point.holds_limits and point.npv is not None else -math.inf for point in judged]

    def points(self) -> list[Point]:
        tried = sorted(values for way, values in self._done if way == self.way)
        return [self.point(dict(zip(self.investment.options, values, strict=True))) for values in tried]

    def point(self, sizes: Sizes) -> Point:
        investment = self.investment
        today, result = self.results([(self.way, investment.today), (self.way, sizes)])
        if isinstance(today, HeatLoopError):
            raise type(today)(f"the case fails as it stands, so there is nothing to count savings from: {today}")
        cost = investment.cost(sizes)
        if isinstance(result, HeatLoopError):
            return Point(dict(sizes), cost, error=str(result))
        saving, summary = self.yearly_cost(today) - self.yearly_cost(result), result.summary
        gap = None if summary.relaxed_bound is None else max(summary.cost_corrected - summary.relaxed_bound, 0.0)
        return Point(
            dict(sizes), cost, saving, investment.present_value(saving) - cost, cost / saving if saving > 0 else None,
            investment.rate_of_return(cost, saving), sum(summary.violation_hours.values()), not summary.violations,
            result.path, gap and investment.present_value(gap * YEAR / self.duration),
        )  # fmt: skip

    def yearly_cost(self, result: Result) -> float:
        return result.summary.cost_corrected * YEAR / self.duration

    def _job(self, way: Way, sizes: Sizes) -> Job:
        label = f"{'plan' if way[1] else way[0]} {self.investment.label(sizes).replace(' ', '')}"
        return Job(label, self._case.with_values(self.investment.changes(sizes)), *way, None)
