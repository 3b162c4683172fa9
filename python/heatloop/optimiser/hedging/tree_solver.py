"""Solve a scenario tree's program by progressive hedging, with the scenarios shared out among workers."""

import functools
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
from heatloop.optimiser.solvers.newton import summed
from heatloop.optimiser.solvers.program import Instance, Iterate, Outcome, Program
from heatloop.optimiser.tree import Tree

_DISAGREEMENT, _DRIFT = 2e-4, 2e-4
"""As a share of each control's range, and of the cost of an interval over that range."""
_FIRST_PENALTY = 1.0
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
    """`max_iterations` bounds the rounds, and each subproblem's iterations."""

    def __init__(self, tree: Transcription, max_iterations: int, shares: int, scheduler: str | None) -> None:
        executor = Executor(shares, scheduler) if shares > 1 or scheduler else None
        self._tree, self._max_iterations, self._executor = tree, max_iterations, executor
        stage, nodes = tree.stage, tree.tree.nodes
        path = Transcription(stage, Tree(tree.tree.horizon))
        self._places = np.empty((len(nodes), path.program.count), dtype=np.intp)
        """Where each scenario's variables lie among the tree's."""
        self._places[:, path.shared], self._places[:, path.own] = tree.shared[nodes], tree.own[nodes]
        self._decisions = path.shared.ravel()
        self._shares = np.array_split(np.arange(len(nodes)), min(shares, len(nodes)))
        self._blueprints = [
            pickle.dumps((stage.function, stage.equalities, *path.program.repeated(len(share)), max_iterations))
            for share in self._shares
        ]

    def solve(self, instance: Instance, warm: Iterate | None, cold: Callable[[], Iterate], deadline: float) -> Outcome:
        rows, nodes, places = self._tree.stage.symbols.parameters.rows, self._tree.tree.nodes, self._places
        parameters = instance.parameters[nodes]
        weights = parameters[:, -1, rows["weight"]].ravel() / len(nodes)
        parameters[:, :, rows["weight"]] = 1.0
        start = (warm or cold()).variables
        iterates: list[Iterate | None] = [None] * len(self._shares)
        variables = np.empty(places.shape)

        def solve_each(linear: Array, quadratic: Array) -> Array:
            for key, values in ((("hedging", "linear"), linear), (("hedging", "quadratic"), quadratic)):
                parameters[:, :, rows[key]] = values.reshape(*nodes.shape, -1)
            tasks = []
            for share, blueprint, iterate in zip(self._shares, self._blueprints, iterates, strict=True):
                mine = places[share].ravel()
                part = Instance(
                    instance.given,
                    parameters[share].reshape(-1, parameters.shape[2]),
                    instance.lower[mine],
                    instance.upper[mine],
                )
                tasks.append(_Task(blueprint, part, iterate, Iterate(start[mine]), deadline - time.monotonic()))
            for i, outcome in self._executor.map(_work, tasks) if self._executor else enumerate(map(_work, tasks)):
                if isinstance(outcome, HeatLoopError) or not outcome.solved:
                    raise _Unsolved(outcome if isinstance(outcome, HeatLoopError) else outcome.status)
                iterates[i] = outcome.iterate
                variables[self._shares[i]] = outcome.iterate.variables.reshape(len(self._shares[i]), -1)
            return variables[:, self._decisions]

        count, status = 0, "the scenarios did not come to agree"
        try:
            for count, latest in enumerate(
                hedge(solve_each, weights, places[:, self._decisions], _FIRST_PENALTY), start=1
            ):
                if latest.disagreement < _DISAGREEMENT and latest.drift < _DRIFT:
                    return Outcome(self._averaged(variables, weights), True, "ok", count)
                if count >= _ROUNDS_FOR_AN_ITERATION * self._max_iterations:
                    break
                if time.monotonic() > deadline:
                    raise _Unsolved("time limit reached")
        except _Unsolved as error:
            status = str(error)
        return Outcome(Iterate(start), False, status, count)

    def _averaged(self, variables: Array, weights: Array) -> Iterate:
        places, count = self._places.ravel(), self._tree.program.count
        masses = np.repeat(weights, variables.shape[1])
        return Iterate(summed(places, masses * variables.ravel(), count) / summed(places, masses, count))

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
    *arguments, max_iterations = pickle.loads(blueprint)
    return DirectSolver(Program(*arguments), max_iterations)
