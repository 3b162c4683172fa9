"""The prediction model as controllers, estimators and fits use it: by its equations, or as an FMU."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import numpy as np

from heatloop.data.series import Array
from heatloop.problem import Values, Variable

if TYPE_CHECKING:
    from heatloop.compiler.model import Model
    from heatloop.prediction.fmu.model import FmuModel

PredictionModel: TypeAlias = "Model | FmuModel"


class Linearised(NamedTuple):
    """The slopes have a column for each state, and then one for each input that was asked for."""

    rates: Array
    outputs: Array
    rate_slopes: Array
    output_slopes: Array


class Dynamics(Protocol):
    """Inputs and outputs are in SI. What cannot be computed is NaN.

    After the model's own inputs come the parameters that are left free, then one that is added to each of some
    outputs (a bias), and one that is added to the rate of each of some states (a drift).
    """

    states: tuple[Variable, ...]
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]

    def first_state(self, time: float, inputs: Array) -> Array: ...

    def linearised(self, time: float, state: Array, inputs: Array, varied: Sequence[int] = ()) -> Linearised: ...

    def advanced(self, time: float, duration: float, state: Array, inputs: Array) -> Array:
        """The state after a time that has really passed."""

    def close(self) -> None: ...

    def vector(self, inputs: Values) -> Array:
        return np.array([inputs[variable.name] for variable in self.inputs], dtype=float)


def corrections(biases: Sequence[str], drifts: Sequence[str]) -> tuple[Variable, ...]:
    return *(Variable(f"bias of {name}") for name in biases), *(Variable(f"drift of {name}") for name in drifts)


def dynamics_of(
    model: PredictionModel, free: Sequence[str] = (), biases: Sequence[str] = (), drifts: Sequence[str] = ()
) -> Dynamics:
    """These import late, since an FMU's own process passes through this module and should not wait for CasADi."""
    from heatloop.compiler.model import Model

    if isinstance(model, Model):
        from heatloop.prediction.symbolic import SymbolicDynamics

        return SymbolicDynamics(model, free, biases, drifts)
    from heatloop.prediction.fmu.dynamics import FmuDynamics

    return FmuDynamics(model, free, biases, drifts)
