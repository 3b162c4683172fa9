"""A case made ready to run: its model compiled, its data read and its plant found."""

import hashlib
import json
import platform
from dataclasses import replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from heatloop.case.document import Document
from heatloop.case.models import model_of, timed, with_outputs
from heatloop.case.plants import PlantSource
from heatloop.case.resolving import resolve
from heatloop.case.schema import CaseTables
from heatloop.case.values import Resolver, seconds, series_specs
from heatloop.compiler.outline import outline_json
from heatloop.data import units
from heatloop.data.series import Series
from heatloop.errors import InputError, at, caveats_kept, suggest, under
from heatloop.plant import Plant
from heatloop.plant.fmu import LinkedFmu
from heatloop.plant.step_size import default_step
from heatloop.prediction import PredictionModel, dynamics_of
from heatloop.problem import Variable, expand, stem

PlantChoice = str | PathLike[str] | Plant | None
_PACKAGES = ("heatloop", "casadi", "fmpy", "numpy", "scipy")


class Setup:
    """Without `has_future`, the data need only reach the case's start."""

    def __init__(
        self, document: Document, settings: CaseTables, plant: PlantChoice = None, *, has_future: bool = True
    ) -> None:
        self.known_ahead: list[Series] = []
        """What a controller's set-up has taken as known over its horizon."""
        self.document, self.settings = document, settings
        self._override = Path(plant) if isinstance(plant, str | PathLike) else None
        own_plant = None if isinstance(plant, str | PathLike) else plant
        with at(document.path.name), caveats_kept() as self.caveats:
            self.resolver = Resolver(self.settings, has_future=has_future)
            self.model = model = self._model()
            self._source = None if own_plant and model else PlantSource(self.settings, self._override)
            self.extra_inputs: set[str] = set()
            """The keys of [disturbances] that name inputs which only the plant has."""
            inputs, outputs = self._signals()
            self.problem = resolve(
                self.settings, self.settings.title or document.path.stem, self.resolver, inputs, outputs
            )
            self.model = model and timed(model, settings, self.problem)
            self.sensors = self._sensors({name: self.problem.signals[name] for name in outputs})
            known = [
                *inputs,
                *(model.outputs if model else ()),
                *(v.name for v in (model.parameters if model else ())),
            ]
            self.plant: Plant | LinkedFmu = own_plant or self._source.plant(self.problem, known)  # type: ignore[union-attr]

    def _model(self) -> "PredictionModel | None":
        """Inner variables that the case names become outputs; with no outputs at all, the states do."""
        if not (section := self.settings.model):
            return None
        model, wanted = model_of(section), self._wanted()
        named = [v.name for v in (*model.states, *model.algebraics) if v.name in wanted or stem(v.name) in wanted]
        return with_outputs(model, [*(model.outputs or (state.name for state in model.states)), *named])

    def parameter(self, name: str) -> Variable:
        """The model's, or without one the plant's, in SI. Its `start` is the value that it has in this case."""
        if self.model:
            known = {variable.name: variable for variable in (*self.model.parameters, *self.model.calculated)}
        else:
            assert self._source
            ports = self._source.interface.ports
            known = {key: port.variable for key, port in ports.items() if port.causality.lower().endswith("parameter")}
        if name not in known:
            raise InputError(f"the {'model' if self.model else 'plant'} has no such parameter. {suggest(name, known)}")
        variable, given = known[name].in_si(), (self.settings.model or self.settings.plant).parameters.get(name)
        return variable if given is None else replace(variable, start=units.quantity(given, variable.unit))

    def own_step(self) -> float:
        """The longest step of a plant that the user has written."""
        step = self.settings.plant.step
        with at(self.document.path.name), under("plant"), under("step"):
            return default_step(self.problem) if step is None else seconds(step)

    @property
    def case_json(self) -> str:
        """With its defaults filled in."""
        return self.settings.model_dump_json(exclude_none=True, warnings=False)

    def about(self) -> dict[str, Any]:
        """What it takes to repeat the run."""
        files = {str(file): file for spec in series_specs(self.settings) for file in spec.files()}
        return {
            "case": self.case_json,
            "case_file": str(self.document.path),
            "changes": json.dumps(self.document.changes, default=str),
            "plant": self._source.name if self._source else type(self.plant).__name__,
            "plant_file": str(self._override.absolute()) if self._override else "",
            "fmu_sha256": file_digest(self._source.interface.path) if self._source else "",
            "data_sha256": json.dumps({name: file_digest(file) for name, file in files.items()}),
            "versions": json.dumps({name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}),
            "seed": self.settings.seed,
            "outline": self._outline(),
        }

    def _outline(self) -> str:
        """The plant's, or if that is not built from Modelica, the model's."""
        if self._source and self._source.modelica:
            return outline_json(*self._source.modelica)
        model = self.settings.model
        return outline_json(model.name, model.sources, model.parameters) if model and model.name else ""

    def _wanted(self) -> set[str]:
        """The signals that the case names, which may be inner variables."""
        settings = self.settings
        measures = (name for section in settings.controllers.values() for name in section.measures())
        return {*settings.limits, *settings.costs, *(settings.plant.measured or ()), *measures}

    def _signals(self) -> tuple[dict[str, Variable], dict[str, Variable]]:
        source, wanted = self._source, self._wanted()
        if not self.model:
            assert source
            return source.signals(wanted)
        dynamics = dynamics_of(self.model)
        outputs = dynamics.outputs
        if source and self.settings.plant.measured is not None:  # The plant need not have what nobody looks at.
            outputs = tuple(v for v in outputs if source.has(v.name) or {v.name, stem(v.name)} & wanted)
        inputs = {v.name: v for v in dynamics.inputs}
        known = {key for v in (*dynamics.inputs, *dynamics.outputs) for key in (v.name, stem(v.name))}
        for key in self.settings.disturbances:
            if source and key not in known and (found := source.inputs_named(key)):
                self.extra_inputs.add(key)
                inputs |= found
        return inputs, {v.name: v for v in outputs}

    def _sensors(self, outputs: dict[str, Variable]) -> dict[str, float]:
        section = self.settings.plant
        with under("plant"):
            with under("measured"):
                keys = outputs if section.measured is None else section.measured
                names = [name for key in keys for name in expand(key, outputs, f"there is no output {key}")]
            with under("noise"):
                noise = self.resolver.by_signal(
                    section.noise, {name: outputs[name] for name in names}, "a measured output"
                )
        return {name: noise.get(name, 0.0) for name in names}


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
