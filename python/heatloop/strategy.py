"""What passes between the loop and a controller, whatever its kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from heatloop.data.series import Array
from heatloop.estimation import Estimate
from heatloop.forecast import Forecast
from heatloop.problem import NUMBERS, Arithmetic, Bounds, Profile, Values, value_now
from heatloop.results.record import Foresight, Prediction, Record


@dataclass(frozen=True)
class Observation:
    """All that a controller may know when it decides, in SI."""

    time: float
    """Seconds on the case's time axis."""
    signals: Values
    """The measured outputs, and every input as it stood just before `time`.

    Where a sensor gives no number, its last reading stands.
    """
    bounds: Mapping[str, tuple[float, float]]
    """The range that each control can take now, its rate limit and its minimum times included."""
    forecast: Forecast | None = None
    """Present where the controller's settings have a `horizon`."""
    estimate: Estimate | None = field(default=None, repr=False)
    """For HeatLoop's own predictive controllers."""
    peaks: Values = field(default_factory=dict)
    """The highest value so far in the run, or in the month, of each signal with a peak charge."""
    held_until: Values = field(default_factory=dict)
    """For each on/off unit, the time before which its `min_up` or `min_down` keeps it as it is."""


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


@dataclass(frozen=True)
class Review:
    """What a controller has to say of its run. It is stored with the result."""

    notices: Sequence[str] = ()
    is_bound: bool = False
    """Whether no controller with the same step can do better, as far as is known."""
    relaxed_bound: float | None = None


class Controller(Protocol):
    """Any object with this method can close the loop."""

    def decide(self, observation: Observation) -> Values | Decision:
        """A value in SI for each control, by name. It holds until the next decision."""


class Moment(NamedTuple):
    """What a formula decides from, as numbers or as symbols."""

    value_of: Callable[[Profile], float]
    signals: Values
    bounds: Bounds
    arithmetic: Arithmetic

    @classmethod
    def at(cls, time: float, signals: Values, bounds: Bounds) -> "Moment":
        return cls(lambda profile: value_now(profile, time, signals), signals, bounds, NUMBERS)


class Formula(Protocol):
    """A controller that never branches on a signal, and so can be compiled."""

    memory: list[float]
    """All that it keeps from one decision to the next."""

    def controls(self, moment: Moment) -> Values:
        """Its next decision."""


@dataclass(kw_only=True)
class Strategy:
    """A controller as the loop runs it. One that needs more than measurements overrides the methods."""

    name: str
    controller: Controller
    step: float
    sensors: Mapping[str, float] = field(default_factory=dict)
    """The noise of each output that it may see."""
    kind: str = "other"
    """Stored with the result, so that a report knows which run is the baseline."""
    correction_step: float | None = None
    """The time between calls of `corrections`, for a controller that also acts between its decisions."""
    watch_step: float | None = None
    """For a controller that reacts: the time between calls of `departs`, besides those where a load changes."""
    ramps: bool = False
    """Its decisions may have `ends`."""
    is_rounded: bool = False
    """A fraction that it gives a whole-number control is rounded. From any other it is a mistake."""
    caveats: Sequence[str] = ()
    """Of the files that it has read."""
    formula: Formula | None = None
    """The controller again, if it is one. After its first decision, the loop may then call no method of this class."""

    def informed(self, observation: Observation) -> Observation:
        """The measurements, with whatever else the controller is told when it decides. A failed reading is NaN."""
        return observation

    def departs(self, time: float, signals: Values, loads: Values) -> bool:
        """Whether to decide again, for the rest of the step. `loads` are the disturbances as they are from now on."""
        return False

    def sensors_on_inputs(self) -> list[str]:
        """The measured outputs that it can only interpret if it knows the inputs that stood."""
        return []

    def foresight(self) -> Foresight | None:
        """What it has been told of the future."""
        return None

    def prediction(self) -> Prediction | None:
        """What its last decision expects. It may take a while to work out."""
        return None

    def corrections(self, observation: Observation, decided: Values) -> Values:
        """What to add to the decided controls, until the next call."""
        return {}

    def note_inputs(self, until: float, inputs: Values) -> None:
        """The plant has had these inputs from the last call up to `until`."""

    def resume(self, decisions: Sequence[Decision]) -> None:
        """A broken run is repeated from its start. A controller that is slow may hand these out again."""

    def review(self, record: Record) -> Review:
        """Of the whole run."""
        return Review()

    def close(self) -> None:
        """The run is over."""
