"""The optimal control problem on a scenario tree: from a state and a forecast to a program's numbers, and back."""

import numpy as np

from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array
from heatloop.optimiser.collocation.parameters import Parameters, Strictness
from heatloop.optimiser.collocation.stage import Stage
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.solvers.program import Instance, Iterate, Program
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree


class Transcription:
    """The variables are all decisions, then each node's own."""

    def __init__(self, stage: Stage, tree: Tree) -> None:
        self.stage, self.tree = stage, tree
        self.interval = interval = stage.interval
        nodes, decisions = len(tree.depth), int(tree.decision.max()) + 1
        self._decisions = np.arange(decisions * len(stage.symbols.decision)).reshape(decisions, -1)
        self.own = self._decisions.size + np.arange(nodes * len(stage.symbols.own)).reshape(nodes, -1)
        count = self._decisions.size + self.own.size

        self._last = np.arange(len(interval.control_scales))
        """Where a decision holds each control's value at the end of the interval."""
        self._last[interval.ramped] = len(self._last) + np.arange(len(interval.ramped))
        self.shared = self._decisions[tree.decision]
        """Where each node's decision lies."""
        controls = np.array([*range(len(self._last)), *interval.ramped])
        self._decision_sources = tree.first_siblings[:, None] * len(self._last) + controls
        """Where each variable of each decision lies in a table by node and control."""
        self._decision_scales = interval.control_scales[controls]
        self._slacks = self.own[:, stage.first_slack :].ravel()
        self._lower = np.full(count, -np.inf)
        self._lower[self._slacks] = 0.0
        self._parameters = Parameters(interval, tree)
        self._later = np.empty(count, dtype=np.intp)
        self._later[self.shared], self._later[self.own] = self.shared[tree.successor], self.own[tree.successor]
        handed_on = np.hstack([self.own[:, : stage.symbols.own.rows["peaks"].stop], self.shared[:, self._last]])
        inherited = np.vstack([handed_on, count + np.arange(len(stage.symbols.inherited))])[tree.parent]
        places = np.hstack([inherited, self.shared, self.own])
        self.program = Program(stage.function, stage.equalities, places, count)
        self._excesses, self._cost = InPlace(stage.excesses), InPlace(stage.cost)

    def instance(self, terms: Terms, margins: Array, strictness: Strictness) -> Instance:
        """`margins[n, i]` tightens limit i in node n."""
        interval, situation = self.interval, terms.situation
        problem, scales = interval.problem, interval.survey.scales
        lower, upper = self._lower.copy(), np.full(self.program.count, np.inf)
        lower[self._decisions] = terms.lows.take(self._decision_sources) / self._decision_scales
        upper[self._decisions] = terms.highs.take(self._decision_sources) / self._decision_scales
        given = [
            *(interval.carry @ (situation.state / interval.survey.state_scales)).tolist(),
            *(terms.peaks[name].paid[0] / scales[name] for name in interval.charged_peaks),
            *(situation.controls[name] / scales[name] for name in problem.controls),
        ]
        return Instance(np.array(given), self._parameters.of(terms, margins, strictness), lower, upper)

    def cold_start(self, situation: Situation, instance: Instance, controls: Array | None = None) -> Iterate:
        """Everything stays as it is, but for the controls if others are given."""
        stage, interval = self.stage, self.interval
        own = np.zeros(len(stage.symbols.own))
        handed_on = stage.symbols.own.rows["peaks"].stop
        own[:handed_on] = instance.given[:handed_on]
        state, start = situation.state / interval.survey.state_scales, stage.symbols.own.rows["start"]
        own[handed_on : start.start], own[start] = np.resize(state, start.start - handed_on), state[interval.anchored]
        controls = instance.given[handed_on:] if controls is None else controls / interval.control_scales
        variables = np.empty(self.program.count)
        variables[self._decisions], variables[self.own] = np.append(controls, controls[interval.ramped]), own
        return Iterate(np.clip(variables, instance.lower, instance.upper))

    def shifted(self, iterate: Iterate) -> Iterate:
        """The solution one interval later, with the last interval repeated."""
        later, source = self.tree.successor, self._later
        if iterate.on_bounds is None or iterate.on_constraints is None:
            return Iterate(iterate.variables[source])
        on_constraints = iterate.on_constraints.reshape(len(later), -1).take(later, axis=0).ravel()
        return Iterate(iterate.variables[source], iterate.on_bounds[source], on_constraints)

    def controls(self, iterate: Iterate) -> tuple[Array, Array]:
        """In SI, a row for each node: at the start of its interval, and at the end."""
        decisions = iterate.variables[self.shared]
        scales = self.interval.control_scales
        return decisions[:, : len(scales)] * scales, decisions[:, self._last] * scales

    def excesses(self, instance: Instance, iterate: Iterate, nodes: int) -> Array:
        """How far the program has each signal beyond its limit (column) in each of the first nodes (row)."""
        variables = np.concatenate([iterate.variables, instance.given]).take(self.program.places[:nodes])
        return np.array([self._excesses(*node)[0].copy() for node in zip(variables, instance.parameters, strict=False)])

    def cost(self, instance: Instance, iterate: Iterate) -> float:
        """Without tie-breakers and penalties. So the instance must have no ties, which would be in its prices."""
        variables = np.append(iterate.variables, instance.given)[self.program.places]
        return (
            sum(self._cost(*node)[0][0] for node in zip(variables, instance.parameters, strict=True))
            / self.tree.scenarios
        )

    def first_cost(self, instance: Instance, iterate: Iterate) -> float:
        """The first node's running cost, less the worth of what is stored at its end."""
        variables = np.concatenate([iterate.variables, instance.given]).take(self.program.places[0])
        return self._cost(variables, instance.parameters[0])[1][0]

    def first_states(self, situation: Situation, iterate: Iterate) -> Array:
        """In SI, where each node starts."""
        places = self.own[:, self.stage.symbols.own.rows["states", len(self.interval.points) - 1]]
        return np.vstack([iterate.variables[places] * self.interval.survey.state_scales, situation.state])[
            self.tree.parent
        ]

    def slacks(self, iterate: Iterate) -> Array:
        return iterate.variables[self._slacks]
