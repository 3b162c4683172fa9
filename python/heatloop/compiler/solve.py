"""Sort a system of equations into blocks, and solve it symbolically."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import maximum_bipartite_matching

from heatloop.compiler.columns import column
from heatloop.compiler.language.flat import Residual
from heatloop.compiler.tearing import switches_on, tear
from heatloop.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Loop:
    """Equations that only iteration solves. Each of `unknowns` is a new symbol, named as the variable it stands for."""

    unknowns: list[ca.SX]
    residuals: list[ca.SX]
    place: str


def solve(
    residuals: Sequence[Residual], unknowns: Sequence[ca.SX], model: str, guessed: Collection[str] = ()
) -> tuple[ca.SX, list[Loop]]:
    """An expression for each unknown, in which only the unknowns of the loops appear. Loops come in their order.

    `guessed` names the variables that are best to iterate on, since someone has given them a start value.
    """
    if not residuals and not unknowns:
        return column([]), []
    pattern = pattern_of(residuals, unknowns)
    _require_matching(pattern, residuals, unknowns, model)
    count, rows, columns, row_starts, column_starts, *_ = pattern.btf()
    symbols, definitions, loops = [], [], []
    for block in range(count):
        inside = [unknowns[i] for i in columns[column_starts[block] : column_starts[block + 1]]]
        equations = [residuals[i] for i in rows[row_starts[block] : row_starts[block + 1]]]
        if (solved := _solve_block(equations, inside)) is None:
            tearing = tear(column([equation.value for equation in equations]), column(inside), guessed)
            inside, solved = tearing.variables, tearing.definitions
            loops.append(Loop(tearing.unknowns, tearing.residuals, equations[tearing.first_residual].place))
        symbols += inside
        definitions += solved
    (solution,), remaining = ca.substitute_inplace(
        [column(symbols)], [column(definitions)], [column(loop.residuals) for loop in loops], False
    )
    positions = {symbol.element_hash(): i for i, symbol in enumerate(symbols)}
    loops = [replace(loop, residuals=ca.densify(gaps).nonzeros()) for loop, gaps in zip(loops, remaining, strict=True)]
    return solution[[positions[unknown.element_hash()] for unknown in unknowns]], loops


def pattern_of(residuals: Sequence[Residual], unknowns: Sequence[ca.SX]) -> ca.Sparsity:
    return ca.jacobian_sparsity(column([residual.value for residual in residuals]), column(unknowns))


def matching(pattern: ca.Sparsity) -> NDArray[np.intp]:
    """For each equation, the unknown that it can determine, or -1."""
    return maximum_bipartite_matching(ca.DM(pattern, 1).sparse().tocsr(), perm_type="column")


def _require_matching(
    pattern: ca.Sparsity, residuals: Sequence[Residual], unknowns: Sequence[ca.SX], model: str
) -> None:
    matched = matching(pattern)
    spare = [residual.place for residual, match in zip(residuals, matched, strict=True) if match < 0]
    free = listing(str(unknowns[i]) for i in sorted(set(range(len(unknowns))) - set(matched)))
    if len(residuals) != len(unknowns):
        hint = f"None is left for {free}." if len(unknowns) > len(residuals) else f"The one at {spare[0]} is left over."
        raise InputError(f"{model} has {len(residuals)} equations for {len(unknowns)} unknowns. {hint}")
    if spare:
        raise InputError(f"{spare[0]}: this equation has no unknown left to determine, and none determines {free}.")


def _formula(residual: ca.SX, unknown: ca.SX) -> ca.SX | None:
    """Most equations are `unknown = expression`, and need none of the work that a loop does."""
    for side in (0, 1) if residual.op() == ca.OP_SUB else ():
        if ca.is_equal(residual.dep(side), unknown) and not ca.depends_on(residual.dep(1 - side), unknown):
            return residual.dep(1 - side)
    return None


def _solve_block(residuals: Sequence[Residual], unknowns: Sequence[ca.SX]) -> list[ca.SX] | None:
    """None for a nonlinear one."""
    if len(unknowns) == 1 and (formula := _formula(residuals[0].value, unknowns[0])) is not None:
        return [formula]
    f, z = column([r.value for r in residuals]), column(unknowns)
    matrix = ca.jacobian(f, z)
    where = f"{residuals[0].place}: the equations for {listing(map(str, unknowns))}"
    if ca.depends_on(matrix, z) or switches_on(f, z):
        return None
    right = -ca.substitute(f, z, ca.SX.zeros(z.shape))
    rows: list[dict[int, ca.SX]] = [{} for _ in residuals]
    for i, j, entry in zip(*matrix.sparsity().get_triplet(), matrix.nonzeros(), strict=True):
        rows[i][j] = entry
    try:
        return _eliminate(rows, ca.vertsplit(right))
    except ZeroDivisionError:
        raise InputError(f"{where} are singular: they do not have exactly one solution.") from None


def _eliminate(rows: list[dict[int, ca.SX]], right: list[ca.SX]) -> list[ca.SX]:
    """Gaussian elimination on constant pivots, which cannot vanish; what remains is solved without pivots."""
    pending, eliminated = set(range(len(rows))), []
    while pivots := [
        (len(rows[i]), -abs(float(entry)), i, j)
        for i in pending
        for j, entry in rows[i].items()
        if entry.is_constant() and not entry.is_zero()
    ]:
        *_, i, j = min(pivots)
        pending.remove(i)
        pivot = rows[i].pop(j)
        eliminated.append((i, j, pivot))
        for k in pending:
            if j in rows[k]:
                factor = rows[k].pop(j) / pivot
                right[k] = right[k] - factor * right[i]
                for other, entry in rows[i].items():
                    rows[k][other] = rows[k].get(other, 0) - factor * entry
    solution: dict[int, ca.SX] = {}
    if pending:
        core = sorted(set(range(len(rows))) - {j for _, j, _ in eliminated})
        matrix = ca.sparsify(ca.blockcat([[rows[i].get(j, ca.SX(0)) for j in core] for i in sorted(pending)]))
        if ca.sprank(matrix) < len(core):
            raise ZeroDivisionError
        vector = column([right[i] for i in sorted(pending)])
        if len(core) > 3:  # CasADi then uses QR, whose accuracy needs rows of one size.
            weights = ca.diag(1 / ca.sqrt(ca.sum2(matrix**2)))
            matrix, vector = weights @ matrix, weights @ vector
        solution = dict(zip(core, ca.vertsplit(ca.solve(matrix, vector)), strict=True))
    for i, j, pivot in reversed(eliminated):
        solution[j] = (right[i] - sum(entry * solution[k] for k, entry in rows[i].items())) / pivot
    return [solution[j] for j in range(len(rows))]
