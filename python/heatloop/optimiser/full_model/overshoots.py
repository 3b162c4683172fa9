"""Which overshoots at the start of a step are not paid against.

When an input jumps, a quick state can take a signal far beyond its limit for a moment. The controls hold for the whole
step, so preventing that would cost far more than it is worth, if it can be done at all. It is still reported.
"""

import numpy as np

from heatloop.data.series import Array
from heatloop.prediction.survey import Mask

BRIEF = 1 / 15
"""The share of a step in which such an overshoot must be over."""
_LEAST_TOLERANCES = 20
"""A lower one is cheap to prevent."""
_SETTLED = 0.3
"""The signal's further fall in as long a time again, as a share of its fall from the top."""


def is_let_be(shares: Array, excesses: Array, tolerances: Array) -> Mask:
    """The last two axes of `excesses` are the samples, at these shares of the step, and the limits."""
    edge = int(np.searchsorted(shares, BRIEF))
    top = np.fmax.reduce(excesses[..., :edge, :], axis=-2)
    after, later = (excesses[..., sample, :] for sample in (edge, np.searchsorted(shares, 2 * shares[edge] - 1e-9)))
    return (top > _LEAST_TOLERANCES * tolerances) & (after - later < _SETTLED * (top - after))
