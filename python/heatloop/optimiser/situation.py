"""What an optimiser is given for one solve, and what it answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from heatloop.data.series import Array
from heatloop.problem import Bounds, Values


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
    peaks: Mapping[str, ArrayLike]
    """Of each signal with a peak charge, what is paid for anyway: in the period at hand, and maybe in later ones."""
    ends: Values
    """What some outputs must be at the end of the horizon."""
    margins: Array
    """The distance to keep from each limit."""
    is_first: bool
    """Rate limits do not bind the first decision of a run."""
    peak_shares: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The share of a peak charge that this horizon must earn, by period. Default: all of it."""
    held_until: Values = field(default_factory=dict)
    """The time before which an on/off unit must stay as it is."""
    first_bounds: Bounds = field(default_factory=dict)
    """Further ones on the first decision, where earlier ones in its step have used up some of a rate."""
    worth: float = 1.0
    """A factor on the final worths."""
    whole_steps: float = math.inf
    """After so many, a discrete control may take any fraction. It is only for a linear plant."""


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
    gap: float = 0.0
    """As a share of the cost's size: what a better schedule may save, where the search for one was cut short."""
