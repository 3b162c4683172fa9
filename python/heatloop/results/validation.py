"""The outcome of a validation, and its report."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatloop.results import display, plots, table
from heatloop.results.page import Part, Table, write_page
from heatloop.results.report import period, reproduction
from heatloop.results.result import Result, record_of
from heatloop.results.table import Row
from heatloop.results.verdict import Figure

ERRORS = {"mean": "Mean", "rms": "RMS", "max": "Greatest"}


@dataclass(frozen=True)
class Validation:
    """How a plant differs from the model."""

    errors: dict[str, dict[str, float]]
    """Plant minus model under the same inputs: "mean", "rms" and "max" for each output, in SI."""
    model: Result
    """The controller on the model."""
    replay: Result
    """That run's inputs on the plant."""
    plant: Result
    """The controller on the plant."""
    failures: list[str]
    """The thresholds that were exceeded."""
    report: Path


def signal_errors(model: Result, replay: Result) -> dict[str, dict[str, float]]:
    """At the replay's times, each weighted by how long it stands."""
    errors, weights = {}, np.gradient(replay.time)
    for name, signal in record_of(replay).signals.items():
        if signal.role == "output":
            error = signal.values - np.interp(replay.time, model.time, model.signals[name])
            mean, square = (float(np.average(error**power, weights=weights)) for power in (1, 2))
            errors[name] = {"mean": mean, "rms": square**0.5, "max": float(np.abs(error).max())}
    return errors


def error_rows(validation: Validation) -> Iterator[Row]:
    for name, errors in validation.errors.items():
        shown = display.shown(record_of(validation.model), name)
        yield Row(name, shown.difference_label, display.column(errors[key] / shown.unit.factor for key in ERRORS))


def write_validation(validation: Validation) -> None:
    model, replay, plant = (record_of(result) for result in (validation.model, validation.replay, validation.plant))
    sides, closed = ["model", "plant"], [validation.model, validation.plant]
    outcome = Figure("Thresholds exceeded", str(len(validation.failures) or "None"), is_bad=bool(validation.failures))
    parts = [
        Part("The answer", [outcome], validation.failures),
        Part(
            "Under the same inputs",
            text="The plant minus the model, when the plant is given the inputs of the run on the model.",
            table=Table(list(ERRORS.values()), list(error_rows(validation))),
            plots=[plots.overlay_figure([model, replay], sides, list(validation.errors)[:20])],
        ),
    ]
    if plant is not replay:
        comparison = Table(sides, list(table.rows(closed)))
        figure = plots.overlay_figure([model, plant], sides)
        parts.append(
            Part("Under the same controller", warnings=list(table.warnings(closed)), table=comparison, plots=[figure])
        )
    write_page(
        validation.report, f"{model.about['title']}: validation", period(plant), [*parts, reproduction(closed[1:])]
    )
