"""The flow of a model with equations."""

from functools import cached_property

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array
from heatloop.optimiser.full_model.diagnosis import cause_of_failure
from heatloop.optimiser.full_model.integrators import Integrator, integrator_for
from heatloop.optimiser.full_model.samples import Samples
from heatloop.optimiser.full_model.structure import Structure, switches_in
from heatloop.prediction.symbolic import SymbolicDynamics


class SymbolicFlow:
    """`watched` has a row for each value, over the inputs and outputs. The lists are of positions among the inputs."""

    def __init__(
        self, dynamics: SymbolicDynamics, scales: Array, samples: Samples, watched: Array,
        controls: list[int], ramped: list[int],
    ) -> None:  # fmt: skip
        self._dynamics, self._scales, self._samples = dynamics, scales, samples
        self._controls, self._ramped = controls, ramped
        self._symbols = t, x, u = dynamics.rates.sx_in()
        values = ca.sparsify(ca.DM(watched)) @ ca.vertcat(u, dynamics.measure(t, x, u))
        self._all = ca.vertcat(dynamics.rates(t, x, u), values)
        held = column([u[i] for i in controls if i not in ramped])
        switches = [switch for switch in switches_in(self._all) if ca.depends_on(switch, held)]
        self.switches, self._values = len(switches), ca.densify(ca.vertcat(values, *switches))
        self._sample = self._mapped(self._values)

    @cached_property
    def structure(self) -> Structure:
        _, x, u = self._symbols
        inputs = enumerate((self._dynamics.inputs[i] for i in self._controls), start=x.numel())
        wholes = {i: variable.max - variable.min <= 1 for i, variable in inputs if variable.is_whole}
        return Structure.of(self._all, ca.vertcat(x, *(u[i] for i in self._controls)), wholes)

    def run(self, start: float, length: float, state: Array, inputs: Array) -> tuple[Array, Array]:
        states = self._integrator.states(start, length, state, inputs)
        return states, self._at_samples(self._sample, start, length, states, inputs)

    def slopes(
        self, start: float, length: float, states: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> tuple[Array, Array]:
        samples = self._samples
        moved = self._integrator.slopes(start, length, states[0], inputs, of_state, of_inputs)
        gradients = self._at_samples(self._gradients, start, length, states, inputs)
        gradients = gradients.reshape(len(samples.points), self._values.numel(), -1)
        ramping = of_inputs[0] + samples.ramps[:, None, None] * (of_inputs[1] - of_inputs[0])
        gradients = np.where(np.isfinite(gradients), gradients, 0.0)
        return moved[-1], gradients @ np.concatenate([moved[samples.points], ramping], axis=1)

    def cause_of_failure(self, start: float, length: float, state: Array, inputs: Array) -> str:
        return cause_of_failure(self._dynamics, self._integrator, self._scales, start, length, state, inputs[0])

    @cached_property
    def _integrator(self) -> Integrator:
        return integrator_for(self._dynamics, self._scales, self._controls, self._ramped)

    @cached_property
    def _gradients(self) -> InPlace:
        return self._mapped(ca.densify(ca.jacobian(self._values, ca.vertcat(*self._symbols[1:])).T))

    def _mapped(self, expressions: ca.SX) -> InPlace:
        return InPlace(ca.Function("samples", self._symbols, [expressions]).map(len(self._samples.points)))

    def _at_samples(self, function: InPlace, start: float, length: float, states: Array, inputs: Array) -> Array:
        samples = self._samples
        ramping = inputs[0] + samples.ramps[:, None] * (inputs[1] - inputs[0])
        return function(start + length * samples.times, states[samples.points], ramping)[0].reshape(len(ramping), -1)
