"""The first state, from initial equations and start values."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.optimize import linear_sum_assignment

from heatloop.compiler.columns import column
from heatloop.compiler.solve import Residual, solve
from heatloop.errors import InputError


@dataclass(frozen=True)
class Start:
    """`gap` is a variable minus its start value, in terms of the states."""

    name: str
    gap: Residual
    fixed: bool
    written: bool


def initial_state(
    equations: Sequence[Residual], starts: Sequence[Start], states: Sequence[ca.SX], inputs: ca.SX
) -> ca.SX:
    """Initial equations and fixed start values must hold. Other start values fill what those leave open.

    A start value that is written beats a default, so `U = C*T` takes its start from T's.
    """
    x, names = column(states), set(map(str, states))
    candidates = [(equation, 0) for equation in equations]
    for start in starts:
        if start.fixed:
            candidates.append((start.gap, 0))
        elif start.name in names:
            candidates.append((start.gap, 1 if start.written else 3))
        elif start.written and _is_alias(start.gap.value, names, x, inputs):
            candidates.append((start.gap, 2))
    ranks = np.array([rank for _, rank in candidates], dtype=int)
    involves = ca.DM(ca.jacobian_sparsity(column([gap.value for gap, _ in candidates]), x), 1).full() > 0
    cost = np.array([-1e6, 1, 2, 3])[ranks]
    chosen, _ = linear_sum_assignment(np.where(involves, cost[:, None], np.inf))
    for spare in set(np.flatnonzero(ranks == 0)) - set(chosen):
        raise InputError(
            f"{candidates[spare][0].place}: there are more initial conditions than states to take them. "
            "Remove this one, or a `fixed = true` that says the same."
        )
    return solve([candidates[i][0] for i in chosen], states)


def _is_alias(gap: ca.SX, state_names: set[str], x: ca.SX, inputs: ca.SX) -> bool:
    depends_on_one = len(state_names.intersection(map(str, ca.symvar(gap)))) == 1
    return depends_on_one and not ca.depends_on(gap, inputs) and ca.is_linear(gap, x)
