"""What a controller is told of the future: one path for each disturbance, or a weighted tree of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from heatloop.data.series import Array


@dataclass(frozen=True)
class Forecast:
    """`paths[name][s, k]` is the mean of a disturbance in interval k of scenario s, in SI.

    A path with one row serves all scenarios.
    """

    paths: Mapping[str, Array]
    weights: Array = field(default_factory=lambda: np.ones(1))
    deviations: Mapping[str, Array] = field(default_factory=dict)
    """Where they are known, by interval: a path whose running sum is the standard deviation of the summed errors."""


class Forecaster(Protocol):
    def forecast(self, now: float, edges: Array) -> Forecast:
        """For the whole steps between these times, from what is known at `now`.

        The first begins at `now`, or else a step is under way. Then the values of the moment count as measured.
        """
