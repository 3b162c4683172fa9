"""Solve a whole program at once. Each attempt is slower and surer than the one before."""

from collections.abc import Callable
from dataclasses import replace

from heatloop.optimiser.solvers.interior_point import InteriorPoint
from heatloop.optimiser.solvers.ipopt import Ipopt
from heatloop.optimiser.solvers.program import Instance, Iterate, Outcome, Program


class DirectSolver:
    def __init__(self, program: Program, max_iterations: int, *, centred: bool = False) -> None:
        self._interior_point = InteriorPoint(program, max_iterations, centred=centred)
        self._ipopt = Ipopt(program, max_iterations)

    def solve(
        self,
        instance: Instance,
        warm: Iterate | None,
        cold: Callable[[], Iterate],
        deadline: float,
        *,
        quickly: bool = False,
    ) -> Outcome:
        attempts: list[tuple[InteriorPoint | Ipopt, Iterate | None]] = [(self._interior_point, warm)]
        if warm is not None:
            attempts.append((self._interior_point, None))
        if not quickly:
            attempts.append((self._ipopt, None))
        iterations = 0
        for solver, guess in attempts:
            outcome = solver.solve(instance, guess or cold(), deadline)
            iterations += outcome.iterations
            if outcome.solved:
                break
        return replace(outcome, iterations=iterations)

    def close(self) -> None:
        """It holds nothing."""
