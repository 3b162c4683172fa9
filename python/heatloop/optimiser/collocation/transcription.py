"""The optimal control problem on a scenario tree: from a state and a forecast to a program's numbers, and back."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array, Series
from heatloop.optimiser.collocation.stage import Stage
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.solvers.program import Instance, Iterate, Program
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.tree import Tree
from heatloop.problem import Follow

_EARLY_WORTH, _PRICE_DISCOUNT = 0.005, 0.01
"""Where a store has a worth, of two plans that cost the same the one wins that dumps later, and that buys
later too. So a share of the worth is spread over the horizon, and prices fall by a larger share along it."""


@dataclass(frozen=True)
class Strictness:
    """Factors on the tie-breakers, and on the penalty for a violation."""

    ties: float = 1.0
    penalty: float = 1.0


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
        self._control_places = [self._decisions.T[[i, int(last)]] for i, last in enumerate(self._last)]
        self._later = np.empty(count, dtype=np.intp)
        self._later[self.shared], self._later[self.own] = self.shared[tree.successor], self.own[tree.successor]
        handed_on = np.hstack([self.own[:, : stage.symbols.own.rows["peaks"].stop], self.shared[:, self._last]])
        inherited = np.vstack([handed_on, count + np.arange(len(stage.symbols.inherited))])[tree.parent]
        places = np.hstack([inherited, self.shared, self.own])
        self.program = Program(stage.function, stage.equalities, places, count)
        self._excesses, self._cost = InPlace(stage.excesses), InPlace(stage.cost)

    def instance(self, terms: Terms, margins: Array, strictness: Strictness) -> Instance:
        """`margins[n, i]` tightens limit i in node n."""
        stage, interval, tree, situation = self.stage, self.interval, self.tree, terms.situation
        problem, scales, is_last = interval.problem, interval.survey.scales, (tree.depth == tree.horizon - 1) * 1.0
        # What a horizon's last interval would gain by draining the pipes is never reaped, so its tie-breakers stay.
        is_whole_run = (situation.edges[0], situation.edges[-1]) == (problem.start, problem.stop)
        discount = 1 - strictness.ties * _PRICE_DISCOUNT * terms.finals.any() * tree.depth / tree.horizon
        values: dict[Hashable, Array | float] = {
            "length": terms.lengths,
            "start": situation.edges[tree.depth],
            "weight": terms.weights * tree.scenarios,  # So that tolerances hold in each branch.
            "is last": is_last,
            "worth": is_last * discount + strictness.ties * _EARLY_WORTH / tree.horizon,
            "follows": np.where(tree.depth == 0, float(not situation.is_first), 1.0),
            "ties": np.where(is_last * (not is_whole_run), 1.0, strictness.ties),
            "penalty": strictness.penalty,
        }
        rows = stage.symbols.parameters.rows  # They lack the disturbances that only the plant has.
        values |= {("input", name): path for name, path in situation.inputs.items() if ("input", name) in rows}
        for number, limit in enumerate(problem.limits):
            values["margin", number] = margins[:, number]
            if isinstance(limit.bound, Series):
                values["bound", number] = terms.bounds[:, number]
                if limit.signal not in interval.survey.direct_outputs:
                    values["end margin", number] = limit.sign * (terms.bounds[:, number] - terms.end_bounds[:, number])
        values |= {("end", name): value for name, value in situation.ends.items()}
        for number, (name, cost) in enumerate(problem.costs.items()):
            values["price", name], values["final", name] = discount * terms.prices[:, number], terms.finals[number]
            if not isinstance(cost.setpoint, Follow):
                values["setpoint", name] = terms.setpoints[:, number]
        for name, charge in terms.peaks.items():
            values["charge", name], values["opens", name] = charge.due[tree.depth], charge.opens[tree.depth]
        parameters = np.zeros((len(stage.symbols.parameters), len(tree.depth)))
        for key, value in values.items():
            parameters[rows[key]] = value

        lower, upper = np.full(self.program.count, -np.inf), np.full(self.program.count, np.inf)
        lower[self.own[:, stage.first_slack :]] = 0.0
        for i, places in enumerate(self._control_places):
            lower[places] = terms.lows[tree.first_siblings, i] / interval.control_scales[i]
            upper[places] = terms.highs[tree.first_siblings, i] / interval.control_scales[i]
        given: list[Any] = [
            interval.carry @ (situation.state / interval.survey.state_scales),
            [terms.peaks[name].paid[0] / scales[name] for name in interval.charged_peaks],
            [situation.controls[name] / scales[name] for name in problem.controls],
        ]
        return Instance(np.concatenate(given), parameters.T.copy(), lower, upper)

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
        on_constraints = iterate.on_constraints.reshape(len(later), -1)[later].ravel()
        return Iterate(iterate.variables[source], iterate.on_bounds[source], on_constraints)

    def controls(self, iterate: Iterate) -> tuple[Array, Array]:
        """In SI, a row for each node: at the start of its interval, and at the end."""
        decisions = iterate.variables[self.shared]
        scales = self.interval.control_scales
        return decisions[:, : len(scales)] * scales, decisions[:, self._last] * scales

    def excesses(self, instance: Instance, iterate: Iterate, nodes: int) -> Array:
        """How far the program has each signal beyond its limit (column) in each of the first nodes (row)."""
        variables = np.append(iterate.variables, instance.given)[self.program.places[:nodes]]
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
        return self._cost(np.append(iterate.variables, instance.given)[self.program.places[0]], instance.parameters[0])[
            1
        ][0]

    def first_states(self, situation: Situation, iterate: Iterate) -> Array:
        """In SI, where each node starts."""
        places = self.own[:, self.stage.symbols.own.rows["states", len(self.interval.points) - 1]]
        return np.vstack([iterate.variables[places] * self.interval.survey.state_scales, situation.state])[
            self.tree.parent
        ]

    def slacks(self, iterate: Iterate) -> Array:
        return iterate.variables[self.own[:, self.stage.first_slack :]]
