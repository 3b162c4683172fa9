"""Evaluate a CasADi function at several points at once, in the processor's vector registers.

An array "in lanes" is by block, entry and lane: the same entry of LANES points lies side by side.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from heatloop.compiler.in_place import InPlace
from heatloop.compiler.native import cached_library, is_worth_optimising
from heatloop.compiler.structures import COMMON
from heatloop.data.series import Array

LANES = 4
_CACHE_LINE = 64

_ARITHMETIC = {
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_INV: "1 / {0}",
}
_OF_ONE = "exp expm1 log log1p sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil fabs erf"
_OF_TWO = "pow atan2 fmod remainder copysign fmin fmax hypot"
_LANE_BY_LANE = {
    **{getattr(ca, f"OP_{name.upper()}"): f"{name}(x)" for name in _OF_ONE.split()},
    **{getattr(ca, f"OP_{name.upper()}"): f"{name}(x, y)" for name in _OF_TWO.split()},
    ca.OP_CONSTPOW: "pow(x, y)",
    ca.OP_LT: "x < y",
    ca.OP_LE: "x <= y",
    ca.OP_EQ: "x == y",
    ca.OP_NE: "x != y",
    ca.OP_NOT: "!x",
    ca.OP_AND: "x && y",
    ca.OP_OR: "x || y",
    ca.OP_IF_ELSE_ZERO: "x ? y : 0",
    ca.OP_SIGN: "x < 0 ? -1 : x > 0 ? 1 : x",
}
_PROBE = """
EXPORT int has_avx2(void) {
#if defined(__x86_64__) && !defined(__clang__)
  return __builtin_cpu_supports("avx2") != 0;
#else
  return 0;
#endif
}
"""
_Arrays = ctypes.POINTER(ctypes.POINTER(ctypes.c_double))


@functools.cache
def lanes_header() -> str:
    """It declares `Lanes`. The instruction set is named in the code, so machines that differ can share a cache.

    Multiplications and additions are not fused, so that AVX2 changes no result.
    """
    probe = cached_library(COMMON + _PROBE)
    target = '#pragma GCC target("avx2")\n' if probe and ctypes.CDLL(str(probe)).has_avx2() else ""
    lanes = f"#define LANES {LANES}\ntypedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));\n"
    return f"{target}#include <math.h>\n{COMMON}{lanes}"


def aligned_zeros(count: int) -> Array:
    """They start on a line of the processor's cache, so that no `Lanes` lies across two."""
    room = np.zeros(count + _CACHE_LINE // 8)
    first = -room.ctypes.data % _CACHE_LINE // 8
    return room[first : first + count]


def in_lanes(function: ca.Function, blocks: int) -> Callable[..., int]:
    """For C to call, as `int (Size blocks, const Lanes **arguments, Lanes **results)`. It gives 1 when it is done."""
    code = _code(function)
    path = code and cached_library(lanes_header() + code)
    return ctypes.CDLL(str(path)).evaluate if path else _interpreted(function, blocks)


def _interpreted(function: ca.Function, blocks: int) -> Callable[..., int]:
    mapped = InPlace(function.map(blocks * LANES))

    def evaluate(_: int, arguments: Any, results: Any) -> int:
        for i, argument in enumerate(mapped.arguments):
            given = np.ctypeslib.as_array(arguments[i], (blocks, function.nnz_in(i), LANES))
            argument.reshape(blocks, LANES, -1)[:] = given.transpose(0, 2, 1)
        for i, result in enumerate(mapped()):
            wanted = np.ctypeslib.as_array(results[i], (blocks, function.nnz_out(i), LANES))
            wanted[:] = result.reshape(blocks, LANES, -1).transpose(0, 2, 1)
        return 1

    return ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, _Arrays, _Arrays)(evaluate)


def _code(function: ca.Function) -> str | None:
    """None for a function that is too large, or has an operation that C lacks."""
    if not is_worth_optimising([function]):
        return None
    lines, helpers = [], {}
    for k in range(function.n_instructions()):
        operation, inputs = function.instruction_id(k), function.instruction_input(k)
        outputs, operands = function.instruction_output(k), [f"w{i}" for i in inputs]
        if operation == ca.OP_OUTPUT:
            lines.append(f"r{outputs[0]}[{outputs[1]}] = {operands[0]};")
            continue
        if operation == ca.OP_INPUT:
            value = f"a{inputs[0]}[{inputs[1]}]"
        elif operation == ca.OP_CONST:
            number = repr(function.instruction_constant(k)).replace("inf", "INFINITY").replace("nan", "NAN")
            value = f"(Lanes){{{', '.join([number] * LANES)}}}"
        elif operation in _ARITHMETIC:
            value = _ARITHMETIC[operation].format(*operands)
        elif operation in _LANE_BY_LANE:
            helpers[operation] = _lane_by_lane(operation)
            value = f"operation{operation}({operands[0]}, {operands[-1]})"
        else:
            return None
        lines.append(f"w{outputs[0]} = {value};")
    return "\n".join(
        [
            *helpers.values(),
            "EXPORT int evaluate(Size blocks, const Lanes **arguments, Lanes **results) {",
            "for (Size block = 0; block < blocks; block++) {",
            *(f"const Lanes *a{i} = arguments[{i}] + block * {function.nnz_in(i)};" for i in range(function.n_in())),
            *(f"Lanes *r{i} = results[{i}] + block * {function.nnz_out(i)};" for i in range(function.n_out())),
            *(f"Lanes w{i};" for i in range(function.sz_w())),
            *lines,
            "}\nreturn 1;\n}\n",
        ]
    )


def _lane_by_lane(operation: int) -> str:
    return (
        f"static Lanes operation{operation}(Lanes a, Lanes b) {{\n"
        f"  for (int l = 0; l < LANES; l++) {{ double x = a[l], y = b[l]; a[l] = {_LANE_BY_LANE[operation]}; }}\n"
        "  return a;\n}"
    )
