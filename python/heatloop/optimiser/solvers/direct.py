"""Solve a whole program at once. Each attempt is slower and surer than the one before."""

from collections.abc import Callable

from heatloop.optimiser.solvers.interior_point import InteriorPoint
from heatloop.optimiser.solvers.ipopt import Ipopt
from heatloop.optimiser.solvers.program import Attempts, Instance, Iterate, Outcome, Program

_Way = tuple[InteriorPoint | Ipopt, Iterate | None]
"""A solver, and its guess. With none it starts cold."""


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
        attempts: Attempts = "all",
    ) -> Outcome:
        quick: list[_Way] = [(self._interior_point, warm)] if warm else []
        quick.append((self._interior_point, None))
        sure: list[_Way] = [(self._ipopt, None)]
        iterations = 0
        for solver, guess in {"all": quick + sure, "quick": quick, "sure": sure}[attempts]:
            outcome = solver.solve(instance, guess or cold(), deadline)
            iterations += outcome.iterations
            if outcome.solved:
                break
        return Outcome(outcome.iterate, outcome.solved, outcome.status, iterations)

    def close(self) -> None:
        """It holds nothing."""
