"""What each run knew of the future, how wrong that was, and how much of perfect foresight's saving it kept."""

import itertools
import json
from collections.abc import Iterator, Sequence

import numpy as np

from heatloop.reports import display, plots
from heatloop.reports.names import Names
from heatloop.results.result import Result, record_of

UPPER_BOUND = "upper bound"
_LEAST_SAVING = 1e-3
"""As a share of the baseline's cost. A share of less than that would be noise."""
_NOTABLY_CHEAPER = 0.01
"""As a share of the plan's cost. Less than one unit of money never counts."""


def is_perfect(result: Result) -> bool:
    told = record_of(result).foresight
    return bool(told and told.is_perfect)


def forecast_of(result: Result) -> str:
    told = record_of(result).foresight
    return told.words + f" ({UPPER_BOUND})" * told.is_perfect if told else "none"


def is_bound(result: Result) -> bool:
    """Whether it is a plan that nothing is known to beat. A result of format 1 does not say."""
    about = record_of(result).about
    return about.get("kind") == "plan" and bool(about.get("is_bound", True))


def share_kept(result: Result, results: Sequence[Result]) -> float | None:
    """Of the saving over the first conventional run of the same case, by its plan or else by a perfect forecast."""
    alike = [other for other in results if other is not result and _case(other) == _case(result)]
    baseline, predictive = (
        [other for other in alike if record_of(other).about.get("kind") == kind]
        for kind in ("conventional", "predictive")
    )
    best = [*(other for other in alike if is_bound_among(other, results)), *filter(is_perfect, predictive)]
    if record_of(result).about.get("kind") != "predictive" or not (baseline and best):
        return None
    if not all(run.summary.complete and run.summary.currency for run in (result, baseline[0], best[0])):
        return None
    ours, before, least = (run.summary.cost_corrected for run in (result, baseline[0], best[0]))
    return (before - ours) / (before - least) if before - least > _LEAST_SAVING * abs(before) else None


def beats(run: Result, plan: Result) -> bool:
    """Whether a run of the same case costs notably less within the limits than a plan that should bound it."""
    are_sound = all(r.summary.complete and r.summary.currency and not r.summary.violations for r in (run, plan))
    least = plan.summary.cost_corrected
    is_cheaper = least - run.summary.cost_corrected > max(_NOTABLY_CHEAPER * abs(least), 1.0)
    return is_bound(plan) and are_sound and is_cheaper and _case(plan) == _case(run)


def is_bound_among(result: Result, results: Sequence[Result]) -> bool:
    return is_bound(result) and not any(beats(run, result) for run in results)


def beaten_plans(results: Sequence[Result], labels: Sequence[str]) -> Iterator[str]:
    for (name, plan), (label, run) in itertools.permutations(zip(labels, results, strict=True), 2):
        if beats(run, plan):
            gap = display.number(plan.summary.cost_corrected - run.summary.cost_corrected)
            yield (
                f"{name}: This is no upper bound on the saving, since {label} costs {gap} {plan.summary.currency} less "
                "within the limits. That run may leave less in a store that has no final worth. Or the plan, which "
                "holds its controls for a whole step and also weighs costs that are not money, needs a shorter step."
            )


def error_figures(results: Sequence[Result], labels: Sequence[str]) -> Iterator[tuple[str, plots.Figure]]:
    """By disturbance, with a line for each run."""
    names = Names([record_of(result) for result in results])
    for name in dict.fromkeys(name for result in results for name in result.summary.forecast_errors):
        runs = {
            label: result
            for label, result in zip(labels, results, strict=True)
            if name in result.summary.forecast_errors
        }
        shown = display.shown(record_of(next(iter(runs.values()))), name)
        lines = {
            label: (run.summary.forecast_leads, np.array(run.summary.forecast_errors[name]) / shown.unit.factor)
            for label, run in runs.items()
        }
        title = f"Error ({shown.difference_label})" if shown.label else "Error"
        figure = plots.scatter_figure(lines, "Hours ahead", title, "lines")
        figure["layout"]["yaxis"]["rangemode"] = "tozero"
        figure["layout"] |= {"showlegend": True, "height": 240}
        yield names(name), figure


def _case(result: Result) -> object:
    about = record_of(result).about
    tables = {key: table for key, table in json.loads(about["case"]).items() if key not in ("controllers", "variants")}
    return tables, about["fmu_sha256"]
