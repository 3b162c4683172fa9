"""Find or build the plant's FMU, and link the case's signals to it."""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.case.fmu_parameters import elements_of, raw_value, require_settable, resize, unit_of
from heatloop.case.schema import CaseTables, SignalLink
from heatloop.case.values import seconds
from heatloop.compiler.choice import compiler_named
from heatloop.data import units
from heatloop.errors import InputError, caveat, listing, suggest, under
from heatloop.plant import archive
from heatloop.plant.fmu import Link, LinkedFmu
from heatloop.plant.interface import Interface, Port
from heatloop.plant.step_size import step_size
from heatloop.problem import Problem, Variable, stem

_TIME_LIMIT = 60.0
"""Seconds, by default."""


class PlantSource:
    """`override` is an FMU that takes the place of whatever plant the case names."""

    def __init__(self, settings: CaseTables, override: Path | None) -> None:
        settings = settings if override else _with_the_model_s_fmu(settings)
        self._settings, plant = settings, settings.plant
        self._compiler = plant.compiler or (settings.model.compiler if settings.model else "embedded")
        with under("plant"):
            if plant.fmu and plant.name:
                raise InputError("give either name or fmu, not both.")
            self._is_built = not (override or plant.fmu)
        self.name = ""
        self.modelica: tuple[str, Sequence[Path], Mapping[str, Any]] | None = None
        """The class, its sources and its parameters, if the plant is built from those."""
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
        if not self._is_built:
            with under("plant"), under("parameters"):
                resize(self.interface, plant.parameters, {key: self._link(key).name or key for key in plant.parameters})

    def signals(self, wanted: Collection[str]) -> tuple[dict[str, Variable], dict[str, Variable]]:
        """Inputs and outputs under the case's names, for a case with no model. `wanted` may name inner variables."""
        interface = self.interface
        names = {name: name for name in (*interface.named("input"), *interface.outputs())}
        named = {*wanted, *self._settings.disturbances, *self._settings.controls}
        names |= {name: name for name in interface.ports if name in named or stem(name) in named}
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
        driven = self._driven(names)
        inputs: dict[str, Variable] = {}
        outputs: dict[str, Variable] = {}
        for theirs, ours in names.items():
            port = interface.ports[theirs]
            if theirs in driven:
                inputs[ours] = self._variable(ours, port)
            elif port.causality != "input" or {ours, stem(ours)} & set(wanted):
                outputs[ours] = self._variable(ours, port)
        return inputs, outputs

    def inputs_named(self, key: str) -> dict[str, Variable]:
        """The plant's input that the case calls `key`, or the elements of such an array."""
        theirs = self._link(key).name or key
        return {
            (ours := key + name.removeprefix(theirs)): self._variable(ours, port)
            for name, port in self.interface.ports.items()
            if theirs in (name, stem(name)) and port.causality == "input"
        }

    def has(self, name: str) -> bool:
        return self._link(name).name in self.interface.ports

    def plant(self, problem: Problem, known: Collection[str]) -> LinkedFmu:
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
                self._require_distinct(inputs)
            with under("interface"):
                if not interface.kinds or section.interface not in (None, *interface.kinds):
                    offered = listing(interface.kinds) or "neither Model Exchange nor Co-Simulation"
                    raise InputError(f"the plant's FMU offers {offered}.")
            kind = section.interface or interface.kinds[0]
            with under("step"):
                chosen = None if section.step is None else seconds(section.step)
                step = step_size(interface.description, kind, problem, chosen)
            time_limit = time_limit_of(self._settings)
            with under("parameters"):
                parameters = [] if self._is_built else self._parameters(inputs)
            self._notices(problem, inputs | outputs, [port for port, _ in parameters])
        for name, series in problem.disturbances.items():
            if inputs[name].port.whole_range:
                with under("disturbances"), under(name):
                    times = np.append(problem.start, series.changes(problem.start, problem.stop))
                    for value in np.unique(series.sample(times)):
                        inputs[name].port.require_fit(inputs[name].unit.from_si(value))
        archive.require_this_platform(interface.path, interface.description.fmiVersion)
        is_own = self._is_built and self._compiler == "embedded"
        return LinkedFmu(
            self.name, interface, kind, inputs, outputs, parameters, step, problem.stop, time_limit, is_own
        )

    def _driven(self, names: Mapping[str, str]) -> set[str]:
        """The inputs among `names`, which lead from the plant's to the case's.

        Of several names for one input, the one that the case drives counts. One that a parameter sets is none.
        """
        settings, ports = self._settings, self.interface.ports
        keys = {*settings.disturbances, *settings.controls}
        inputs = [theirs for theirs in names if ports[theirs].causality == "input"]
        driven = {theirs for theirs in inputs if {names[theirs], stem(names[theirs])} & keys}
        constants = [] if self._is_built else [self._link(name).name for name in elements_of(settings.plant.parameters)]
        taken = {ports[name].identity for name in (*driven, *constants) if name in ports}
        for theirs in inputs:
            if ports[theirs].identity not in taken:
                taken.add(ports[theirs].identity)
                driven.add(theirs)
        return driven

    def _require_distinct(self, inputs: Mapping[str, Link]) -> None:
        drivers: dict[tuple[str, int, int], str] = {}
        for name, link in inputs.items():
            if (other := drivers.setdefault(link.port.identity, name)) != name:
                raise InputError(f"{other} and {name} are one and the same input of the plant. Give it one value.")

    def _variable(self, name: str, port: Port) -> Variable:
        """Under the case's name, in SI."""
        with under("plant"), under("signals"):
            return dataclasses.replace(
                port.variable, name=name, unit=port.variable.unit or self._link(name).unit
            ).in_si()

    def _build(self) -> Path:
        plant, model = self._settings.plant, self._settings.model
        if not (name := plant.name or (model and model.name)):
            raise InputError("the case needs a [model] or a [plant], with a name or an fmu.")
        sources = plant.sources or (model.sources if model else [])
        with under("plant"):
            compiler, self.name = compiler_named(self._compiler), name
            inherited = model.parameters if model else {}
            if inherited and model and name != model.name:
                declared = compiler.declared_parameters(name, sources)
                inherited = {key: value for key, value in inherited.items() if key in declared}
            self.modelica = name, sources, inherited | plant.parameters
            return compiler.build(*self.modelica)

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
            text, unit = unit_of(port, link.unit)
            if text:
                units.checked(text, variable.unit)
            return Link(port, unit, variable.unit)

    def _notices(self, problem: Problem, links: Mapping[str, Link], parameters: Collection[Port]) -> None:
        unitless = [
            name
            for name, link in links.items()
            if units.unit(problem.signals[name].unit).dimension
            and not (link.port.variable.unit or self._link(name).unit or self._is_built)
        ]
        if unitless:
            caveat(f"The plant declares no unit for {listing(unitless)}, so SI is assumed. See [plant.signals].")
        used = [*(link.port for link in links.values()), *parameters]
        for name, found in {port.unit.name: port.unit for port in used if port.unit and port.unit.surprises}.items():
            one = f"{found.unit.to_si(1.0):g} {found.spelling}"
            caveat(f"The FMU defines 1 {name} as {one}, which is not the usual meaning. Its definition holds.")
        linked, ports = {port.identity for port in used}, self.interface.ports
        if spare := [name for name in self.interface.named("input") if ports[name].identity not in linked]:
            caveat(
                f"Nothing drives the plant's input {listing(spare)}, so the start value holds throughout. "
                "[disturbances] can give another."
            )

    def _parameters(self, inputs: Mapping[str, Link]) -> list[tuple[Port, Any]]:
        """An FMU stands as it was built, but for `plant.parameters`. Else a validation would undo what it tests."""
        own, model = elements_of(self._settings.plant.parameters), self._settings.model
        driven, values = {link.port.identity for link in inputs.values()}, []
        for name, value in own.items():
            with under(name):
                link = self._link(name)
                port = self._port(link.name or name)
                if port.identity in driven:
                    raise InputError("this is an input that the case drives already.")
                require_settable(port)
                if isinstance(value, str) and port.type != "String" and not unit_of(port, link.unit)[0]:
                    caveat(f"The plant declares no unit for {name}, so it gets the value in SI.")
                values.append((port, raw_value(port, value, self._link(name).unit)))
        inherited = elements_of(model.parameters if model else {})
        if others := [name for name, value in inherited.items() if name not in own and not self._agrees(name, value)]:
            caveat(f"The FMU keeps its own {listing(others)}, not the model's. [plant] parameters can set them.")
        return values

    def _agrees(self, name: str, value: Any) -> bool:
        """Whether the FMU is known to have this value for a parameter."""
        port = self.interface.ports.get(self._link(name).name or name)
        if not port or port.variable.start is None:
            return False
        try:
            wanted = raw_value(port, value, self._link(name).unit)
        except InputError:
            return False
        return math.isclose(port.unit.shown(wanted) if port.unit else wanted, port.variable.start)


def time_limit_of(settings: CaseTables) -> float:
    """Seconds for one call of an FMU."""
    with under("time_limit"):
        return _TIME_LIMIT if settings.plant.time_limit is None else seconds(settings.plant.time_limit)


def _with_the_model_s_fmu(settings: CaseTables) -> CaseTables:
    """Where the case names no other plant, the model's FMU is that too, with the model's parameters."""
    model, plant = settings.model, settings.plant
    if not (model and model.fmu) or plant.name or plant.fmu:
        return settings
    same = plant.model_copy(update={"fmu": model.fmu, "parameters": model.parameters | plant.parameters})
    return settings.model_copy(update={"plant": same})
