"""A stretch of a run as short pieces, over each of which every signal runs straight."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.problem import Follow, Profile

Ends = tuple[Array, Array]
"""A signal at the start and at the end of each piece."""


@dataclass(frozen=True)
class Pieces:
    """No piece reaches over a row, so bounds, prices and inputs are constant in each."""

    rows: NDArray[np.intp]
    starts: Array
    lengths: Array
    signals: Mapping[str, Ends]

    def of(self, profile: Profile, row_times: Array) -> Ends:
        if isinstance(profile, Follow):
            first, final = self.signals[profile.signal]
            return profile.scale * first, profile.scale * final
        values = profile.sample(row_times[self.rows])
        return values, values


def running_sum(total: float, terms: Array) -> float:
    """Term by term, so that the last digits do not depend on how the run was cut into stretches."""
    return float(np.add.accumulate(np.append(total, terms))[-1])
