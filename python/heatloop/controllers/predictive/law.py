"""Economic predictive control on a scenario tree, and the open-loop plan as its one-solve case."""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.controllers.forecasting import Horizon
from heatloop.controllers.predictive.margins import Margins
from heatloop.controllers.predictive.peak_outlook import PeakOutlook
from heatloop.controllers.predictive.worth import StoreWorth
from heatloop.data.series import INSTANT, Array, Series
from heatloop.errors import HeatLoopError
from heatloop.optimiser.checked import Answer, Optimiser
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.shooting.branching import Effort
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.starts import Search, from_several_starts
from heatloop.optimiser.terms import Terms
from heatloop.optimiser.windows import Windows, in_windows, needs_windows
from heatloop.strategy import Decision, Observation

IN_DOUBT = "the optimum is in doubt"
CUT_SHORT = "the search for a schedule stopped at its limit, and a better one may save up to"
_MISSED_END = 1e-3
"""An end is missed by more than this share of how far the output moves over the horizon."""


class Nmpc:
    """`time_limit` bounds all solves of one decision. An end of None asks for the output's value at the start."""

    ACCURACY, EFFORT = 1e-4, Effort(gap=2e-3, nodes=2000, given_up_within=0.01)
    """Shooting stops when a step promises less than this share of the cost."""

    def __init__(
        self,
        optimiser: Optimiser,
        horizon: Horizon,
        margins: Margins,
        ends: Mapping[str, Series | None],
        time_limit: float,
        outlook: PeakOutlook,
        worth: StoreWorth | None,
    ) -> None:
        self.outlook, self._worth, self._edges = outlook, worth, horizon
        self._optimiser, self._margins, self._ends, self._time_limit = optimiser, margins, ends, time_limit
        self.full_model = full_model = optimiser.full_model
        self._problem, self._tree = full_model.problem, full_model.tree
        self._plan = np.empty((0, 2, len(self._problem.controls)))
        """The last one, from the step at hand on: each control at the start and at the end of each step."""
        self._first_outputs: dict[str, float] = {}
        self._stored: deque[Decision] = deque()
        self.planned: tuple[Situation, Array] | None = None
        """What the last decision was made from, and its plan. None if it failed, or was not made here."""

    def resume(self, decisions: Sequence[Decision]) -> None:
        """Hand out the decisions of an earlier run again, and then go on from the memory of its last."""
        self._stored = deque(decisions)
        if decisions and (memory := decisions[-1].memory):
            self._plan = memory["plan"]
            self._optimiser.restore(memory)
            self.outlook.restore(memory)

    def close(self) -> None:
        self._optimiser.close()

    def decide(self, observation: Observation) -> Decision:
        if self._ends and not self._first_outputs:
            assert observation.estimate
            dynamics, estimate = self.full_model.dynamics, observation.estimate
            inputs = dynamics.vector({**observation.signals, **estimate.unknowns})
            outputs = dynamics.linearised(observation.time, estimate.state, inputs).outputs.tolist()
            self._first_outputs = {v.name: value for v, value in zip(dynamics.outputs, outputs, strict=True)}
        self.planned = None
        return self._stored.popleft() if self._stored else self._decide_anew(observation)

    def _decide_anew(self, observation: Observation) -> Decision:
        situation = self._situation(observation)
        self._plan = self._plan[not self._is_inside_a_step(situation.edges) :]
        answer = self._solve(situation, time.monotonic() + self._time_limit)
        solution, status = answer.solution, answer.solution.status
        if solution.solved:
            likeliest = self._tree.nodes[np.argmax(situation.weights)]
            self._plan = np.stack([solution.firsts, solution.lasts], axis=1)[likeliest]
            self.planned = situation, self._plan
            status += "".join(f"; the end of {name} gives way" for name in self._missed_ends(situation, answer))
            status += f"; {IN_DOUBT} ({solution.doubt})" if solution.doubt else ""
            status += f"; {CUT_SHORT} {100 * solution.gap:.1f} %" if solution.gap else ""
        else:
            status += "; kept to the last plan" if len(self._plan) else "; fell back to the start values"
        return self._next(status, solution.iterations, failed=not solution.solved)

    def _solve(self, situation: Situation, deadline: float) -> Answer:
        """Half of the time is kept from the outlook."""
        return self._optimiser.solve(self.outlook.weighed(situation, (time.monotonic() + deadline) / 2), deadline)

    def _missed_ends(self, situation: Situation, answer: Answer) -> list[str]:
        if not situation.ends:
            return []
        full_model, terms = self.full_model, Terms.of(self._problem, self._tree, situation)
        if (
            answer.method == "collocation"
            and answer.attempt
            and not self._optimiser.collocation.given_way(answer.attempt)
        ):
            return []
        values = (answer.course or full_model.run(terms, answer.solution.firsts, answer.solution.lasts)).values
        misses = np.abs(Objective(full_model, terms).misses(values)).max(axis=0)
        ends = values[:, :, full_model.ends]
        allowed = _MISSED_END * np.ptp(ends, axis=(0, 1)) + 1e-9 * np.abs(ends).max(axis=(0, 1))
        return [name for name, is_missed in zip(situation.ends, misses > allowed, strict=True) if is_missed]

    def _next(self, status: str, iterations: int = 0, *, failed: bool = False) -> Decision:
        names = list(self._problem.controls)
        starts = [control.start for control in self._problem.controls.values()]
        first, last = self._plan[0].tolist() if len(self._plan) else (starts, starts)
        ends = {names[i]: last[i] for i in self.full_model.ramped}
        return Decision(dict(zip(names, first, strict=True)), ends, status, iterations, failed, self._memory())

    def _memory(self) -> dict[str, Array]:
        return {"plan": self._plan} | self._optimiser.memory() | self.outlook.memory()

    def _is_inside_a_step(self, edges: Array) -> bool:
        return bool(edges[0] > self._problem.start and edges[1] - edges[0] < self.full_model.step - INSTANT)

    def _situation(self, observation: Observation) -> Situation:
        tree, problem, forecast, estimate = self._tree, self._problem, observation.forecast, observation.estimate
        assert forecast and estimate
        inputs = {name: np.full(len(tree.depth), value) for name, value in estimate.unknowns.items()}
        inputs |= {name: tree.spread(paths) for name, paths in forecast.paths.items()}
        edges = self._edges(observation.time)
        ends = {name: end.at(edges[-1]) if end else self._first_outputs[name] for name, end in self._ends.items()}
        rated = [n for n, c in problem.controls.items() if c.rate < np.inf] if self._is_inside_a_step(edges) else []
        return Situation(
            edges, estimate.state, inputs, forecast.weights, observation.signals,
            observation.peaks, ends, self._margins.at(observation),
            observation.time == problem.start, held_until=observation.held_until,
            first_bounds={name: observation.bounds[name] for name in rated},
            worth=self._worth.factor(edges) if self._worth else 1.0,
        )  # fmt: skip


