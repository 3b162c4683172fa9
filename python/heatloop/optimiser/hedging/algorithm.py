"""Progressive hedging (Rockafellar and Wets, 1991): solve each scenario alone, and price their disagreement."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.tree import Indices

_IMBALANCE = 10.0
"""The ratio of the two residuals beyond which the penalty is doubled or halved."""
_LAST_ADAPTATION = 200
"""The round after which the penalty stays, as the proof of convergence needs."""

Subproblems = Callable[[Array, Array], Array]
"""Given `linear` and `quadratic`, each scenario's decisions (a row) that minimise its cost
plus `linear @ x + quadratic @ x**2 / 2`."""


@dataclass(frozen=True)
class Round:
    """An optimum needs both residuals to be small.

    The step of the consensus counts times the penalty. Without that, a large penalty would stop it
    moving, and so look like convergence, while it is still wrong.
    """

    consensus: Array
    prices: Array
    disagreement: float
    drift: float


def hedge(
    solve: Subproblems, weights: Array, bundles: Indices, penalty: float, *, adapt: bool = True
) -> Iterator[Round]:
    """Rounds without end. Decisions with the same number in `bundles` (scenario by decision) must agree.

    With `adapt`, the penalty keeps the two residuals in balance, for a limited time so that convergence holds.
    """
    masses = np.bincount(bundles.ravel(), np.repeat(weights, bundles.shape[1]))
    is_shared = (np.bincount(bundles.ravel())[bundles] > 1).astype(float)

    def average(decisions: Array) -> Array:
        return np.bincount(bundles.ravel(), (weights[:, None] * decisions).ravel())[bundles] / masses[bundles]

    prices = np.zeros(bundles.shape)
    decisions = solve(prices, prices)
    consensus = average(decisions)
    yield Round(consensus, prices, float(np.abs(decisions - consensus).max()), 0.0)
    count = 0
    while count := count + 1:
        decisions = solve((prices - penalty * consensus) * is_shared, penalty * is_shared)
        before, consensus = consensus, average(decisions)
        prices = prices + penalty * (decisions - consensus)
        disagreement = float(np.abs(decisions - consensus).max())
        drift = penalty * float(np.abs((consensus - before) * is_shared).max())
        yield Round(consensus, prices, disagreement, drift)
        if adapt and count < _LAST_ADAPTATION and count % 5 == 0:
            penalty *= 2.0 if disagreement > _IMBALANCE * drift else 0.5 if drift > _IMBALANCE * disagreement else 1.0
