"""The covariance of a least-squares estimate whose residuals need not be white."""

import numpy as np
import scipy.linalg
import scipy.signal
from numpy.typing import NDArray

from heatloop.data.series import Array

_SINGULAR = 1e-7
"""A combination of unknowns with a smaller singular value has no effect on the residuals."""
_LONGEST_MEMORY = 30
"""The highest order of the autoregression that whitens the residuals."""


def covariance(
    residuals: Array, slopes: Array, used: NDArray[np.bool_], priors: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """The covariance of the unknowns, and which of them can change without changing any residual.

    `residuals` and `used` are by row and output, and `slopes` by unknown too. `priors` has the slopes of further
    residuals of unit variance. The textbook formula takes each residual for new evidence, and is several times too
    sure where they persist. This is the sandwich formula, on residuals whitened by an autoregression.
    """
    jacobian = np.vstack([slopes[used], priors])
    sizes = np.linalg.norm(jacobian, axis=0)
    sizes[sizes <= 1e-12 * sizes.max()] = np.inf  # Rounding errors are no effect.
    _, singular_values, directions = np.linalg.svd(jacobian / sizes, full_matrices=False)
    has_effect = singular_values > _SINGULAR
    root = directions[has_effect].T / singular_values[has_effect] / sizes[:, None]

    count = used.sum()
    freedom = np.sqrt(count / max(count - len(sizes), 1))
    white, persistent = (
        np.vstack([freedom * _scores(residuals, slopes, used, memory), priors]) @ root @ root.T
        for memory in (0, _LONGEST_MEMORY)
    )
    # A fit takes the slow part out of its residuals, so a memory that narrows an interval is not believed.
    least, found = np.linalg.norm(white, axis=0), np.linalg.norm(persistent, axis=0)
    influence = persistent * np.divide(least, found, out=np.ones(len(found)), where=found > 0).clip(min=1)
    return influence.T @ influence, np.linalg.norm(directions[~has_effect], axis=0) > 1e-3


def _scores(residuals: Array, slopes: Array, used: NDArray[np.bool_], memory: int) -> Array:
    """What each row's independent shocks add to the gradient of the cost."""
    scores = np.zeros((len(used), slopes.shape[2]))
    for output, rows in enumerate(used.T):
        if rows.any():
            whitener = _autoregression(residuals[rows, output], memory)
            shocks = scipy.signal.lfilter(whitener, 1.0, residuals[rows, output])
            # A shock lives on in later residuals, so it acts through all later slopes.
            reach = scipy.signal.lfilter([1.0], whitener, slopes[rows, output][::-1], axis=0)[::-1]
            scores[rows] += reach * shocks[:, None]
    return scores


def autocovariance(values: Array, lags: int) -> Array:
    """About zero, for the lags from 0 to `lags`."""
    return np.array([values[lag:] @ values[: len(values) - lag] for lag in range(lags + 1)]) / len(values)


def _autoregression(values: Array, memory: int) -> Array:
    """The whitening filter, by Yule and Walker's equations, of the order that Akaike's criterion prefers."""
    moments = autocovariance(values, min(memory, len(values) // 10))
    best, lowest = np.ones(1), 0.0
    for order in range(1, len(moments) if moments[0] else 0):
        weights = scipy.linalg.solve_toeplitz(moments[:order], moments[1 : order + 1])
        left = max(1 - weights @ moments[1 : order + 1] / moments[0], 1e-12)
        if (criterion := len(values) * np.log(left) + 2 * order) < lowest:
            best, lowest = np.append(1.0, -weights), criterion
    return best