@dataclass(frozen=True)
class Prediction:
    cost: float
    size: float
    broken_limits: set[str]


class Plan(Nmpc):
    """One solve over the whole run, whose decisions are then handed out in turn."""

    ACCURACY, EFFORT = 1e-5, Effort(gap=1e-3, nodes=100_000)

    search: Search | None = None
    """None for a linear plant, whose optimum is global, and for a plan in windows."""
    windows: Windows | None = None
    prediction: Prediction | None = None

    def resume(self, decisions: Sequence[Decision]) -> None:
        """It is made again, with its prediction."""

    def _decide_anew(self, observation: Observation) -> Decision:
        if observation.time == self._problem.start:
            return super()._decide_anew(observation)
        self._plan = self._plan[1:]
        return self._next("planned")

    def _solve(self, situation: Situation, deadline: float) -> Answer:
        terms = Terms.of(self._problem, self._tree, situation)
        if needs_windows(self.full_model):
            self.windows = in_windows(self._optimiser, terms, self.outlook.weighed, deadline)
        answer = self.windows.answer if self.windows else self._optimiser.solve(situation, deadline)
        if not answer.solution.solved:
            cause = answer.solution.status
            raise HeatLoopError(
                f"no plan was found: {cause}."
                + (
                    " Raise the controller's max_iterations or time_limit."
                    if "limit" in cause or "iterations" in cause
                    else ""
                )
            )
        if not (self.full_model.structure.is_linear or self.windows):
            self.search = from_several_starts(self._optimiser, terms, answer, deadline)
            answer = self.search.best
        assert answer.course
        objective, values = Objective(self.full_model, terms), answer.course.values
        is_broken = objective.worst_excesses(values) - situation.margins > objective.full_model.tolerances / 2
        broken = {limit.signal for limit, flag in zip(self._problem.limits, is_broken, strict=True) if flag}
        self.prediction = Prediction(objective.money(values), objective.size(values), broken)
        return answer

    def _memory(self) -> dict[str, Array]:
        return {}
