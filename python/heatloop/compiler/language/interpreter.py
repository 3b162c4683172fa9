"""Evaluate Modelica expressions symbolically: loops unroll, and branches become `if_else`."""

import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.algorithms import Function, call_function
from heatloop.compiler.language.flat import Check
from heatloop.compiler.language.instances import Component, Scope, Type
from heatloop.compiler.language.memory import Memory, Reinit
from heatloop.compiler.language.operators import (
    ARGUMENT_NAMES,
    BUILTINS,
    SHAPING_ARGUMENTS,
    Record,
    Value,
    array,
    both,
    box,
    choose,
    either,
    elementwise,
    fill,
    is_symbolic,
    mapped,
    negate,
    scalar,
    select,
    switching,
    times,
    unbox,
)
from heatloop.compiler.language.places import located
from heatloop.compiler.language.variables import Variables
from heatloop.compiler.language.zero_flow import ZeroFlow
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError, listing, suggest

Parts = Sequence[tuple[str, tuple[s.Expression, ...]]]

_CLOCKS = {"Clock", "hold", "previous", "subSample", "superSample", "shiftSample", "backSample", "interval"}
_OTHERS = {"terminal", "terminate", "delay", "spatialDistribution", "rooted", "symmetric", "skew"}
_REDUCTIONS = {"sum": BUILTINS["+"], "product": times, "min": BUILTINS["min"], "max": BUILTINS["max"]}


@dataclass(frozen=True)
class Frame:
    """Where an expression stands."""

    scope: Scope
    events: bool = False
    iterators: Mapping[str, Value] = field(default_factory=dict)
    assigned: dict[Component | str, Value] = field(default_factory=dict)
    """What the statements so far have set."""
    reached: Value = True
    """The condition under which it is evaluated at all."""
    end: int | None = None
    is_in_when: bool = False


