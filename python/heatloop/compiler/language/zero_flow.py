"""`semiLinear` where nothing flows.

`H = semiLinear(m, h_port, h)` says nothing about `h_port` at m = 0, so the equations would be singular there. A trickle
in the usual direction of flow keeps them solvable. It carries nothing, and gives each port its value from upstream.
"""

import operator
from collections.abc import Callable

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.language.operators import Value, scalar

_TRICKLE, _CONDUCTANCE = 1e-30, 1e-40
"""The conductance takes over where no direction is the usual one."""
_ARITHMETIC: dict[int, Callable[..., float]] = {
    ca.OP_NEG: operator.neg,
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: lambda a, b: a / (b or 1),
    ca.OP_TWICE: lambda a: 2 * a,
}


class ZeroFlow:
    """The direction shows only when the flows are solved for, so each trickle is a symbol until then."""

    def __init__(self) -> None:
        self.flows: list[ca.SX] = []
        self._trickles: list[ca.SX] = []

    def semi_linear(self, flow: Value, inflow: Value, outflow: Value) -> ca.SX:
        def carried(by: ca.SX) -> ca.SX:
            return ca.fmax(by, 0) * inflow + ca.fmin(by, 0) * outflow

        self.flows.append(flow := scalar(flow))
        self._trickles.append(trickle := ca.SX.sym("trickle"))
        return carried(flow) + (flow == 0) * (carried(trickle) + _CONDUCTANCE * (inflow - outflow))

    def settled(self, expressions: ca.SX, solved_flows: ca.SX) -> ca.SX:
        known: dict[int, float] = {}
        trickles = [_TRICKLE * _at_unity(flow, known) for flow in ca.densify(solved_flows).nonzeros()]
        return ca.substitute(expressions, column(self._trickles), column(trickles))


def _at_unity(flow: ca.SX, known: dict[int, float]) -> float:
    """Its value if all that it is a sum or a product of were one. Flows that balance still do then."""
    if (key := flow.element_hash()) not in known:
        if flow.op() in _ARITHMETIC:
            known[key] = _ARITHMETIC[flow.op()](*(_at_unity(flow.dep(i), known) for i in range(flow.n_dep())))
        else:
            known[key] = float(flow) if flow.is_constant() else 1.0
    return known[key]
