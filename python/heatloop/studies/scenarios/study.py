"""Show how a multistage controller's scenarios are chosen, and how much of the later data they cover."""

from pathlib import Path
from typing import Any

import numpy as np

from heatloop.case.setup import Setup
from heatloop.controllers.choice import section_of, step_of
from heatloop.controllers.forecasting import learning_forecaster, uncertain_series
from heatloop.controllers.predictive.keys import MultistageSettings
from heatloop.controllers.predictive.scenarios import selection_of
from heatloop.data.series import DAY
from heatloop.errors import InputError, at, under
from heatloop.forecast.mean_day import MeanDay
from heatloop.forecast.regression import Regression
from heatloop.reports.page import Part, tabs, write_page
from heatloop.reports.verdict import Headline
from heatloop.studies.execution import REPORT, Folder, folder_for, set_aside, set_up
from heatloop.studies.loading import Case
from heatloop.studies.scenarios.report import Drawing


def scenarios(case: Case, controller: str | None, plant: Path | None, output: Folder) -> dict[str, Any]:
    """The figures, and the path of the report."""
    setup = set_up(case, plant)
    with at(case.path.name), under("controllers"):
        name, section = _multistage(setup, controller)
        with under(name):
            step = step_of(setup, section)
            learner = learning_forecaster(setup, section, step, 1, selection_of(section))
            if not learner or isinstance(section.scenarios, list):
                raise InputError('its scenarios do not come from data. Set forecast = "history" and scenarios = "pca".')
    names, edges = list(uncertain_series(setup, section)), setup.problem.grid(step)
    actual = np.column_stack([setup.problem.disturbances[key].means(edges) for key in names])
    forecasts = (learner.forecast(time, np.array([time, time + step])).paths for time in edges[:-1])
    points = np.array([[paths[key][:, 0] for key in names] for paths in forecasts])
    slack = 1e-9 * np.abs(actual)
    inside = (points.min(axis=2) - slack <= actual) & (actual <= points.max(axis=2) + slack)
    report = folder_for(case, output, "scenarios") / REPORT
    found = {"controller": name, "coverage": float(inside.all(axis=1).mean()), "report": report}
    found["coverage_by_series"] = dict(zip(names, inside.mean(axis=0).tolist(), strict=True))

    drawing = Drawing(setup, names, actual)
    figures = [Headline("Later steps inside the scenarios' range", f"{100 * inside.all(axis=1).mean():.1f} %")]
    figures += [Headline(key, f"{100 * share:.1f} %") for key, share in zip(names, inside.mean(axis=0), strict=True)]
    parts = [
        Part(
            "Coverage",
            figures,
            text="Each step of the run against the scenarios made just before it.",
            views=tabs(dict(drawing.bands(edges, points))),
        )
    ]
    if isinstance(learner, MeanDay):
        day = learner.usual_day(0)
        labels = [drawing.day(learner.past.midnight + DAY * (i - len(day.days))) for i in range(len(day.days))]
        spreads = [learner.selection.spread(day.usual[:, [k]]) for k in range(learner.past.period)]
        found["outlier_days"] = [labels[i] for i in np.flatnonzero(day.is_outlier)]
        found["scenarios_by_step"] = [spread.used for spread in spreads]
        parts += drawing.usual_day(day, spreads, labels, step)
    elif isinstance(learner, Regression):
        parts.append(drawing.errors(learner))
    set_aside(report)
    write_page(report, f"{setup.problem.title}: scenarios", f"Of the controller {name}", parts)
    return found


def _multistage(setup: Setup, choice: str | None) -> tuple[str, MultistageSettings]:
    named = {choice: section_of(setup, choice)} if choice else setup.settings.controllers
    for name, section in named.items():
        if isinstance(section, MultistageSettings):
            return name, section
    raise InputError('this needs a controller of type "multistage".')
