"""A nonlinear program that is the sum of one small stage over many nodes.

Only the stage is differentiated, so building takes little longer for a year than for a day.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.data.series import Array
from heatloop.optimiser.tree import Indices

TOLERANCE = 1e-6
"""On the mean complementarity of the scaled program."""

Attempts = Literal["all", "quick", "sure"]
"""Which of its ways a solver tries."""


@dataclass(frozen=True)
class Instance:
    """The numbers of one solve. `parameters` has a row for each node."""

    given: Array
    parameters: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Iterate:
    """Variables, and the multipliers of their bounds and of the constraints. A cold start has no multipliers."""

    variables: Array
    on_bounds: Array | None = None
    on_constraints: Array | None = None


@dataclass(frozen=True)
class Outcome:
    iterate: Iterate
    solved: bool
    status: str
    iterations: int


class Program:
    """`places[n, i]` is where node n finds its stage's variable i, in the `count` variables followed by `given`."""

    def __init__(self, stage: ca.Function, equalities: int, places: Indices, count: int) -> None:
        self.places, self.count, self.given = places, count, int(places.max()) + 1 - count
        self.branches = len(places) > 1 and bool((places[0] == places[1])[places[0] < count].any())
        """Whether the first two nodes share a decision, as siblings do."""
        z, q = stage.sx_in()
        cost, constraints = stage(z, q)
        height = constraints.numel()
        self.is_equality = np.tile(np.arange(height) < equalities, len(places))
        multipliers, factor = ca.SX.sym("multipliers", height), ca.SX.sym("factor")
        self.symbols = [z, q, multipliers, factor]
        jacobian = ca.jacobian(constraints, z)
        hessian = ca.triu(ca.hessian(factor * cost + ca.dot(multipliers, constraints), z)[0])
        parts = {
            "cost": ca.densify(cost),
            "constraints": ca.densify(constraints),
            "gradient": ca.densify(ca.gradient(cost, z)),
            "jacobian": jacobian,
            "hessian": hessian,
        }
        self.parts = dict(zip(parts, ca.cse([column(part.nonzeros()) for part in parts.values()]), strict=True))
        """Of one stage, as columns of nonzeros."""
        self.jacobian_entries, self.hessian_entries = (
            np.array(matrix.sparsity().get_triplet(), dtype=np.intp) for matrix in (jacobian, hessian)
        )
        """The rows and the columns of those nonzeros in the stage."""
        rows, columns = self.jacobian_entries
        self.jacobian_places = rows + height * np.arange(len(places))[:, None], places[:, columns]
        one, other = (places[:, side] for side in self.hessian_entries)
        self.hessian_places = np.minimum(one, other), np.maximum(one, other)

    def repeated(self, times: int) -> tuple[Indices, int]:
        """`places` and `count` for so many independent copies, which share what is given."""
        copies = self.places + self.count * np.arange(times)[:, None, None]
        places = np.where(self.places < self.count, copies, self.places + self.count * (times - 1))
        return places.reshape(-1, places.shape[2]), self.count * times


class Solver(Protocol):
    def solve(
        self,
        instance: Instance,
        warm: Iterate | None,
        cold: Callable[[], Iterate],
        deadline: float,
        *,
        attempts: Attempts = "all",
    ) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`. A solver with only one way ignores `attempts`."""

    def close(self) -> None: ...
