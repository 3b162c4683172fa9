"""Classes with their modifiers applied: inheritance, redeclaration, inner and outer, and the lookup of names.

Nothing here evaluates an expression, and nothing is worked out before it is asked for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from heatloop.compiler.language import library
from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.modifiers import (
    Layer,
    Layers,
    binding,
    check_final,
    check_names,
    for_element,
    in_force,
    inside,
    modified,
    written,
)
from heatloop.compiler.language.operators import Value
from heatloop.compiler.language.places import located
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError, suggest

Purpose = Literal["model", "call", "record", "class"]
"""What an instance is part of: the model, one call of a function, a record being made, or a class to look into."""
Dimensions = tuple[tuple[s.Expression, "Scope"], ...]

_MOST_BASES = 200
"""A class that inherits from more has itself among them."""
_ATTRIBUTES = ("quantity", "unit", "displayUnit", "min", "max", "start", "fixed", "nominal", "unbounded", "stateSelect")
_VARIABILITY, _CAUSALITY = frozenset({"constant", "parameter", "discrete"}), frozenset({"input", "output"})
_HANDED_DOWN = _VARIABILITY | _CAUSALITY | {"flow", "final", "evaluate", "protected"}
"""The prefixes of a component that hold for all that is inside it."""


class Type:
    """A class, in the scope where it is defined and with the modifiers that it is given there."""

    def __init__(
        self, definition: s.Class, parent: "Scope | None", layers: Layers = (), replaced: "Type | None" = None
    ):
        self.definition, self.parent, self.layers, self.replaced = definition, parent, layers, replaced
        self.name: str = f"{parent.name}.{definition.name}" if parent and parent.name else definition.name
        self._content: Instance | None = None

    @property
    def content(self) -> "Instance":
        """It is kept before it is filled, since a package may extend a class of its own."""
        if self._content is None:
            self._content = Instance(self.name, self.parent.instance if self.parent else None, "class")
            try:
                self._content.expand(self, ())
            except InputError:
                self._content = None
                raise
        return self._content


@dataclass(eq=False)
class Scope:
    """One class definition as part of an instance, which has a scope for each class that it extends."""

    name: str
    definition: s.Class
    parent: "Scope | None"
    instance: "Instance"
    names: dict[str, None] = field(default_factory=dict)
    """Of the elements that it declares or inherits. Those of a class that extends it cannot be seen from here."""
    values: dict[int, Value] = field(default_factory=dict)
    """Of the expressions written here that several elements share, by their `id`."""
    _found: "dict[str, Type | Component]" = field(default_factory=dict)

    @property
    def top(self) -> "Scope":
        return self.parent.top if self.parent else self

    def lookup(self, identifier: str) -> "Type | Component | None":
        if identifier in self.names:
            return self.instance.member(identifier)
        if identifier not in self._found:
            outside = self.top if "encapsulated" in self.definition.prefixes else self.parent
            if not (found := self._imported(identifier) or (outside and outside.lookup(identifier))):
                return None
            self._found[identifier] = found
        return self._found[identifier]

    def first(self, name: s.Name) -> "Type | Component":
        """What the first part of a name stands for."""
        identifier = name.parts[0][0]
        if found := (self.top if name.is_global else self).lookup(identifier):
            return found
        message = f"{identifier} is not declared."
        if identifier == "Modelica":
            message += " Add the Modelica Standard Library's folder to sources or to MODELICAPATH."
        elif len(name.parts) > 1 and identifier[0].isupper():
            message += " If it is a library, add its folder to sources or to MODELICAPATH."
        elif (hint := suggest(identifier, self.names)).startswith("Did"):
            message += f" {hint}"
        with located(name.place):
            raise InputError(message)

    def find(self, name: s.Name) -> "Type | Component":
        found = self.first(name)
        with located(name.place):
            for identifier, _ in name.parts[1:]:
                found = (found.content if isinstance(found, Type) else found.instance((), ())).member(identifier)
        return found

    def find_class(self, name: s.Name) -> Type:
        if not isinstance(found := self.find(name), Type):
            with located(name.place):
                raise InputError(f"{name} is a component, and a class is needed here.")
        return found

    def _imported(self, identifier: str) -> "Type | Component | None":
        for clause in self.definition.imports:
            if clause.alias == identifier:
                return self.find(clause.name)
        for clause in self.definition.imports:
            if clause.alias is None and identifier in (package := self.find_class(clause.name).content).names:
                return package.member(identifier)
        return None


@dataclass(eq=False)
class Component:
    """A variable or a submodel, or an array of them."""

    name: str
    """In full, as in `pipe[2].wall.T`."""
    owner: "Instance"
    type: Type
    layers: Layers
    prefixes: frozenset[str]
    dimensions: Dimensions
    place: str
    description: str = ""
    condition: "tuple[s.Expression, Scope] | None" = None
    _instances: "dict[tuple[int, ...], Instance]" = field(default_factory=dict)

    @property
    def primitive(self) -> Type | None:
        """Real, Integer, Boolean, String or an enumeration. None for what has components of its own."""
        return self.type.content.primitive

    @property
    def has_open_size(self) -> bool:
        """Whether it is an array in a function that takes its size from what is assigned to it."""
        is_local = self.owner.purpose == "call" and "input" not in self.prefixes
        return is_local and any(size is None for size, _ in self.dimensions)

    def attribute(self, name: str) -> Layer | None:
        """Of a variable: the modifier that gives its `start`, its `unit` or the like."""
        return binding(inside(self._attributes, name))

    @cached_property
    def _attributes(self) -> Layers:
        own = tuple(replace(layer, modification=replace(layer.modification, value=None)) for layer in self.layers)
        layers = own + self.type.content.attributes
        check_names(own, _ATTRIBUTES, f"the variable {self.name}")
        for name in {argument.name for layer in own for argument in layer.modification.arguments}:
            check_final(inside(layers, name), False, f"{self.name}.{name}")
            check_names(inside(own, name), (), f"the attribute {self.name}.{name}")
        return layers

    def instance(self, index: tuple[int, ...], shape: Sequence[int]) -> "Instance":
        """Of a submodel, a connector or a record: the element at `index`."""
        if index not in self._instances:
            name = f"{self.name}[{','.join(str(i + 1) for i in index)}]" if index else self.name
            instance = Instance(name, self.owner, self.owner.purpose, self.prefixes & _HANDED_DOWN)
            with located(self.place):
                instance.expand(self.type, for_element(self.layers, index, shape) if index else self.layers)
            self._instances[index] = instance
        return self._instances[index]


@dataclass(frozen=True)
class _Entry:
    element: s.Declaration | s.Stored
    scope: Scope
    layers: Layers
    """Those of the class that it is declared in."""
    prefixes: frozenset[str]
    """Those of the extends clauses on the way to it."""


class Instance:
    def __init__(
        self, name: str, owner: "Instance | None", purpose: Purpose, prefixes: frozenset[str] = frozenset()
    ) -> None:
        self.name, self.owner, self.purpose, self.prefixes = name, owner, purpose, prefixes
        self.depth: int = owner.depth + 1 if owner and owner.purpose == purpose else 0
        self.names: dict[str, None] = {}
        """Of its elements: its own before those that it inherits, but as declared where they are arguments."""
        self.scopes: list[Scope] = []
        self.definitions: list[s.Class] = []
        """Its class, the short classes that lead to it, and those that it extends."""
        self.primitive: Type | None = None
        self.attributes: Layers = ()
        self.dimensions: Dimensions = ()
        """Those of a type such as `type Vector = Real[3]`."""
        self._entries: dict[str, list[_Entry]] = {}
        self._members: dict[str, Type | Component] = {}
        self._component_names: list[str] = []

    def is_a(self, kind: str) -> bool:
        """By a kind of class, such as "connector", or a prefix that is inherited, such as "expandable"."""
        return any(kind == definition.kind or kind in definition.prefixes for definition in self.definitions)

    @property
    def is_external(self) -> bool:
        """Whether it is an external object. Its value is what its constructor gives."""
        return any(definition.name == "ExternalObject" for definition in self.definitions)

    @property
    def is_partial(self) -> bool:
        """A short class is as partial as the class that it stands for."""
        return any("partial" in definition.prefixes for definition in (self.definitions[0], self.scopes[0].definition))

    def components(self) -> Iterator[Component]:
        """Its own: an outer component belongs to the instance that has the inner one."""
        for name in self._component_names:
            if isinstance(member := self.member(name), Component) and member.owner is self:
                yield member

    def add(self, name: str, component: Component) -> None:
        self.names[name], self._members[name] = None, component
        self._component_names.append(name)

    def member(self, name: str) -> Type | Component:
        if name not in self._members:
            if name not in self._entries:
                raise InputError(f"{self.name or 'the model'} has no {name}. {suggest(name, self.names)}")
            self._members[name] = self._resolve(name)
        return self._members[name]

    def full_name(self, name: str) -> str:
        return f"{self.name}.{name}" if self.name else name

    def expand(self, kind: Type, own: Layers, outer: Layers = (), prefixes: frozenset[str] = frozenset()) -> Scope:
        """Take in a class and those that it extends. `own` must name its elements, while `outer` may name others."""
        definition, own = kind.definition, own + kind.layers
        if len(self.definitions) > _MOST_BASES:
            with located(definition.place):
                raise InputError(f"{kind.name} is defined by itself.")
        self.definitions.append(definition)
        if definition.base:
            assert kind.parent
            self.dimensions += tuple((size, kind.parent) for size in definition.dimensions)
            return self.expand(kind.parent.find_class(definition.base), own, outer, prefixes)
        scope, layers = Scope(kind.name, definition, kind.parent, self), outer + own
        self.scopes.append(scope)
        if kind.name in library.PRIMITIVES or definition.literals is not None:
            self.primitive, self.attributes = kind, layers
            scope.names = dict.fromkeys(_ATTRIBUTES)
        if kind.name == "Clock":
            raise Unsupported(f"{self.name} is a clock")
        for element in definition.elements:
            if not isinstance(element, s.Extends):
                self._entries.setdefault(element.name, []).append(_Entry(element, scope, layers, prefixes))
                scope.names[element.name] = None
                if definition.kind not in ("function", "record"):
                    self._list(element)
        if kind.replaced:
            scope.names |= self.expand(kind.replaced, written(definition.inherited, scope), layers, prefixes).names
        for element in definition.elements:
            if isinstance(element, s.Extends):
                base, given = scope.find_class(element.base), written(element.modification, scope)
                scope.names |= self.expand(base, given, layers, prefixes | element.prefixes).names
            else:
                self._list(element)
        check_names(own, scope.names, kind.name)
        return scope

    def _list(self, element: s.Declaration | s.Stored) -> None:
        if element.name not in self.names:
            self.names[element.name] = None
            if isinstance(element, s.Component):
                self._component_names.append(element.name)

    def _resolve(self, name: str) -> Type | Component:
        entries = self._entries[name]
        layers, original = _layers_for(name, entries, self.full_name(name))
        declaration = original.modification.redeclared
        assert declaration
        if "outer" in declaration.prefixes:
            return self._inner(declaration, layers, original.scope)
        is_final = check_final(layers, "final" in declaration.prefixes, self.full_name(name))
        prefixes = self.prefixes | entries[-1].prefixes | ({"final"} if is_final else frozenset())
        return self._declared((*layers, original), prefixes)

    def _declared(self, layers: Layers, prefixes: frozenset[str]) -> Type | Component:
        """The last layer holds the original declaration, and the first with a declaration holds the one in force."""
        declarations = [(layer.modification.redeclared, layer) for layer in layers if layer.modification.redeclared]
        declaration, winner = declarations[0]
        with located(declaration.place):
            if any(type(other) is not type(declaration) for other, _ in declarations):
                raise InputError(f"{declaration.name} cannot be redeclared from a class to a component, or back.")
            if isinstance(declaration, s.Class):
                return self._class(declaration, winner, layers)
        assert isinstance(declaration, s.Component)
        kind = winner.scope.find_class(declaration.type)
        original, first = declarations[-1]
        assert isinstance(original, s.Component)
        # A redeclaration keeps the prefixes and the size that it does not state.
        for group in (_VARIABILITY, _CAUSALITY):
            prefixes |= next((stated for other, _ in declarations if (stated := other.prefixes & group)), frozenset())
        prefixes |= {prefix for other, _ in declarations for prefix in other.prefixes - _VARIABILITY - _CAUSALITY}
        sized, source = next(((other, layer) for other, layer in declarations if other.dimensions), declarations[0])
        with located(declaration.place):
            content = kind.content
        return Component(
            self.full_name(declaration.name), self, kind, in_force(layers, winner),
            prefixes | {prefix for definition in content.definitions for prefix in definition.prefixes & _CAUSALITY},
            tuple((size, source.scope) for size in sized.dimensions) + content.dimensions,
            declaration.place or original.place, declaration.description or original.description,
            None if original.condition is None else (original.condition, first.scope),
        )  # fmt: skip

    def _class(self, definition: s.Class, winner: Layer, layers: Layers) -> Type:
        if wrong := binding(layers := tuple(layer for layer in layers if not layer.is_field)):
            with located(wrong.modification.place):
                raise InputError(
                    f"{definition.name} is a class. Write `redeclare {definition.kind} {definition.name} = ...`."
                )
        if definition.inherited is None:
            given = in_force(layers, winner)
            if definition.base and not given and not definition.dimensions and definition.kind == "package":
                return winner.scope.find_class(definition.base)  # One medium is handed to many components.
            return Type(definition, winner.scope, given)
        position = layers.index(winner)
        if not (rest := layers[position + 1 :]):
            raise InputError(f"no class {definition.name} is inherited, so there is none to extend.")
        replaced = self._declared(rest, frozenset())
        assert isinstance(replaced, Type)
        return Type(definition, winner.scope, layers[:position], replaced)

    def _inner(self, declaration: s.Declaration, layers: Layers, scope: Scope) -> Type | Component:
        name, top = declaration.name, self
        with located(declaration.place):
            if "inner" in declaration.prefixes:
                raise Unsupported(f"{name} is both inner and outer")
            if layers or (isinstance(declaration, s.Component) and written(declaration.modification, scope)):
                raise InputError(f"{self.full_name(name)} is outer, so it cannot be modified. Modify the inner one.")
            while top.owner and (top.depth or self.purpose != "model"):
                top = top.owner
                prefixes = (getattr(entry.element, "prefixes", ()) for entry in top._entries.get(name, ()))
                if any("inner" in stated for stated in prefixes) or (name in top.names and name not in top._entries):
                    return top.member(name)
            if isinstance(declaration, s.Class) or self.purpose != "model" or name in top.names:
                raise InputError(f"{name} is outer, but no enclosing model declares it `inner`.")
        made = top._declared((Layer(s.Modification(redeclared=declaration), scope),), frozenset({"assumed"}))
        assert isinstance(made, Component)
        top.add(name, made)
        return made


def _layers_for(name: str, entries: Sequence[_Entry], full_name: str) -> tuple[Layers, Layer]:
    """All modifiers and redeclarations of an element, and then its original declaration."""
    layers: Layers = ()
    seen: set[Layer] = set()
    for position, entry in enumerate(entries):
        declaration = library.load(entry.element) if isinstance(entry.element, s.Stored) else entry.element
        layers += inside(tuple(layer for layer in entry.layers if layer not in seen), name)
        seen.update(entry.layers)
        declared = s.Modification(name, prefixes=declaration.prefixes, redeclared=declaration, place=declaration.place)
        rest = entries[position + 1 :]
        if not rest or "redeclare" not in declaration.prefixes:
            break
        layers += (Layer(declared, entry.scope),)
    if rest:
        others, again = _layers_for(name, rest, full_name)
        if _meaning((*layers, Layer(declared, entry.scope))) != _meaning((*others, again)):
            with located(declaration.place):
                raise InputError(
                    f"{full_name} is also declared at {again.modification.place or 'the top level'}, and the two "
                    "differ. Remove one. An inherited element is changed in the extends clause."
                )
    return layers, Layer(declared, entry.scope)


def _meaning(layers: Layers) -> object:
    """What two declarations of one name must agree in. One type may be reached by different names."""
    winner = next(layer for layer in layers if layer.modification.redeclared)
    declaration = winner.modification.redeclared
    assert declaration
    if isinstance(declaration, s.Component):
        declaration = replace(declaration, type=s.Name(declaration.type.parts[-1:], ""))
    said = {name: what for layer in reversed(in_force(layers, winner)) for name, what in modified(layer.modification)}
    said.pop(".stateSelect", None)  # It has no effect, and the Standard Library has pairs that differ in it.
    return replace(declaration, modification=s.Modification(), constraint=None), said
