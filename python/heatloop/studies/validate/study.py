"""How a plant differs from the model: under the same inputs, and under the same controller."""

import copy
import dataclasses
from collections.abc import Iterator
from typing import Any

from heatloop import interrupts
from heatloop.case.setup import PlantChoice, Setup
from heatloop.controllers.choice import strategy_for
from heatloop.data import units
from heatloop.data.series import HOUR, Series
from heatloop.errors import InputError, at, under
from heatloop.reports import display
from heatloop.results.result import Result, record_of
from heatloop.studies.execution import REPORT, Folder, Progress, execute, folder_for, set_aside, set_up
from heatloop.studies.loading import CaseLike, as_case, document_of, settings_of
from heatloop.studies.validate.findings import Validation, signal_errors
from heatloop.studies.validate.keys import ValidationSection
from heatloop.studies.validate.report import write_validation


@interrupts.remembered()
def validate(
    case: CaseLike,
    *,
    plant: PlantChoice = None,
    controller: str | None = None,
    output: Folder = None,
    progress: Progress | None = None,
) -> Validation:
    """Set `plant` (default: the case's `[plant]`) against the case's model.

    The controller runs on the model; its inputs are replayed on the plant; then it runs on the plant.
    One report in `output` (default: runs/CASE/validate) shows all three. The thresholds are those of
    the case's `[validation]`.
    """
    case = as_case(case)
    section = settings_of(case).plant
    with at(case.path.name):
        if not (source := settings_of(case).model):
            raise InputError("there is no [model] to validate against.")
        if not (
            plant
            or section.fmu
            or section.name
            or section.parameters
            or section.compiler not in (None, source.compiler)
        ):
            raise InputError("the plant is the model itself. Give --plant FILE.fmu, or describe one under [plant].")
    sensors = section.model_dump(include={"measured", "noise"}, exclude_none=True)
    on_plant = set_up(case, plant)
    for_the_model: dict[str, Any] = {"plant": sensors}
    if on_plant.extra_inputs:
        given = document_of(case).tables["disturbances"]
        for_the_model["disturbances"] = {key: given[key] for key in given if key not in on_plant.extra_inputs}
    on_model = set_up(case.with_values(for_the_model))
    folder = folder_for(case, output, "validate")
    thresholds = _Thresholds(on_plant, settings_of(case).validation)
    for_model, for_plant = (strategy_for(setup, controller) for setup in (on_model, on_plant))

    model = execute(on_model, for_model, folder / "model", progress)
    replaying = _replaying(on_plant, model)
    replay = execute(replaying, strategy_for(replaying, None), folder / "replay", progress)
    closed = execute(on_plant, for_plant, folder / "plant", progress) if on_plant.problem.controls else replay
    errors = signal_errors(model, replay)
    validation = Validation(
        errors, model, replay, closed, list(thresholds.broken(errors, model, closed)), folder / REPORT
    )
    set_aside(validation.report)
    write_validation(validation)
    return validation


def _replaying(setup: Setup, result: Result) -> Setup:
    """The same plant, with the recorded controls as disturbances."""
    problem, replaying = setup.problem, copy.copy(setup)
    recorded = {name: Series(result.time, result.signals[name]) for name in problem.controls}
    replaying.problem = dataclasses.replace(problem, disturbances=problem.disturbances | recorded, controls={})
    return replaying


class _Thresholds:
    def __init__(self, setup: Setup, section: ValidationSection) -> None:
        problem = setup.problem
        with at(setup.document.path.name), under("validation"):
            with under("error"):
                outputs = {name: problem.signals[name] for name in problem.outputs}
                self._errors = setup.resolver.by_signal(section.error, outputs, "an output")
            with under("cost"):
                self._cost = None if section.cost is None else units.quantity(section.cost, "1")
            with under("violation"):
                self._violation = None if section.violation is None else units.quantity(section.violation, "s")

    def broken(self, errors: dict[str, dict[str, float]], model: Result, plant: Result) -> Iterator[str]:
        for name, most in self._errors.items():
            if errors[name]["max"] > most:
                shown = display.shown(record_of(model), name)
                found, allowed = map(shown.difference, (errors[name]["max"], most))
                yield f"{name} differs by up to {found}; {allowed} is allowed."
        ours, theirs = model.summary.cost_corrected, plant.summary.cost_corrected
        if self._cost is not None and abs(theirs - ours) > self._cost * abs(ours):
            costs = " against ".join(display.column([theirs, ours]))
            yield f"The corrected cost is {costs} {model.summary.currency}; {100 * self._cost:g} % apart is allowed."
        seconds = HOUR * sum(plant.summary.violation_hours.values())
        if self._violation is not None and seconds > self._violation:
            found, allowed = map(display.duration, (seconds, self._violation))
            yield f"The plant is out of limits for {found}; {allowed} is allowed."
