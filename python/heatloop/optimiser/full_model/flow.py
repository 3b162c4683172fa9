"""One interval of the full model: what the optimiser needs of a model, whether by equations or as an FMU."""

from typing import Protocol

from heatloop.data.series import Array
from heatloop.optimiser.full_model.structure import Structure


class Flow(Protocol):
    """`inputs` has two rows, between which they ramp. The values are some combinations of the inputs and the
    outputs, and after those the `switches` that the controls move directly.
    """

    switches: int

    @property
    def structure(self) -> Structure: ...

    def run(self, start: float, length: float, state: Array, inputs: Array) -> tuple[Array, Array]:
        """The states at the POINTS, and the values at the samples. A failure gives NaN."""

    def slopes(
        self, start: float, length: float, states: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> tuple[Array, Array]:
        """Of the last state and of the values, along a run's `states`.

        A direction is a column of `of_state`, with the same one of `of_inputs`.
        """

    def cause_of_failure(self, start: float, length: float, state: Array, inputs: Array) -> str:
        """Of a run, in the model's own names."""
