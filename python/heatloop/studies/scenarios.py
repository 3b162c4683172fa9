"""Show how a multistage controller's scenarios are chosen, and how much of the later data they cover."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.case import strategies
from heatloop.case.controller_schema import MultistageSettings
from heatloop.case.forecasts import learning, uncertain_series
from heatloop.case.loading import Case
from heatloop.case.predictive import selection_of
from heatloop.case.setup import Setup
from heatloop.data.series import DAY, Array
from heatloop.errors import InputError, at, under
from heatloop.forecast.profile import Profile, UsualDay
from heatloop.forecast.regression import Regression
from heatloop.results import display, plots
from heatloop.results.page import Part, write_page
from heatloop.results.verdict import Figure
from heatloop.studies.execution import REPORT, Folder, folder_for, set_aside

_MOST_VIEWS = 24


def scenarios(case: Case, controller: str | None, plant: Path | None, output: Folder) -> dict[str, Any]:
    """The figures, and the path of the report."""
    setup = Setup(case, plant)
    with at(case.path.name), under("controllers"):
        name, section = _multistage(setup, controller)
        with under(name):
            step = strategies.step_of(setup, section)
            learner = learning(setup, section, step, 1, selection_of(section))
            if not learner or isinstance(section.scenarios, list):
                raise InputError('its scenarios do not come from data. Set forecast = "history" and scenarios = "pca".')
    names, edges = list(uncertain_series(setup, section)), setup.problem.grid(step)
    actual = np.column_stack([setup.problem.disturbances[key].means(edges) for key in names])
    forecasts = (learner.forecast(np.array([time, time + step])).paths for time in edges[:-1])
    points = np.array([[paths[key][:, 0] for key in names] for paths in forecasts])
    slack = 1e-9 * np.abs(actual)
    inside = (points.min(axis=2) - slack <= actual) & (actual <= points.max(axis=2) + slack)
    report = folder_for(case, output, "scenarios") / REPORT
    found = {"controller": name, "coverage": float(inside.all(axis=1).mean()), "report": report}
    found["coverage_by_series"] = dict(zip(names, inside.mean(axis=0).tolist(), strict=True))

    drawing = _Drawing(setup, names, actual)
    figures = [Figure("Later steps inside the scenarios' range", f"{100 * inside.all(axis=1).mean():.1f} %")]
    figures += [Figure(key, f"{100 * share:.1f} %") for key, share in zip(names, inside.mean(axis=0), strict=True)]
    parts = [
        Part(
            "Coverage",
            figures,
            text="Each step of the run against the scenarios made just before it.",
            views=dict(drawing.bands(edges, points)),
        )
    ]
    if isinstance(learner, Profile):
        day = learner.usual_day(0)
        labels = [drawing.day(learner.past.midnight + DAY * (i - len(day.days))) for i in range(len(day.days))]
        found |= {"outlier_days": [labels[i] for i in np.flatnonzero(day.is_outlier)], "scenarios_by_step": day.used}
        parts += drawing.usual_day(day, labels, step)
    else:
        parts.append(drawing.errors(learner))
    set_aside(report)
    write_page(report, f"{setup.problem.title}: scenarios", f"Of the controller {name}", parts)
    return found


def _multistage(setup: Setup, choice: str | None) -> tuple[str, MultistageSettings]:
    named = {choice: strategies.section_of(setup, choice)} if choice else setup.settings.controllers
    for name, section in named.items():
        if isinstance(section, MultistageSettings):
            return name, section
    raise InputError('this needs a controller of type "multistage".')


class _Drawing:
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

    def usual_day(self, day: UsualDay, labels: Sequence[str], step: float) -> list[Part]:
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
        for k in range(0, len(day.used), max(len(day.used) // _MOST_VIEWS, 1)):
            groups_at = {"Usual days": day.days[~day.is_outlier, k], "Outlier days": day.days[day.is_outlier, k]}
            clock = f"{k * step // 3600:02.0f}:{k * step % 3600 // 60:02.0f}"
            clouds[clock] = self._cloud(groups_at | {"Scenarios": day.points[k, : day.used[k]]}, levels=True)
        return [
            Part("Outlier days", text="Days outside the box are left out.", views=influences),
            Part("The scenarios at the start, by time of day", views=clouds),
        ]

    def errors(self, learner: Regression) -> Part:
        fit = learner.fit(0, 1)
        groups = {"Past errors": fit.errors[0], "Scenarios": fit.deviations[0, : fit.used]}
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
