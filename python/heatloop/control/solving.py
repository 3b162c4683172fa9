"""How a program gets solved: each attempt is slower and surer than the one before."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from heatloop.control.interior import InteriorPoint
from heatloop.control.ipopt import Ipopt
from heatloop.control.program import Instance, Iterate, Outcome, Program


class Solver(Protocol):
    def solve(self, instance: Instance, warm: Iterate | None, cold: Callable[[], Iterate], deadline: float) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`."""

    def close(self) -> None: ...


class DirectSolver:
    def __init__(self, program: Program, max_iterations: int) -> None:
        self._own, self._ipopt = InteriorPoint(program, max_iterations), Ipopt(program, max_iterations)

    def solve(self, instance: Instance, warm: Iterate | None, cold: Callable[[], Iterate], deadline: float) -> Outcome:
        attempts: list[tuple[InteriorPoint | Ipopt, Iterate | None]] = [
            (self._own, warm),
            (self._own, None),
            (self._ipopt, None),
        ]
        iterations = 0
        for solver, guess in attempts[warm is None :]:
            outcome = solver.solve(instance, guess or cold(), deadline)
            iterations += outcome.iterations
            if outcome.solved:
                break
        return replace(outcome, iterations=iterations)

    def close(self) -> None:
        """It holds nothing."""
