"""The true plant: an FMU stepped by FMPy, behind the names and units of the case."""

from typing import Protocol

from heatloop.problem import Values


class Plant(Protocol):
    """What the loop drives. Signals have the case's names and are in SI; each call returns the outputs."""

    def start(self, time: float, inputs: Values) -> Values:
        """Go to the initial state. A plant may be started again for another run."""

    def apply(self, inputs: Values) -> Values:
        """Hold these inputs from now on."""

    def advance(self, time: float) -> Values:
        """Simulate up to `time`."""
