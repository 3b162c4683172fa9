"""Walk through a model's components, and gather their variables and equations."""

import math
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.compiler.language import library
from heatloop.compiler.language.connections import Connections
from heatloop.compiler.language.doubled_flows import doubled_flows
from heatloop.compiler.language.equations import Equations
from heatloop.compiler.language.flat import FlatModel, Residual, Role, Scalar
from heatloop.compiler.language.instances import Component, Instance, Scope, Type
from heatloop.compiler.language.interpreter import Frame, Interpreter
from heatloop.compiler.language.modifiers import binding, inside
from heatloop.compiler.language.operators import MOST_SCALARS, box, scalar
from heatloop.compiler.language.places import located
from heatloop.compiler.language.variables import Variables, element_names, type_name
from heatloop.compiler.parameters import Parameter
from heatloop.compiler.source import WRAPPER, model_names, wrapper
from heatloop.errors import InputError, suggest

_MOST_LEVELS = 50
"""Of components inside components. A model with more contains itself."""
_PYTHON_FRAMES = 6000
"""Each link in a chain of parameters or of calls takes about fifteen."""


def flatten(name: str, roots: Sequence[Path], modifiers: str = "") -> FlatModel:
    """The class `name` with `modifiers` applied.

    Which Real parameters shape the model is only known afterwards. It is then flattened again with those as numbers.
    """
    structural: set[str] = set()
    with deep_recursion(name):
        while True:
            flattening = _Flattening(top_instance(name, roots, modifiers), structural)
            flat = flattening.model(name)
            if flattening.variables.structural == structural:
                return flat
            structural = flattening.variables.structural


def declared_parameters(name: str, roots: Sequence[Path], modifiers: str = "") -> dict[str, Parameter]:
    """Those that can be seen before all have their values. A size that is not yet known is given as zero."""
    variables, declared = Interpreter().variables, {}

    def visit(instance: Instance) -> None:
        for component in instance.components():
            if component.primitive and "parameter" in component.prefixes:
                shape, unit = (0,) * len(component.dimensions), None
                with suppress(InputError):
                    shape = variables.shape(component)
                    unit = next(iter(box(variables.attribute(component, "unit")).flat), None)
                literals = [f"{type_name(component)}.{item}" for item in component.primitive.definition.literals or ()]
                declared[component.name] = Parameter(type_name(component), unit or None, shape, literals)
            elif not component.primitive and instance.depth < _MOST_LEVELS:
                shape = (0,)
                with suppress(InputError):
                    shape = variables.shape(component) if variables.is_present(component) else shape
                if all(shape):  # The first of an array is enough to tell the user that it cannot be set from outside.
                    visit(component.instance((0,) * len(shape), shape))

    with deep_recursion(name):
        visit(top_instance(name, roots, modifiers))
    return declared


@contextmanager
def deep_recursion(name: str) -> Iterator[None]:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _PYTHON_FRAMES))
    try:
        yield
    except RecursionError:
        raise InputError(f"{name}: a class or a value is defined by itself, or by too long a chain.") from None


def top_instance(name: str, roots: Sequence[Path], modifiers: str) -> Instance:
    top = Type(library.top_level(roots, wrapper(name, modifiers)), None).content
    found: Type | Component = Type(top.definitions[0], None)
    for position, identifier in enumerate(name.split(".")):
        owner = found.content if position and isinstance(found, Type) else top
        if identifier not in owner.names:
            raise InputError(f"no source holds a model {name}. {suggest(name, model_names(roots))}")
        found = owner.member(identifier)
    if not isinstance(found, Type) or found.definition.kind not in ("model", "block", "class"):
        raise InputError(f"{name} is not a model. {suggest(name, model_names(roots))}")
    wrapped = top.member(WRAPPER)
    assert isinstance(wrapped, Type)
    instance = Instance("", top, "model")
    instance.expand(wrapped, ())
    return instance


