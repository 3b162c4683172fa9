"""The shape of a scenario tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Tree:
    """A node is one interval of one or more scenarios. The first `robust` intervals each branch.

    A decision comes before its interval's outcome is known, so siblings share it. Scenario s takes the
    branches that are its digits in base `branches`. Nodes are numbered interval by interval.
    """

    horizon: int
    branches: int = 1
    robust: int = 1

    @cached_property
    def scenarios(self) -> int:
        return int(self.widths[-1])

    @cached_property
    def widths(self) -> Indices:
        return self.branches ** np.minimum(np.arange(1, self.horizon + 1), self.robust)

    @cached_property
    def nodes(self) -> Indices:
        """The node of each scenario (row) in each interval (column)."""
        firsts = np.cumsum(self.widths) - self.widths
        return firsts + np.arange(self.scenarios)[:, None] // (self.scenarios // self.widths)

    @cached_property
    def depth(self) -> Indices:
        return np.repeat(np.arange(self.horizon), self.widths)

    @cached_property
    def scenario(self) -> Indices:
        """The first scenario that passes through each node."""
        return np.concatenate([np.arange(width) * (self.scenarios // width) for width in self.widths])

    @cached_property
    def parent(self) -> Indices:
        """-1 in the first interval."""
        return np.where(self.depth > 0, self.nodes[self.scenario, self.depth - 1], -1)

    @cached_property
    def decision(self) -> Indices:
        """Each parent has one, and they are numbered as the parents are."""
        return self.parent + 1

    @cached_property
    def first_siblings(self) -> Indices:
        """For each decision, the first node that takes it. The others follow it directly."""
        return np.unique(self.decision, return_index=True)[1]

    @cached_property
    def successor(self) -> Indices:
        """The node that comes one interval later in the same scenario; a leaf is its own."""
        return self.nodes[self.scenario, np.minimum(self.depth + 1, self.horizon - 1)]

    def weights(self, of_scenarios: Array) -> Array:
        """The probability of reaching each node."""
        return np.bincount(self.nodes.ravel(), of_scenarios.repeat(self.horizon)).astype(float)

    def spread(self, paths: Array) -> Array:
        """A value for each node, from one for each scenario (or for all) and interval."""
        return paths.take(self.depth) if paths.size == paths.shape[-1] else paths[self.scenario, self.depth]
