"""Read a class's outline without flattening it, so that one which only OpenModelica can build has one too."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.flatten import deep_recursion, top_instance
from heatloop.compiler.language.instances import Component, Instance, Scope
from heatloop.compiler.language.interpreter import Frame, Interpreter
from heatloop.compiler.language.operators import box
from heatloop.compiler.outline import Block, Connection, Medium, Outline
from heatloop.errors import InputError

_MEDIUM_BY_UNIT: dict[str, Medium] = {"kg/s": "fluid", "m3/s": "fluid", "W": "heat"}


def read_outline(name: str, roots: Sequence[Path], modifiers: str) -> Outline:
    with deep_recursion(name):
        return _Reader(top_instance(name, roots, modifiers)).outline(name)


class _Reader:
    """What cannot be looked up or evaluated is taken as it is written."""

    def __init__(self, top: Instance) -> None:
        self._top, self._interpreter = top, Interpreter()
        self._variables = self._interpreter.variables
        self._declared = {
            element.name: element
            for scope in reversed(top.scopes)
            for element in scope.definition.elements
            if isinstance(element, s.Component)
        }
        self._resolved: dict[str, Component] = {}
        for name in self._declared:
            with suppress(InputError):
                if isinstance(member := top.member(name), Component):
                    self._resolved[name] = member
        self._counts = {
            name: count for name in self._declared if self._is_block(name) if (count := self._count(name)) != 0
        }

    def outline(self, name: str) -> Outline:
        clauses = [
            clause
            for scope in self._top.scopes
            for section in scope.definition.sections
            for clause in self._in_force(section.clauses, scope)
        ]
        connections = (self._connection(clause) for clause in clauses if isinstance(clause, s.Connect))
        return Outline(
            name,
            self._top.definitions[1].description,
            [self._block(block, clauses) for block in self._counts],
            list(dict.fromkeys(filter(None, connections))),
            {key: item.description for key, item in self._declared.items() if "parameter" in item.prefixes},
        )

    def _is_block(self, name: str) -> bool:
        if component := self._resolved.get(name):
            return any(map(component.type.content.is_a, ("model", "block", "class"))) and not component.primitive
        ends = (
            end
            for scope in self._top.scopes
            for section in scope.definition.sections
            for clause in s.clauses_in(section.clauses)
            if isinstance(clause, s.Connect)
            for end in (clause.first, clause.second)
        )
        return any(end.parts[0][0] == name and len(end.parts) > 1 for end in ends)

    def _count(self, name: str) -> int | None:
        if component := self._resolved.get(name):
            with suppress(InputError):
                return math.prod(self._variables.shape(component)) * self._variables.is_present(component)
        return None if self._declared[name].dimensions else 1

    def _in_force(self, clauses: Sequence[s.Clause], scope: Scope) -> Iterator[s.Clause]:
        """Without the branches that parameters rule out. An array is one block, so a loop is read once."""
        for clause in clauses:
            if isinstance(clause, s.If):
                branches = clause.body + clause.otherwise
                with suppress(InputError):
                    test = self._variables.number(self._interpreter.evaluate(clause.condition, Frame(scope)), "it")
                    branches = clause.body if test else clause.otherwise
                yield from self._in_force(branches, scope)
            elif isinstance(clause, s.For):
                yield from self._in_force(clause.body, scope)
            else:
                yield clause

    def _block(self, name: str, clauses: Sequence[s.Clause]) -> Block:
        """An input acts on it by a modifier, or by an equation that names no other block."""
        declared, component = self._declared[name], self._resolved.get(name)
        modifications = [layer.modification for layer in component.layers] if component else [declared.modification]
        named = set(_names_in(modifications))
        for clause in clauses:
            if (names := set(_names_in(clause))) & self._counts.keys() == {name}:
                named |= names
        inputs = [key for key, item in self._resolved.items() if key in named and "input" in item.prefixes]
        kind = component.type.definition.name if component else declared.type.parts[-1][0]
        return Block(name, (component or declared).description, kind, self._counts[name], inputs)

    def _connection(self, clause: s.Connect) -> Connection | None:
        first, second = (end.parts[0][0] for end in (clause.first, clause.second))
        if first == second or not {first, second} <= self._counts.keys():
            return None
        (medium, ours), (other, theirs) = self._port(clause.first), self._port(clause.second)
        medium = other if medium == "other" else medium
        if (ours, theirs) in (("output", "input"), ("input", "output")):
            return Connection(*((first, second) if ours == "output" else (second, first)), medium, True)
        return Connection(min(first, second), max(first, second), medium, False)

    def _port(self, name: s.Name) -> tuple[Medium, str]:
        """What passes it, and "input" or "output" if all its variables are that."""
        with suppress(InputError):
            port = self._resolved.get(name.parts[0][0])
            for identifier, _ in name.parts[1:]:
                member = port and self._first_of(port).member(identifier)
                port = member if isinstance(member, Component) else None
            if port:
                members = [port] if port.primitive else list(self._first_of(port).components())
                side = next((key for key in ("input", "output") if all(key in m.prefixes for m in members)), "")
                return "signal" if port.primitive else self._medium(members), side
        return "other", ""

    def _medium(self, members: Sequence[Component]) -> Medium:
        if any("stream" in member.prefixes for member in members):
            return "fluid"
        units = [box(self._variables.attribute(member, "unit")).flat[0] for member in members if member.primitive]
        return next((medium for unit, medium in _MEDIUM_BY_UNIT.items() if unit in units), "other")

    def _first_of(self, component: Component) -> Instance:
        """An array whose size is not known still has the ports of its class."""
        with suppress(InputError):
            if all(shape := self._variables.shape(component)):
                return component.instance((0,) * len(shape), shape)
        return component.type.content


def _names_in(node: object) -> Iterator[str]:
    """The first identifier of every reference in a piece of syntax."""
    if isinstance(node, s.Name):
        yield node.parts[0][0]
    elif isinstance(node, tuple | list | dict):
        for item in node.values() if isinstance(node, dict) else node:
            yield from _names_in(item)
    elif dataclasses.is_dataclass(node):
        yield from _names_in(vars(node))
