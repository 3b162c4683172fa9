"""The first state, from initial equations and start values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from heatloop.compiler.columns import column
from heatloop.compiler.language.flat import FlatModel, Residual, Scalar
from heatloop.compiler.solve import Loop, solve
from heatloop.compiler.tearing import switches_on
from heatloop.errors import InputError, listing

_MOST_NOTICES = 3


@dataclass(frozen=True, eq=False)
class _Condition:
    gap: Residual
    variable: Scalar | None = None
    """The one whose start value it is."""


def initial_state(
    equations: Sequence[Residual], states: Sequence[Scalar], algebraics: Mapping[Scalar, ca.SX],
    iterated: Sequence[ca.SX], flat: FlatModel,
) -> tuple[ca.SX, list[Loop], list[str]]:  # fmt: skip
    """The states and then the `iterated` variables, with a notice for each start value that had to be chosen.

    `algebraics` has each one's value, from both of those. The equations of their loops are among the `equations`.

    Initial equations and fixed start values must hold. A state that they leave open takes the start value of itself or
    of a variable that equals it; then that of a variable that follows from it, as `T` does from `U = m*c*T`; and else
    zero. The order among them is OpenModelica's, where that has one.
    """
    values = {state: state.value for state in states} | dict(algebraics)

    def condition(variable: Scalar) -> _Condition:
        start = 0 if variable.start is None else variable.start
        return _Condition(Residual(values[variable] - start, variable.place), variable)

    unwritten = [state for state in states if state.start is None and not state.fixed]
    written = [variable for variable in values if variable.start is not None and not variable.fixed]
    if iterated:  # There, a start value is only a guess.
        written = [variable for variable in written if not ca.depends_on(values[variable], column(iterated))]
    starts = dict(zip(written, flat.numbers([variable.start for variable in written]), strict=True))
    by_hash = {state.value.element_hash() for state in states}
    is_alias = {variable: _without_sign(values[variable]).element_hash() in by_hash for variable in written}

    # OpenModelica ranks by depth alone, so that there the default of a type can beat a value that someone wrote.
    by_depth = sorted(filter(is_alias.get, written), key=lambda alias: (alias.start_rank[1], starts[alias] == 0))
    aliases = sorted(by_depth, key=lambda alias: alias.start_rank[0])
    firsts = {_without_sign(values[alias]).element_hash(): alias for alias in reversed(by_depth)}
    contenders = {variable for variable in written if not variable.start_rank[0]} | set(firsts.values())
    x, inputs = (
        column([state.value for state in unwritten]),
        column([v.value for v in flat.scalars if v.role == "input"]),
    )
    guesses = [variable for variable in written if not is_alias[variable] and _gives_state(values[variable], x, inputs)]
    guesses.sort(key=lambda variable: (starts[variable] == 0, variable.start_rank))
    required = [*map(_Condition, equations), *_distinct([condition(variable) for variable in values if variable.fixed])]
    conditions = required + [condition(variable) for variable in (*aliases, *guesses, *unwritten)]
    unknowns = [*(state.value for state in states), *iterated]
    chosen = _first_that_determine(conditions, unknowns)
    for spare in (item for item in required if item not in chosen):
        raise InputError(
            f"{spare.gap.place}: there are more initial conditions than states to take them. "
            "Remove this one, or a `fixed = true` that says the same."
        )
    first, loops = solve([item.gap for item in chosen], unknowns, flat.name, flat.guessed())
    passed_over = [item for item in conditions if item not in chosen and item.variable in contenders]
    return first, loops, list(_notices(chosen, _unmet(passed_over, unknowns, first, flat), guesses))


def _gives_state(value: ca.SX, states: ca.SX, inputs: ca.SX) -> bool:
    """Whether it is linear in the states, with a slope that no input can make zero."""
    if not ca.depends_on(value, states):
        return False
    return not ca.depends_on(ca.jacobian(value, states), ca.vertcat(states, inputs)) and not switches_on(value, states)


def _without_sign(value: ca.SX) -> ca.SX:
    return value.dep(0) if value.op() == ca.OP_NEG else value


def _distinct(conditions: Sequence[_Condition]) -> list[_Condition]:
    """A state and a variable that equals it may both be fixed, at one value."""
    gaps = ca.cse(column([item.gap.value for item in conditions])).nonzeros()
    return list({gap.element_hash(): item for gap, item in zip(gaps, conditions, strict=True)}.values())


def _first_that_determine(conditions: Sequence[_Condition], states: Sequence[ca.SX]) -> dict[_Condition, str]:
    """One condition for each state, with the earliest preferred."""
    if not states:
        return {}
    gaps, x = column([item.gap.value for item in conditions]), column(states)
    costs = ca.DM(ca.jacobian_sparsity(gaps, x), 1).sparse().multiply(np.arange(1.0, len(conditions) + 1)[:, None])
    rows, columns = min_weight_full_bipartite_matching(costs.tocsr())
    return {conditions[row]: str(states[position]) for row, position in zip(rows, columns, strict=True)}


def _unmet(
    conditions: Sequence[_Condition], states: Sequence[ca.SX], first: ca.SX, flat: FlatModel
) -> dict[str, list[str]]:
    """For each state, the variables that depend on it and do not start at their start value."""
    gaps = ca.substitute(column([item.gap.value for item in conditions]), column(states), first)
    sizes = flat.numbers([item.variable and item.variable.start for item in conditions])
    found: dict[str, list[str]] = {}
    for item, gap, size in zip(conditions, flat.numbers(ca.densify(gaps).nonzeros()), sizes, strict=True):
        if item.variable and abs(gap) > 1e-9 * abs(size):
            for symbol in ca.symvar(item.gap.value):
                found.setdefault(str(symbol), []).append(item.variable.name)
    return found


def _notices(
    chosen: Mapping[_Condition, str], unmet: Mapping[str, list[str]], guesses: Sequence[Scalar]
) -> Iterator[str]:
    free = {state: item.variable for item, state in chosen.items() if item.variable and not item.variable.fixed}
    choices = [
        f"{variable.place}: the state {name} starts from the start value of {variable.name}"
        + (f", not from that of {listing(unmet[name])}" if name in unmet else "")
        + ". Write `fixed = true` beside the start value that you mean."
        for name, variable in free.items()
        if variable.start is not None and (name in unmet or variable in guesses)
    ]
    yield from choices[:_MOST_NOTICES]
    if len(choices) > _MOST_NOTICES:
        yield f"The start of {len(choices) - _MOST_NOTICES} more states is chosen in the same way."
    if at_zero := [variable for variable in free.values() if variable.start is None]:
        names = listing(variable.name for variable in at_zero)
        yield f"{at_zero[0].place}: no start value is given for {names}, so zero is taken."
