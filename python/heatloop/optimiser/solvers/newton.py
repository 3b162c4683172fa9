"""A program's values and its Newton system, evaluated in place and factorised by sparse LDL'."""

import casadi as ca
import numpy as np
import qdldl
import scipy.sparse

from heatloop.compiler.in_place import InPlace
from heatloop.compiler.native import compiled
from heatloop.data.series import Array
from heatloop.optimiser.solvers.program import Instance, Program
from heatloop.optimiser.tree import Indices

_REGULARISATION = 1e-8
"""Added to the diagonal so that any order of pivots will do. Refinement takes its effect out again."""
_MOST_REFINEMENTS = 4
"""Rounds of iterative refinement for one right-hand side."""


def summed(places: Indices, values: Array, count: int) -> Array:
    """The sum of the values at each of the first `count` places."""
    return np.asarray(np.bincount(places, values, count)[:count], dtype=float)


class NewtonSystem:
    """The matrix is [[Hessian, Jacobian'], [Jacobian, 0]] plus a diagonal.

    Its pattern is a tree of stages, which the fill-reducing order finds by itself: the work of one
    factorisation grows in proportion to the number of nodes.
    """

    def __init__(self, program: Program) -> None:
        self._program, count, nodes = program, program.count, len(program.places)
        size = count + len(program.is_equality)
        z, q, multipliers, factor = program.symbols
        parts = program.parts
        entries = ca.vertcat(parts["jacobian"], ca.substitute(parts["hessian"], factor, 1))
        stationarity = parts["gradient"] + ca.jtimes(parts["constraints"], z, multipliers, True)
        results = ca.cse([ca.densify(r) for r in (parts["cost"], parts["constraints"], stationarity, entries)])
        self._function = InPlace(compiled(ca.Function("newton", [z, q, multipliers], results)).map(nodes))
        self._known = np.zeros(count + program.given)

        (constraint, variable), (low, high) = program.jacobian_places, program.hessian_places
        rows, columns = np.hstack([variable, low]).ravel(), np.hstack([count + constraint, high]).ravel()
        is_given = np.hstack([variable, high]).ravel() >= count
        keys = np.concatenate(
            [
                np.where(is_given, size * size, columns * size + rows),
                np.arange(size) * (size + 1),
                [size * size],
            ]
        )
        keys, targets = np.unique(keys, return_inverse=True)
        self._targets, self._diagonal = targets[: len(rows)], targets[len(rows) : -1]
        keys = keys[:-1]  # The last collects the entries of what is given.
        self._upper = scipy.sparse.csc_matrix((np.zeros(len(keys)), (keys % size, keys // size)), (size, size))
        self._lower = self._upper.T
        self._regularisation = np.where(np.arange(size) < count, _REGULARISATION, -_REGULARISATION)
        self._factors: qdldl.Solver | None = None

    def load(self, instance: Instance) -> None:
        self._known[self._program.count :], self._function.arguments[1][:] = instance.given, instance.parameters.ravel()

    def evaluate(self, variables: Array, multipliers: Array) -> tuple[float, Array, Array]:
        """The cost, the constraints and the Lagrangian's gradient. The matrix is then that of this point."""
        count, places = self._program.count, self._program.places
        self._known[:count] = variables
        self._function.arguments[2][:] = multipliers
        cost, constraints, stationarity, _ = self._function(self._known[places])
        return cost.sum(), constraints.copy(), summed(places.ravel(), stationarity, count)

    def factorise(self, diagonal: Array, *, assume_convex: bool) -> bool:
        """Whether the Hessian is positive definite on the constraints' null space, as a minimum needs.

        Reading the pivots' signs costs as much as factorising, and `assume_convex` skips it.
        """
        values = self._upper.data
        values[:] = summed(self._targets, self._function.results[3], len(values))
        values[self._diagonal] += diagonal + self._regularisation
        self._counted_twice = values[self._diagonal] + self._regularisation
        if not np.isfinite(values.sum()):
            return False
        try:
            if self._factors is None:
                self._factors = qdldl.Solver(self._upper, upper=True)
            else:
                self._factors.update(self._upper, upper=True)
        except RuntimeError:  # A zero pivot.
            return False
        return assume_convex or np.count_nonzero(self._factors.factors()[1] > 0) == self._program.count

    def solve(self, right: Array, accuracy: float) -> Array:
        """Refined until the residual is below `accuracy`."""
        assert self._factors
        solution = self._factors.solve(right)
        for _ in range(_MOST_REFINEMENTS if accuracy < np.inf else 0):
            residual = right - (self._upper @ solution + self._lower @ solution - self._counted_twice * solution)
            if not np.abs(residual).max() > accuracy:
                break
            solution += self._factors.solve(residual)
        return solution
