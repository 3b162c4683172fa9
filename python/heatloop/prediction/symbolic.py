"""A prediction model by its equations: in SI, with its parameters bound."""

from collections.abc import Sequence
from functools import cached_property

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.in_place import InPlace
from heatloop.compiler.model import Model
from heatloop.data import units
from heatloop.data.series import Array
from heatloop.errors import at
from heatloop.prediction import Dynamics, Linearised, corrections
from heatloop.prediction.simulator import Simulator, integrator
from heatloop.problem import Variable


class SymbolicDynamics(Dynamics):
    """`rates` and `measure` take (time, states, inputs); `initial` takes (time, inputs)."""

    def __init__(
        self, model: Model, free: Sequence[str] = (), biases: Sequence[str] = (), drifts: Sequence[str] = ()
    ) -> None:
        parameters = {variable.name: variable for variable in model.parameters}
        inputs = (*model.inputs, *(parameters[name] for name in free), *corrections(biases, drifts))
        everything = {v.name: v for v in (*model.states, *model.calculated, *model.algebraics)}
        outputs = [everything[name] for name in model.outputs]
        with at(model.name):
            self.states, self.inputs, self.outputs = (_in_si(group) for group in (model.states, inputs, outputs))

        t, x, u = ca.SX.sym("t"), ca.SX.sym("x", len(self.states)), ca.SX.sym("u", len(inputs))
        (x_factor, x_offset), (u_factor, u_offset), (y_factor, y_offset) = map(_scales, (model.states, inputs, outputs))
        own_x, own_u = (x - x_offset) / x_factor, (u - u_offset) / u_factor
        given = {variable.name: own_u[i] for i, variable in enumerate(inputs)}
        arguments = (
            t,
            ca.vertcat(own_x, ca.SX.zeros(model.hidden)),
            column([given[variable.name] for variable in model.inputs]),
            column([given.get(variable.name, variable.start) for variable in model.parameters]),
        )
        values = dict(zip(everything, ca.vertcat(own_x, model.values(*arguments)).nonzeros(), strict=True))
        measured = column([values[name] for name in model.outputs])
        bias = column([given.get(f"bias of {name}", 0) for name in model.outputs])
        drift = column([given.get(f"drift of {state.name}", 0) for state in model.states])
        self.rates = ca.Function("rates", [t, x, u], [model.derivatives(*arguments) * x_factor + drift])
        self.measure = ca.Function("measure", [t, x, u], [measured * y_factor + y_offset + bias])
        self.initial = ca.Function("initial", [t, u], [model.initial(*arguments)[: x.numel(), 0] * x_factor + x_offset])
        self._integrators: dict[int, InPlace] = {}
        self._linearisations: dict[tuple[int, ...], InPlace] = {}

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.rates)

    def first_state(self, time: float, inputs: Array) -> Array:
        return self.initial(time, inputs).full().ravel()

    def linearised(self, time: float, state: Array, inputs: Array, varied: Sequence[int] = ()) -> Linearised:
        if (key := tuple(varied)) not in self._linearisations:
            t, x, u = self.rates.sx_in()
            both = ca.vertcat(self.rates(t, x, u), self.measure(t, x, u))
            slopes = ca.jacobian(both, ca.vertcat(x, *(u[i] for i in varied)))
            self._linearisations[key] = InPlace(
                ca.Function("linearised", [t, x, u], [ca.densify(both), ca.densify(slopes.T)])
            )
        both, slopes = (part.copy() for part in self._linearisations[key](time, state, inputs))
        slopes, count = slopes.reshape(len(both), len(state) + len(varied)), len(state)
        return Linearised(both[:count], both[count:], slopes[:count], slopes[count:])

    def advanced(self, time: float, duration: float, state: Array, inputs: Array) -> Array:
        return self.simulator.states(time, duration, state, inputs, inputs)[:, -1]

    def close(self) -> None:
        """It holds nothing."""

    def simulate(self, time: float, duration: float, x: Array, first: Array, last: Array, samples: int = 1) -> Array:
        """The states at evenly spaced times up to the end, a column each, as inputs ramp from first to last.

        NaN where the integrator fails.
        """
        if not self.states:
            return np.empty((0, samples))
        if samples not in self._integrators:
            self._integrators[samples] = InPlace(integrator(self.rates, np.arange(1, samples + 1) / samples))
        try:
            states = self._integrators[samples](np.concatenate([x.ravel(), [time, duration], first, last]))[0]
        except RuntimeError:
            return np.full((len(x), samples), np.nan)
        return states.reshape(samples, -1).T.copy()


def _in_si(variables: Sequence[Variable]) -> tuple[Variable, ...]:
    return tuple(variable.in_si() for variable in variables)


def _scales(variables: Sequence[Variable]) -> tuple[ca.DM, ca.DM]:
    found = [units.unit(variable.unit) for variable in variables]
    return ca.DM(np.array([unit.factor for unit in found])), ca.DM(np.array([unit.offset for unit in found]))
