"""A list of CasADi scalars as a column."""

from collections.abc import Sequence

import casadi as ca


def column(items: Sequence[object]) -> ca.SX:
    """Unlike `vertcat` alone, it is symbolic and has one column even where the list is empty or holds only numbers."""
    return ca.vertcat(ca.SX(0, 1), *items)
