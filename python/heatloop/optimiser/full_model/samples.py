"""Where in an interval the states are given, and the signals sampled."""

import numpy as np

from heatloop.optimiser.full_model.overshoots import BRIEF
from heatloop.problem import STAIRS

_PANELS = np.array([0, 1 / 1536, 1 / 384, 1 / 96, 1 / 32, *(np.arange(1, 13) / 12)])
"""Of Simpson's rule. They are short at the start, where quick states follow the jump of the inputs."""
POINTS = np.unique(np.append(_PANELS, (_PANELS[1:] + _PANELS[:-1]) / 2))
_WEIGHTS = np.convolve(np.kron(np.diff(_PANELS), [1, 0])[:-1], [1 / 6, 4 / 6, 1 / 6])


class Samples:
    """The loop gives a ramp as stairs, so with ramps each point has two samples: half a stair ahead, and behind."""

    def __init__(self, *, has_ramps: bool) -> None:
        half = 1 / STAIRS / 2
        leads = (half, -half) if has_ramps else (0.0,)
        self.points = np.repeat(np.arange(len(POINTS)), len(leads))
        """For each sample, its position among the POINTS."""
        self.times = POINTS[self.points]
        self.is_early = self.times < BRIEF
        self.weights = _WEIGHTS[self.points] / len(leads)
        self.ramps = np.clip(self.times + np.tile(leads, len(POINTS)), half, 1 - half)
        """For each sample, how far a ramp has got."""
