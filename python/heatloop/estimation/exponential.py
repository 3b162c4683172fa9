"""The exponential of a small matrix, by scaling and squaring with Taylor's polynomial.

SciPy's solves a linear system, for which OpenBLAS wakes its threads. That takes longer than all of this.
"""

import math

import numpy as np

from heatloop.data.series import Array

_GREATEST_NORM = 0.7
"""Up to this, the terms beyond the 15th power are below the rounding error."""
_COEFFICIENTS = np.array([1 / math.factorial(power) for power in range(16)]).reshape(4, 4)


def exponential(matrix: Array) -> Array:
    """The polynomial is one in the fourth power, whose coefficients are cubics (Paterson and Stockmeyer)."""
    size = len(matrix)
    squarings = max(math.frexp(np.abs(matrix).sum(axis=0).max(initial=0.0) / _GREATEST_NORM)[1], 0)
    scaled = matrix * 0.5**squarings
    square = scaled.dot(scaled)
    powers, fourth = np.array([np.eye(size), scaled, square, square.dot(scaled)]), square.dot(square)
    *cubics, result = _COEFFICIENTS.dot(powers.reshape(4, size * size)).reshape(powers.shape)
    for cubic in reversed(cubics):
        result = result.dot(fourth) + cubic
    for _ in range(squarings):
        result = result.dot(result)
    return result
