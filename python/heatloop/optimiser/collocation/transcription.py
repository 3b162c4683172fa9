"""The optimal control problem on a scenario tree: from a state and a forecast to a program's numbers, and back."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from heatloop.compiler.in_place import InPlace
from heatloop.data.series import Array, Series
from heatloop.optimiser.collocation.stage import Stage
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.solvers.program import Instance, Iterate, Program
from heatloop.optimiser.tree import Tree
from heatloop.problem import Follow, Profile

_EARLY_WORTH, _PRICE_DISCOUNT = 0.005, 0.01
"""Where a store has a worth, of two plans that cost the same the one wins that dumps later, and that buys
later too. So a share of the worth is spread over the horizon, and prices fall by a larger share along it."""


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
        self._first_siblings = np.unique(tree.decision, return_index=True)[1]
        self._control_places = [self._decisions.T[[i, int(last)]] for i, last in enumerate(self._last)]
        self._later = np.empty(count, dtype=np.intp)
        self._later[self.shared], self._later[self.own] = self.shared[tree.successor], self.own[tree.successor]
        handed_on = np.hstack([self.own[:, : stage.symbols.own.rows["peaks"].stop], self.shared[:, self._last]])
        inherited = np.vstack([handed_on, count + np.arange(len(stage.symbols.inherited))])[tree.parent]
        places = np.hstack([inherited, self.shared, self.own])
        self.program = Program(stage.function, stage.equalities, places, count)
        self._excesses = InPlace(stage.excesses)

    def instance(self, situation: Situation, margins: Array) -> Instance:
        """`margins[n, i]` tightens limit i in node n."""
        stage, interval, tree, edges = self.stage, self.interval, self.tree, situation.edges
        problem, scales = interval.problem, interval.survey.scales
        discount = 1 - _PRICE_DISCOUNT * any(cost.final for cost in problem.costs.values()) * tree.depth / tree.horizon
        values: dict[Hashable, Array | float] = {
            "length": np.diff(edges)[tree.depth],
            "start": edges[tree.depth],
            "weight": tree.weights(situation.weights) * tree.scenarios,  # So that tolerances hold in each branch.
            "is last": (tree.depth == tree.horizon - 1) * 1.0,
            "worth": (tree.depth == tree.horizon - 1) * discount + _EARLY_WORTH / tree.horizon,
            "follows": np.where(tree.depth == 0, float(not situation.is_first), 1.0),
        }
        rows = stage.symbols.parameters.rows  # They lack the disturbances that only the plant has.
        values |= {("input", name): path for name, path in situation.inputs.items() if ("input", name) in rows}
        for number, limit in enumerate(problem.limits):
            values["margin", number] = margins[:, number]
            if isinstance(limit.bound, Series):
                bound = limit.bound.lowest(edges) if limit.sign > 0 else limit.bound.highest(edges)
                values["bound", number] = bound[tree.depth]
                if limit.signal not in interval.survey.direct_outputs:  # It cannot jump when the bound does.
                    tightening = np.maximum(limit.sign * (bound - limit.bound.sample(edges[1:])), 0)
                    values["end margin", number] = tightening[tree.depth]
        values |= {("end", name): series.at(edges[-1]) for name, series in stage.ends.items()}
        for name, cost in problem.costs.items():
            parts = [(cost.price, 1.0), (cost.co2, problem.co2_price)]
            values["price", name] = discount * sum(
                factor * part.means(edges)[tree.depth] for part, factor in parts if part
            )
            if isinstance(cost.setpoint, Series):
                values["setpoint", name] = cost.setpoint.means(edges)[tree.depth]
        parameters = np.zeros((len(stage.symbols.parameters), len(tree.depth)))
        for key, value in values.items():
            parameters[rows[key]] = value

        lower, upper = np.full(self.program.count, -np.inf), np.full(self.program.count, np.inf)
        lower[self.own[:, stage.first_slack :]] = 0.0
        for i, control in enumerate(problem.controls.values()):
            low, high = self._side(control.min, -1, situation), self._side(control.max, 1, situation)
            # Siblings lie side by side, and their decision must suit them all.
            lower[self._control_places[i]] = np.maximum.reduceat(low, self._first_siblings) / interval.control_scales[i]
            upper[self._control_places[i]] = (
                np.minimum.reduceat(high, self._first_siblings) / interval.control_scales[i]
            )
        given: list[Any] = [
            interval.carry @ (situation.state / interval.survey.state_scales),
            [situation.peaks[name] / scales[name] for name in interval.charged_peaks],
            [situation.controls[name] / scales[name] for name in problem.controls],
        ]
        return Instance(np.concatenate(given), parameters.T.copy(), np.minimum(lower, upper), upper)

    def _side(self, bound: Profile, sign: int, situation: Situation) -> Array:
        if isinstance(bound, Follow):
            return bound.scale * situation.inputs[bound.signal]
        return (bound.lowest if sign > 0 else bound.highest)(situation.edges)[self.tree.depth]

    def cold_start(self, situation: Situation, instance: Instance) -> Iterate:
        """Everything stays as it is."""
        stage, interval = self.stage, self.interval
        own = np.zeros(len(stage.symbols.own))
        handed_on = stage.symbols.own.rows["peaks"].stop
        own[:handed_on] = instance.given[:handed_on]
        state, start = situation.state / interval.survey.state_scales, stage.symbols.own.rows["start"]
        own[handed_on : start.start], own[start] = np.resize(state, start.start - handed_on), state[interval.anchored]
        controls = instance.given[handed_on:]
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
