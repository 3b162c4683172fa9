"""A primal-dual interior-point method that starts warm: Mehrotra's corrector, with a filter on the steps.

It has no restoration phase. Where it stalls it says so at once, and Ipopt takes over.
"""

import time

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.solvers.newton import NewtonSystem, summed
from heatloop.optimiser.solvers.program import TOLERANCE, Instance, Iterate, Outcome, Program

_WARM_MU, _WARM_MU_IN_A_TREE, _COLD_MU = 1e-5, 1e-3, 1.0
"""The complementarity to start from. A shifted tree is further from its optimum than a shifted path."""
_LAST_MU = TOLERANCE / 5
"""The barrier parameter falls no further."""
_PRIMAL_TOLERANCE, _DUAL_TOLERANCE = 1e-5, 1e-3
"""On the scaled constraints, and on the gradient of the Lagrangian relative to the mean multiplier."""
_STEPS_ASSUMED_CONVEX = 4
"""So near to the last minimum, the problem is taken to be convex."""
_LEAST_RANGE = 1e-6
"""Bounds that meet are parted by this, to leave an interior."""
_MOST_WARM_ITERATIONS, _MOST_COLD_ITERATIONS = 60, 200
"""A solve that needs more is stalling, and the next attempt is the quicker way."""
_MOST_HALVINGS = 12
"""Of a step in the line search."""


