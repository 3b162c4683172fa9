"""Find or build the plant's FMU, and link the case's signals to it."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from heatloop.case.schema import CaseTables, SignalLink
from heatloop.case.values import seconds
from heatloop.compiler.choice import compiler_named
from heatloop.compiler.parameters import Parameter
from heatloop.data import units
from heatloop.errors import InputError, listing, notice, suggest, under
from heatloop.plant.fmu import FmuPlant, Link
from heatloop.plant.interface import Interface, Port
from heatloop.problem import Problem, Variable, stem

_TYPES = {"Float64": "Real", "Float32": "Real"}


class PlantSource:
    """`override` is an FMU that takes the place of whatever plant the case names."""

    def __init__(self, settings: CaseTables, override: Path | None) -> None:
        self._settings, plant = settings, settings.plant
        with under("plant"):
            if plant.fmu and plant.name:
                raise InputError("give either name or fmu, not both.")
            self._is_built = not (override or plant.fmu)
        self.name = ""
        if override:
            self.interface = Interface(override)
        elif plant.fmu:
            with under("plant"), under("fmu"):
                self.interface = Interface(plant.fmu)
        else:
            self.interface = Interface(self._build())
        self.name = self.name or (override or plant.fmu or Path()).name
        self._links = plant.signals if override or plant.fmu or plant.name else {}
        self._is_override = override is not None

    def signals(self, wanted: Collection[str]) -> tuple[dict[str, Variable], dict[str, Variable]]:
        """Inputs and outputs under the case's names, for a case with no model. `wanted` may name inner variables."""
        interface = self.interface
        names = {name: name for name in (*interface.named("input"), *interface.outputs())}
        names |= {name: name for name in interface.ports if name in wanted or stem(name) in wanted}
        with under("plant"), under("signals"):
            for key, link in self._links.items():
                theirs = link.name or key
                with under(key):
                    elements = [name for name in interface.ports if theirs in (name, stem(name))] or [
                        self._port(theirs).variable.name
                    ]
                names |= {
                    name: key + name.removeprefix(theirs) for name in elements if not interface.ports[name].settable
                }
        inputs: dict[str, Variable] = {}
        outputs: dict[str, Variable] = {}
        for theirs, ours in names.items():
            port = interface.ports[theirs]
            variable = dataclasses.replace(port.variable, name=ours, unit=self._link(ours).unit or port.variable.unit)
            with under("plant"), under("signals"):
                (inputs if port.causality == "input" else outputs)[ours] = variable.in_si()
        return inputs, outputs

    def has(self, name: str) -> bool:
        return self._link(name).name in self.interface.ports

    def plant(self, problem: Problem, known: Collection[str]) -> FmuPlant:
        """`known` has the model's signals and parameters, which are all that `signals` may name."""
        section, interface = self._settings.plant, self.interface
        with under("plant"):
            for key in self._links if self._settings.model else ():
                if key not in known and key not in map(stem, known):
                    with under("signals"), under(key):
                        raise InputError(f"the model has no such signal. {suggest(key, known)}")
            with under("signals"):
                inputs = {
                    name: self._linked(problem.signals[name], True)
                    for name in (*problem.disturbances, *problem.controls)
                }
                outputs = {name: self._linked(problem.signals[name], False) for name in problem.outputs}
            self._notices(problem, inputs | outputs)
            with under("interface"):
                if not interface.kinds or section.interface not in (None, *interface.kinds):
                    offered = listing(interface.kinds) or "neither Model Exchange nor Co-Simulation"
                    raise InputError(f"the plant's FMU offers {offered}.")
            kind = section.interface or interface.kinds[0]
            with under("step"):
                step = seconds(section.step) if section.step is not None else self._own_step(problem)
            with under("parameters"):
                parameters = {} if self._is_built else self._parameters()
        return FmuPlant(self.name, interface, kind, inputs, outputs, step, parameters)

    def _build(self) -> Path:
        plant, model = self._settings.plant, self._settings.model
        if not (name := plant.name or (model and model.name)):
            raise InputError("the case needs a [model] with a name, or a [plant] with a name or an fmu.")
        sources = plant.sources or (model.sources if model else [])
        with under("plant"):
            compiler, self.name = compiler_named(plant.compiler), name
            inherited = model.parameters if model else {}
            if inherited and model and name != model.name:
                declared = compiler.declared_parameters(name, sources)
                inherited = {key: value for key, value in inherited.items() if key in declared}
            return compiler.build(name, sources, inherited | plant.parameters)

    def _link(self, name: str) -> SignalLink:
        """With both fields filled in as far as the case gives them."""
        key = name if name in self._links else stem(name)
        link = self._links.get(key, SignalLink.model_validate({}))
        theirs = (link.name or key) + name.removeprefix(key)
        if self._is_override and theirs not in self.interface.ports and name in self.interface.ports:
            return SignalLink(name=name, unit=None)  # The mapping was written for the case's own plant.
        return SignalLink(name=theirs, unit=link.unit)

    def _port(self, name: str) -> Port:
        if name not in self.interface.ports:
            raise InputError(
                f"the plant {self.name} has no variable {name}. "
                f"{suggest(name, self.interface.ports)} Map the name under [plant.signals]."
            )
        return self.interface.ports[name]

    def _linked(self, variable: Variable, is_input: bool) -> Link:
        link = self._link(variable.name)
        with under(variable.name):
            port = self._port(link.name or variable.name)
            if port.type == "String" or (is_input and port.causality != "input"):
                kind = "text" if port.type == "String" else f"of causality {port.causality}"
                raise InputError(
                    f"the plant's {link.name} is {kind}, not a numeric {'input' if is_input else 'variable'}."
                )
            text = self._unit(link, port)
            return Link(port, units.checked(text, variable.unit) if text else units.unit(None), variable.unit == "K")

    def _unit(self, link: SignalLink, port: Port) -> str | None:
        declared = port.variable.unit
        if link.unit and declared and units.unit(link.unit) != units.unit(declared):
            raise InputError(
                f"the case says that the plant's {link.name} is in {link.unit}, but the FMU declares {declared}."
            )
        return link.unit or declared

    def _notices(self, problem: Problem, links: Mapping[str, Link]) -> None:
        unitless = [
            name
            for name, link in links.items()
            if units.unit(problem.signals[name].unit).dimension
            and not (link.port.variable.unit or self._link(name).unit or self._is_built)
        ]
        if unitless:
            notice(f"The plant declares no unit for {listing(unitless)}, so SI is assumed. See [plant.signals].")
        linked = {link.port.variable.name for link in links.values()}
        if spare := [name for name in self.interface.named("input") if name not in linked]:
            notice(f"Nothing drives the plant's input {listing(spare)}, so the start value holds throughout.")

    def _own_step(self, problem: Problem) -> float:
        description = self.interface.description
        slave, experiment = description.coSimulation, description.defaultExperiment
        if not slave or slave.canHandleVariableCommunicationStepSize:
            return problem.record
        return float(slave.fixedInternalStepSize or (experiment and experiment.stepSize) or problem.record)

    def _parameters(self) -> dict[str, Any]:
        """An FMU stands as it was built, but for `plant.parameters`. Else a validation would undo what it tests."""
        own, model = _elements(self._settings.plant.parameters), self._settings.model
        values = {}
        for name, value in own.items():
            with under(name):
                link = self._link(name)
                port = self._port(link.name or name)
                if not port.settable:
                    raise InputError("the FMU does not let this be set. Build the FMU again with the new value.")
                unit = self._unit(link, port)
                if isinstance(value, str) and port.type != "String" and not unit:
                    notice(f"The plant declares no unit for {name}, so it gets the value in SI.")
                values[port.variable.name] = Parameter(_TYPES.get(port.type, port.type), unit).convert(value)
        inherited = _elements(model.parameters if model else {})
        if others := [name for name, value in inherited.items() if name not in own and not self._agrees(name, value)]:
            notice(f"The FMU keeps its own {listing(others)}, not the model's. [plant] parameters can set them.")
        return values

    def _agrees(self, name: str, value: Any) -> bool:
        """Whether the FMU is known to have this value for a parameter."""
        link = self._link(name)
        port = self.interface.ports.get(link.name or name)
        if not port or port.variable.start is None:
            return False
        try:
            wanted = Parameter(_TYPES.get(port.type, port.type), self._unit(link, port)).convert(value)
        except InputError:
            return False
        return math.isclose(wanted, port.variable.start)


def _elements(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """An FMU has an array's elements under their own names."""
    flat: dict[str, Any] = {}
    for name, value in parameters.items():
        if isinstance(value, list):
            prefix = f"{name[:-1]}," if name.endswith("]") else f"{name}["
            flat |= _elements({f"{prefix}{i}]": item for i, item in enumerate(value, start=1)})
        else:
            flat[name] = value
    return flat
