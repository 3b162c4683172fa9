"""Reduce the index of a model whose states are tied to each other or to time, as two joined heat capacities are.

Each tie is found as a set of equations with one more than it has unknowns. Solving those leaves one condition on the
states. Its derivative becomes a new equation, and one of its states an algebraic variable.
"""

from collections.abc import Mapping, Sequence

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.language.flat import FlatModel, Residual, Scalar
from heatloop.compiler.solve import matching, pattern_of, solve
from heatloop.compiler.source import Unsupported
from heatloop.compiler.tearing import switches_on
from heatloop.errors import listing


def untied(flat: FlatModel, states: Sequence[Scalar], unknowns: Sequence[ca.SX]) -> tuple[list[Residual], list[Scalar]]:
    """The equations, and the states that are none after all. Equations that are simply wrong are left as they are."""
    equations, unknowns, tied = list(flat.equations), list(unknowns), []
    free = {state.name: state for state in states}
    while len(equations) == len(unknowns) and (condition := _tie(equations, unknowns, flat.name)):
        names = [str(symbol) for symbol in ca.symvar(condition.value)]
        if not (held := [free[name] for name in names if name in free]):
            break
        if inputs := [item.name for item in flat.scalars if item.role == "input" and item.name in names]:
            raise Unsupported(
                f"{condition.place}: the input {inputs[0]} fixes the state {held[0].name}, which would need its "
                "derivative. Put a resistance or a lag between them"
            )
        rates = {state: flat.derivatives[state.name] for state in held}
        state = _to_give_up(condition, held)
        equations.append(Residual(_derivative(condition.value, rates, flat.time), condition.place))
        unknowns.append(state.value)
        tied.append(free.pop(state.name))
    return equations, tied


def _tie(equations: Sequence[Residual], unknowns: Sequence[ca.SX], model: str) -> Residual | None:
    if not equations:
        return None
    pattern = pattern_of(equations, unknowns)
    matched = matching(pattern).tolist()
    if -1 not in matched:
        return None
    determining, by_row = {j: i for i, j in enumerate(matched)}, ca.DM(pattern, 1).sparse().tolil().rows
    rows, columns = [matched.index(-1)], []
    for row in rows:  # The list grows along the alternating paths.
        found = [j for j in by_row[row] if j not in columns]
        rows.extend(determining[j] for j in found)
        columns += found
    spare, inside = equations[rows[0]], [unknowns[j] for j in columns]
    solution, loops = solve([equations[i] for i in rows[1:]], inside, model)
    if loops:
        raise Unsupported(f"{spare.place}: states are tied to each other through the loop at {loops[0].place}")
    return Residual(ca.substitute(spare.value, column(inside), solution), spare.place)


def _to_give_up(condition: Residual, states: Sequence[Scalar]) -> Scalar:
    """One that follows from the others everywhere, and whose start value counts least."""
    x = column([state.value for state in states])

    def is_linear(state: Scalar) -> bool:
        slope = ca.jacobian(condition.value, state.value)
        return not slope.is_zero() and not ca.depends_on(slope, x) and not switches_on(condition.value, state.value)

    if not (candidates := list(filter(is_linear, states))):
        raise Unsupported(f"{condition.place}: the states {listing(s.name for s in states)} are tied nonlinearly")
    return min(reversed(candidates), key=lambda state: (state.fixed, state.start is not None))


def _derivative(value: ca.SX, rates: Mapping[Scalar, ca.SX], time: ca.SX) -> ca.SX:
    moving = column([time, *(state.value for state in rates)])
    return ca.densify(ca.jtimes(value, moving, column([1, *rates.values()])))
