"""The value of each declared variable: a number, a symbol, or an expression in settable parameters."""

import math
import re
from collections.abc import Iterator

import casadi as ca
import numpy as np

from heatloop.compiler import syntax as s
from heatloop.compiler.columns import column
from heatloop.compiler.interpreter import Interpreter
from heatloop.compiler.operators import Value, array, box, elementwise, is_symbolic, unbox
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError


def element_names(declaration: s.Declaration) -> list[str]:
    """`x`, or `x[1]`, `x[2]` and so on."""
    if not declaration.shape:
        return [declaration.name]
    return [f"{declaration.name}[{','.join(str(i + 1) for i in at)}]" for at in np.ndindex(declaration.shape)]


def is_found_initially(declaration: s.Declaration) -> bool:
    """A parameter with `fixed = false`, which the initial equations determine."""
    return declaration.role == "parameter" and declaration.fixed is not None and not all(declaration.fixed)


class Symbols:
    """Values are made on first use, so declarations may come in any order."""

    def __init__(self, flat: s.FlatModel) -> None:
        self.flat = flat
        self.time = ca.SX.sym("time")
        self.defaults: dict[str, float] = {}
        """The value of each settable parameter."""
        self.scalars: dict[str, ca.SX] = {}
        """The symbol of each settable parameter, input and unknown."""
        self.derivatives: dict[str, ca.SX] = {}
        self.interpreter = Interpreter(
            flat.functions, self.value, _component_sizes(flat), elementwise(lambda _: 0, self._derivative)
        )
        self._values: dict[str, Value] = {"time": self.time, **flat.enumerations}
        self._open: set[str] = set()

    def value(self, name: str) -> Value:
        if name not in self._values and name in self.flat.declarations:
            declaration = self.flat.declarations[name]
            if name in self._open:
                raise InputError(f"the value of {name} depends on itself.")
            self._open.add(name)
            self._values[name] = self._make(declaration)
        return self._values.get(name, self.scalars.get(name))

    def elements(self, declaration: s.Declaration, expression: s.Expression | None) -> Iterator[Value]:
        """An attribute's value for each element, or None where the attribute is absent."""
        return iter(self._spread(declaration, self.interpreter.evaluate(expression, {})).flat)

    def _spread(self, declaration: s.Declaration, value: Value) -> Value:
        if box(value).shape not in ((), declaration.shape):
            sizes = list(declaration.shape), list(box(value).shape)
            raise InputError(f"{declaration.name} has size {sizes[0]}, but is given a value of size {sizes[1]}.")
        return np.broadcast_to(box(value), declaration.shape)

    def _make(self, declaration: s.Declaration) -> Value:
        if declaration.role in ("fixed", "parameter") and not is_found_initially(declaration):
            expression = declaration.start if declaration.binding is None else declaration.binding
            if expression is None:
                raise InputError(
                    f"the parameter {declaration.name} has no value. Give it one in the model or the case."
                )
            value = self._spread(declaration, self.interpreter.evaluate(expression, {})).copy()
            if declaration.role == "fixed":
                return unbox(array(map(self._structural, value.flat)).reshape(value.shape))
            if declaration.final or any(map(is_symbolic, value.flat)):
                return unbox(value)
            self.defaults |= zip(element_names(declaration), map(float, value.flat), strict=True)
        symbols = {name: ca.SX.sym(name) for name in element_names(declaration)}
        self.scalars |= symbols
        return unbox(array(symbols.values()).reshape(declaration.shape))

    def _structural(self, value: Value) -> Value:
        """The number that shapes the model. The parameters behind it can then no longer be set."""
        if not is_symbolic(value):
            return value
        symbols = ca.symvar(value)
        if varying := [str(symbol) for symbol in symbols if str(symbol) not in self.defaults]:
            raise Unsupported(f"an Integer or Boolean parameter depends on {varying[0]}, which is not fixed")
        raise StructuralParameters({re.sub(r"\[[\d,]+\]$", "", str(symbol)) for symbol in symbols})

    def _derivative(self, value: ca.SX) -> ca.SX:
        """By the chain rule, so that `der(m*c*T)` needs only `der(T)`."""
        total = ca.SX(0)
        for symbol in ca.symvar(value):
            name = str(symbol)
            if name == "time":
                total += ca.jacobian(value, symbol)
            elif name not in self.defaults:
                rate = self.derivatives.setdefault(name, ca.SX.sym(f"der({name})"))
                total += ca.jacobian(value, symbol) * rate
        return total

    def numbers(self, values: list[Value]) -> list[float]:
        """Expressions in parameters, at their defaults. NaN for one that depends on anything else."""
        vector = column([math.nan if value is None else value for value in values])
        symbols = ca.symvar(vector)
        at_defaults = [self.defaults.get(str(symbol), math.nan) for symbol in symbols]
        return ca.Function("numbers", [column(symbols)], [vector])(at_defaults).full().ravel().tolist()


class StructuralParameters(Exception):
    """These Real parameters turn out to shape the model, so lowering must start again with them fixed."""

    def __init__(self, names: set[str]) -> None:
        self.names = names


def _component_sizes(flat: s.FlatModel) -> dict[str, tuple[int, ...]]:
    sizes: dict[str, tuple[int, ...]] = {}
    for name in flat.declarations:
        for match in re.finditer(r"\[([\d,]+)\]\.", name):
            owner, index = name[: match.start()], tuple(map(int, match[1].split(",")))
            sizes[owner] = tuple(map(max, sizes.get(owner, index), index))
    return sizes
