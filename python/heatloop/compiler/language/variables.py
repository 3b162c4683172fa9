"""The size and the value of each component: a number, a symbol, or an expression in the parameters that can be set."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.instances import Component, Instance, Scope
from heatloop.compiler.language.modifiers import Layer, binding, element_as_written, share
from heatloop.compiler.language.operators import (
    Record,
    Value,
    array,
    box,
    check_size,
    fill,
    is_symbolic,
    mapped,
    unbox,
)
from heatloop.compiler.language.places import located
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError

Evaluate = Callable[[s.Expression, Scope, bool], Value]
"""An expression's value in a scope, with or without events."""


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """`x`, or `x[1]`, `x[2]` and so on."""
    return [f"{name}[{','.join(str(i + 1) for i in at)}]" for at in np.ndindex(shape)] if shape else [name]


class Variables:
    """Values are made on first use, so declarations may come in any order.

    `structural` names the scalar parameters that are known to shape the model. They are numbers, not symbols.
    """

    def __init__(self, evaluate: Evaluate, structural: Collection[str]) -> None:
        self.time, self.mark = ca.SX.sym("time"), ca.SX.sym("the mark of an event")
        self.defaults: dict[str, float] = {}
        self.derivatives: dict[str, ca.SX] = {}
        self.structural = set(structural)
        self.notices: list[str] = []
        self._evaluate = evaluate
        self._known: dict[tuple[str, Component], Value] = {}
        self._open: set[tuple[str, Component]] = set()
        self._found: set[str] = set()

    def is_present(self, component: Component) -> bool:
        if not component.condition:
            return True
        with located(component.place):
            return bool(self.number(self._evaluate(*component.condition, False), f"whether {component.name} exists"))

    def shape(self, component: Component) -> tuple[int, ...]:
        if not component.dimensions:
            return ()
        shape = tuple(self.size(component, axis) for axis in range(len(component.dimensions)))
        sizes = [size.parts[-1][0] for size, _ in component.dimensions if isinstance(size, s.Name)]
        check_size(math.prod(shape), component.name + f", sized by {' and '.join(sizes)}," * bool(sizes))
        return shape

    def size(self, component: Component, axis: int) -> int:
        """Each by itself, since one may follow from another, as in `A[:, size(A, 1)]`."""
        if (key := (f"size {axis + 1}", component)) not in self._known:
            with self._working_on(*key):
                self._known[key] = self._size(component, axis)
        return self._known[key]

    def instances(self, component: Component) -> Value:
        """Of a submodel, a connector or a record: its instance, or an array of them."""
        if ("parts", component) not in self._known:
            shape = self.shape(component)
            items = array(component.instance(index, shape) for index in np.ndindex(shape))
            self._known["parts", component] = unbox(items.reshape(shape))
        return self._known["parts", component]

    def value(self, component: Component) -> Value:
        """Of a variable. In a function, it is the value that it has before any statement."""
        if ("value", component) not in self._known:
            with self._working_on("value", component):
                self._known["value", component] = self._make(component)
        return self._known["value", component]

    def whole(self, component: Component, value_of: Callable[[Component], Value]) -> Value:
        """Of a variable or a record, from the values of the variables in it."""
        if component.primitive:
            return value_of(component)
        content = component.type.content
        if (content.is_a("function") or content.is_external) and (layer := binding(component.layers)):
            if ("value", component) not in self._known:
                self._known["value", component] = self._share(layer, 0, False)
            return self._known["value", component]
        if not (component.type.content.is_a("record") or component.type.content.is_a("connector")):
            raise InputError(f"{component.name} is a submodel, which has no value.")
        return mapped(self.instances(component), lambda instance: self.record(instance, value_of))

    def record(self, instance: Instance, value_of: Callable[[Component], Value]) -> Record:
        present = filter(self.is_present, instance.components())
        return Record({field.name.rpartition(".")[2]: self.whole(field, value_of) for field in present})

    def bound(self, component: Component, *, events: bool = False) -> Value:
        """The value that its declaration or a modifier gives it, or None."""
        if not (layer := binding(component.layers)):
            return None
        shape = self.shape(component)
        with located(layer.modification.place or component.place):
            return self._typed(component, _spread(component, self._share(layer, len(shape), events), shape))

    def attribute(self, component: Component, name: str) -> Value:
        """In the component's own shape, or None."""
        if not (layer := component.attribute(name)):
            return None
        shape = self.shape(component)
        with located(layer.modification.place or component.place):
            value = self._share(layer, 0 if "each" in layer.modification.prefixes else len(shape), False)
            return _spread(component, value, shape)

    def is_fixed(self, component: Component, default: bool) -> Value:
        flags = self.attribute(component, "fixed")
        flags = fill(default, *self.shape(component)) if flags is None else flags
        return mapped(flags, lambda flag: bool(self.number(flag, f"whether {component.name} is fixed")))

    def is_found(self, component: Component) -> bool:
        """A parameter with `fixed = false`, which the initial equations determine."""
        if "parameter" not in component.prefixes or all(flags := box(self.is_fixed(component, True)).ravel()):
            return False
        if any(flags) or type_name(component) != "Real":
            raise Unsupported(f"{component.name} has `fixed = false`, but is not a Real, or only in part")
        return True

    def depends_only_on_parameters(self, value: Value) -> bool:
        symbols = ca.symvar(value) if is_symbolic(value) else ()
        return all(str(symbol) in self.defaults or ca.is_equal(symbol, self.mark) for symbol in symbols)

    def is_parameter(self, value: Value) -> bool:
        """Unlike `depends_only_on_parameters`, this counts those that initial equations determine."""
        symbols = ca.symvar(value) if is_symbolic(value) else ()
        return all(str(symbol) in self._found or self.depends_only_on_parameters(symbol) for symbol in symbols)

    def number(self, value: Value, what: str) -> Value:
        """A value that shapes the model. The parameters behind it can then no longer be set in the FMU."""
        if not is_symbolic(value):
            return value
        symbols = ca.symvar(value)
        if varying := [str(symbol) for symbol in symbols if not self.depends_only_on_parameters(symbol)]:
            raise Unsupported(f"{what} depends on {varying[0]}, which is not known when the model is built")
        self.structural.update(self.defaults.keys() & map(str, symbols))
        number = float(ca.Function("number", symbols, [value]).call([self.defaults.get(str(x), 0) for x in symbols])[0])
        return int(number) if number.is_integer() else number

    def derivative(self, value: ca.SX) -> ca.SX:
        """By the chain rule, so that `der(m*c*T)` needs only `der(m)` and `der(T)`."""
        total = ca.SX(0)
        for symbol in ca.symvar(value):
            if ca.is_equal(symbol, self.time):
                total += ca.jacobian(value, symbol)
            elif not self.is_parameter(symbol) and not (name := str(symbol)).startswith(("pre(", "initial(")):
                rate = self.derivatives.setdefault(name, ca.SX.sym(f"der({name})"))
                total += rate if value.is_symbolic() else ca.jacobian(value, symbol) * rate
        return ca.densify(total)

    @contextmanager
    def _working_on(self, what: str, component: Component) -> Iterator[None]:
        with located(component.place):
            if (what, component) in self._open:
                raise InputError(f"the {what} of {component.name} depends on itself.")
            self._open.add((what, component))
            try:
                yield
            finally:
                self._open.remove((what, component))

    def _share(self, layer: Layer, rank: int, events: bool) -> Value:
        expression, scope = layer.modification.value, layer.scope
        if (picked := element_as_written(expression, layer.path, rank)) is not None:
            return self._evaluate(picked, scope, events)
        if not layer.path or not isinstance(expression, s.Name | s.Apply | s.Call | s.Comprehension):
            return share(self._evaluate(expression, scope, events), layer.path, rank)
        if id(expression) not in scope.values:
            scope.values[id(expression)] = self._evaluate(expression, scope, events)
        return share(scope.values[id(expression)], layer.path, rank)

    def _size(self, component: Component, axis: int) -> int:
        expression, scope = component.dimensions[axis]
        if expression is None:
            if component.has_open_size and not binding(component.layers):
                return 0
            if not (layer := binding(component.layers) or (component.primitive and component.attribute("start"))):
                raise InputError(f"{component.name} has the size `:`, and no value to take its size from.")
            shape = box(self._share(layer, len(component.dimensions), False)).shape
            if len(shape) != len(component.dimensions):
                raise InputError(
                    f"{component.name} has {len(component.dimensions)} dimensions, and its value {len(shape)}."
                )
            return shape[axis]
        size = self._evaluate(expression, scope, False)
        if isinstance(size, np.ndarray):  # An enumeration, which stands for its values.
            return len(size)
        if (size := self.number(size, f"the size of {component.name}")) < 0 or size % 1:
            raise InputError(f"{component.name} cannot have the size {size}.")
        return int(size)

    def _make(self, component: Component) -> Value:
        purpose, prefixes = component.owner.purpose, component.prefixes
        if purpose == "class" and "constant" not in prefixes and not _is_in_package(component):
            raise InputError(f"{component.name} is not a constant, so it can be used only inside its own model.")
        if purpose == "model" and not prefixes & {"constant", "parameter"} and type_name(component) != "String":
            return self._symbols(component)
        if purpose == "model" and self.is_found(component):
            self._found.update(element_names(component.name, self.shape(component)))
            return self._symbols(component)
        if (value := self.bound(component)) is None:
            value = self._unbound(component)
        if purpose != "model" or type_name(component) == "String":
            return value
        if "constant" in prefixes or type_name(component) != "Real":
            return mapped(value, lambda item: self.number(item, component.name))
        symbols = ca.symvar(column([item for item in box(value).flat if is_symbolic(item)]))
        for symbol in symbols:
            if not self.depends_only_on_parameters(symbol) and str(symbol) not in self._found:
                raise InputError(f"the parameter {component.name} depends on the variable {symbol}.")
        if prefixes & {"final", "evaluate", "protected"} or any(map(is_symbolic, box(value).flat)):
            return value
        names = element_names(component.name, self.shape(component))
        if self.structural.intersection(names):
            return value
        self.defaults |= zip(names, map(float, box(value).flat), strict=True)
        return self._symbols(component)

    def _symbols(self, component: Component) -> Value:
        shape = self.shape(component)
        return unbox(array(map(ca.SX.sym, element_names(component.name, shape))).reshape(shape))

    def _unbound(self, component: Component) -> Value:
        purpose, shape = component.owner.purpose, self.shape(component)
        if not all(shape) or (purpose == "call" and "input" not in component.prefixes):
            return fill("" if type_name(component) == "String" else 0, *shape)
        if purpose in ("call", "record"):
            raise InputError(f"the argument {component.name} is not given.")
        if "parameter" not in component.prefixes:
            raise InputError(f"{component.name} has no value.")
        if (start := self.attribute(component, "start")) is None:
            raise InputError(f"the parameter {component.name} has no value. Give it one in the model or the case.")
        self.notices.append(f"{component.place}: the parameter {component.name} has no value, and takes its `start`.")
        return self._typed(component, start)

    @staticmethod
    def _typed(component: Component, value: Value) -> Value:
        kind = type_name(component)
        for item in box(value).flat:
            if isinstance(item, str) != (kind == "String") or isinstance(item, Record):
                raise InputError(f"{component.name} is a {kind}, and is given a value of another type.")
            if kind != "Real" and isinstance(item, float) and not item.is_integer():
                raise InputError(f"{component.name} is of type {kind}, and cannot be {item}.")
        return value


def type_name(component: Component) -> str:
    assert component.primitive
    return component.primitive.name


def _is_in_package(component: Component) -> bool:
    return "parameter" in component.prefixes and not component.owner.is_a("model") and not component.owner.is_a("block")


def _spread(component: Component, value: Value, shape: tuple[int, ...]) -> Value:
    """A value with fewer dimensions is repeated, as `each` asks."""
    given = box(value).shape
    if given == shape:
        return value
    if not all(shape) and not all(given):
        return fill(0, *shape)
    if len(given) > len(shape) or given != shape[len(shape) - len(given) :]:
        raise InputError(f"{component.name} has size {list(shape)}, but is given a value of size {list(given)}.")
    return np.broadcast_to(box(value), shape).copy()
