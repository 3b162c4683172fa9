"""The changes of a discrete control, which no slope can stand for: a start, a stop, or another whole number."""

from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.shooting.decisions import Decisions
from heatloop.optimiser.tree import Indices

_STRIDES = np.array([1, 2, 3, *2 ** np.arange(2, 12)])
"""By which a whole number may change in one step of the search, where the plant is not linear."""


@dataclass(frozen=True)
class Jumps:
    owners: Indices
    """For each jump, its control."""
    sizes: Array
    """By decision and jump, in SI."""
    most: Array
    """By decision and jump: how often it can be made. Only on a linear plant is that more than once."""

    @classmethod
    def from_plan(cls, decisions: Decisions, plan: Array, *, is_linear: bool) -> "Jumps":
        owners, sizes, most = [], [], []
        for i, control in decisions.discrete.items():
            value, low, high = plan[:, i], decisions.low[:, i], decisions.high[:, i]
            is_short = (high - low).max() <= 1 and low.min() >= 0 and high.max() <= 1
            found = []
            if not control.is_whole or is_short or (control.min_on and not is_linear):
                found.append(np.where(value > 0, -value, np.minimum(np.maximum(low, control.min_on or 1), high)))
            if control.is_whole and not is_short:
                strides = _STRIDES[: 1 if is_linear else None]
                found += [
                    np.full(len(plan), sign * n) for n in strides[strides <= (high - low).max()] for sign in (1, -1)
                ]
            for size in found:
                room = np.where(size > 0, high - value, value - low)
                times = np.floor(np.divide(room, np.abs(size), out=np.zeros(len(plan)), where=size != 0) + 1e-9)
                owners.append(i)
                sizes.append(size)
                most.append(times if is_linear and control.is_whole else np.minimum(times, 1))
        shape = len(owners), len(plan)
        return cls(np.array(owners, dtype=np.intp), np.reshape(sizes, shape).T, np.reshape(most, shape).T)
