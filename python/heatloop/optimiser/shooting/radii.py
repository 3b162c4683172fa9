"""The trust region: how far one step may move each control at each decision, in the control's unit."""

import numpy as np

from heatloop.data.series import Array
from heatloop.prediction.survey import Mask

LEAST, MOST = 1e-7, 1e6
"""A control that wants to go further than the second has no optimum."""
_LONG_REACH = 1e4
"""How much further a control without a near bound is let go before a search ends, in case its unit is too small."""
_FEW, _MOST_NEAR_MISSES = 4, 8


class Radii:
    """One radius for all would shrink to suit the one control that swings about a kink or a flat optimum."""

    def __init__(self, shape: tuple[int, ...], first: float) -> None:
        self.values, self._first, self._last_moves = np.full(shape, first), first, np.zeros(shape)

    def adapt(self, moves: Array, *, is_good: bool) -> None:
        """After a step that was taken. A radius halves where a move turns back, and doubles where one went on to it."""
        turns, radii = moves * self._last_moves < 0, self.values
        goes_on = self._binding(moves) & ~turns
        radii = np.where(turns, np.minimum(radii, 2 * np.abs(self._last_moves) + radii / 4) / 2, radii)
        self.values = np.minimum(np.where(goes_on, 2 * radii, radii) if is_good else 0.7 * radii, MOST)
        self._last_moves = np.where(moves != 0, moves, self._last_moves)

    def shrink(self, moves: Array) -> None:
        """After a step that was refused."""
        self.values = np.minimum(self.values, np.abs(moves).max()) / 3

    def widen(self, moves: Array, is_unbounded: Mask) -> bool:
        """A small radius promises little whatever there is to gain. Tells whether any was in the way."""
        binding, usual = self._binding(moves), self._first / 4
        is_in_the_way = binding & ((self.values < usual) | is_unbounded)
        self.values = np.clip(self.values * np.where(binding & is_unbounded, _LONG_REACH, 1.0), usual, MOST / 2)
        return bool(is_in_the_way.any())

    def _binding(self, moves: Array) -> Mask:
        return np.abs(moves) >= 0.99 * self.values


class JumpLimit:
    """The trust region of the discrete controls: how many jumps one step may make."""

    def __init__(self) -> None:
        self.count, self._near_misses = np.inf, 0

    def adapt(self, made: float) -> None:
        """After a step that was taken."""
        if made:
            self.count, self._near_misses = max(self.count, 2 * made, _FEW), 0

    def shrink(self, made: float) -> None:
        """After a step with jumps was refused. A few may be wrong where a few others are right, so others are tried."""
        self._near_misses += made <= _FEW
        self.count = 0 if self._near_misses > _MOST_NEAR_MISSES else max(made // 2, _FEW)
