"""What kind of function of its states and controls a model is."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca

from heatloop.compiler.columns import column

_BETWEEN_TWO = {ca.OP_LT, ca.OP_LE, ca.OP_FMIN, ca.OP_FMAX}
_AT_ZERO = {ca.OP_FABS, ca.OP_SIGN, ca.OP_FLOOR, ca.OP_CEIL}
_SUMS = {ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE}
_LINEAR_IF_CONSTANT = (ca.OP_MUL, 0), (ca.OP_MUL, 1), (ca.OP_DIV, 1), (ca.OP_IF_ELSE_ZERO, 0)
"""An operation, and the argument that must not vary."""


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
    has_constant_slopes: bool = False
    """They depend neither on time nor on a disturbance."""

    @property
    def is_linear(self) -> bool:
        return not self.is_curved and not self.has_kinks

    @classmethod
    def of(cls, expressions: ca.SX, variables: ca.SX, wholes: Mapping[int, bool]) -> "Structure":
        """`wholes` has the positions of the variables that are whole numbers, and whether each takes only two."""
        slopes = column(ca.jacobian(expressions, variables).nonzeros())
        is_curved = ca.jacobian_sparsity(slopes, variables).nnz() > 0 and not ca.jacobian(slopes, variables).is_zero()
        if wholes:
            is_curved |= ca.depends_on(slopes, variables[list(wholes)])
            has_kinks = not _is_linear(expressions, variables, wholes)
        else:
            has_kinks = ca.depends_on(column(switches_in(expressions)), variables)
        return cls(is_curved, has_kinks, not ca.symvar(slopes))


def _is_linear(expressions: ca.SX, variables: ca.SX, wholes: Mapping[int, bool]) -> bool:
    """Slopes say nothing of `if on then ...`. Whatever depends on one variable of two values alone is linear in it."""
    reads = {symbol.element_hash(): frozenset([i]) for i, symbol in enumerate(variables.nonzeros())}
    for node in ca.Function("all", ca.symvar(expressions), [expressions]).instructions_sx().nonzeros():
        if not node.n_dep():
            continue
        parts = [reads.get(node.dep(i).element_hash(), frozenset()) for i in range(node.n_dep())]
        reads[node.element_hash()] = read = parts[0] | parts[-1]
        if len(read) > 2:  # Which ones no longer matters.
            reads[node.element_hash()] = frozenset([-1, -2])
        is_scaled = any(node.op() == op and not parts[i] for op, i in _LINEAR_IF_CONSTANT)
        if read and not (node.op() in _SUMS or is_scaled or (len(read) == 1 and wholes.get(min(read)))):
            return False
    return True
