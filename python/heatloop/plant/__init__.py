"""The true plant: an FMU stepped through FMPy, or the user's own object, behind the names and units of the case."""

from collections.abc import Sequence
from typing import Protocol

from heatloop.data.series import Array
from heatloop.problem import Values


class Plant(Protocol):
    """What the loop drives. Signals have the case's names and are in SI; each call returns the outputs."""

    def start(self, time: float, inputs: Values) -> Values:
        """Go to the initial state. A plant may be started again for another run."""

    def apply(self, inputs: Values) -> Values:
        """Hold these inputs from now on."""

    def advance(self, time: float) -> Values:
        """Simulate up to `time`."""


class Observer(Protocol):
    """Is told what happens in a plant between the loop's calls."""

    @property
    def traced(self) -> Sequence[str]:
        """The outputs whose whole course it wants."""

    @property
    def closely_traced(self) -> Sequence[str]:
        """Those of them that figures rest on. The others are read only where the plant is sampled anyway."""

    def trace(self, samples: Array) -> None:
        """The next samples, a row each: the time, then the traced outputs in SI.

        The outputs run straight from each sample to the next. A jump is two samples at one time.
        """

    def note(self, message: str) -> None:
        """Something that a reader of the run's figures should know."""


class ObservedPlant(Plant, Protocol):
    """A plant that reports to an `Observer`. Its calls raise `Ended` if it ends the simulation itself."""

    def advance(self, time: float, hold: float = ...) -> Values:
        """The inputs are sure to hold up to `hold`, so an integrator may look that far ahead."""

    def close(self) -> None:
        """The run is over."""


class Ended(Exception):
    """The plant has ended the simulation, without a fault."""

    def __init__(self, time: float, outputs: Values) -> None:
        super().__init__(time, outputs)
        self.time, self.outputs = time, outputs
