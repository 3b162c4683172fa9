"""Simulate planned controls along a scenario tree, and sample the signals that costs and limits need."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.flow import Flow
from heatloop.optimiser.full_model.samples import POINTS, Samples
from heatloop.optimiser.full_model.structure import Structure
from heatloop.optimiser.full_model.symbolic_flow import SymbolicFlow
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree
from heatloop.prediction import Dynamics
from heatloop.prediction.survey import Survey
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.problem import Follow, Problem, Profile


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


class FullModel:
    """It watches, in the order of these slices: `limits` and `deviations` from the signal that each may follow, the
    `costs`' signals, the `ends`, the `units` whose starts cost money, and the `switches` that controls move directly.
    """

    def __init__(
        self, dynamics: Dynamics, survey: Survey, problem: Problem, tree: Tree, step: float, ends: Iterable[str]
    ) -> None:
        self.dynamics, self.survey, self.problem, self.tree, self.step = dynamics, survey, problem, tree, step
        self.end_names = list(ends)
        names = [variable.name for variable in (*dynamics.inputs, *dynamics.outputs)]
        self.controls = [names.index(name) for name in problem.controls]
        self.ramped = [i for i, control in enumerate(problem.controls.values()) if control.linear]
        self._others = [(i, v.name) for i, v in enumerate(dynamics.inputs) if v.name not in problem.controls]
        self.samples, signals = Samples(has_ramps=bool(self.ramped)), dict(zip(names, np.eye(len(names)), strict=True))

        def less_leader(name: str, profile: Profile | None = None) -> Array:
            return signals[name] - (profile.scale * signals[profile.signal] if isinstance(profile, Follow) else 0)

        self.priced_starts = {name: control for name, control in problem.controls.items() if control.start_cost}
        groups = [
            [less_leader(limit.signal, limit.bound) for limit in problem.limits],
            [less_leader(name, cost.setpoint) for name, cost in problem.costs.items() if cost.quadratic],
            [signals[name] for name in problem.costs],
            [signals[name] for name in self.end_names],
            [signals[name] for name in self.priced_starts],
        ]
        watched = np.array([row for group in groups for row in group]).reshape(-1, len(names))
        self.flow = self._flow(watched)
        stops = np.cumsum([*map(len, groups), self.flow.switches]).tolist()
        self.limits, self.deviations, self.costs, self.ends, self.units, self.switches = map(slice, [0, *stops], stops)
        is_moved = np.append(
            np.isin(range(len(dynamics.inputs)), self.controls), survey.reads_input[:, self.controls].any(axis=1)
        )
        self.is_direct = watched[self.limits][:, is_moved].any(axis=1)
        """By limit: whether a control moves it at once."""
        self.tolerances = np.array([limit.expected_tolerance(survey.scales[limit.signal]) for limit in problem.limits])

    def _flow(self, watched: Array) -> Flow:
        dynamics, survey = self.dynamics, self.survey
        if isinstance(dynamics, SymbolicDynamics):
            ramped = [self.controls[k] for k in self.ramped]
            return SymbolicFlow(dynamics, survey.state_scales, self.samples, watched, self.controls, ramped)
        from heatloop.optimiser.full_model.fmu_flow import FmuFlow
        from heatloop.prediction.fmu.dynamics import FmuDynamics

        assert isinstance(dynamics, FmuDynamics)
        return FmuFlow(dynamics, self.samples, watched, survey.middle)

    @property
    def structure(self) -> Structure:
        return self.flow.structure

    @property
    def effort(self) -> int:
        """Roughly in proportion to what one step of shooting takes."""
        return len(self.tree.depth) * (len(self.dynamics.states) + len(self.controls) + len(self.ramped)) ** 2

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
        values = np.full((len(inputs), len(self.samples.points), self.switches.stop), np.nan)
        times = situation.edges[self.tree.depth].tolist()
        for node, (parent, length) in enumerate(zip(self.tree.parent.tolist(), terms.lengths.tolist(), strict=True)):
            state = situation.state if parent < 0 else states[parent, -1] if starts is None else starts[node]
            states[node], values[node] = self.flow.run(times[node], length, state, inputs[node])
            if not np.isfinite(states[node, -1].sum()):
                break
        return Course(inputs, states, values)

    def cause_of_failure(self, terms: Terms, course: Course) -> str:
        node = int(np.argmin(np.isfinite(course.values.sum(axis=(1, 2)) + course.states.sum(axis=(1, 2)))))
        parent, start = self.tree.parent[node], float(terms.situation.edges[self.tree.depth[node]])
        state = terms.situation.state if parent < 0 else course.states[parent, -1]
        return self.flow.cause_of_failure(start, float(terms.lengths[node]), state, course.inputs[node])
