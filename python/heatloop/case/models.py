"""The prediction model that a case names: its equations where they are explicit, and else its FMU."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from heatloop.case.fmu_parameters import elements_of, raw_value, require_settable, resize
from heatloop.case.plants import time_limit_of
from heatloop.case.schema import CaseTables, ModelSection
from heatloop.case.values import seconds
from heatloop.compiler import embedded, openmodelica
from heatloop.errors import InputError, suggest, under
from heatloop.plant import archive
from heatloop.plant.interface import Interface
from heatloop.plant.step_size import step_size
from heatloop.prediction import PredictionModel
from heatloop.prediction.fmu.model import FmuModel
from heatloop.problem import Problem

_LONGEST_STEP, _LEAST_STEPS = 60.0, 20
"""Of an FMU's integrator: in seconds, and in a step of the case."""


def model_of(section: ModelSection) -> PredictionModel:
    with under("model"):
        if bool(section.name) == bool(section.fmu):
            raise InputError("give either name or fmu, not both." if section.fmu else "give a name or an fmu.")
        if section.fmu:
            if section.sources or section.compiler != "embedded":
                raise InputError("an fmu is built already, so it takes no sources and no compiler.")
            return _from_fmu(section.fmu.name, section.fmu, section.parameters)
        assert section.name
        if section.compiler == "openmodelica":
            return _from_fmu(section.name, openmodelica.build(section.name, section.sources, section.parameters), {})
        return embedded.compile_model(section.name, section.sources, section.parameters)


def with_outputs(model: PredictionModel, outputs: Iterable[str]) -> PredictionModel:
    """Equations with events or nonlinear loops can only be solved by their FMU."""
    model = dataclasses.replace(model, outputs=tuple(dict.fromkeys(outputs)))
    if isinstance(model, FmuModel) or model.is_explicit:
        return model
    return dataclasses.replace(_from_fmu(model.name, embedded.build_fmu(model), {}), outputs=model.outputs)


def timed(model: PredictionModel, settings: CaseTables, problem: Problem) -> PredictionModel:
    """An FMU is stepped as a plant would be, but a short run does not shorten its steps: its horizons are long."""
    if not isinstance(model, FmuModel):
        return model
    with under("plant"):
        with under("step"):
            chosen = None if settings.plant.step is None else seconds(settings.plant.step)
        step = step_size(model.interface.description, "model-exchange", problem, chosen).length
        step = step if chosen else max(step, min(_LONGEST_STEP, problem.step / _LEAST_STEPS))
        return dataclasses.replace(model, step=step, stop=problem.stop, time_limit=time_limit_of(settings))


def _from_fmu(name: str, path: Path, parameters: Mapping[str, Any]) -> FmuModel:
    with under("fmu"):
        interface = Interface(path)
        if "model-exchange" not in interface.kinds:
            raise InputError(
                "this FMU offers no Model Exchange, so its states cannot be estimated or set. "
                "Export it for Model Exchange, or use it as the [plant]."
            )
        archive.require_this_platform(path, interface.description.fmiVersion)
    changes = {}
    with under("parameters"):
        resize(interface, parameters, {})
        for key, value in elements_of(parameters).items():
            with under(key):
                if not (port := interface.ports.get(key)):
                    raise InputError(f"the FMU has no such parameter. {suggest(key, interface.named('parameter'))}")
                require_settable(port)
                changes[port] = raw_value(port, value)
    return FmuModel.of(name, interface, changes)
