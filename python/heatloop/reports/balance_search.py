"""Find which of some series add up to zero, and with what signs. It knows nothing of records or of heat."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array

EXACT = 1e-4
"""A misfit below this, as a share of the given size, is as good as none."""
_KEPT = 40
"""Partial answers after each column."""
_RIDGE = 1e-11
"""Keeps the fit solvable where one column is a multiple of another, as a boiler's fuel is of its heat."""


@dataclass(frozen=True)
class Column:
    """It is left out, or counts with one of `signs`, or if it has a `fitted` range, with a factor in that.

    A penalty is the logarithm of how many times smaller the misfit must get for that choice to be worth it.
    """

    values: Array
    signs: tuple[int, ...] = ()
    penalty: float = 0.0
    fitted: tuple[float, float] | None = None
    fitted_penalty: float = math.inf


@dataclass(frozen=True)
class Fit:
    factors: Array
    is_fitted: Array
    misfit: float
    score: float
    """Lower is better."""
    parts: Array
    """What each column adds."""
    doubts: Array
    """For each fitted column, how far its part could be off without the misfit showing it, were all factors free."""


def fits(target: Array, columns: Sequence[Column], size: float, most_misfit: float) -> Iterator[Fit]:
    """Ways in which the columns add up to the target, the best first. Misfits and parts are norms over `size`.

    A beam search decides one column after another, from the largest down. A partial answer is judged by the least
    squares that the undecided columns could still reach.
    """
    table = np.column_stack([column.values for column in columns])
    sizes = np.linalg.norm(table, axis=0) / size
    scaled = table / np.linalg.norm(table, axis=0)
    gram, reach = scaled.T @ scaled, scaled.T @ target / size
    count, whole = len(columns), target @ target / size**2
    fixed, is_free, penalties = np.zeros((1, count)), np.ones((1, count), dtype=bool), np.zeros(1)
    for i in sorted(range(count), key=lambda i: (not columns[i].signs, -sizes[i])):
        column = columns[i]
        choices = [(0.0, False, 0.0), *((sign * sizes[i], False, column.penalty) for sign in column.signs)]
        choices += [(0.0, True, column.fitted_penalty)] * bool(column.fitted)
        values, frees, added = (np.tile(each, len(fixed)) for each in zip(*choices, strict=True))
        fixed, is_free, penalties = (np.repeat(each, len(choices), axis=0) for each in (fixed, is_free, penalties))
        fixed[:, i], is_free[:, i], penalties = values, frees, penalties + added
        systems = gram * (is_free[:, :, None] & is_free[:, None, :]) + np.eye(count) * (~is_free + _RIDGE)[:, None, :]
        weights = fixed + np.linalg.solve(systems, ((reach - fixed @ gram) * is_free)[:, :, None])[:, :, 0]
        misfits = np.sqrt(np.maximum(whole - 2 * weights @ reach + ((weights @ gram) * weights).sum(axis=1), 0))
        scores = np.log(misfits + EXACT) + penalties
        best = np.argsort(scores, kind="stable")
        if not len(best := best[misfits[best] <= most_misfit][:_KEPT]):
            return
        fixed, is_free, penalties = fixed[best], is_free[best], penalties[best]
    for row, free in zip(best, is_free, strict=True):
        factors = np.where(free, weights[row] / sizes, np.round(weights[row] / sizes))
        ranges = [(column.fitted, factor) for column, factor, on in zip(columns, factors, free, strict=True) if on]
        if all(ends and ends[0] <= factor <= ends[1] for ends, factor in ranges):
            used = factors != 0
            spreads = np.diag(np.linalg.inv(gram * np.outer(used, used) + np.diag(~used + _RIDGE)))
            doubts = np.sqrt(np.abs(spreads)) * (misfits[row] + EXACT) * free
            yield Fit(factors, free, float(misfits[row]), float(scores[row]), np.abs(weights[row]), doubts)
