"""A problem's prices and bounds at the nodes of one solve."""

from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array, Series
from heatloop.optimiser.peaks import PeakCharge
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.tree import Tree
from heatloop.problem import Follow, Problem, Profile


@dataclass(frozen=True)
class Terms:
    """Each array has a row for each node. A bound or a setpoint that follows another signal is zero here."""

    situation: Situation
    lengths: Array
    weights: Array
    """The probability of reaching the node."""
    prices: Array
    """By cost, with that of the emissions."""
    setpoints: Array
    bounds: Array
    """By limit, the tightest in the interval."""
    end_bounds: Array
    """The tighter of that and the one that follows, for a signal that cannot jump when its bound does."""
    lows: Array
    highs: Array
    """By control. Siblings share their decision, so these suit them all."""
    peaks: dict[str, PeakCharge]
    finals: Array
    """By cost alone: the worth of a unit at the end."""

    @classmethod
    def of(cls, problem: Problem, tree: Tree, situation: Situation) -> "Terms":
        edges, depth = situation.edges, tree.depth
        prices, setpoints = np.zeros((2, len(depth), len(problem.costs)))
        for i, cost in enumerate(problem.costs.values()):
            if cost.price or cost.co2:
                prices[:, i] = cost.prices(edges, problem.co2_price)[depth]
            if isinstance(cost.setpoint, Series):
                setpoints[:, i] = cost.setpoint.means(edges)[depth]

        def side(bound: Profile, sign: int) -> Array | float:
            if isinstance(bound, Follow):
                by_node = bound.scale * situation.inputs[bound.signal]
                return (np.minimum if sign > 0 else np.maximum).reduceat(by_node, tree.first_siblings)[tree.decision]
            if len(bound.values) == 1:
                return bound.values[0]
            return (bound.lowest if sign > 0 else bound.highest)(edges)[depth]

        bounds, end_bounds = np.zeros((2, len(depth), len(problem.limits)))
        for i, limit in enumerate(problem.limits):
            if isinstance(limit.bound, Series):
                bounds[:, i] = end_bounds[:, i] = side(limit.bound, limit.sign)
                if len(limit.bound.values) > 1:
                    tighter = np.minimum if limit.sign > 0 else np.maximum
                    end_bounds[:, i] = tighter(bounds[:, i], limit.bound.sample(edges[1:])[depth])
        lows, highs = np.empty((2, len(depth), len(problem.controls)))
        for i, control in enumerate(problem.controls.values()):
            lows[:, i], highs[:, i] = side(control.min, -1), side(control.max, 1)
        for i, name in enumerate(problem.controls) if situation.first_bounds else ():
            for sides in (lows, highs):
                sides[depth == 0, i] = sides[depth == 0, i].clip(*situation.first_bounds.get(name, (-np.inf, np.inf)))
        return cls(
            situation, (edges[1:] - edges[:-1])[depth], tree.weights(situation.weights), prices, setpoints,
            bounds, end_bounds, np.minimum(lows, highs), highs,
            {name: PeakCharge.of(problem, name, situation) for name, cost in problem.costs.items() if cost.peak},
            situation.worth * np.array([cost.final for cost in problem.costs.values()]),
        )  # fmt: skip
