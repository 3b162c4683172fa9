"""What kind of function of its states and controls a model is."""

from dataclasses import dataclass

import casadi as ca

from heatloop.compiler.columns import column

_BETWEEN_TWO = {ca.OP_LT, ca.OP_LE, ca.OP_FMIN, ca.OP_FMAX}
_AT_ZERO = {ca.OP_FABS, ca.OP_SIGN, ca.OP_FLOOR, ca.OP_CEIL}


def switches_in(expressions: ca.SX) -> list[ca.SX]:
    """For each `if`, `min`, `max` and `abs`, what changes sign at its kink. For a rounding, what is rounded."""
    nodes = ca.Function("switches", ca.symvar(expressions), [expressions]).instructions_sx().nonzeros()
    return [
        node.dep(0) if node.op() in _AT_ZERO else node.dep(0) - node.dep(1)
        for node in nodes
        if node.op() in _BETWEEN_TWO | _AT_ZERO
    ]


@dataclass(frozen=True)
class Structure:
    is_curved: bool
    """Whether any slope varies, other than at a kink."""
    has_kinks: bool

    @property
    def is_linear(self) -> bool:
        return not self.is_curved and not self.has_kinks

    @classmethod
    def of(cls, expressions: ca.SX, variables: ca.SX) -> "Structure":
        slopes = column(ca.jacobian(expressions, variables).nonzeros())
        return cls(
            ca.jacobian_sparsity(slopes, variables).nnz() > 0 and not ca.jacobian(slopes, variables).is_zero(),
            ca.depends_on(column(switches_in(expressions)), variables),
        )
