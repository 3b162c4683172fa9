"""Modelica's operators and built-in functions, on numbers, CasADi scalars and NumPy arrays of either.

Whatever is known at compile time stays a Python number, so it can serve as a size or a subscript.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from heatloop.errors import InputError

Value = Any
MOST_SCALARS = 100_000
"""The variables of a model, or the elements of an array. Beyond this a build takes many minutes and gigabytes."""


class Record(dict[str, Value]):
    """A record's value: that of each field."""


def mapped(items: Value, action: Callable[[Any], Value]) -> Value:
    """An array of the shape of `items`, with any dimensions of the results after those."""
    if not isinstance(items, np.ndarray):
        return action(items)
    results = array(map(action, items.flat))
    return unbox(results.reshape(items.shape + results.shape[1:]))


def check_size(count: float, what: str = "an array") -> None:
    if count > MOST_SCALARS:
        raise InputError(f"{what} would have {count:,.0f} elements. At most {MOST_SCALARS:,} can be built.")


def is_symbolic(value: Value) -> bool:
    return isinstance(value, ca.SX)


def scalar(value: Value) -> ca.SX:
    return value if is_symbolic(value) else ca.SX(float(value))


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
    check_size(math.prod(shape))
    return unbox(np.broadcast_to(box(value), (*shape, *box(value).shape)).copy())


def elementwise(numeric: Callable[..., Any], symbolic: Callable[..., Any] | None = None) -> Callable[..., Value]:
    def one(*arguments: Value) -> Value:
        if any(map(is_symbolic, arguments)):
            return (symbolic or numeric)(*map(scalar, arguments))
        try:
            return numeric(*arguments)
        except (ArithmeticError, ValueError):
            return math.nan  # Harmless in a branch that is not taken.

    def apply(*arguments: Value) -> Value:
        shapes = {x.shape for x in arguments if isinstance(x, np.ndarray)}
        if not shapes:
            return one(*arguments)
        if len(shapes) > 1:
            raise InputError(f"arrays of different sizes are combined: {' and '.join(map(str, shapes))}.")
        result = np.empty(shapes.pop(), dtype=object)
        for index in np.ndindex(result.shape):
            result[index] = one(*(x[index] if isinstance(x, np.ndarray) else x for x in arguments))
        return result

    return apply


add, subtract, times = map(elementwise, (operator.add, operator.sub, operator.mul))
negate = elementwise(operator.not_, ca.logic_not)
both = elementwise(lambda a, b: bool(a and b), ca.logic_and)
either = elementwise(lambda a, b: bool(a or b), ca.logic_or)
_power = elementwise(math.pow, operator.pow)


def choose(condition: ca.SX, yes: Value, no: Value) -> Value:
    if isinstance(yes, np.ndarray) or isinstance(no, np.ndarray):
        if box(yes).shape != box(no).shape:
            raise InputError("the branches of a condition that can change have different sizes.")
        return array(choose(condition, a, b) for a, b in zip(yes, no, strict=True)).reshape(yes.shape)
    if isinstance(yes, Record):
        return Record({name: choose(condition, value, no[name]) for name, value in yes.items()})
    if yes is no or (not is_symbolic(yes) and not is_symbolic(no) and yes == no):
        return yes
    return "..." if isinstance(yes, str) else ca.if_else(condition, scalar(yes), scalar(no))


def select(value: Value, indices: Sequence[Any]) -> Value:
    """By positions from zero: a number drops its axis, and a list keeps it."""
    for axis, index in reversed(list(enumerate(indices))):
        if is_symbolic(index):  # A table look-up, which holds the first and the last entry outside the table.
            first, *others = np.moveaxis(value, axis, 0)
            value = first
            for position, other in enumerate(others, start=1):
                value = choose(index >= position, other, value)
        else:
            value = value[(slice(None),) * axis + (index,)]
    return value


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
    check_size(count := math.floor((stop - start) / step + 1e-10) + 1)
    return array(start + step * i for i in range(count))


