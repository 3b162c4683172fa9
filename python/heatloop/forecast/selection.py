"""Choose a few points that span a cloud of samples."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heatloop.data.series import Array

_ENOUGH_FOR_ONE_COMPONENT = 0.9
"""The share of the variance above which a second direction gets no scenarios."""


@dataclass(frozen=True)
class Selection:
    """`coverage` is the share of the samples that lies between the two points of each direction."""

    method: Literal["mean", "pca", "box"] = "mean"
    coverage: float = 1.0

    def most(self, series: int) -> int:
        """The number of points at most, for so many uncertain series."""
        if self.method == "mean" or not series:
            return 1
        return 1 + (2**series if self.method == "box" else 2 * min(series, 2))

    def deviations(self, samples: Array) -> tuple[Array, int]:
        """`most` points, relative to the samples' mean, and how many are in use. The first and the spare are zero."""
        points = np.zeros((self.most(samples.shape[1]), samples.shape[1]))
        centred, ends = samples - samples.mean(axis=0), [(1 - self.coverage) / 2, (1 + self.coverage) / 2]
        sizes = centred.std(axis=0)
        varies = sizes > 1e-9 * np.abs(samples).max(axis=0)
        if len(points) == 1 or not varies.any():
            return points, 1
        if self.method == "box":
            points[1:] = list(itertools.product(*np.quantile(centred, ends, axis=0).T))
            return points, len(points)
        standard = centred[:, varies] / sizes[varies]
        _, lengths, directions = np.linalg.svd(standard, full_matrices=False)
        components = 1 if lengths[0] ** 2 >= _ENOUGH_FOR_ONE_COMPONENT * np.sum(lengths**2) else 2
        for i, direction in enumerate(directions[:components]):
            # One orientation in every hour, so that a branch is a path and not a zigzag.
            oriented = direction * np.sign(direction[np.abs(direction) > 1e-6][-1])
            points[1 + 2 * i : 3 + 2 * i, varies] = np.outer(
                np.quantile(standard @ oriented, ends), oriented * sizes[varies]
            )
        return points, 1 + 2 * components


def branch_weights(most: int, used: int) -> Array:
    """Equal for the points in use. The spare ones repeat the first, and share its weight."""
    weights = np.full(most, 1 / used)
    weights[0] = weights[used:] = 1 / used / (most - used + 1)
    return weights
