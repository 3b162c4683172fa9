"""One node of the optimal control problem, put together from its pieces."""

from collections.abc import Iterable

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.optimiser.collocation.constraints import SoftConstraints
from heatloop.optimiser.collocation.costs import CostSizes, interval_cost
from heatloop.optimiser.collocation.interval import Interval
from heatloop.optimiser.collocation.symbols import Symbols
from heatloop.optimiser.collocation.tie_breakers import tie_breakers

_VIOLATION_PENALTY = 1e3
"""On a limit's violation by its signal's scale, relative to the largest cost of an interval."""
_QUADRATIC_MAGNIFICATION = 100.0
"""A barrier keeps a quadratic cost's optimum off a bound by the root of the tolerance. This makes that finer."""


class Stage:
    """`function` takes (inherited, decision and own variables; parameters), and gives (objective; constraints).

    The first `equalities` constraints are zero, the others at most zero. Own variables from `first_slack` on are at
    least zero. `ends` names the outputs that must have a given value at the end of the horizon.
    """

    def __init__(self, interval: Interval, ends: Iterable[str]) -> None:
        self.interval, self.symbols = interval, interval.symbols
        symbols, sizes = self.symbols, CostSizes.of(interval)
        self.first_slack, self.equalities = len(symbols.own), interval.equations.numel()
        soft = SoftConstraints(interval, ends)
        cost, by_itself, peak_inequalities = interval_cost(interval)
        penalty = symbols.parameters.new("penalty") * _VIOLATION_PENALTY * sizes.greatest * ca.sum1(column(soft.slacks))
        ties = symbols.parameters.new("ties") * tie_breakers(
            interval, np.sqrt(sizes.greatest_running / sizes.least_running)
        )
        is_quadratic = any(term.quadratic for term in interval.problem.costs.values())
        objective = (_QUADRATIC_MAGNIFICATION if is_quadratic else 1.0) * (
            (cost + penalty) / sizes.least_running + ties
        )
        objective += _hedging_terms(symbols)

        constraints = ca.vertcat(interval.equations, *soft.inequalities, *peak_inequalities)
        results = [symbols.parameters.new("weight") * objective, constraints]
        variables = column([*symbols.inherited.symbols, *symbols.decision.symbols, *symbols.own.symbols])
        arguments = [variables, column(symbols.parameters.symbols)]
        self.function = ca.Function("stage", arguments, ca.cse(results))
        self.cost = ca.Function(
            "cost", arguments, [ca.densify(symbols.parameters["weight"] * cost), ca.densify(by_itself)]
        )
        self.excesses = ca.Function("excesses", arguments, [ca.densify(column(soft.worst_excesses))])
        """How far each signal is beyond its limit at worst, in SI. Negative inside."""


def _hedging_terms(symbols: Symbols) -> ca.SX:
    """`linear @ decision + quadratic @ decision**2 / 2`, which is zero unless progressive hedging sets the terms."""
    decision = column(symbols.decision.symbols)
    linear, quadratic = (symbols.parameters.new(("hedging", key), decision.numel()) for key in ("linear", "quadratic"))
    return ca.dot(linear + quadratic * decision / 2, decision)
