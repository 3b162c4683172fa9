"""The fast way: one nonlinear program on a reduced model, started from the last solution."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.collocation.parameters import Strictness
from heatloop.optimiser.collocation.step_check import StepCheck
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.situation import Solution
from heatloop.optimiser.solvers.interior_point import InteriorPoint
from heatloop.optimiser.solvers.program import Attempts, Instance, Iterate, Outcome, Solver
from heatloop.optimiser.terms import Terms

_MOST_TIGHTENINGS = 4
_LEAST_PROGRESS = 0.95
"""A tightening is kept if it leaves less than this share of the full model's violations."""
_CALMING = 10.0
"""Otherwise it is tried once more with this many times the tie-breakers. They keep the controls from swinging."""
_MOST_ITERATIONS_FROM_ANOTHER_START = 100
_GIVES_WAY = 1e-4
"""A slack above this share of its signal's scale is more than the solver's inaccuracy."""


@dataclass
class Attempt:
    solution: Solution
    instance: Instance
    iterate: Iterate
    holds: bool = True
    """Whether, where it is applied, the full model keeps the limits that the program does."""
    allowed: Array | float = 0.0
    """The excesses up to which that is so."""
    cost_error: float = 0.0
    """Of its first interval, against the full model."""


class Collocation:
    """`check` covers those intervals of each answer that will reach the plant."""

    def __init__(self, transcription: Transcription, solver: Solver, check: StepCheck) -> None:
        self.transcription, self._solver = transcription, solver
        self._check = check
        self.strictness = Strictness()
        self.tie_account = np.zeros(2)
        """What the tie-breakers have cost in the audits since they last changed, and the size of those costs."""
        self.guess: Iterate | None = None

    def solve(self, terms: Terms, deadline: float, warm: Iterate | None = None) -> Attempt:
        """Where the full model would break a limit that the program holds, tighten it and solve again."""
        transcription, check, wanted = self.transcription, self._check, terms.situation.margins
        margins = self._margins(terms)

        def attempt(start: Iterate | None, strictness: Strictness) -> tuple[Attempt, Array, Array]:
            """With how far beyond its limit each signal would be, by the program and by the full model."""
            found = self.solve_once(terms, deadline, start, strictness, margins)
            if not found.solution.solved:
                return found, np.empty((0, len(wanted))), np.empty((0, len(wanted)))
            actual, cost = check.run(terms, found.solution.firsts, found.solution.lasts)
            found.cost_error = abs(cost - transcription.first_cost(found.instance, found.iterate))
            return found, transcription.excesses(found.instance, found.iterate, len(actual)), actual

        strictness = self.strictness
        best, believed, actual = attempt(warm or self.guess, strictness)
        iterations, allowed = best.solution.iterations, np.maximum(believed, -wanted) + check.tolerances / 2
        for _ in range(_MOST_TIGHTENINGS):
            if not (missed := actual > allowed).any():
                break
            margins[: len(actual)][missed] = (wanted + actual - believed)[missed]
            found, hoped, later = attempt(best.iterate, strictness)
            iterations += found.solution.iterations
            left = [(np.maximum(each - allowed[: len(each)], 0.0) / check.scales).sum() for each in (actual, later)]
            if found.solution.solved and left[1] <= _LEAST_PROGRESS * left[0]:
                best, believed, actual = found, hoped, later
            elif strictness is self.strictness and (actual[missed] > 0).any():
                strictness = replace(strictness, ties=strictness.ties * _CALMING)
            else:
                break
        if iterations != best.solution.iterations:
            best.solution = replace(best.solution, iterations=iterations)
        best.allowed = np.maximum(allowed, 0.0) + check.tolerances / 4
        best.holds = bool((actual <= best.allowed).all())
        return best

    def holds(self, terms: Terms, other: Solution, attempt: Attempt) -> bool:
        """Whether another solution passes the check that `attempt` was put to."""
        return bool((self._check.run(terms, other.firsts, other.lasts)[0] <= attempt.allowed).all())

    def solve_once(
        self,
        terms: Terms,
        deadline: float,
        warm: Iterate | None,
        strictness: Strictness,
        margins: Array | None = None,
        *,
        attempts: Attempts = "all",
    ) -> Attempt:
        transcription = self.transcription
        instance = transcription.instance(terms, self._margins(terms) if margins is None else margins, strictness)
        cold = partial(transcription.cold_start, terms.situation, instance)
        return self._attempt(instance, self._solver.solve(instance, warm, cold, deadline, attempts=attempts))

    def solve_from(self, terms: Terms, deadline: float, controls: Array) -> Attempt:
        """As one of several starts, which is given up sooner than the only one would be."""
        transcription = self.transcription
        instance = transcription.instance(terms, self._margins(terms), self.strictness)
        start = transcription.cold_start(terms.situation, instance, controls)
        return self._attempt(instance, self._quick_solver.solve(instance, start, deadline))

    @cached_property
    def _quick_solver(self) -> InteriorPoint:
        return InteriorPoint(self.transcription.program, _MOST_ITERATIONS_FROM_ANOTHER_START)

    def _attempt(self, instance: Instance, outcome: Outcome) -> Attempt:
        firsts, lasts = self.transcription.controls(outcome.iterate)
        solution = Solution(firsts, lasts, outcome.solved, outcome.status, outcome.iterations)
        return Attempt(solution, instance, outcome.iterate)

    def cost(self, terms: Terms, attempt: Attempt) -> float:
        """As the program believes it."""
        instance = self.transcription.instance(terms, self._margins(terms), Strictness(ties=0.0))
        return self.transcription.cost(instance, attempt.iterate)

    def excesses(self, attempt: Attempt) -> Array:
        """By node and limit, as the program believes them."""
        return self.transcription.excesses(attempt.instance, attempt.iterate, len(attempt.solution.firsts))

    def given_way(self, attempt: Attempt) -> float:
        """By how much limits, rates and ends do, in all."""
        slacks = self.transcription.slacks(attempt.iterate)
        return float(slacks[slacks > _GIVES_WAY].sum())

    def advance(self) -> None:
        """The next solve starts one interval later."""
        self.guess = self.guess and self.transcription.shifted(self.guess)

    def memory(self) -> dict[str, Array]:
        parts = {key: part for key, part in vars(self.guess).items() if part is not None} if self.guess else {}
        return parts | {
            "strictness": np.array([self.strictness.ties, self.strictness.penalty]),
            "tie account": self.tie_account,
        }

    def restore(self, memory: Mapping[str, Array]) -> None:
        """A guess of another size is from a release with another program."""
        parts = [memory.get(part.name) for part in fields(Iterate)]
        fits = parts[0] is not None and len(parts[0]) == self.transcription.program.count
        self.guess = Iterate(*parts) if fits else None  # type: ignore[arg-type]
        self.strictness = Strictness(*memory.get("strictness", ()))
        self.tie_account = memory.get("tie account", self.tie_account)

    def close(self) -> None:
        self._solver.close()

    @staticmethod
    def _margins(terms: Terms) -> Array:
        return terms.situation.margins[None].repeat(len(terms.lengths), axis=0)
