"""Call a CasADi function on NumPy arrays, without the conversions that cost more than a small function does."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from heatloop.data.series import Array


class InPlace:
    """Arrays are flat, column after column. The results are overwritten by the next call."""

    def __init__(self, function: ca.Function) -> None:
        self._buffer, self._call = function.buffer()
        self.arguments = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self.results = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for i, argument in enumerate(self.arguments):
            self._buffer.set_arg(i, argument.data)
        for i, result in enumerate(self.results):
            self._buffer.set_res(i, result.data)

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        """Arguments that are left out stay as they are."""
        for buffer, value in zip(self.arguments, arguments, strict=False):
            buffer[:] = value.ravel() if isinstance(value, np.ndarray) else np.ravel(value)
        self._call()
        if self._buffer.ret():
            raise RuntimeError("the function failed")
        return self.results
