"""Find unusual days by principal components: Hotelling's T² inside the model, and F-residuals outside it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array

_EXPLAINED, _CONFIDENCE = 0.95, 0.95
"""The share of the variance that the kept components explain, and the level of both limits."""


@dataclass(frozen=True)
class Influence:
    """Each day's two distances, as multiples of their 95 % limits."""

    leverage: Array
    residual: Array

    @property
    def is_outlier(self) -> NDArray[np.bool_]:
        return (self.leverage > 1) | (self.residual > 1)


def influence(days: Array) -> Influence:
    """`days` has a row for each day."""
    from scipy import special  # It is slow to import, and most forecasts need none of it.

    count, width = days.shape
    left, sizes, _ = np.linalg.svd(days - days.mean(axis=0), full_matrices=False)
    sizes = np.where(sizes > 1e-9 * np.abs(days).max(), sizes, 0.0)
    if count < 5 or not sizes.any():
        return Influence(np.zeros(count), np.zeros(count))
    kept = min(int(np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), _EXPLAINED)) + 1, count // 3)
    # For the days that the model is made from, T² follows a beta distribution and not an F.
    leverage = np.sum(left[:, :kept] ** 2, axis=1) * count / (count - 1)
    leverage /= special.betaincinv(kept / 2, (count - kept - 1) / 2, _CONFIDENCE)
    squares, rest = left[:, kept:] ** 2 @ sizes[kept:] ** 2, sizes[kept:] ** 2
    if not rest.any():
        return Influence(leverage, np.zeros(count))
    freedom = min(rest.sum() ** 2 / np.sum(rest**2), width - kept)  # Satterthwaite's, for unequal components.
    ratios = squares / (squares.sum() / (count - kept - 1))
    return Influence(leverage, ratios / special.fdtri(freedom, freedom * (count - kept - 1), _CONFIDENCE))
