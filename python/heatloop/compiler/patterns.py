"""Where the entries of a sparse matrix and of its factors lie, for C to factorise it."""

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from heatloop.compiler.structures import COMMON, Structure

Indices = NDArray[np.intp]


class Pattern:
    """It is symmetric, and has the whole diagonal. Entries are given as two rows of indices, in either triangle.

    The first `pivots` columns are those that get eliminated.
    """

    def __init__(self, entries: Indices, size: int, pivots: int) -> None:
        self._size, self._pivots = size, pivots
        self._keys = np.unique(np.append(self._keys_of(entries), np.arange(size) * (size + 1)))
        self.entries = np.array(np.divmod(self._keys, max(size, 1)))
        """The columns, and the rows."""
        self.starts = self.entries[0].searchsorted(np.arange(size + 1))

    def places(self, entries: Indices) -> Indices:
        return self._keys.searchsorted(self._keys_of(entries))

    def in_c(self) -> Structure:
        columns, rows = self.entries
        places = np.flatnonzero((columns < rows) & (columns < self._pivots))
        places = places[np.argsort(rows[places], kind="stable")]
        fields = {
            "size": self._size,
            "pivots": self._pivots,
            "starts": self.starts,
            "rows": rows,
            "row_starts": rows[places].searchsorted(np.arange(self._size + 1)),
            "row_columns": columns[places],
            "row_places": places,
        }
        return Structure(COMMON, "Pattern", fields)

    def _keys_of(self, entries: Indices) -> Indices:
        return entries.min(axis=0) * self._size + entries.max(axis=0)


def with_least_fill(entries: Indices, size: int) -> tuple[Indices, Pattern]:
    """An order of the rows by approximate minimum degree, and the pattern of the factors in that order."""
    if not size:
        return np.empty(0, np.intp), Pattern(entries, 0, 0)
    half = ca.Sparsity.triplet(size, size, *entries.tolist())
    factor, order = (half + half.T + ca.Sparsity.diag(size)).ldl(True)
    return np.array(order), Pattern(np.array(factor.get_triplet(), dtype=np.intp), size, size)