class Interpreter:
    def __init__(self, structural: Collection[str] = ()) -> None:
        self.variables = Variables(lambda node, scope, events: self.evaluate(node, Frame(scope, events)), structural)
        self.checks: list[Check] = []
        self.depth = 0
        """Of the calls of functions."""
        self.of_connectors: dict[str, Callable[[s.Name, Frame], Value]] = {}
        """The built-in functions that need the connections."""
        self.zero_flow, self.memory = ZeroFlow(), Memory(self.variables.time)
        self._with_events = BUILTINS | switching(self.variables.mark)
        self._with_events["semiLinear"] = elementwise(BUILTINS["semiLinear"], self.zero_flow.semi_linear)
        self._derivatives_taken = 0

    def evaluate(self, node: s.Expression, frame: Frame) -> Value:
        match node:
            case s.Name():
                return self.follow(node, frame, functools.partial(self.value, frame=frame))
            case s.Call():
                return self.results(node, frame, 1)[0]
            case s.Comprehension(body, iterators):
                *inner, last = iterators  # The last iterator gives the first dimension.
                element = s.Comprehension(body, tuple(inner)) if inner else body
                return array(self.evaluate(element, each) for each in self.rounds((last,), frame))
            case s.Apply("if", (condition, then, otherwise)):
                test = self.evaluate(condition, frame)
                test, values = self.branches(
                    test, frame, lambda is_met, inner: self.evaluate(then if is_met else otherwise, inner)
                )
                return choose(test, *values) if is_symbolic(test) else values[0]
            case s.Apply("index", (base, *subscripts)):
                return self._selected(self.evaluate(base, frame), subscripts, frame)
            case s.Apply("end") if frame.end is not None:
                return frame.end
            case s.Apply("and" | "or" as operator, (left, right)):
                first = self.evaluate(left, frame)
                if isinstance(first, bool | int):  # The other side may then be out of range.
                    return bool(first) if bool(first) == (operator == "or") else self.evaluate(right, frame)
                return self.builtin(operator, [first, self.evaluate(right, frame)], frame)
            case s.Apply("function", (s.Call() as call,)):
                function = self._function(call.function, frame)
                given = {key: self.evaluate(argument, frame) for key, argument in call.named.items()}
                return replace(function, given={**function.given, **given})
            case s.Apply(operator, arguments):
                return self.builtin(operator, [self.evaluate(argument, frame) for argument in arguments], frame)
        return node

    def value(self, component: Component, frame: Frame) -> Value:
        assigned, variables = frame.assigned, self.variables
        return variables.whole(component, lambda part: assigned[part] if part in assigned else variables.value(part))

    def shape(self, component: Component, frame: Frame) -> tuple[int, ...]:
        """In a function, an array of the size `:` has that of what was last assigned to it."""
        return box(frame.assigned[component]).shape if component in frame.assigned else self.variables.shape(component)

    def elements(self, component: Component, frame: Frame) -> Value:
        """An array of the component's shape, with the component and the index at each place."""
        shape = self.shape(component, frame)
        return unbox(array((component, index) for index in np.ndindex(shape)).reshape(shape))

    def follow(self, name: s.Name, frame: Frame, at_end: Callable[[Component], Value]) -> Value:
        """What `at_end` gives for the components that a name stands for, cut and stacked as its subscripts say."""
        first = name.parts[0][0]
        with located(name.place):
            if first in frame.iterators and not name.is_global:
                return self._follow(frame.iterators[first], name.parts, frame, at_end)
            if first == "time" and len(name.parts) == 1 and not frame.scope.lookup("time"):
                return self.variables.time
            return self._follow(frame.scope.first(name), name.parts, frame, at_end)

    def _follow(self, found: Any, parts: Parts, frame: Frame, at_end: Callable[[Component], Value]) -> Value:
        (identifier, subscripts), *rest = parts
        if isinstance(found, Type):
            primitive = found.content.primitive
            if primitive and primitive.definition.literals is not None:
                return _literal(primitive, rest[0][0] if rest else None)
            if not rest and found.content.is_a("function"):
                return Function(found)
            if not rest:
                raise Unsupported(f"the class {identifier} stands where a value or a size is needed")
            return self._follow(found.content.member(rest[0][0]), rest, frame, at_end)
        if isinstance(found, Component):
            if not self.variables.is_present(found):
                raise Absent(f"{found.name} is used, but its condition is false, so it does not exist.")
            if not rest:
                return self._selected(at_end(found), subscripts, frame)
            if found.primitive:
                raise InputError(f"{found.name} is a variable, and has no {rest[0][0]}.")
            owners = self.variables.instances(found)
            indices = self.indices(subscripts, box(owners).shape, frame)
            # A subscript that can change picks among the values, since it cannot pick among the components.
            chosen = select(owners, [slice(None) if is_symbolic(index) else index for index in indices])
            values = mapped(chosen, lambda owner: self._follow(owner.member(rest[0][0]), rest, frame, at_end))
            left = [index for index in indices if not isinstance(index, int)]
            return select(values, [index if is_symbolic(index) else slice(None) for index in left])
        value = self._selected(found, subscripts, frame)
        return mapped(value, lambda record: self._follow(record[rest[0][0]], rest, frame, at_end)) if rest else value

    def _selected(self, value: Value, subscripts: Sequence[s.Expression], frame: Frame) -> Value:
        return select(value, self.indices(subscripts, box(value).shape, frame)) if subscripts else value

    def indices(self, subscripts: Sequence[s.Expression], shape: tuple[int, ...], frame: Frame) -> list[Any]:
        """For `select`."""
        if len(subscripts) > len(shape):
            raise InputError(f"{len(subscripts)} subscripts for an array of {len(shape)} dimensions.")
        indices: list[Any] = []
        for subscript, size in zip(subscripts, shape, strict=False):
            value = (
                array(range(1, size + 1)) if subscript is None else self.evaluate(subscript, replace(frame, end=size))
            )
            if is_symbolic(value):
                message = f"a subscript is outside 1:{size}, so the nearest element is taken"
                self.check(both(value >= 1, value <= size), message, frame, is_error=False)
                indices.append(value - 1)
                continue
            items = [self.variables.number(item, "a slice") for item in box(value).flat]
            for item in items:
                if item not in range(1, size + 1):
                    raise InputError(f"subscript {item} is outside 1:{size}.")
            indices.append([int(item) - 1 for item in items] if box(value).ndim else int(items[0]) - 1)
        return indices

    def rounds(self, iterators: s.Iterators, frame: Frame) -> Iterator[Frame]:
        """A frame for each round of a loop."""
        (name, over), *inner = iterators
        if over is None:
            raise Unsupported(f"the loop over {name} has no range. Write `for {name} in 1:n`")
        if not isinstance(items := self.evaluate(over, frame), np.ndarray):
            raise InputError(f"the loop over {name} needs a vector, such as 1:n.")
        for item in items:
            each = replace(frame, iterators={**frame.iterators, name: item})
            yield from self.rounds(tuple(inner), each) if inner else (each,)

    def branches(self, test: Value, frame: Frame, run: Callable[[bool, Frame], Value]) -> tuple[Value, list[Value]]:
        """The test, with the results of the branch that it picks, or of both if it can change.

        A test on parameters stays open if it can. It cannot where a branch has a state or does not fit the values.
        """
        if isinstance(test, np.ndarray | str | Record):
            raise InputError("a condition must be true or false.")
        if is_symbolic(test):
            may_shape = self.variables.depends_only_on_parameters(test)
            states, taken, checks = dict(self.variables.derivatives), self._derivatives_taken, len(self.checks)
            try:
                yes = run(True, replace(frame, reached=both(frame.reached, test)))
                no = run(False, replace(frame, reached=both(frame.reached, negate(test))))
                if not (may_shape and (self._derivatives_taken > taken or box(yes).shape != box(no).shape)):
                    return test, [yes, no]
            except InputError:
                if not may_shape:
                    raise
            test = self.variables.number(test, "a condition")
            self.variables.derivatives = states
            del self.checks[checks:]
        return test, [run(bool(test), frame)]

    def when(self, clause: s.When, frame: Frame) -> tuple[Value, Frame]:
        """Whether it is active, and the frame for its body."""
        if frame.is_in_when or not frame.events:
            raise InputError("a when-clause cannot stand in another, in a function, or in an initial section.")
        return self.memory.trigger(self.evaluate(clause.condition, frame)), replace(
            frame, events=False, is_in_when=True
        )

    def check(self, holds: Value, message: str, frame: Frame, *, is_error: bool = True) -> None:
        if is_symbolic(holds := either(negate(frame.reached), holds)) or not holds:
            self.checks.append(Check(holds, message, is_error))

    def results(self, call: s.Call, frame: Frame, count: int) -> list[Value]:
        """The first `count` of a call's results."""
        name = call.function
        with located(name.place):
            identifier = str(name)
            known = (frame.scope.top if name.is_global else frame.scope).lookup(name.parts[0][0])
            is_own = isinstance(known, Type) or (known is not None and known.type.content.is_a("function"))
            may_be_builtin = len(name.parts) == 1 or name.parts[0][0] == "Connections"
            if may_be_builtin and (not is_own or identifier in ("Integer", "String", "Clock")):
                results = [self._call_builtin(identifier, call, frame)]
            else:
                positional = [self.evaluate(argument, frame) for argument in call.arguments]
                named = {key: self.evaluate(argument, frame) for key, argument in call.named.items()}
                results = call_function(self, self._function(name, frame), positional, named, frame, name.place)
            if len(results) < count:
                raise InputError(f"{name} has {len(results)} results, and {count} are asked for.")
            return results

    def _function(self, name: s.Name, frame: Frame) -> Function:
        found = frame.scope.find(name)
        function = Function(found) if isinstance(found, Type) else self.value(found, frame)
        if not isinstance(function, Function):
            raise InputError(f"{name} is not a function.")
        return function

    def _call_builtin(self, name: str, call: s.Call, frame: Frame) -> Value:
        if name in _CLOCKS:
            raise Unsupported(f"{name}() belongs to clocks")
        if name in _OTHERS or name.startswith("Connections."):
            raise Unsupported(f"{name}() is not supported")
        arguments = call.arguments if name == "String" else _in_order(name, call)
        match name, arguments:
            case "assert", (condition, message, *level):
                return self._assert(condition, message, level[0] if level else None, call.function.place, frame)
            case "der", (argument,):
                self._derivatives_taken += 1
                return elementwise(lambda _: 0, self.variables.derivative)(self.evaluate(argument, frame))
            case "pre" | "edge" | "change", (argument,):
                return self._compared_with_earlier(name, argument, frame)
            case "initial", ():
                return self.memory.is_initial
            case "sample", (start, interval):
                times = [self.evaluate(argument, frame) for argument in (start, interval)]
                if not all(map(self.variables.is_parameter, times)):
                    raise Unsupported("sample() of a variable belongs to clocks")
                return self.memory.sample(*times)
            case "sample", _:
                raise Unsupported("sample() of a variable belongs to clocks")
            case "reinit", (state, value):
                return self._reinit(state, value, call.function.place, frame)
            case "getInstanceName", ():
                return frame.scope.instance.name
            case _, (s.Name() as connector,) if name in self.of_connectors:
                return self.of_connectors[name](connector, frame)
            case "size", (s.Name(((identifier, ()),)), int(axis)) if identifier not in frame.iterators and (
                isinstance(found := frame.scope.lookup(identifier), Component)
                and found not in frame.assigned
                and 1 <= axis <= len(found.dimensions)
            ):
                return self.variables.size(found, axis - 1)
            case "size" | "ndims", (s.Name() as of, *axes):  # An array's size may be needed for its own value.
                empty = self.follow(of, frame, lambda component: fill(0, *self.shape(component, frame)))
                return self.builtin(name, [empty, *(self.evaluate(item, frame) for item in axes)], frame)
            case _, (s.Comprehension(body, iterators, True),) if name in _REDUCTIONS:
                items = [self.evaluate(body, each) for each in self.rounds(iterators, frame)]
                return functools.reduce(_REDUCTIONS[name], items) if items else BUILTINS[name]()
        if name not in BUILTINS:
            frame.scope.find_class(call.function)
        inner = replace(frame, events=False) if name in ("noEvent", "smooth") else frame
        return self.builtin(name, [self.evaluate(argument, inner) for argument in arguments], frame)

    def _compared_with_earlier(self, name: str, argument: s.Expression, frame: Frame) -> Value:
        def earlier(variable: Value) -> Value:
            return variable if self.variables.is_parameter(variable) else self.memory.pre(variable)

        before = mapped(self.evaluate(argument, replace(frame, assigned={})), earlier)
        if name == "pre":
            return before
        now = self.evaluate(argument, frame)
        return both(now, negate(before)) if name == "edge" else BUILTINS["<>"](now, before)

    def _reinit(self, state: s.Expression, value: s.Expression, place: str, frame: Frame) -> None:
        if not frame.is_in_when:
            raise InputError("reinit() belongs in a when-equation.")
        states, values = (box(self.evaluate(side, frame)) for side in (state, value))
        if states.shape != values.shape:
            raise InputError("reinit() is given a value of another size than the state's.")
        for target, item in zip(states.flat, values.flat, strict=True):
            self.memory.reinits.append(Reinit(scalar(target), scalar(item), frame.reached, place))

    def builtin(self, name: str, values: list[Value], frame: Frame) -> Value:
        if name not in BUILTINS:
            raise InputError(f"`{name}` does not belong here.")
        if shaping := SHAPING_ARGUMENTS.get(name):
            values[shaping] = [self.variables.number(value, "a size or a range") for value in values[shaping]]
        try:
            return (self._with_events if frame.events else BUILTINS)[name](*values)
        except (TypeError, ValueError, IndexError, AttributeError, ZeroDivisionError):
            if any(isinstance(item, Record) for value in values for item in box(value).flat):
                raise Unsupported(f"`{name}` is applied to a record") from None
            raise InputError(f"`{name}` cannot take arguments of this number, type or size.") from None

    def _assert(
        self, condition: s.Expression, message: s.Expression, level: s.Expression, place: str, frame: Frame
    ) -> None:
        frame = replace(frame, events=False)
        if not is_symbolic(holds := self.evaluate(condition, frame)) and holds:
            return
        try:
            text = self.evaluate(message, frame)
        except InputError:  # The Standard Library builds its messages with external functions.
            text = "an assertion failed"
        warning = _literal(frame.scope.top.find_class(s.Name((("AssertionLevel", ()),), "")), "warning")
        is_error = level is None or self.variables.number(self.evaluate(level, frame), "a level") != warning
        # A full path would tie the build to where its sources lie.
        self.check(holds, f"{PurePath(place).name}: {text}", frame, is_error=is_error)


class Absent(InputError):
    """A name leads to a conditional component that is switched off. Only `connect` may do that."""


def _literal(enumeration: Type, name: str | None) -> Value:
    """The type itself stands for all of its values."""
    literals = enumeration.definition.literals or ()
    if name is None:
        return array(range(1, len(literals) + 1))
    if name not in literals:
        raise InputError(f"{enumeration.name} has no value {name}. {suggest(name, literals)}")
    return literals.index(name) + 1


def _in_order(name: str, call: s.Call) -> tuple[s.Expression, ...]:
    expected = ARGUMENT_NAMES.get(name, ())[len(call.arguments) :][: len(call.named)]
    if set(expected) != call.named.keys():
        raise InputError(f"{name}() cannot take the named arguments {listing(call.named)}. Give them by position.")
    return (*call.arguments, *(call.named[key] for key in expected))
