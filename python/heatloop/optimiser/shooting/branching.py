"""Find the whole numbers of a step's program, with as little branching as will do."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.shooting.program import FEASIBLE, LinearProgram, Unsolved
from heatloop.optimiser.shooting.schedule import Schedule
from heatloop.optimiser.tree import Indices

_FEW = 200
"""Of whole numbers. So few are first tried by plain branching, without the solver's cuts at nodes and heuristics."""
_MOST_PLAIN_NODES, _PLAIN_NODES_FOR_ONE = 2000, 10
"""A node of a thorough search takes as long as so many plain ones."""
_NODES_FOR_AN_APPROXIMATION, _LESS_IN_A_WINDOW = 1000, 25


@dataclass(frozen=True)
class Effort:
    """The search ends within `gap` of the best schedule, as a share of the cost's size, or after `nodes`."""

    gap: float
    nodes: float
    kept_within: float = 0.0
    """The schedule at hand is kept with no search, if it is this close to the relaxation."""
    given_up_within: float = 0.0
    """A plain search that ends this close to the best is not followed by a thorough one."""

    def for_an_approximation(self) -> "Effort":
        """A linearisation is one of many, and its own error is larger than what long branching would gain."""
        return replace(self, nodes=min(self.nodes, _NODES_FOR_AN_APPROXIMATION))

    def for_a_window(self) -> "Effort":
        """There may be over a hundred. No limit on nodes stays none."""
        return replace(self, nodes=self.nodes / _LESS_IN_A_WINDOW)


@dataclass(frozen=True)
class Branching:
    """`settle` solves the program, from a start if one is given. The `slacks` are those of its soft limits."""

    program: LinearProgram
    schedule: Schedule
    wholes: Indices
    slacks: Indices
    settle: Callable[[Array | None], Array]
    size_of: Callable[[Array], float]
    """The size of a solution's cost, in the program's units."""

    def solve(self, relaxed: Array, effort: Effort) -> tuple[Array, float]:
        """A solution, and what a better one may save as a share of its size, if the search was cut short."""
        program, bound = self.program, self.program.bound
        if (np.abs(relaxed[self.wholes] - relaxed[self.wholes].round()) < 1e-6).all():
            return relaxed, 0.0
        (kept, value), size = self._with_no_jump(relaxed), self.size_of(relaxed)
        if value <= bound + max(effort.gap, effort.kept_within) * size:
            return kept, 0.0
        program.make_integer(self.wholes)
        solution, gap, are_hard = kept, np.inf, relaxed[self.slacks].max(initial=0.0) < FEASIBLE
        searches = [(effort.nodes / _PLAIN_NODES_FOR_ONE, False)]
        searches[:0] = [(min(effort.nodes, _MOST_PLAIN_NODES), True)] * (self.wholes.size <= _FEW)
        for nodes, is_plain in searches:
            program.tune_for_a_schedule(nodes, effort.gap * size, is_plain=is_plain)
            found = self._within_limits(solution) if are_hard else None
            are_hard, solution = found is not None, self.settle(solution) if found is None else found
            bound = max(program.bound, bound)
            gap = (program.value - bound) / max(self.size_of(solution), size)
            if gap <= max(1.01 * effort.gap, effort.given_up_within):
                break
        program.make_integer(self.wholes, is_integer=False)
        return solution, gap * (gap > 1.01 * effort.gap)

    def _with_no_jump(self, relaxed: Array) -> tuple[Array, float]:
        """With its cost. That is infinite if the plan at hand cannot be kept."""
        self.schedule.hold(is_held=True)
        try:
            return self.settle(None), self.program.value
        except Unsolved:
            return relaxed, np.inf
        finally:
            self.schedule.hold(is_held=False)

    def _within_limits(self, start: Array) -> Array | None:
        """Hard limits give the solver much better cuts. There may be no schedule that keeps them."""
        self.program.bound_columns(self.slacks, 0.0, 0.0)
        try:
            with suppress(Unsolved):
                return self.settle(start)
            return None
        finally:
            self.program.bound_columns(self.slacks, 0.0, np.inf)
