"""The case's costs over an interval, and the sizes by which the optimiser's objective is scaled.

    cost = length * sum_i w_i (price y_i + quadratic (y_i - setpoint)^2)
           - worth * final * y_end + charge * peak

where i runs over the collocation points, and `peak` is at least every y that is checked, and the parent's
peak unless a new period opens. The charge is due in a period's last interval.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from heatloop.optimiser.collocation.interval import Interval


def interval_cost(interval: Interval) -> tuple[ca.SX, ca.SX, list[ca.SX]]:
    """With what it would be for a last interval without peaks, and the inequalities that bound each peak."""
    symbols = interval.symbols
    _, _, weights = ca.collocation_coeff(interval.points)
    worth = symbols.parameters.new("worth")
    running, stored, charges, inequalities = ca.SX(0), ca.SX(0), ca.SX(0), []
    for name, cost in interval.problem.costs.items():
        price = symbols.parameters.new(("price", name))
        for i, signals in enumerate(interval.signals[1:]):
            gap = signals[name] - symbols.profile(("setpoint", name), cost.setpoint, signals)
            running += interval.length * weights[i] * (price * signals[name] + cost.quadratic * gap**2)
        stored += symbols.parameters.new(("final", name)) * interval.signals[-1][name]
        if cost.peak:
            k, scale = interval.charged_peaks.index(name), interval.survey.scales[name]
            peak, before = symbols.own["peaks"][k], symbols.inherited["peaks"][k]
            before *= 1 - symbols.parameters.new(("opens", name))
            inequalities += [before - peak, *(at[name] / scale - peak for at in interval.checks(name))]
            charges += symbols.parameters.new(("charge", name)) * scale * peak
    return running - worth * stored + charges, running - stored, inequalities


@dataclass(frozen=True)
class CostSizes:
    """What the priced signals may cost when each has the size of its scale."""

    least_running: float
    """In one interval, by the cheapest of them."""
    greatest_running: float
    greatest: float
    """A final worth or a peak charge included."""

    @classmethod
    def of(cls, interval: Interval) -> "CostSizes":
        problem, scales = interval.problem, interval.survey.scales
        run = np.array([problem.start, problem.stop])
        running, once = [], []
        for name, cost in problem.costs.items():
            parts = [(cost.price, 1.0), (cost.co2, problem.co2_price)]
            price = sum(factor * max(part.highest(run)[0], -part.lowest(run)[0]) for part, factor in parts if part)
            running.append((price + cost.quadratic * scales[name]) * scales[name] * interval.step)
            once.append((abs(cost.final) + cost.peak) * scales[name])
        running = list(filter(None, running)) or list(filter(None, once)) or [1.0]
        return cls(min(running), max(running), max(running + once))
