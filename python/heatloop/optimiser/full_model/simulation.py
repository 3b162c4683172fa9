"""Simulate planned controls along a scenario tree, and sample the signals that costs and limits need."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.dynamics import Dynamics
from heatloop.compiler.in_place import InPlace
from heatloop.compiler.survey import Survey
from heatloop.data.series import Array
from heatloop.optimiser.full_model.flows import POINTS, WEIGHTS, Flow, flow_for
from heatloop.optimiser.full_model.overshoots import BRIEF
from heatloop.optimiser.full_model.structure import Structure, switches_in
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree
from heatloop.problem import STAIRS, Follow, Problem, Profile


@dataclass(frozen=True)
class Course:
    """By node. From a node where the simulation fails, it is NaN."""

    inputs: Array
    """At the start of the interval and at its end."""
    states: Array
    """At each of the POINTS."""
    values: Array
    """By sample, and by what the FullModel watches."""

    @property
    def is_whole(self) -> bool:
        return bool(np.isfinite(self.values).all() and np.isfinite(self.states).all())


def less_leader(signals: Mapping[str, ca.SX], name: str, profile: Profile | None) -> ca.SX:
    """A signal, less its bound or setpoint if that follows another signal."""
    return signals[name] - (profile.scale * signals[profile.signal] if isinstance(profile, Follow) else 0)


class FullModel:
    """It watches, in the order of these slices: `limits` and `deviations` from the signal that each may follow, the
    `costs`' signals, the `ends`, and the `switches` that the controls move directly.
    """

    def __init__(
        self, dynamics: Dynamics, survey: Survey, problem: Problem, tree: Tree, step: float, ends: Iterable[str]
    ) -> None:
        self.dynamics, self.survey, self.problem, self.tree, self.step = dynamics, survey, problem, tree, step
        names = [variable.name for variable in (*dynamics.inputs, *dynamics.outputs)]
        self.controls = [names.index(name) for name in problem.controls]
        self.ramped = [i for i, control in enumerate(problem.controls.values()) if control.linear]
        self._others = [(i, v.name) for i, v in enumerate(dynamics.inputs) if v.name not in problem.controls]
        self._symbols = t, x, u = dynamics.rates.sx_in()
        signals = dict(zip(names, ca.densify(ca.vertcat(u, dynamics.measure(t, x, u))).nonzeros(), strict=True))

        groups = [
            [less_leader(signals, limit.signal, limit.bound) for limit in problem.limits],
            [less_leader(signals, name, cost.setpoint) for name, cost in problem.costs.items() if cost.quadratic],
            [signals[name] for name in problem.costs],
            [signals[name] for name in ends],
        ]
        self._all = ca.vertcat(dynamics.rates(t, x, u), *(column(group) for group in groups))
        held = column([u[i] for k, i in enumerate(self.controls) if k not in self.ramped])
        groups.append([switch for switch in switches_in(self._all) if ca.depends_on(switch, held)])
        stops = np.cumsum([len(group) for group in groups]).tolist()
        self.limits, self.deviations, self.costs, self.ends, self.switches = map(slice, [0, *stops], stops)
        self._watched = ca.densify(column([item for group in groups for item in group]))
        moved = column([u[i] for i in self.controls])
        self.is_direct = np.array([ca.depends_on(gap, moved) for gap in groups[0]], dtype=bool)
        """By limit: whether a control moves it at once."""
        self.tolerances = np.array([limit.expected_tolerance(survey.scales[limit.signal]) for limit in problem.limits])

        # The loop gives a ramp as stairs, so a sample meets it half a stair early and half late.
        half = 1 / STAIRS / 2
        leads = (half, -half) if self.ramped else (0.0,)
        self.points = np.repeat(np.arange(len(POINTS)), len(leads))
        """For each sample, its position among the POINTS."""
        self.is_early = POINTS[self.points] < BRIEF
        self.weights = WEIGHTS[self.points] / len(leads)
        self.shares = np.clip(POINTS[self.points] + np.tile(leads, len(POINTS)), half, 1 - half)
        """For each sample, how far a ramp has got."""
        self._sample = self._mapped(self._watched)

    @cached_property
    def structure(self) -> Structure:
        _, x, u = self._symbols
        return Structure.of(self._all, ca.vertcat(x, *(u[i] for i in self.controls)))

    @property
    def effort(self) -> int:
        """Roughly in proportion to what one step of shooting takes."""
        return len(self.tree.depth) * (len(self.dynamics.states) + len(self.controls) + len(self.ramped)) ** 2

    @cached_property
    def flow(self) -> Flow:
        return flow_for(self.dynamics, self.survey.state_scales, self.controls, [self.controls[k] for k in self.ramped])

    def inputs(self, terms: Terms, firsts: Array, lasts: Array) -> Array:
        inputs = np.empty((len(firsts), 2, len(self.dynamics.inputs)))
        inputs[:, 0, self.controls], inputs[:, 1, self.controls] = firsts, lasts
        for i, name in self._others:
            inputs[:, :, i] = terms.situation.inputs[name][:, None]
        return inputs

    def run(self, terms: Terms, firsts: Array, lasts: Array, starts: Array | None = None) -> Course:
        """`starts` may give each node a first state of its own, in place of where its parent ends."""
        situation, inputs = terms.situation, self.inputs(terms, firsts, lasts)
        states = np.full((len(inputs), len(POINTS), len(situation.state)), np.nan)
        values = np.full((len(inputs), len(self.points), self.switches.stop), np.nan)
        times = situation.edges[self.tree.depth].tolist()
        for node, (parent, length) in enumerate(zip(self.tree.parent.tolist(), terms.lengths.tolist(), strict=True)):
            state = situation.state if parent < 0 else states[parent, -1] if starts is None else starts[node]
            states[node] = self.flow.states(times[node], length, state, inputs[node])
            values[node] = self._at_samples(self._sample, times[node], length, states[node], inputs[node])
            if not np.isfinite(states[node, -1].sum()):
                break
        return Course(inputs, states, values)

    def slopes(
        self, start: float, length: float, states: Array, inputs: Array, of_state: Array, of_inputs: Array
    ) -> tuple[Array, Array]:
        """Of the last state and of the values, in some directions, as `Flow.slopes` takes them."""
        moved = self.flow.slopes(start, length, states[0], inputs, of_state, of_inputs)
        gradients = self._at_samples(self._gradients, start, length, states, inputs)
        gradients = gradients.reshape(len(self.points), self.switches.stop, -1)
        ramping = of_inputs[0] + self.shares[:, None, None] * (of_inputs[1] - of_inputs[0])
        gradients = np.where(np.isfinite(gradients), gradients, 0.0)
        return moved[-1], gradients @ np.concatenate([moved[self.points], ramping], axis=1)

    @cached_property
    def _gradients(self) -> InPlace:
        return self._mapped(ca.densify(ca.jacobian(self._watched, ca.vertcat(*self._symbols[1:])).T))

    def _mapped(self, expressions: ca.SX) -> InPlace:
        return InPlace(ca.Function("samples", self._symbols, [expressions]).map(len(self.points)))

    def _at_samples(self, function: InPlace, start: float, length: float, states: Array, inputs: Array) -> Array:
        ramping = inputs[0] + self.shares[:, None] * (inputs[1] - inputs[0])
        return function(start + length * POINTS[self.points], states[self.points], ramping)[0].reshape(
            len(self.points), -1
        )
