"""What an optimiser is given for one solve."""

from collections.abc import Mapping
from dataclasses import dataclass

from heatloop.data.series import Array
from heatloop.problem import Values


@dataclass(frozen=True)
class Situation:
    """What one solve starts from, in SI."""

    edges: Array
    state: Array
    inputs: Mapping[str, Array]
    """Each input that is not a control, by node."""
    weights: Array
    """By scenario."""
    controls: Values
    """As they stand."""
    peaks: Values
    is_first: bool
    """Rate limits do not bind the first decision of a run."""
