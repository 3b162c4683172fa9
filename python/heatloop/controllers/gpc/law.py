"""Generalised predictive control of one output with one input (Pálsson 1993)."""

from dataclasses import dataclass

import numpy as np

from heatloop.controllers.gpc.armax import Prediction
from heatloop.data.series import Array


@dataclass(frozen=True)
class Law:
    """The least squared error from `first` to `last` steps ahead, plus `weight` times the squared moves.

    The input makes `moves` moves and then stays. The names in the literature are N1, N2, Nu and λ.
    """

    first: int
    last: int
    moves: int
    weight: float

    @classmethod
    def lqg(cls, delay: int, weight: float) -> "Law":
        """It looks only at the first output that the input can reach."""
        return cls(delay, delay, 1, weight)

    def input(self, prediction: Prediction, reference: Array, applied: float | Array) -> Array:
        """The input to apply now. `reference` has the prediction's rows, and `applied` is the last input."""
        rows = slice(self.first - 1, self.last)
        forced = prediction.forced[rows]
        response = np.column_stack([forced[:, : self.moves - 1], forced[:, self.moves - 1 :].sum(axis=1)])
        moves = np.eye(self.moves) - np.eye(self.moves, k=-1)
        # The pseudo-inverse also serves where no weight and a late response leave the last moves free.
        gains = np.linalg.pinv(np.vstack([response, np.sqrt(self.weight) * moves]))[0]
        on_errors, on_applied = gains[: len(response)], gains[len(response)] * np.sqrt(self.weight)
        return on_errors @ reference[rows] - on_errors @ prediction.free[rows] + on_applied * applied