class InteriorPoint:
    """A solve ends when the mean of `gap * z` is small, which can leave a few variables far from their optimum.

    With `centred`, it goes on until every product is near the last barrier parameter. The answer then hardly depends
    on the guess, or on what else shares the program.
    """

    def __init__(self, program: Program, max_iterations: int, *, centred: bool = False) -> None:
        self._program, self._max_iterations, self._centred = program, max_iterations, centred
        self._system = NewtonSystem(program)

    def solve(self, instance: Instance, guess: Iterate, deadline: float) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`."""
        most = _MOST_COLD_ITERATIONS if guess.on_bounds is None else _MOST_WARM_ITERATIONS
        self._system.load(instance)
        with np.errstate(all="ignore"):  # A trial point may give NaN, and is then refused.
            solve = _Solve(self._program, self._system, instance, guess)
            iteration = 0
            while not (solve.has_converged() and (not self._centred or solve.is_centred())):
                if iteration >= min(most, self._max_iterations) or time.monotonic() > deadline or not solve.step():
                    return Outcome(guess, False, "stalled", iteration)
                iteration += 1
        return Outcome(solve.iterate(), True, "ok", iteration)


class _Solve:
    """Inequalities and bounds are one list, `residual + gap = 0`, with `gap > 0` and multipliers `z > 0`."""

    def __init__(self, program: Program, system: NewtonSystem, instance: Instance, guess: Iterate) -> None:
        self.system, self.count = system, program.count
        self.rows = np.flatnonzero(~program.is_equality)
        lower, upper = instance.lower, np.maximum(instance.upper, instance.lower + _LEAST_RANGE)
        below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        self.bounded = np.append(below, above)
        self.signs = np.append(-np.ones(len(below)), np.ones(len(above)))
        bounds = np.append(lower[below], upper[above])

        is_warm = guess.on_bounds is not None and guess.on_constraints is not None
        mu = (_WARM_MU_IN_A_TREE if program.branches else _WARM_MU) if is_warm else _COLD_MU
        self.y = np.zeros(len(program.is_equality)) if guess.on_constraints is None else guess.on_constraints.copy()
        on_bounds = np.zeros(self.count) if guess.on_bounds is None else guess.on_bounds
        z = np.maximum(np.append(self.y[self.rows], self.signs * on_bounds[self.bounded]), 0.0)
        least_gap = mu / np.maximum(z, np.sqrt(mu))
        push = np.minimum(least_gap[len(self.rows) :], 0.1 * (upper - lower)[self.bounded])
        self.x = guess.variables.copy()
        self.x[below] = np.maximum(self.x[below], lower[below] + push[: len(below)])
        self.x[above] = np.minimum(self.x[above], upper[above] - push[len(below) :])
        _, constraints, _ = system.evaluate(self.x, self.y)
        inner = np.maximum(-constraints[self.rows], least_gap[: len(self.rows)])
        self.gap = np.append(inner, self.signs * (bounds - self.x[self.bounded]))
        self.z = np.maximum(z, mu / self.gap)
        self.y[self.rows] = self.z[: len(self.rows)]
        self.cost, self.primal, self.gradient = self._evaluate(self.x, self.y, self.gap)
        self.hessian_shift, self.steps_assumed_convex = 0.0, _STEPS_ASSUMED_CONVEX * is_warm
        self.filter: list[tuple[float, float, float]] = []
        self.greatest_infeasibility = 1e3 * max(1.0, np.abs(self.primal).sum())

    def _evaluate(self, x: Array, y: Array, gap: Array) -> tuple[float, Array, Array]:
        cost, primal, gradient = self.system.evaluate(x, y)
        primal[self.rows] += gap[: len(self.rows)]
        return cost, primal, gradient

    def _on_bounds(self, by_pair: Array) -> Array:
        return summed(self.bounded, self.signs * by_pair[len(self.rows) :], self.count)

    def iterate(self) -> Iterate:
        return Iterate(self.x, self._on_bounds(self.z), self.y)

    def has_converged(self) -> bool:
        self.mu = float(self.gap @ self.z) / max(len(self.z), 1)
        self.infeasibility = np.abs(self.primal).max(initial=0.0)
        self.dual = np.abs(self.gradient + self._on_bounds(self.z))
        size = max(1.0, np.abs(self.y).sum() / max(len(self.y), 1))
        return bool(
            self.mu < TOLERANCE and self.infeasibility < _PRIMAL_TOLERANCE and self.dual.max() < _DUAL_TOLERANCE * size
        )

    def is_centred(self) -> bool:
        """To be asked after `has_converged`."""
        return bool((self.gap * self.z).max(initial=0.0) < 1.5 * _LAST_MU and self.dual.max() < _PRIMAL_TOLERANCE)

    def step(self) -> bool:
        """Whether a step was found."""
        if not self._factorise():
            return False
        self.steps_assumed_convex -= 1
        _, _, gap_move, z_move = self._direction(np.zeros_like(self.z), np.inf)
        primal, dual = _fraction_to_boundary(self.gap, gap_move), _fraction_to_boundary(self.z, z_move)
        predicted_mu = float((self.gap + primal * gap_move) @ (self.z + dual * z_move)) / max(len(self.z), 1)
        target = max(self.mu * min(predicted_mu / self.mu, 1.0) ** 3 if self.mu else 0.0, _LAST_MU)
        if self.hessian_shift:  # Far from a minimum, a barrier that falls too soon jams the steps at the bounds.
            target = max(target, 0.1 * min(float(self.dual.mean()), 1.0))
        accuracy = max(1e-3 * min(self.infeasibility, 1.0), TOLERANCE / 10)
        second_order = gap_move * z_move * min(primal, dual)
        if self._line_search(self._direction(target - second_order, accuracy), target, 1):
            return True
        self.filter.clear()
        return self._line_search(self._direction(np.full_like(self.z, self.mu), accuracy), self.mu, _MOST_HALVINGS)

    def _factorise(self) -> bool:
        inner = len(self.rows)
        diagonal = np.zeros(self.count + len(self.y))
        diagonal[: self.count] = summed(self.bounded, self.z[inner:] / self.gap[inner:], self.count)
        diagonal[self.count + self.rows] = -self.gap[:inner] / self.z[:inner]
        self.hessian_shift = self.hessian_shift / 5 if self.hessian_shift > 1e-6 else 0.0
        while self.hessian_shift < 1e8:
            shifted = diagonal.copy()
            shifted[: self.count] += self.hessian_shift
            if self.system.factorise(shifted, assume_convex=self.steps_assumed_convex > 0):
                return True
            self.hessian_shift = max(8 * self.hessian_shift, 1e-4)
        return False

    def _direction(self, products: Array, accuracy: float) -> tuple[Array, Array, Array, Array]:
        """Newton's step towards `gap * z = products`."""
        inner = len(self.rows)
        right = -np.append(self.gradient + self._on_bounds(products / self.gap), self.primal)
        right[self.count + self.rows] += self.gap[:inner] - products[:inner] / self.z[:inner]
        move = self.system.solve(right, accuracy)
        x_move, y_move = move[: self.count], move[self.count :]
        gap_move, z_move = np.empty_like(self.z), np.empty_like(self.z)
        z_move[:inner], gap_move[inner:] = y_move[self.rows], -self.signs * x_move[self.bounded]
        shortfall = products - self.gap * self.z
        gap_move[:inner] = (shortfall[:inner] - self.gap[:inner] * z_move[:inner]) / self.z[:inner]
        z_move[inner:] = (shortfall[inner:] - self.z[inner:] * gap_move[inner:]) / self.gap[inner:]
        return x_move, y_move, gap_move, z_move

    def _line_search(self, direction: tuple[Array, Array, Array, Array], target: float, tries: int) -> bool:
        """Take a step that no earlier point beats in both infeasibility and barrier cost."""
        x_move, y_move, gap_move, z_move = direction
        keep = max(0.99, 1 - target)
        primal, dual = _fraction_to_boundary(self.gap, gap_move, keep), _fraction_to_boundary(self.z, z_move, keep)
        here = np.abs(self.primal).sum(), self.cost, np.log(self.gap).sum()
        z = self.z + dual * z_move
        for _ in range(tries):
            x, y, gap = self.x + primal * x_move, self.y + primal * y_move, self.gap + primal * gap_move
            y[self.rows] = z[: len(self.rows)]
            cost, residual, gradient = self._evaluate(x, y, gap)
            infeasibility, barrier = np.abs(residual).sum(), cost - target * np.log(gap).sum()
            beaten = any(
                infeasibility > max((1 - primal / 100) * other, TOLERANCE)
                and barrier > other_cost - target * other_logs
                for other, other_cost, other_logs in (*self.filter, here)
            )
            if np.isfinite(barrier) and infeasibility < self.greatest_infeasibility and not beaten:
                self.filter = [*self.filter[-4:], here]
                self.x, self.y, self.gap, self.z = x, y, gap, z
                self.cost, self.primal, self.gradient = cost, residual, gradient
                return True
            primal /= 2
        return False


def _fraction_to_boundary(values: Array, moves: Array, keep: float = 1.0) -> float:
    """The longest step, up to a whole one, that uses no more than the share `keep` of the way to zero."""
    steepest = -(moves / values).min(initial=0.0)
    return keep / steepest if steepest > keep else 1.0
