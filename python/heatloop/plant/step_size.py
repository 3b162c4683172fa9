"""How long a plant's steps may be."""

import math
from typing import Any, NamedTuple

from heatloop.errors import InputError, notice
from heatloop.problem import Problem

_LONGEST = 60.0
"""Seconds. What lasts as long as this cannot fall between two steps."""
_LEAST_STEPS = 1000
"""In a run, since a short run is about fast things."""
_MOST_STEPS = {"model-exchange": 100_000, "co-simulation": 3_000_000}
"""That a run takes because the FMU suggests a short step. To an integrator, the suggestion is only a hint."""
_OPENMODELICA_S_DEFAULT = 1.0, 0.002
"""The stop time and the step that it writes for a model that names none."""


class StepSize(NamedTuple):
    length: float
    is_fixed: bool = False
    """Every step must have this length."""
    can_be_halved: bool = False
    """The plant's own solver takes the steps, and could take shorter ones."""


def default_step(problem: Problem) -> float:
    """A round length, so that steps and rows tend to end together."""
    share = (problem.stop - problem.start) / _LEAST_STEPS
    return min(_LONGEST if share >= _LONGEST else 10.0 ** math.floor(math.log10(share)), problem.record)


def step_size(description: Any, kind: str, problem: Problem, chosen: float | None) -> StepSize:
    """`chosen` is the case's `plant.step`."""
    default, suggested = default_step(problem), _suggested(description)
    affordable = (problem.stop - problem.start) / _MOST_STEPS[kind]
    if kind == "model-exchange":
        return StepSize(min(default, chosen or math.inf, suggested if suggested >= affordable else math.inf))
    internal = float(description.coSimulation.fixedInternalStepSize or 0)
    if not description.coSimulation.canHandleVariableCommunicationStepSize:
        declared = internal or (suggested if suggested < math.inf else 0.0)
        if chosen and internal and not math.isclose(chosen / internal, max(round(chosen / internal), 1)):
            raise InputError(f"the FMU steps by {internal:g} s inside, so this must be a multiple of that.")
        return StepSize(chosen or declared or default, True, not declared)
    if not chosen and suggested < min(affordable, default):
        notice(
            f"The FMU suggests steps of {suggested:g} s, which would be over {_MOST_STEPS[kind]:,}. "
            "It gets longer ones, unless plant.step says otherwise."
        )
        suggested = 10.0 ** math.ceil(math.log10(affordable))
    length = chosen or min(default, suggested)
    if internal >= length:  # Its outputs would stand still in a shorter step.
        return StepSize(internal, True)
    return StepSize(internal * math.floor(length / internal + 1e-9) if internal else length, False, True)


def _suggested(description: Any) -> float:
    experiment = description.defaultExperiment
    try:
        stop, step = float(experiment.stopTime or 0), float(experiment.stepSize)
    except (AttributeError, TypeError, ValueError):
        return math.inf
    is_default = (stop, step) == _OPENMODELICA_S_DEFAULT and "OpenModelica" in (description.generationTool or "")
    return step if step > 0 and not is_default else math.inf
