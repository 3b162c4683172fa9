"""The plots of a scenarios report."""

from collections.abc import Iterator, Sequence

import numpy as np

from heatloop.case.setup import Setup
from heatloop.data.series import DAY, Array
from heatloop.forecast.mean_day import UsualDay
from heatloop.forecast.regression import Regression
from heatloop.forecast.selection import Spread
from heatloop.reports import display, plots
from heatloop.reports.page import Part, tabs

_MOST_TIMES_OF_DAY = 24


class Drawing:
    def __init__(self, setup: Setup, names: list[str], actual: Array) -> None:
        self._problem, self._names, self._actual = setup.problem, names, actual
        variables = [setup.problem.signals[name] for name in names]
        self._shown = [
            display.shown_as(v.unit or "", [v.display_unit or ""], np.abs(column).max())
            for v, column in zip(variables, actual.T, strict=True)
        ]

    def day(self, time: float) -> str:
        origin = self._problem.origin
        return (
            f"{origin.fromtimestamp(origin.timestamp() + time + DAY / 2, origin.tzinfo):%Y-%m-%d}"
            if origin
            else f"day {time / DAY:.0f}"
        )

    def bands(self, edges: Array, points: Array) -> Iterator[tuple[str, plots.Figure]]:
        days = (edges[:-1] - edges[0]) / DAY
        for i, (name, shown) in enumerate(zip(self._names, self._shown, strict=True)):
            lines = {
                "Data": self._actual[:, i],
                "Lowest scenario": points[:, i].min(axis=1),
                "Highest scenario": points[:, i].max(axis=1),
            }
            series = {label: (days, shown.unit.from_si(values)) for label, values in lines.items()}
            yield name, plots.scatter_figure(series, "Days into the run", shown.label, "lines")

    def usual_day(self, day: UsualDay, spreads: Sequence[Spread], labels: Sequence[str], step: float) -> list[Part]:
        influences = {}
        for name, found in zip(self._names, day.influences, strict=True):
            groups = {"Usual": ~found.is_outlier, "Outlier": found.is_outlier}
            series = {label: (found.leverage[rows], found.residual[rows]) for label, rows in groups.items()}
            figure = influences[name] = plots.scatter_figure(
                series, "Hotelling's T² over its limit", "F-residual over its limit"
            )
            figure["data"][1] |= {
                "text": list(np.array(labels)[found.is_outlier]),
                "mode": "markers+text",
                "textposition": "top center",
            }
            figure["layout"]["shapes"] = [
                {"type": "rect", "x0": 0, "y0": 0, "x1": 1, "y1": 1, "line": {"dash": "dash", "width": 1}}
            ]
        clouds = {}
        for k in range(0, len(spreads), max(len(spreads) // _MOST_TIMES_OF_DAY, 1)):
            groups_at = {"Usual days": day.days[~day.is_outlier, k], "Outlier days": day.days[day.is_outlier, k]}
            clock = f"{k * step // 3600:02.0f}:{k * step % 3600 // 60:02.0f}"
            points = day.usual[:, k].mean(axis=0) + spreads[k].deviations[0, : spreads[k].used]
            clouds[clock] = self._cloud(groups_at | {"Scenarios": points}, levels=True)
        return [
            Part("Outlier days", text="Days outside the box are left out.", views=tabs(influences)),
            Part("The scenarios at the start, by time of day", views=tabs(clouds)),
        ]

    def errors(self, learner: Regression) -> Part:
        fit = learner.fit(0, 1)
        groups = {"Past errors": fit.errors[:, 0], "Scenarios": fit.spread.deviations[0, : fit.spread.used]}
        return Part(
            "The scenarios at the start, among the errors one step ahead", plots=[self._cloud(groups, levels=False)]
        )

    def _cloud(self, groups: dict[str, Array], *, levels: bool) -> plots.Figure:
        """Of the first two series. With one, each group gets a line of its own."""
        axes = self._shown[:2]
        titles = [f"{name} ({shown.label})" for name, shown in zip(self._names, axes, strict=False)]
        series = {}
        for number, (label, values) in enumerate(groups.items()):
            columns = [(values[:, i] - levels * shown.unit.offset) / shown.unit.factor for i, shown in enumerate(axes)]
            series[label] = columns[0], columns[1] if len(columns) > 1 else np.full(len(values), number)
        figure = plots.scatter_figure(series, titles[0], titles[1] if len(titles) > 1 else "")
        figure["data"][-1]["marker"] |= {"size": 15, "symbol": "x"}
        figure["layout"]["yaxis"]["visible"] = len(titles) > 1
        return figure
