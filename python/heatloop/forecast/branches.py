"""Scenarios that a case lists itself, and the whole tree of a forecast's branches."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import INSTANT, Array, Series
from heatloop.forecast import Forecast, Forecaster


@dataclass(frozen=True)
class Change:
    """`scale * forecast + offset`, of which each step takes `share`; the rest stays as in the step before."""

    offset: Series
    scale: float = 0.0
    share: float = 1.0


@dataclass(frozen=True)
class Variant:
    weight: float
    changes: Mapping[str, Change]


@dataclass(frozen=True)
class Branching:
    """Each of the base's branches with each variant, taken anew in each of the first `robust` intervals.

    `known` has every disturbance, and the nominal value of each parameter that a variant changes.
    """

    base: Forecaster
    variants: Sequence[Variant]
    known: Mapping[str, Series]
    robust: int

    def forecast(self, now: float, edges: Array) -> Forecast:
        base, intervals = self.base.forecast(now, edges), len(edges) - 1
        weights = np.outer(base.weights, [variant.weight for variant in self.variants]).ravel()
        choices = np.array(list(itertools.product(range(len(weights)), repeat=self.robust)))
        from_base, variant = np.divmod(
            choices[:, np.minimum(np.arange(intervals), self.robust - 1)], len(self.variants)
        )
        paths = {}
        for name, series in self.known.items():
            last = series.at(min(edges[0] - 10 * INSTANT, now))
            rows = np.broadcast_to(base.paths.get(name, last), (len(base.weights), intervals))
            changes = [entry.changes.get(name, Change(Series.constant(0), 1.0)) for entry in self.variants]
            scales, shares = np.array([(change.scale, change.share) for change in changes]).T
            offsets, steps = np.array([change.offset.means(edges) for change in changes]), np.arange(intervals)
            path = scales[variant] * rows[from_base, steps] + offsets[variant, steps]
            for k in steps if (shares < 1).any() else ():
                path[:, k] += (1 - shares[variant[:, k]]) * ((path[:, k - 1] if k else last) - path[:, k])
            paths[name] = path
        return Forecast(paths, weights[choices].prod(axis=1) / weights.sum() ** self.robust)