def _linspace(first: Value, last: Value, count: int) -> Value:
    return array(first + (last - first) * i / (count - 1) for i in _range(0, 1, count - 1))


def _matrix(value: Value) -> Value:
    boxed = box(value)
    return boxed.reshape((*boxed.shape, 1, 1)[:2]) if boxed.ndim < 2 else boxed


def switching(mark: Value) -> dict[str, Callable[..., Value]]:
    """The operators whose value jumps. `mark` is added to what decides it: zero, or a symbol that asks for an event."""

    def relation(compare: Callable[[Value, Value], Value]) -> Callable[..., Value]:
        return elementwise(compare, lambda a, b: compare(a, b + mark))

    def floor(x: ca.SX) -> ca.SX:
        return ca.floor(x + mark)

    def truncate(x: ca.SX) -> ca.SX:
        return ca.sign(x) * floor(ca.fabs(x))

    return {
        "<": relation(operator.lt),
        "<=": relation(operator.le),
        ">": relation(operator.gt),
        ">=": relation(operator.ge),
        "floor": elementwise(math.floor, floor),
        "integer": elementwise(math.floor, floor),
        "ceil": elementwise(math.ceil, lambda x: -floor(-x)),
        "div": elementwise(lambda a, b: math.trunc(a / b), lambda a, b: truncate(a / b)),
        "mod": elementwise(operator.mod, lambda a, b: a - floor(a / b) * b),
        "rem": elementwise(lambda a, b: a - math.trunc(a / b) * b, lambda a, b: a - truncate(a / b) * b),
    }


def _cross(a: Value, b: Value) -> Value:
    return subtract(times(np.roll(a, -1), np.roll(b, -2)), times(np.roll(a, -2), np.roll(b, -1)))


_ELEMENTARY = ("sqrt", "exp", "log", "log10")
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
    **switching(0),
    "==": elementwise(operator.eq),
    "<>": elementwise(operator.ne),
    "not": negate,
    "and": both,
    "or": either,
    ":": _range,
    "{}": lambda *items: array(items),
    "array": lambda *items: array(items),
    "[,]": lambda *items: np.concatenate([_matrix(item) for item in items], axis=1),
    "[;]": lambda *items: np.concatenate([_matrix(item) for item in items], axis=0),
    **{name: elementwise(getattr(math, name), getattr(ca, name)) for name in (*_ELEMENTARY, *_TRIGONOMETRIC)},
    "abs": elementwise(abs, ca.fabs),
    "sign": elementwise(lambda x: (x > 0) - (x < 0), ca.sign),
    "Integer": lambda value: value,
    "String": lambda value, *_: "..." if is_symbolic(value) else str(value).lower(),
    "semiLinear": elementwise(
        lambda x, up, down: x * (up if x >= 0 else down), lambda x, up, down: x * ca.if_else(x >= 0, up, down)
    ),
    "pure": lambda value: value,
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
    "linspace": _linspace,
    "transpose": lambda value: value.swapaxes(0, 1),
    "outerProduct": lambda a, b: array(times(item, b) for item in a),
    "cross": _cross,
    "cat": lambda axis, *items: np.concatenate(items, axis=axis - 1),
}
ARGUMENT_NAMES = {
    "homotopy": ("actual", "simplified"),
    "semiLinear": ("x", "positiveSlope", "negativeSlope"),
    "smooth": ("p", "expr"),
    "assert": ("condition", "message", "level"),
}
"""Of the built-in functions that may be called with named arguments."""
SHAPING_ARGUMENTS = {
    ":": slice(None),
    **dict.fromkeys(("zeros", "ones", "identity"), slice(None)),
    **dict.fromkeys(("fill", "size"), slice(1, None)),
    "linspace": slice(2, None),
    "cat": slice(0, 1),
}
"""The arguments that decide the size of the result."""
