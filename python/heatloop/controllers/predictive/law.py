"""Economic predictive control on a scenario tree, and the open-loop plan as its one-solve case."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from heatloop.controllers.predictive.margins import Margins
from heatloop.data.series import Array
from heatloop.errors import HeatLoopError
from heatloop.estimation.simulator import Simulator
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.full_model_check import FullModelCheck
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.solvers.program import Iterate, Outcome, Solver
from heatloop.strategy import Decision, Observation

_MOST_TIGHTENINGS = 4
_LEAST_PROGRESS = 0.95
"""A tightening is kept if it leaves less than this share of the full model's violations."""


class Nmpc:
    """`time_limit` bounds all solves of one decision."""

    def __init__(
        self,
        transcription: Transcription,
        solver: Solver,
        simulator: Simulator,
        step: float,
        margins: Margins,
        time_limit: float,
    ) -> None:
        self._transcription, self._solver, self._margins = transcription, solver, margins
        self._step, self._time_limit = step, time_limit
        self._problem = transcription.interval.problem
        self._check = FullModelCheck(transcription, simulator, self._intervals_applied())
        self._guess: Iterate | None = None
        self._plan = np.empty((0, 2, len(self._problem.controls)))
        """What is left of the last one: each control at the start and at the end of each step."""
        self._peaks = np.full(len(transcription.interval.charged_peaks), -np.inf)
        self._is_first = True
        self._stored: deque[Decision] = deque()

    def resume(self, decisions: Sequence[Decision]) -> None:
        """Hand out the decisions of an earlier run again, and then go on from the memory of its last."""
        self._stored = deque(decisions)
        if decisions and (memory := decisions[-1].memory):
            self._plan, self._peaks, self._is_first = memory["plan"], memory["peaks"], False
            parts = [memory.get(part.name) for part in fields(Iterate)]
            self._guess = Iterate(*parts) if parts[0] is not None else None  # type: ignore[arg-type]

    def close(self) -> None:
        self._solver.close()

    def decide(self, observation: Observation) -> Decision:
        return self._stored.popleft() if self._stored else self._decide_anew(observation)

    def _decide_anew(self, observation: Observation) -> Decision:
        situation = self._situation(observation)
        self._is_first = False
        outcome = self._optimise(situation, self._margins.at(observation))
        status = outcome.status
        if outcome.solved:
            likeliest = self._transcription.tree.nodes[np.argmax(situation.weights)]
            self._plan = np.stack(self._transcription.controls(outcome.iterate), axis=1)[likeliest]
        else:
            status += "; kept to the last plan" if len(self._plan) else "; fell back to the start values"
        kept = outcome.iterate if outcome.solved else self._guess
        self._guess = kept and self._transcription.shifted(kept)
        return self._next(status, outcome.iterations, failed=not outcome.solved)

    def _next(self, status: str, iterations: int = 0, *, failed: bool = False) -> Decision:
        names = list(self._problem.controls)
        starts = [control.start for control in self._problem.controls.values()]
        first, last = self._plan[0].tolist() if len(self._plan) else (starts, starts)
        self._plan = self._plan[1:]
        memory = {"plan": self._plan, "peaks": self._peaks}
        memory |= {key: part for key, part in vars(self._guess).items() if part is not None} if self._guess else {}
        ends = {names[i]: last[i] for i in self._transcription.interval.ramped}
        return Decision(dict(zip(names, first, strict=True)), ends, status, iterations, failed, memory)

    def _intervals_applied(self) -> int:
        return 1

    def _edges(self, now: float) -> Array:
        return now + self._step * np.arange(self._transcription.tree.horizon + 1)

    def _situation(self, observation: Observation) -> Situation:
        tree, forecast, estimate = self._transcription.tree, observation.forecast, observation.estimate
        assert forecast and estimate
        inputs = {name: np.full(len(tree.depth), value) for name, value in estimate.unknowns.items()}
        inputs |= {name: tree.spread(paths) for name, paths in forecast.paths.items()}
        signals, charged = observation.signals, self._transcription.interval.charged_peaks
        self._peaks = np.fmax(self._peaks, [signals.get(name, 0.0) for name in charged])
        peaks, edges = dict(zip(charged, self._peaks, strict=True)), self._edges(observation.time)
        return Situation(edges, estimate.state, inputs, forecast.weights, signals, peaks, self._is_first)

    def _optimise(self, situation: Situation, wanted: Array) -> Outcome:
        """Where the full model would break a limit that the program holds, tighten it and solve again."""
        transcription, check, deadline = self._transcription, self._check, time.monotonic() + self._time_limit
        margins = np.tile(wanted, (len(transcription.tree.depth), 1))

        def attempt(warm: Iterate | None) -> tuple[Outcome, Array, Array]:
            """With how far beyond its limit each signal would be, by the program and by the full model."""
            instance = transcription.instance(situation, margins)
            outcome = self._solver.solve(
                instance, warm, lambda: transcription.cold_start(situation, instance), deadline
            )
            if not (outcome.solved and len(wanted)):
                return outcome, np.empty((0, len(wanted))), np.empty((0, len(wanted)))
            actual = check.violations(situation, *transcription.controls(outcome.iterate))
            return outcome, transcription.excesses(instance, outcome.iterate, len(actual)), actual

        best, believed, actual = attempt(self._guess)
        iterations, allowed = best.iterations, np.maximum(believed, -wanted) + check.tolerances / 2
        for _ in range(_MOST_TIGHTENINGS):
            if not (missed := actual > allowed).any():
                break
            margins[: len(actual)][missed] = (wanted + actual - believed)[missed]
            before = (np.maximum(actual - allowed, 0.0) / check.scales).sum()
            outcome, believed, actual = attempt(best.iterate)
            iterations += outcome.iterations
            if (
                not outcome.solved
                or (np.maximum(actual - allowed, 0.0) / check.scales).sum() > _LEAST_PROGRESS * before
            ):
                break
            best = outcome
        return replace(best, iterations=iterations)


class Plan(Nmpc):
    """One solve over the whole run, whose decisions are then handed out in turn."""

    def _decide_anew(self, observation: Observation) -> Decision:
        if not self._is_first:
            return self._next("planned")
        decision = super()._decide_anew(observation)
        self._guess = None
        if decision.failed:
            raise HeatLoopError(
                f"no plan was found: {decision.status.partition(';')[0]}. Check that every control has bounds and "
                "the model's equations are smooth, or raise the controller's max_iterations or time_limit."
            )
        return decision

    def _intervals_applied(self) -> int:
        return self._transcription.tree.horizon

    def _edges(self, now: float) -> Array:
        return self._problem.grid(self._step)
