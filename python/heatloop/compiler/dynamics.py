"""A Model as controllers and estimators use it: in SI, with its parameters bound."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.in_place import InPlace
from heatloop.compiler.model import Model
from heatloop.data import units
from heatloop.data.series import Array
from heatloop.errors import at
from heatloop.problem import Values, Variable


class Dynamics:
    """`rates` and `measure` take (time, states, inputs); `initial` takes (time, inputs).

    The parameters named in `free` are not bound: they follow the model's own inputs, as further inputs.
    After them comes one that is added to each output in `biases`, and to the rate of each state in `drifts`.
    """

    def __init__(
        self, model: Model, free: Sequence[str] = (), biases: Sequence[str] = (), drifts: Sequence[str] = ()
    ) -> None:
        parameters = {variable.name: variable for variable in model.parameters}
        inputs = (*model.inputs, *(parameters[name] for name in free))
        inputs += (
            *(Variable(f"bias of {name}") for name in biases),
            *(Variable(f"drift of {name}") for name in drifts),
        )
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
            own_x,
            column([given[variable.name] for variable in model.inputs]),
            column([given.get(variable.name, variable.start) for variable in model.parameters]),
        )
        values = dict(zip(everything, ca.vertcat(own_x, model.values(*arguments)).nonzeros(), strict=True))
        measured = column([values[name] for name in model.outputs])
        bias = column([given.get(f"bias of {name}", 0) for name in model.outputs])
        drift = column([given.get(f"drift of {state.name}", 0) for state in model.states])
        self.rates = ca.Function("rates", [t, x, u], [model.derivatives(*arguments) * x_factor + drift])
        self.measure = ca.Function("measure", [t, x, u], [measured * y_factor + y_offset + bias])
        self.initial = ca.Function("initial", [t, u], [model.initial(*arguments) * x_factor + x_offset])
        self._integrators: dict[int, InPlace] = {}

    def vector(self, inputs: Values) -> Array:
        return np.array([inputs[variable.name] for variable in self.inputs], dtype=float)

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


def integrator(rates: ca.Function, shares: Array) -> ca.Function:
    """The states at these shares of an interval, from one vector: the state, the time, the length and both inputs."""
    share, start, duration = ca.SX.sym("share"), ca.SX.sym("start"), ca.SX.sym("duration")
    x = ca.SX.sym("x", rates.size1_in(1))
    first, last = (ca.SX.sym(name, rates.size1_in(2)) for name in ("first", "last"))
    equations = {
        "t": share,
        "x": x,
        "p": ca.vertcat(start, duration, first, last),
        "ode": duration * rates(start + share * duration, x, first + share * (last - first)),
    }
    options = {"reltol": 2e-7, "abstol": 1e-7, "disable_internal_warnings": True, "show_eval_warnings": False}
    cvodes = ca.integrator("simulate", "cvodes", equations, 0, shares, options)
    arguments = ca.MX.sym("arguments", x.numel() + equations["p"].numel())
    return ca.Function("simulate", [arguments], [cvodes(x0=arguments[: x.numel()], p=arguments[x.numel() :])["xf"]])


def _in_si(variables: Sequence[Variable]) -> tuple[Variable, ...]:
    return tuple(variable.in_si() for variable in variables)


def _scales(variables: Sequence[Variable]) -> tuple[ca.DM, ca.DM]:
    found = [units.unit(variable.unit) for variable in variables]
    return ca.DM(np.array([unit.factor for unit in found])), ca.DM(np.array([unit.offset for unit in found]))
