"""How far from each limit a predictive controller stays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.case.setup import Setup
from heatloop.controllers.predictive.keys import NmpcSettings
from heatloop.data.series import Array
from heatloop.errors import under
from heatloop.problem import Follow, Limit, value_now
from heatloop.strategy import Observation

_MOST_OF_A_BAND = 0.4
"""The share of the room between a minimum and a maximum that the back-off from each may take."""


@dataclass(frozen=True)
class Margins:
    """A fixed distance by signal, plus `back_off` times the error with which the signal has been predicted."""

    limits: Sequence[Limit]
    fixed: Mapping[str, float]
    back_off: float

    def at(self, observation: Observation) -> Array:
        assert observation.estimate
        errors, signals = observation.estimate.errors, observation.signals
        margins = []
        for limit in self.limits:
            sides = [other for other in self.limits if other.signal == limit.signal]
            room = np.inf
            # From both sides of a narrow band, margins that crossed would let the cost pick any point between.
            if len(sides) == 2 and all(not isinstance(s.bound, Follow) or s.bound.signal in signals for s in sides):
                room = _MOST_OF_A_BAND * sum(
                    side.sign * value_now(side.bound, observation.time, signals) for side in sides
                )
            fixed = self.fixed.get(limit.signal, 0.0)
            margins.append(max(fixed, min(fixed + self.back_off * errors.get(limit.signal, 0.0), room)))
        return np.array(margins)


def margins_of(setup: Setup, section: NmpcSettings) -> Margins:
    problem = setup.problem
    with under("margin"):
        limited = {limit.signal: problem.signals[limit.signal] for limit in problem.limits}
        fixed = setup.resolver.by_signal(section.margin, limited, "a limited signal")
    return Margins(problem.limits, fixed, section.back_off * section.offset_free)
