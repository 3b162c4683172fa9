"""Choose a few scenarios that stand for a forecast's past errors, each with how likely it is."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heatloop.data.series import Array
from heatloop.forecast import Forecast

_ENOUGH_FOR_ONE_COMPONENT = 0.9
"""The share of the variance above which a second direction gets no scenarios."""
_LEAST_WEIGHT = 0.05
"""Added to each scenario's share of the samples, since what has hardly been seen may still come."""
_PATHS, _MOST_ROUNDS = 5, 20


@dataclass(frozen=True)
class Spread:
    """The branches after the first `used` are spare: they repeat the first, and share its weight."""

    deviations: Array
    """By lead, branch and series."""
    weights: Array
    used: int

    def around(self, means: Array, names: Iterable[str], seen: Array) -> Forecast:
        """`means` is by lead and series. What has never been negative in `seen` is not forecast so."""
        floors = np.where(seen.reshape(-1, seen.shape[-1]).min(axis=0) < 0, -np.inf, 0.0)
        points = np.maximum(means[:, None] + self.deviations, floors)
        points[:, self.used :] = points[:, :1]
        return Forecast(dict(zip(names, points.T, strict=False)), self.weights)


@dataclass(frozen=True)
class Selection:
    """`coverage` is the share of the samples that lies between the two points of each direction."""

    method: Literal["mean", "pca", "box", "paths"] = "mean"
    coverage: float = 1.0

    def most(self, series: int) -> int:
        """The number of branches, for so many uncertain series."""
        if self.method == "mean" or not series:
            return 1
        return {"paths": _PATHS, "box": 1 + 2**series, "pca": 1 + 2 * min(series, 2)}[self.method]

    def spread(self, errors: Array) -> Spread:
        """From errors by sample, lead and series."""
        centred, most = errors - errors.mean(axis=0), self.most(errors.shape[2])
        if most == 1:
            return Spread(np.zeros((errors.shape[1], 1, errors.shape[2])), np.ones(1), 1)
        if self.method == "paths":
            return _typical_paths(centred)
        chosen = [self.deviations(samples) for samples in errors.transpose(1, 0, 2)]
        points, used = np.array([found for found, _ in chosen]), chosen[0][1]
        shares = np.bincount(_nearest(centred[:, :1], points[:1, :used].transpose(1, 0, 2)), minlength=used)
        return Spread(points, with_spares(shares / len(errors) + _LEAST_WEIGHT, most), used)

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


def with_spares(weights: Array, most: int) -> Array:
    """They add up to one."""
    shared = np.full(most, weights[0] / (most - len(weights) + 1))
    shared[1 : len(weights)] = weights[1:]
    return shared / weights.sum()


def _typical_paths(errors: Array) -> Spread:
    """The means of groups of like paths, by k-means. A store feels the sum of the errors, so sums are compared.

    Means spread less than what they stand for, and it is the rare mild day that makes an early purchase a loss. So they
    are stretched until their sums have the errors' variance.
    """
    sums = _running_means(errors)
    flat = (sums / _sizes(sums)).reshape(len(sums), -1)
    scores = flat @ np.linalg.eigh(flat.T @ flat)[1][:, -1]
    groups = np.argsort(np.argsort(scores * np.sign(scores @ flat.sum(axis=1) or 1.0))) * _PATHS // len(flat)
    for _ in range(_MOST_ROUNDS):
        before, groups = groups, _nearest(sums, np.array([sums[groups == k].mean(axis=0) for k in np.unique(groups)]))
        if (groups == before).all():
            break
    labels, counts = np.unique(groups, return_counts=True)
    paths = np.array([errors[groups == label].mean(axis=0) for label in labels])
    paths *= _sizes(sums) / _sizes(_running_means(paths).repeat(counts, axis=0))
    padded = np.concatenate([paths, paths[:1].repeat(_PATHS - len(paths), axis=0)])
    return Spread(padded.transpose(1, 0, 2), with_spares(counts / len(errors), _PATHS), len(labels))


def _running_means(paths: Array) -> Array:
    return paths.cumsum(axis=1) / np.arange(1, paths.shape[1] + 1)[:, None]


def _nearest(samples: Array, centres: Array) -> np.ndarray:
    """Both are by path, lead and series."""
    ours, theirs = ((paths / _sizes(samples)).reshape(len(paths), -1) for paths in (samples, centres))
    return np.argmin((theirs**2).sum(axis=1) - 2 * ours @ theirs.T, axis=1)


def _sizes(samples: Array) -> Array:
    """By series."""
    sizes = np.sqrt((samples**2).mean(axis=(0, 1)))
    return np.where(sizes > 0, sizes, 1.0)