class _Flattening:
    def __init__(self, top: Instance, structural: Collection[str]) -> None:
        self._top, self._interpreter = top, Interpreter(structural)
        self.variables: Variables = self._interpreter.variables
        self._connections = Connections(self._interpreter)
        self._equations = Equations(self._interpreter, self._connections)
        self._count = 0

    def model(self, name: str) -> FlatModel:
        variables, checks = self.variables, self._interpreter.checks
        scopes = [scope for item in self._walk(self._top) if isinstance(item, Instance) for scope in _scopes(item)]
        for scope in scopes:
            for section in scope.definition.sections:
                self._equations.connect(section.clauses, Frame(scope))
        self._connections.close()
        self._count = 0  # Expandable connectors have grown, so the components are walked again.
        components = [
            item
            for item in self._walk(self._top)
            if isinstance(item, Component) and "constant" not in item.prefixes and type_name(item) != "String"
            if not self._connections.is_unused(item)
        ]
        scalars: list[Scalar] = []
        residuals: dict[bool, list[Residual]] = {False: [], True: []}
        bindings: dict[bool, list[Residual]] = {False: [], True: []}
        for component in components:
            with located(component.place):
                role = self._role(component)
                scalars += self._scalars(component, role)
                if role in ("found", "output", "local"):
                    bindings[role == "found"] += self._binding(component, role)
        for scope in scopes:
            for section in scope.definition.sections:
                first = len(checks)
                residuals[section.is_initial] += self._equations.residuals(
                    section, Frame(scope, not section.is_initial)
                )
                checks[first:] = [replace(check, is_initial=section.is_initial) for check in checks[first:]]
        flows = [component for component in components if "flow" in component.prefixes]
        equations = [*residuals[False], *self._connections.equations(flows), *bindings[False]]
        variables.notices += doubled_flows(list(self._connections.handovers()), residuals[False] + bindings[False])
        return FlatModel(
            name, self._top.scopes[1].definition.place, variables.time, variables.mark, scalars, variables.defaults,
            variables.derivatives, equations, residuals[True] + bindings[True], checks, self._interpreter.zero_flow,
            self._interpreter.memory, list(dict.fromkeys(variables.notices)),
        )  # fmt: skip

    def _walk(self, instance: Instance) -> Iterator[Instance | Component]:
        """Every instance, and every component that is a variable."""
        yield instance
        for component in filter(self.variables.is_present, instance.components()):
            with located(component.place):
                shape = self.variables.shape(component)
                if "assumed" in component.prefixes:
                    self.variables.notices.append(
                        f"{component.place}: there is no `inner {component.name}`, so one with default values is made."
                    )
                if component.primitive:
                    self._count += math.prod(shape)
                    self._check_count(self._count, component)
                    yield component
                    continue
                if component.type.content.is_external:
                    continue
                self._check_structured(component)
                for number, index in enumerate(np.ndindex(shape)):
                    before = self._count
                    yield from self._walk(component.instance(index, shape))
                    self._check_count(self._count + (self._count - before) * (math.prod(shape) - number - 1), component)

    @staticmethod
    def _check_count(count: float, component: Component) -> None:
        if count > MOST_SCALARS:
            raise InputError(
                f"with {component.name}, the model would have {count:,.0f} variables or more. "
                f"At most {MOST_SCALARS:,} can be built."
            )

    @staticmethod
    def _check_structured(component: Component) -> None:
        content = component.type.content
        if component.owner.depth > _MOST_LEVELS:
            raise InputError(f"{component.type.name} contains itself.")
        if content.is_partial:
            raise InputError(f"{component.name} is of the partial class {component.type.name}. Redeclare it.")
        if binding(component.layers) and not (content.is_a("record") or content.is_a("connector")):
            raise InputError(f"{component.name} is a submodel, so it takes no value. Modify its parameters.")

    def _role(self, component: Component) -> Role:
        variables, prefixes = self.variables, component.prefixes
        if "parameter" in prefixes:
            variables.value(component)
            if variables.is_found(component):
                return "found"
            names = element_names(component.name, variables.shape(component))
            return "parameter" if names and names[0] in variables.defaults else "calculated"
        owner = component.owner
        while owner.depth and (owner.is_a("connector") or owner.is_a("record")) and owner.owner:
            owner = owner.owner
        if owner.depth or "protected" in prefixes:
            return "local"
        if "input" in prefixes:  # A constant value is its default. Any other is an equation for it.
            bound = variables.bound(component)
            if bound is None or all(map(variables.depends_only_on_parameters, box(bound).flat)):
                return "input"
        return "output" if "output" in prefixes else "local"

    def _scalars(self, component: Component, role: Role) -> Iterator[Scalar]:
        variables = self.variables
        names = element_names(component.name, variables.shape(component))
        keys = (
            "min",
            "max",
            "nominal",
            "unit",
            "displayUnit",
            *(() if role in ("parameter", "calculated") else ("start",)),
        )
        columns: dict[str, Any] = {"start": None} | {key: variables.attribute(component, key) for key in keys}
        columns |= {"value": variables.value(component), "fixed": variables.is_fixed(component, False)}
        if role == "input" and component.primitive and (literals := component.primitive.definition.literals):
            ends = {"min": 1, "max": len(literals)}
            columns |= {
                key: np.full(len(names), end, dtype=object) for key, end in ends.items() if columns[key] is None
            }
        if role == "input" and binding(component.layers):
            columns["start"] = variables.bound(component)
        columns = {key: [None] * len(names) if value is None else box(value).ravel() for key, value in columns.items()}
        for i, name in enumerate(names):
            row = {key: column[i] for key, column in columns.items()}
            row |= {"unit": row["unit"] or None, "display_unit": row.pop("displayUnit") or None}
            yield Scalar(
                name,
                role,
                type_name(component),
                component.place,
                component.description,
                start_rank=_start_rank(component),
                is_discrete="discrete" in component.prefixes or type_name(component) != "Real",
                **row,
            )

    def _binding(self, component: Component, role: Role) -> list[Residual]:
        if not (layer := binding(component.layers)):
            return []
        pairs = zip(
            box(self.variables.value(component)).flat,
            box(self.variables.bound(component, events=role != "found")).flat,
            strict=True,
        )
        return [Residual(value - scalar(bound), layer.modification.place or component.place) for value, bound in pairs]


def _scopes(instance: Instance) -> list[Scope]:
    """A class that is inherited twice gives its equations once."""
    return list({id(scope.definition): scope for scope in reversed(instance.scopes)}.values())


def _start_rank(component: Component) -> tuple[bool, int]:
    """As in OpenModelica, a start value that names a parameter counts as five levels higher than a plain number."""
    if not (layer := component.attribute("start")):
        return True, 0
    is_of_type = not any(own.modification is layer.modification for own in inside(component.layers, "start"))
    if isinstance(layer.modification.value, int | float):
        return is_of_type, component.owner.depth + 5
    return is_of_type, min(component.owner.depth, layer.scope.instance.depth)
