"""Solve a scenario tree's program by progressive hedging, with the scenarios shared out among workers."""

import functools
import math
import pickle
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.errors import HeatLoopError
from heatloop.executor import Executor
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.hedging.algorithm import hedge
from heatloop.optimiser.solvers.direct import DirectSolver
from heatloop.optimiser.solvers.program import Attempts, Instance, Iterate, Outcome, Program
from heatloop.optimiser.tree import Tree

_MOST_DISAGREEMENT, _MOST_DRIFT = 2e-4, 2e-4
"""As a share of each control's range, and of the cost of an interval over that range."""
_FIRST_PENALTY = 1.0
"""On a decision's squared distance from the consensus. It is adapted from there."""
_VARIABLES_IN_A_GROUP = 3000
"""Small scenarios are solved in groups of about this size, which spreads the solver's overhead."""
_ROUNDS_FOR_AN_ITERATION = 20
"""Where a limit must give way, the prices take thousands of rounds to reach its penalty."""


@dataclass(frozen=True)
class _Task:
    """Several scenarios, side by side in one program: one factorisation then serves them all."""

    blueprint: bytes
    instance: Instance
    warm: Iterate | None
    cold: Iterate
    seconds: float


class _Unsolved(Exception):
    pass


class HedgingSolver:
    """`max_iterations` bounds the rounds, and each subproblem's iterations.

    The groups follow from the tree alone, so the answer does not depend on the number of workers.
    """

    def __init__(self, tree: Transcription, max_iterations: int, workers: int, scheduler: str | None) -> None:
        executor = Executor(workers, scheduler) if workers > 1 or scheduler else None
        self._tree, self._max_iterations, self._executor = tree, max_iterations, executor
        stage, nodes = tree.stage, tree.tree.nodes
        path = Transcription(stage, Tree(tree.tree.horizon))
        self._places = np.empty((len(nodes), path.program.count), dtype=np.intp)
        """Where each scenario's variables lie among the tree's."""
        self._places[:, path.shared], self._places[:, path.own] = tree.shared[nodes], tree.own[nodes]
        self._decisions = path.shared.ravel()
        size = max(_VARIABLES_IN_A_GROUP // path.program.count, 1)
        self._groups = np.array_split(np.arange(len(nodes)), math.ceil(len(nodes) / size))
        self._blueprints = {
            count: pickle.dumps((stage.function, stage.equalities, *path.program.repeated(count), max_iterations))
            for count in set(map(len, self._groups))
        }
        """What a worker builds its solver from, by the number of scenarios in the group."""

    def solve(
        self,
        instance: Instance,
        warm: Iterate | None,
        cold: Callable[[], Iterate],
        deadline: float,
        *,
        attempts: Attempts = "all",
    ) -> Outcome:
        rows, nodes, places = self._tree.stage.symbols.parameters.rows, self._tree.tree.nodes, self._places
        parameters = instance.parameters[nodes]
        weights = parameters[:, -1, rows["weight"]].ravel() / len(nodes)
        parameters[:, :, rows["weight"]] = 1.0
        start = (warm or cold()).variables
        iterates: list[Iterate | None] = [None] * len(self._groups)
        variables = np.empty(places.shape)

        def solve_each(linear: Array, quadratic: Array) -> Array:
            for key, values in ((("hedging", "linear"), linear), (("hedging", "quadratic"), quadratic)):
                parameters[:, :, rows[key]] = values.reshape(*nodes.shape, -1)
            tasks = []
            for group, iterate in zip(self._groups, iterates, strict=True):
                mine, blueprint = places[group].ravel(), self._blueprints[len(group)]
                part = Instance(
                    instance.given,
                    parameters[group].reshape(-1, parameters.shape[2]),
                    instance.lower[mine],
                    instance.upper[mine],
                )
                tasks.append(_Task(blueprint, part, iterate, Iterate(start[mine]), deadline - time.monotonic()))
            for i, outcome in self._executor.map(_work, tasks) if self._executor else enumerate(map(_work, tasks)):
                if isinstance(outcome, HeatLoopError) or not outcome.solved:
                    raise _Unsolved(outcome if isinstance(outcome, HeatLoopError) else outcome.status)
                iterates[i] = outcome.iterate
                variables[self._groups[i]] = outcome.iterate.variables.reshape(len(self._groups[i]), -1)
            return variables[:, self._decisions]

        count, status = 0, "the scenarios did not come to agree"
        try:
            for count, latest in enumerate(
                hedge(solve_each, weights, places[:, self._decisions], _FIRST_PENALTY), start=1
            ):
                if latest.disagreement < _MOST_DISAGREEMENT and latest.drift < _MOST_DRIFT:
                    return Outcome(self._averaged(variables, weights), True, "ok", count)
                if count >= _ROUNDS_FOR_AN_ITERATION * self._max_iterations:
                    break
                if time.monotonic() > deadline:
                    raise _Unsolved("time limit reached")
        except _Unsolved as error:
            status = str(error)
        return Outcome(Iterate(start), False, status, count)

    def _averaged(self, variables: Array, weights: Array) -> Iterate:
        places, masses = self._places.ravel(), np.repeat(weights, variables.shape[1])
        return Iterate(np.bincount(places, masses * variables.ravel()) / np.bincount(places, masses))

    def close(self) -> None:
        if self._executor:
            self._executor.close()


def _work(task: _Task) -> Outcome:
    return _solver(task.blueprint).solve(task.instance, task.warm, lambda: task.cold, time.monotonic() + task.seconds)


def _solver(blueprint: bytes) -> DirectSolver:
    """A solver works in buffers of its own, so threads cannot share one."""
    return _built(blueprint, threading.get_ident())


@functools.lru_cache(maxsize=8)
def _built(blueprint: bytes, _: int) -> DirectSolver:
    """Subproblems that are solved less closely than the scenarios must agree can keep the rounds in a cycle."""
    *arguments, max_iterations = pickle.loads(blueprint)
    return DirectSolver(Program(*arguments), max_iterations, centred=True)
