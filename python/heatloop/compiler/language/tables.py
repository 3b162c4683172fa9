"""The Standard Library's inline tables, which it leaves to C code. Their entries are fixed when the model is built."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from heatloop.compiler.language.operators import BUILTINS, Value, array, both, box, choose, is_symbolic
from heatloop.compiler.source import Unsupported
from heatloop.data.series import Array
from heatloop.errors import InputError

if TYPE_CHECKING:
    from heatloop.compiler.language.interpreter import Frame, Interpreter

PREFIX = "ModelicaStandardTables_"
_LINEAR, _AKIMA, _CONSTANT = 1, 2, 3
_HOLD, _LAST_TWO_POINTS, _PERIODIC, _NO_EXTRAPOLATION = 1, 2, 3, 4
"""The literals of Modelica.Blocks.Types.Smoothness and Extrapolation."""


@dataclass(frozen=True, eq=False)
class Table:
    entries: Array
    smoothness: int
    extrapolation: int
    columns: Sequence[int] = ()
    start: Value = -math.inf
    shift: Value = 0


def call(interpreter: "Interpreter", external: str, inputs: list[Value], frame: "Frame") -> Value:
    kind, _, action = external.removeprefix(PREFIX).partition("_")
    if action == "init2":
        return _made(interpreter, kind, inputs)
    table, *arguments = inputs

    def along(xs: Array, ys: Sequence[Value], x: Value) -> Value:
        if table.extrapolation == _NO_EXTRAPOLATION:
            inside = (
                replace(frame, reached=both(frame.reached, arguments[1] >= table.start)) if table.columns else frame
            )
            interpreter.check(both(x >= xs[0], x <= xs[-1]), "a table is read outside its range", inside)
        return _interpolated(table, xs, ys, x)

    entries = table.entries
    match kind, action:
        case "CombiTable2D", "getValue":
            rows = [along(entries[0, 1:], row.tolist(), arguments[1]) for row in entries[1:, 1:]]
            return along(entries[1:, 0], rows, arguments[0])
        case "CombiTable2D", "minimumAbscissa" | "maximumAbscissa":
            end = 1 if action == "minimumAbscissa" else -1
            return array([float(entries[end, 0]), float(entries[0, end])])
        case _, "getValue":
            values = entries[:, table.columns[arguments[0] - 1] - 1].tolist()
            value = along(entries[:, 0], values, arguments[1] - table.shift)
            return value if kind == "CombiTable1D" else _either(arguments[1] >= table.start, value, 0)
        case _, "minimumAbscissa" | "minimumTime" | "maximumAbscissa" | "maximumTime":
            return float(entries[0 if action.startswith("minimum") else -1, 0])
        case _, "nextTimeEvent":
            return math.inf  # Every switch on time is an event anyway.
    raise Unsupported(f"{external} is an external function")


def _made(interpreter: "Interpreter", kind: str, inputs: list[Value]) -> Table:
    def number(value: Value) -> Value:
        return interpreter.variables.number(value, "a table")

    _, file, entries, *rest = inputs
    if file != "NoName":
        raise Unsupported("a table that is read from a file. Write it inline, or give it as an input")
    entries = np.array([number(item) for item in box(entries).flat], dtype=float).reshape(box(entries).shape)
    if kind == "CombiTimeTable":
        start, columns, smoothness, extrapolation, shift, *_ = rest
        table = Table(entries, smoothness, extrapolation, list(columns), start, shift)
    else:
        *columns, smoothness, extrapolation, _ = rest
        table = Table(entries, smoothness, extrapolation, list(*columns))
    if table.smoothness not in (_LINEAR, _CONSTANT, *[_AKIMA] * (kind != "CombiTable2D")):
        raise Unsupported("a table with this smoothness")
    if min(entries.shape) < 1 + (kind == "CombiTable2D") or not all(0 < i <= entries.shape[1] for i in table.columns):
        raise InputError("the table is empty, or lacks a column that is asked for.")
    for axis in (entries[1:, 0], entries[0, 1:]) if kind == "CombiTable2D" else (entries[:, 0],):
        may_jump = kind == "CombiTimeTable" and table.smoothness != _AKIMA
        if (np.diff(axis) < 0).any() or (not may_jump and (np.diff(axis) == 0).any()):
            raise InputError("the table's first column, or a 2D table's first row, must rise.")
    return table


def _either(condition: Value, yes: Value, no: Value) -> Value:
    return choose(condition, yes, no) if is_symbolic(condition) else yes if condition else no


def _interpolated(table: Table, abscissas: Array, ys: Sequence[Value], x: Value) -> Value:
    xs = abscissas.tolist()
    if len(xs) == 1 or xs[0] == xs[-1]:
        return ys[-1] if len(xs) == 1 else _either(x >= xs[0], ys[-1], ys[0])
    if table.extrapolation == _PERIODIC:
        x = xs[0] + BUILTINS["mod"](x - xs[0], xs[-1] - xs[0])
    secants = [(y1 - y0) / (x1 - x0) if x1 > x0 else 0.0 for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True))]
    slopes = _akima_slopes(secants) if table.smoothness == _AKIMA and len(xs) > 2 else None

    def inside(i: int) -> Value:
        step, width = x - xs[i], xs[i + 1] - xs[i]
        if slopes is None:
            return ys[i] if table.smoothness == _CONSTANT else ys[i] + secants[i] * step
        square = (3 * secants[i] - 2 * slopes[i] - slopes[i + 1]) / width
        cube = (slopes[i] + slopes[i + 1] - 2 * secants[i]) / width**2
        return ys[i] + step * (slopes[i] + step * (square + step * cube))

    def outside(end: int) -> Value:
        goes_on = table.extrapolation == _LAST_TWO_POINTS
        return ys[end] + (slopes or secants)[end] * (x - xs[end]) if goes_on else ys[end]

    pieces = [(xs[i], inside(i)) for i in range(len(secants)) if xs[i + 1] > xs[i]]
    if table.extrapolation != _PERIODIC:
        pieces = [(-math.inf, outside(0)), *pieces, (xs[-1], outside(-1))]
    return _picked(pieces, lambda edge: x >= edge)


def _picked(pieces: Sequence[tuple[float, Value]], has_reached: Callable[[float], Value]) -> Value:
    """By halves, so that a long table makes no deep expression."""
    if len(pieces) == 1:
        return pieces[0][1]
    half = len(pieces) // 2
    return _either(
        has_reached(pieces[half][0]), _picked(pieces[half:], has_reached), _picked(pieces[:half], has_reached)
    )


def _akima_slopes(secants: Sequence[float]) -> list[float]:
    """At each point, by Akima (1970)."""
    m = list(secants)
    for _ in range(2):
        m = [2 * m[0] - m[1], *m, 2 * m[-1] - m[-2]]
    weights = [(abs(m[i + 3] - m[i + 2]), abs(m[i + 1] - m[i])) for i in range(len(secants) + 1)]
    return [
        (left * m[i + 1] + right * m[i + 2]) / (left + right) if left + right else (m[i + 1] + m[i + 2]) / 2
        for i, (left, right) in enumerate(weights)
    ]
