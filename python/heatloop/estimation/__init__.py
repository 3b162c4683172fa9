"""From measurements to the model's state and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from heatloop.data.series import Array
from heatloop.problem import Values


@dataclass(frozen=True)
class Estimate:
    """`state` is in the order of the prediction model's states. `unknowns` are its estimated inputs."""

    state: Array
    unknowns: Mapping[str, float]
    errors: Mapping[str, float]
    """For each measured output, by how much its prediction for one step has lately been corrected (RMS).

    Inside a step, it is at least what the corrections since its start add up to.
    """


class Estimator(Protocol):
    def predict(self, time: float, inputs: Values) -> None:
        """These inputs held from the last call up to `time`."""

    def expected(self, time: float, signals: Values) -> Values:
        """What the sensors should read under these inputs. It learns nothing from what they do read."""

    def update(self, time: float, signals: Values) -> Estimate:
        """Take in the measured outputs, and the inputs under which they were measured."""
