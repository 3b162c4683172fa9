"""Reduce a nonlinear block of equations to the few variables from which all its others follow."""

from collections.abc import Collection
from dataclasses import dataclass

import casadi as ca

_SWITCHES = {ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_FLOOR, ca.OP_CEIL, ca.OP_SIGN, ca.OP_NOT}
_MOST_CANDIDATES = 30


@dataclass(frozen=True)
class Tearing:
    variables: list[ca.SX]
    definitions: list[ca.SX]
    """Each from the `unknowns` and the variables before it."""
    unknowns: list[ca.SX]
    residuals: list[ca.SX]
    first_residual: int
    """Its position among the equations."""


def tear(f: ca.SX, z: ca.SX, guessed: Collection[str]) -> Tearing:
    """An equation gives a variable only if that has a constant factor in it, since any other may become zero.

    Of several solutions, iteration finds the one near the start values. So the `guessed` variables are tried first.
    """
    jacobian, variables = ca.jacobian(f, z), z.nonzeros()
    involved: list[set[int]] = [set() for _ in range(f.numel())]
    for i, j in zip(*ca.jacobian_sparsity(f, z).get_triplet(), strict=True):
        involved[i].add(j)
    factors = {
        (i, j): float(entry)
        for i, j, entry in zip(*jacobian.sparsity().get_triplet(), jacobian.nonzeros(), strict=True)
        if entry.is_constant() and not entry.is_zero() and not switches_on(f[i], z[j])
    }
    hard = [sum(j in row and (i, j) not in factors for i, row in enumerate(involved)) for j in range(len(variables))]
    known: dict[int, int | None] = {}
    while len(known) < len(variables):
        ranks = {j: (hard[j] > 0 or str(z[j]) in guessed, str(z[j]) in guessed) for j in range(len(variables))}
        best = max(rank for j, rank in ranks.items() if j not in known)
        candidates = [j for j, rank in ranks.items() if rank == best and j not in known][:_MOST_CANDIDATES]
        known = max((_followed(known | {j: None}, involved, factors) for j in candidates), key=len)
    unknowns = {j: ca.SX.sym(str(variables[j])) for j, i in known.items() if i is None}
    definitions = [
        unknowns[j] if i is None else -ca.substitute(f[i], z[j], ca.SX(0)) / factors[i, j] for j, i in known.items()
    ]
    left = sorted(set(range(f.numel())) - set(known.values()))
    return Tearing([variables[j] for j in known], definitions, list(unknowns.values()), [f[i] for i in left], left[0])


def _followed(
    known: dict[int, int | None], involved: list[set[int]], factors: Collection[tuple[int, int]]
) -> dict[int, int | None]:
    """With all the variables that follow from the known ones, each with the equation that gives it."""
    count = 0
    while count != (count := len(known)):
        for i, row in enumerate(involved):
            if len(missing := row - known.keys()) == 1 and (i, j := missing.pop()) in factors:
                known[j] = i
    return known


def switches_on(f: ca.SX, z: ca.SX) -> bool:
    """Whether `z` decides a comparison or a rounding in `f`, which the Jacobian would not show."""
    seen, pending = set(), f.nonzeros()
    while pending:
        node = pending.pop()
        if node.element_hash() not in seen:
            seen.add(node.element_hash())
            if node.op() in _SWITCHES and ca.depends_on(node, z):
                return True
            pending += [node.dep(i) for i in range(node.n_dep())]
    return False
