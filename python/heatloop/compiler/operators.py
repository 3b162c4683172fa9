"""Modelica's operators and built-in functions, on numbers, CasADi scalars and NumPy arrays of either.

Whatever is known at compile time stays a Python number, so it can serve as a size or a subscript.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from heatloop.errors import InputError

Value = Any


def is_symbolic(value: Value) -> bool:
    return isinstance(value, ca.SX)


def box(value: Value) -> np.ndarray[Any, Any]:
    """Any value as an array of objects; a scalar has no dimensions."""
    if isinstance(value, np.ndarray):
        return value
    boxed = np.empty((), dtype=object)
    boxed[()] = value
    return boxed


def unbox(value: Value) -> Value:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def array(elements: Any) -> Value:
    boxes = [box(element) for element in elements]
    if len({item.shape for item in boxes}) > 1:
        raise InputError("the elements of an array differ in size.")
    return np.stack(boxes) if boxes else np.empty(0, dtype=object)


def fill(value: Value, *shape: int) -> Value:
    return unbox(np.broadcast_to(box(value), (*shape, *box(value).shape)).copy())


def elementwise(numeric: Callable[..., Any], symbolic: Callable[..., Any] | None = None) -> Callable[..., Value]:
    def scalar(*arguments: Value) -> Value:
        if any(map(is_symbolic, arguments)):
            return (symbolic or numeric)(*(x if is_symbolic(x) else ca.SX(float(x)) for x in arguments))
        try:
            return numeric(*arguments)
        except (ArithmeticError, ValueError):
            return math.nan  # Harmless in a branch that is not taken.

    def apply(*arguments: Value) -> Value:
        shapes = {x.shape for x in arguments if isinstance(x, np.ndarray)}
        if not shapes:
            return scalar(*arguments)
        if len(shapes) > 1:
            raise InputError(f"arrays of different sizes are combined: {' and '.join(map(str, shapes))}.")
        result = np.empty(shapes.pop(), dtype=object)
        for index in np.ndindex(result.shape):
            result[index] = scalar(*(x[index] if isinstance(x, np.ndarray) else x for x in arguments))
        return result

    return apply


add, subtract, times = map(elementwise, (operator.add, operator.sub, operator.mul))
negate = elementwise(operator.not_, ca.logic_not)
both = elementwise(lambda a, b: bool(a and b), ca.logic_and)
either = elementwise(lambda a, b: bool(a or b), ca.logic_or)
choose = elementwise(lambda condition, a, b: a if condition else b, ca.if_else)
_power = elementwise(math.pow, operator.pow)


def _reduce(combine: Callable[..., Value], empty: Value) -> Callable[..., Value]:
    def apply(*arguments: Value) -> Value:
        items = [item for argument in arguments for item in box(argument).flat]
        return functools.reduce(combine, items) if items else empty

    return apply


_sum = _reduce(add, 0)


def _product(a: Value, b: Value) -> Value:
    """Modelica's `*`: scaling, or the scalar or matrix product."""
    if box(a).ndim == 0 or box(b).ndim == 0:
        return times(a, b)
    if a.ndim == 2:
        return array(_product(row, b) for row in a)
    return _sum(times(a, b)) if b.ndim == 1 else array(_product(a, column) for column in b.T)


def _diagonal(vector: Value) -> Value:
    matrix = fill(0, len(vector), len(vector))
    for i, item in enumerate(vector):
        matrix[i, i] = item
    return matrix


def _exponentiate(a: Value, b: Value) -> Value:
    if box(a).ndim == 2:
        return functools.reduce(_product, [a] * int(b), _diagonal(fill(1, len(a))))
    return _power(a, b)


def _range(start: Value, step: Value, stop: Value) -> Value:
    return array(start + step * i for i in range(math.floor((stop - start) / step + 1e-10) + 1))


def _matrix(value: Value) -> Value:
    boxed = box(value)
    return boxed.reshape((*boxed.shape, 1, 1)[:2]) if boxed.ndim < 2 else boxed


def _truncate(x: Value) -> Value:
    return ca.sign(x) * ca.floor(ca.fabs(x))


def _cross(a: Value, b: Value) -> Value:
    return subtract(times(np.roll(a, -1), np.roll(b, -2)), times(np.roll(a, -2), np.roll(b, -1)))


_ELEMENTARY = ("sqrt", "exp", "log", "log10", "floor", "ceil")
_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh")

BUILTINS: dict[str, Callable[..., Value]] = {
    "+": add,
    "-": subtract,
    "*": _product,
    ".*": times,
    "/": elementwise(operator.truediv),
    "^": _exponentiate,
    ".^": _power,
    "neg": elementwise(operator.neg),
    "<": elementwise(operator.lt),
    "<=": elementwise(operator.le),
    ">": elementwise(operator.gt),
    ">=": elementwise(operator.ge),
    "==": elementwise(operator.eq),
    "<>": elementwise(operator.ne),
    "not": negate,
    "and": both,
    "or": either,
    ":": _range,
    "{}": lambda *items: array(items),
    "[,]": lambda *items: np.concatenate([_matrix(item) for item in items], axis=1),
    "[;]": lambda *items: np.concatenate([_matrix(item) for item in items], axis=0),
    **{name: elementwise(getattr(math, name), getattr(ca, name)) for name in (*_ELEMENTARY, *_TRIGONOMETRIC)},
    "abs": elementwise(abs, ca.fabs),
    "sign": elementwise(lambda x: (x > 0) - (x < 0), ca.sign),
    "integer": elementwise(math.floor, ca.floor),
    "div": elementwise(lambda a, b: math.trunc(a / b), lambda a, b: _truncate(a / b)),
    "mod": elementwise(operator.mod, lambda a, b: a - ca.floor(a / b) * b),
    "rem": elementwise(lambda a, b: a - math.trunc(a / b) * b, lambda a, b: a - _truncate(a / b) * b),
    "semiLinear": lambda x, up, down: times(x, choose(BUILTINS[">="](x, 0), up, down)),
    "noEvent": lambda value: value,
    "smooth": lambda _, value: value,
    "homotopy": lambda actual, _: actual,
    "min": _reduce(elementwise(min, ca.fmin), math.inf),
    "max": _reduce(elementwise(max, ca.fmax), -math.inf),
    "sum": _sum,
    "product": _reduce(times, 1),
    "size": lambda value, axis=None: array(value.shape) if axis is None else value.shape[axis - 1],
    "ndims": lambda value: box(value).ndim,
    "scalar": lambda value: box(value).item(),
    "vector": lambda value: box(value).reshape(-1),
    "matrix": _matrix,
    "fill": fill,
    "zeros": lambda *shape: fill(0, *shape),
    "ones": lambda *shape: fill(1, *shape),
    "identity": lambda n: _diagonal(fill(1, n)),
    "diagonal": _diagonal,
    "linspace": lambda a, b, n: array(a + (b - a) * i / (n - 1) for i in range(n)),
    "transpose": lambda value: value.swapaxes(0, 1),
    "outerProduct": lambda a, b: array(times(item, b) for item in a),
    "cross": _cross,
    "cat": lambda axis, *items: np.concatenate(items, axis=axis - 1),
}
BUILTINS["Integer"] = BUILTINS["integer"]
