"""Controllers, and what passes between them and the loop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from heatloop.data.series import Array
from heatloop.estimation import Estimate
from heatloop.forecast import Forecast
from heatloop.problem import Values


@dataclass(frozen=True)
class Observation:
    """All that a controller may know when it decides, in SI."""

    time: float
    """Seconds on the case's time axis."""
    signals: Values
    """The measured outputs, and every input as it stood just before `time`."""
    bounds: Mapping[str, tuple[float, float]]
    """The range that each control can take now, its rate limit included."""
    forecast: Forecast | None = None
    """Present where the controller's settings have a `horizon`."""
    estimate: Estimate | None = field(default=None, repr=False)
    """For HeatLoop's own predictive controllers."""


@dataclass(frozen=True)
class Decision:
    """Controls for one step, with a report on how they were found."""

    controls: Values
    ends: Values = field(default_factory=dict)
    """Where the controls that vary linearly arrive at the end of the step."""
    status: str = "ok"
    iterations: int = 0
    failed: bool = False
    memory: Mapping[str, Array] = field(default_factory=dict)
    """What the controller needs to go on from here, if the run is resumed."""
    seconds: float | None = None
    """How long it took, where it is taken from a stored run."""

    def at(self, share: float) -> Values:
        """The controls when this share of the step has passed."""
        if not self.ends:
            return self.controls
        ramps = {name: self.controls[name] + share * (end - self.controls[name]) for name, end in self.ends.items()}
        return {**self.controls, **ramps}


class Controller(Protocol):
    """Any object with this method can close the loop."""

    def decide(self, observation: Observation) -> Values | Decision:
        """A value in SI for each control, by name. It holds until the next decision."""
