"""Economic predictive control on a scenario tree, and the open-loop plan as its one-solve case."""

import math
import time
from collections import deque
from dataclasses import replace

import numpy as np

from heatloop.control import Decision, Observation
from heatloop.control.interior import InteriorPoint
from heatloop.control.ipopt import Ipopt
from heatloop.control.program import Instance, Iterate, Outcome
from heatloop.control.rehearsal import Rehearsal
from heatloop.control.transcription import Situation, Transcription
from heatloop.data.series import Array
from heatloop.errors import HeatLoopError

_MOST_TIGHTENINGS = 4


class Nmpc:
    """`margins` tighten the limits, in their order. `time_limit` bounds all solves of one decision."""

    def __init__(
        self,
        transcription: Transcription,
        step: float,
        margins: Array,
        time_limit: float,
        max_iterations: int,
    ) -> None:
        self._solvers = [kind(transcription.program, max_iterations) for kind in (InteriorPoint, Ipopt)]
        self._transcription, self._step, self._time_limit = transcription, step, time_limit
        self._problem = transcription.stage.problem
        self._margins = np.tile(margins, (len(transcription.tree.depth), 1))
        self._rehearsal = Rehearsal(transcription, step, self._intervals_applied())
        self._guess: Iterate | None = None
        self._plan: deque[Decision] = deque()
        self._peaks = dict.fromkeys(transcription.stage.peaks, -math.inf)
        self._is_first = True

    def decide(self, observation: Observation) -> Decision:
        situation = self._situation(observation)
        self._is_first = False
        outcome = self._optimise(situation)
        if outcome.solved:
            self._plan = self._decisions(outcome.iterate, situation)
        kept = outcome.iterate if outcome.solved else self._guess
        self._guess = kept and self._transcription.shifted(kept)
        safe = Decision({name: control.start for name, control in self._problem.controls.items()})
        status = outcome.status
        if not outcome.solved:
            status += "; kept to the last plan" if self._plan else "; fell back to the start values"
        decision = self._plan.popleft() if self._plan else safe
        return replace(decision, status=status, iterations=outcome.iterations, failed=not outcome.solved)

    def _intervals_applied(self) -> int:
        return 1

    def _edges(self, now: float) -> Array:
        return now + self._step * np.arange(self._transcription.tree.horizon + 1)

    def _situation(self, observation: Observation) -> Situation:
        tree, forecast, estimate = self._transcription.tree, observation.forecast, observation.estimate
        assert forecast and estimate
        inputs = {name: np.full(len(tree.depth), value) for name, value in estimate.unknowns.items()}
        inputs |= {name: tree.spread(paths) for name, paths in forecast.paths.items()}
        self._peaks = {name: max(peak, observation.signals.get(name, 0.0)) for name, peak in self._peaks.items()}
        edges = self._edges(observation.time)
        return Situation(
            edges, estimate.state, inputs, forecast.weights, observation.signals, self._peaks, self._is_first
        )

    def _optimise(self, situation: Situation) -> Outcome:
        transcription, deadline = self._transcription, time.monotonic() + self._time_limit
        instance = transcription.instance(situation, self._margins)
        outcome = self._solve(situation, instance, self._guess, deadline)
        return self._tightened(situation, instance, outcome, deadline) if outcome.solved else outcome

    def _solve(self, situation: Situation, instance: Instance, warm: Iterate | None, deadline: float) -> Outcome:
        """Each attempt is slower and surer than the one before."""
        own, ipopt = self._solvers
        iterations = 0
        for solver, guess in [(own, warm), (own, None), (ipopt, None)][warm is None :]:
            outcome = solver.solve(instance, guess or self._transcription.cold_start(situation, instance), deadline)
            iterations += outcome.iterations
            if outcome.solved:
                break
        return replace(outcome, iterations=iterations)

    def _tightened(self, situation: Situation, instance: Instance, best: Outcome, deadline: float) -> Outcome:
        """Where the full model would break a limit that the program holds, tighten it and solve again."""
        transcription, rehearsal = self._transcription, self._rehearsal
        if not self._problem.limits:
            return best

        def tried(outcome: Outcome) -> Array:
            return rehearsal.violations(situation, *transcription.controls(outcome.iterate))

        margins, iterations, actual = self._margins.copy(), best.iterations, tried(best)
        believed = transcription.excesses(instance, best.iterate, len(actual))
        allowed = np.maximum(believed, -self._margins[: len(actual)]) + rehearsal.tolerances / 2
        sizes = np.array([transcription.stage.survey.scales[limit.signal] for limit in self._problem.limits])
        for _ in range(_MOST_TIGHTENINGS):
            if not (missed := actual > allowed).any():
                break
            margins[: len(actual)][missed] = (self._margins[: len(actual)] + actual - believed)[missed]
            instance = transcription.instance(situation, margins)
            outcome = self._solve(situation, instance, best.iterate, deadline)
            iterations += outcome.iterations
            before, now = actual, tried(outcome)
            left, was = ((np.maximum(excess - allowed, 0.0) / sizes).sum() for excess in (now, before))
            if not outcome.solved or left > 0.95 * was:
                break
            best, actual, believed = outcome, now, transcription.excesses(instance, outcome.iterate, len(now))
        return replace(best, iterations=iterations)

    def _decisions(self, iterate: Iterate, situation: Situation) -> deque[Decision]:
        """Along the likeliest scenario."""
        names, linear = list(self._problem.controls), self._transcription.stage.linear
        nodes = self._transcription.tree.nodes[np.argmax(situation.weights)]
        firsts, lasts = (part[nodes].tolist() for part in self._transcription.controls(iterate))
        return deque(
            Decision(dict(zip(names, first, strict=True)), {names[i]: last[i] for i in linear})
            for first, last in zip(firsts, lasts, strict=True)
        )


class Plan(Nmpc):
    """One solve over the whole run, whose decisions are then handed out in turn."""

    def decide(self, observation: Observation) -> Decision:
        if not self._is_first:
            return replace(self._plan.popleft(), status="planned")
        decision = super().decide(observation)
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
