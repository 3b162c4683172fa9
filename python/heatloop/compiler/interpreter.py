"""Evaluate Modelica expressions and run algorithms symbolically: loops unroll, branches become `if_else`."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from heatloop.compiler import syntax as s
from heatloop.compiler.operators import (
    BUILTINS,
    Value,
    array,
    both,
    box,
    choose,
    either,
    fill,
    is_symbolic,
    negate,
    subtract,
    unbox,
)
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError

Scope = dict[str, Value]

_EVENTS = {"pre", "edge", "change", "reinit", "sample", "initial", "terminal"}
_CLOCKS = {"Clock", "clock", "hold", "previous", "subSample", "superSample", "shiftSample", "interval"}
_MOST_ITERATIONS = 10_000
_MOST_DEPTH = 40
_RETURNED = " returned"
"""The entry of a scope that holds the condition under which the remaining statements are skipped."""


class Interpreter:
    """`lookup` gives a model variable's value or None; `components` the sizes of component arrays."""

    def __init__(
        self,
        functions: Mapping[str, s.Function],
        lookup: Callable[[str], Value],
        components: Mapping[str, tuple[int, ...]],
        derivative: Callable[[Value], Value],
    ) -> None:
        self._functions = functions
        self._lookup = lookup
        self._components = components
        self._derivative = derivative
        self._depth = 0
        self._reached: Value = True
        self.assertions: list[tuple[Value, str]] = []

    def evaluate(self, node: s.Expression | None, scope: Scope) -> Value:
        match node:
            case s.Name(parts):
                return self._resolve("", parts, scope)
            case s.Call():
                return self._call(node, scope)[0]
            case s.Comprehension(body, iterator, over):
                return array(self.evaluate(body, scope | {iterator: i}) for i in self.evaluate(over, scope))
            case s.Apply("if", (condition, then, otherwise)):
                test = self.evaluate(condition, scope)
                if not is_symbolic(test):
                    return self.evaluate(then if test else otherwise, scope)
                return choose(
                    test,
                    self._under(test, lambda: self.evaluate(then, scope)),
                    self._under(negate(test), lambda: self.evaluate(otherwise, scope)),
                )
            case s.Apply("-", (s.Apply("()", targets), s.Call() as call)):
                pairs = zip(targets, self._call(call, scope), strict=False)
                gaps = [subtract(self.evaluate(name, scope), value) for name, value in pairs if name]
                return np.concatenate([box(gap).reshape(-1) for gap in gaps])
            case s.Apply("index", (base, *subscripts)):
                value = self.evaluate(base, scope)
                return _select(value, self._indices(subscripts, box(value).shape, scope))
            case s.Apply("der", (argument,)):
                return self._derivative(self.evaluate(argument, scope))
            case s.Apply(operator, arguments):
                return self._builtin(operator, arguments, scope)
        return node

    def execute(self, body: Sequence[s.Statement], scope: Scope) -> None:
        """Run statements, and leave their assignments in `scope`."""
        for statement in body:
            self._branch(scope.get(_RETURNED, False), lambda _: None, partial(self._step, statement), scope)

    def _step(self, statement: s.Statement, scope: Scope) -> None:
        match statement:
            case "return":
                scope[_RETURNED] = True
            case s.Assertion(condition, message):
                self.assertions.append((either(negate(self._reached), self.evaluate(condition, scope)), message))
            case s.Assign(targets, value):
                values = self._call(value, scope) if isinstance(value, s.Call) else [self.evaluate(value, scope)]
                for target, result in zip(targets, values, strict=False):
                    if target:
                        self._assign(target, result, scope)
            case s.Branch(condition, then, otherwise):
                self._branch(
                    self.evaluate(condition, scope),
                    lambda inner: self.execute(then, inner),
                    lambda inner: self.execute(otherwise, inner),
                    scope,
                )
            case s.For(iterator, over, body):
                shadowed = scope.get(iterator)
                for item in self.evaluate(over, scope):
                    scope[iterator] = item
                    self.execute(body, scope)
                scope.pop(iterator, None)
                if shadowed is not None:
                    scope[iterator] = shadowed
            case s.While(condition, body):
                for _ in range(_MOST_ITERATIONS):
                    test = False if scope.get(_RETURNED) is True else self.evaluate(condition, scope)
                    if is_symbolic(test):
                        raise Unsupported("a while-loop whose length depends on a variable or a parameter")
                    if not test:
                        return
                    self.execute(body, scope)
                raise Unsupported(f"a while-loop of more than {_MOST_ITERATIONS} rounds")

    def _branch(
        self, test: Value, then: Callable[[Scope], None], otherwise: Callable[[Scope], None], scope: Scope
    ) -> None:
        if not is_symbolic(test):
            (then if test else otherwise)(scope)
            return
        yes, no = dict(scope), dict(scope)
        self._under(test, lambda: then(yes))
        self._under(negate(test), lambda: otherwise(no))
        for name in yes.keys() | no.keys():
            a, b = yes.get(name, False), no.get(name, False)
            scope[name] = a if a is b else choose(test, a, b)

    def _under(self, condition: Value, action: Callable[[], Value]) -> Value:
        """Do `action`, with its assertions binding only where `condition` holds."""
        outer, self._reached = self._reached, both(self._reached, condition)
        try:
            return action()
        finally:
            self._reached = outer

    def _assign(self, target: s.Name, value: Value, scope: Scope) -> None:
        *owners, (last, subscripts) = target.parts
        path = [_element(owner, [self.evaluate(i, scope) for i in indices]) for owner, indices in owners]
        name = ".".join([*path, last])
        if subscripts:
            whole = scope[name].copy()
            indices = self._indices(subscripts, whole.shape, scope)
            if any(map(is_symbolic, indices)):
                raise Unsupported(f"an assignment to {name} with a subscript that depends on a variable")
            positions = _select(np.arange(whole.size).reshape(whole.shape), indices)
            for position, item in zip(np.ravel(positions), box(value).flat, strict=True):
                whole[np.unravel_index(position, whole.shape)] = item
            value = whole
        scope[name] = value

    def _resolve(self, prefix: str, parts: Sequence[tuple[str, Any]], scope: Scope) -> Value:
        (identifier, subscripts), *rest = parts
        name = prefix + identifier
        if not rest:
            value = scope[name] if name in scope else self._lookup(name)
            if value is not None:
                return _select(value, self._indices(subscripts, box(value).shape, scope))
            owner = next((name[:i] for i, c in enumerate(name) if c == "." and name[:i] in self._components), None)
            if owner is None:
                raise Unsupported(f"{name} has no value that the compiler can find")
            return self._resolve("", [(owner, ()), (name[len(owner) + 1 :], subscripts)], scope)
        if name not in self._components:
            return self._resolve(name + ".", rest, scope)
        shape = self._components[name]
        names = array(_element(name, [i + 1 for i in index]) for index in np.ndindex(shape)).reshape(shape)
        indices = self._indices(subscripts, shape, scope)
        if any(map(is_symbolic, indices)):
            raise Unsupported(f"a subscript of the components {name} that depends on a variable")
        chosen = box(_select(names, indices))
        values = array(self._resolve(f"{element}.", rest, scope) for element in chosen.flat)
        return unbox(values.reshape(chosen.shape + values.shape[1:]))

    def _indices(self, subscripts: Sequence[Any], shape: tuple[int, ...], scope: Scope) -> list[Any]:
        """Zero-based: an integer drops its axis, a list keeps it."""
        if len(subscripts) > len(shape):
            raise InputError(f"{len(subscripts)} subscripts for an array of {len(shape)} dimensions.")
        indices: list[Any] = []
        for subscript, size in zip(subscripts, shape, strict=False):
            value = array(range(1, size + 1)) if subscript is None else box(self.evaluate(subscript, scope))
            if value.ndim == 0 and is_symbolic(value.item()):
                indices.append(value.item() - 1)
                continue
            if any(map(is_symbolic, value.flat)):
                raise Unsupported("a slice that depends on a variable or on a Real parameter")
            for item in value.flat:
                if not 1 <= item <= size:
                    raise InputError(f"subscript {item} is outside 1:{size}.")
            indices.append([int(item) - 1 for item in value] if value.ndim else int(value.item()) - 1)
        return indices

    def _builtin(self, operator: str, arguments: Sequence[Any], scope: Scope) -> Value:
        if operator in _EVENTS | _CLOCKS:
            raise Unsupported(f"{operator}() belongs to {'events' if operator in _EVENTS else 'clocks'}")
        if operator not in BUILTINS:
            raise Unsupported(f"{operator}() is not supported" if operator.isidentifier() else operator)
        values = [self.evaluate(argument, scope) for argument in arguments]
        if operator == ":" and any(map(is_symbolic, values)):
            raise Unsupported("a range that depends on a variable or on a Real parameter")
        return BUILTINS[operator](*values)

    def _call(self, call: s.Call, scope: Scope) -> list[Value]:
        function = self._functions.get(call.function)
        short_name = call.function.rpartition(".")[2]
        if function is None or (function.external and call.function.startswith("Modelica.Math.")):
            return [self._builtin(short_name, (*call.arguments, *call.named.values()), scope)]
        if function.external:
            raise Unsupported(f"{function.name} is an external function")
        given = dict(zip((local.name for local in function.inputs), call.arguments, strict=False)) | call.named
        arguments = {name: self.evaluate(argument, scope) for name, argument in given.items()}
        return self._vectorised(function, arguments)

    def _vectorised(self, function: s.Function, arguments: Scope) -> list[Value]:
        """A function that is given arrays for scalars applies to each element."""
        ranks = {local.name: len(local.shape) for local in function.inputs}
        spread = [name for name, value in arguments.items() if box(value).ndim > ranks[name]]
        if not spread:
            return self._invoke(function, arguments)
        rows = zip(*(arguments[name] for name in spread), strict=True)
        return [array(self._vectorised(function, arguments | dict(zip(spread, row, strict=True)))[0] for row in rows)]

    def _invoke(self, function: s.Function, scope: Scope) -> list[Value]:
        if self._depth >= _MOST_DEPTH:
            raise Unsupported(f"{function.name} calls itself to a depth that depends on a variable")
        self._depth += 1
        try:
            for local in itertools.chain(function.inputs, function.outputs, function.protected):
                if local.name in scope:
                    continue
                if local.default is not None:
                    scope[local.name] = self.evaluate(local.default, scope)
                else:
                    scope[local.name] = fill(0, *(self.evaluate(size, scope) or 0 for size in local.shape))
            self.execute(function.body, scope)
        finally:
            self._depth -= 1
        return [scope[local.name] for local in function.outputs]


def _select(value: Value, indices: Sequence[Any]) -> Value:
    for axis, index in reversed(list(enumerate(indices))):
        if is_symbolic(index):  # A table look-up, which holds the first and the last entry outside the table.
            first, *others = np.moveaxis(value, axis, 0)
            value = first
            for position, other in enumerate(others, start=1):
                value = choose(index >= position, other, value)
        else:
            value = value[(slice(None),) * axis + (index,)]
    return value


def _element(name: str, indices: Sequence[int]) -> str:
    return f"{name}[{','.join(map(str, indices))}]" if indices else name
