"""What an optimiser is given for one solve, and what it answers."""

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
    """The highest value so far of each signal with a peak charge."""
    peak_share: float
    """The share of a peak charge that this horizon must earn."""
    ends: Values
    """What some outputs must be at the end of the horizon."""
    margins: Array
    """The distance to keep from each limit."""
    is_first: bool
    """Rate limits do not bind the first decision of a run."""


@dataclass(frozen=True)
class Solution:
    """The controls in SI, with a row for each node: at the start of its interval, and at the end."""

    firsts: Array
    lasts: Array
    solved: bool
    status: str
    iterations: int
    doubt: str = ""
    """Why it may be wrong, where no surer way could be taken."""
