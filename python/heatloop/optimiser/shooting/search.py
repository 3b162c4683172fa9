"""Take the steps that the linear program proposes, for as long as the full model bears them out."""

import time
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.overshoots import is_let_be
from heatloop.optimiser.full_model.simulation import Course
from heatloop.optimiser.shooting.branching import Effort
from heatloop.optimiser.shooting.decisions import Decisions
from heatloop.optimiser.shooting.jumps import Jumps
from heatloop.optimiser.shooting.linearisation import Lineariser
from heatloop.optimiser.shooting.radii import LEAST, MOST, JumpLimit, Radii
from heatloop.optimiser.shooting.subproblem import Step, Subproblem

_ACCEPTED, _GOOD = 0.05, 0.6
"""The gain of a step as a share of that which was promised."""
_FURTHEST = 50
"""In tolerances: how far past a limit a step may land by surprise. Further out, the model may mean nothing."""
_LITTLE_RELIEF = 5e-3
"""As a share of the violations that cannot be removed."""
_MISLED = 9
"""Refusals in a row, over which the radius shrinks to a ten-thousandth or less."""
_CORRECTIONS = 2
"""How often a step that has broken a limit is solved again, with the error that the simulation showed."""
_FAR_WORSE, _FURTHER, _MOST_OVERREACHES = 3, 9, 3
"""In gains that would be enough to stop at; by how much the squares' pieces are then stretched; and how often."""
OUT_OF_TIME = "time limit reached"


class CutShort(Exception):
    """The search has found no optimum, and the message says why."""


@dataclass(frozen=True)
class _Proposal:
    step: Step
    room: tuple[Array, Array]
    """How far each move could go, down and up."""
    weights: Array
    """Of each violation, in the merit by which the step is judged."""
    promised: float
    is_mending: bool
    loss: float
    """Against no step, both with the violations and without them."""
    left_to_gain: float
    """Like `promised`, but without next to no relief of a violation that remains."""


@dataclass(frozen=True)
class _Trial:
    step: Step
    course: Course
    gain: float


class Search:
    """It ends when a step promises less than `accuracy` of the cost's size, or of `least_size` if that is more."""

    def __init__(
        self, objective: Objective, decisions: Decisions, plan: Array, course: Course,
        accuracy: float, least_size: float, effort: Effort, linearise: Lineariser,
    ) -> None:  # fmt: skip
        self._objective, self._full_model, self._decisions = objective, objective.full_model, decisions
        scales = self._full_model.survey.scales
        self._units = np.array([scales[name] for name in self._full_model.problem.controls])[decisions.controls]
        self._accuracy, self._least_size = accuracy, least_size
        self._effort = effort if self._full_model.structure.is_linear else effort.for_an_approximation()
        self._linearise = linearise
        self.plan, self.course, self.iterations = plan, course, 0
        self.gap = 0.0
        """What the last program may have missed by its schedule, as a share of the cost's size."""
        self.is_misled = False
        """Whether it has ended because the slopes promised, time after time, what no shorter step bore out.

        Or because straight pieces could not stand for the squares in its cost.
        """
        self._holds_early = np.zeros((len(course.values), len(objective.signs)), dtype=bool)
        self._weight = 0.0
        """On the violations that a step is to remove. The program's own penalty would refuse too many steps."""

    def run(self, radius: float, most: int, deadline: float) -> None:
        """Brief overshoots are first let be. Those that then turn out low or slow are held too."""
        self._descend(radius, most, deadline)
        objective, tolerances = self._objective, self._full_model.tolerances
        excesses = objective.excesses(self.course.values)
        self._holds_early = ~is_let_be(self._full_model.samples.times, excesses, tolerances)
        if (self._holds_early & (objective.early_and_late(excesses)[:, 0] > tolerances / 2)).any():
            self._descend(radius / 4, most, deadline)

    def relaxation(self, deadline: float) -> Step:
        """The one step of a linear plant, untried."""
        room = self._room(np.full(self.plan.shape, MOST))
        return self._subproblem(room, 1.0).solve(self.course.values, *room, deadline)

    def _room(self, radii: Array) -> tuple[Array, Array]:
        low, high = (side / self._units for side in self._decisions.room(self.plan))
        return np.maximum(low, -radii), np.minimum(high, radii)

    def _descend(self, radius: float, most: int, deadline: float) -> None:
        """`radius` is the first for a curved plant. Straight pieces may be crossed whole, and a line without end."""
        structure, decisions = self._full_model.structure, self._decisions
        radii = Radii(self.plan.shape, radius if structure.is_curved else 1.0 if structure.has_kinks else MOST)
        is_unbounded = decisions.high - decisions.low > 2 * self._units
        program, reach, cost_at_widening, refusals = None, 1.0, np.inf, 0
        jump_limit, overreaches = JumpLimit(), 0
        while self.iterations < most:
            self.iterations += 1
            if time.monotonic() > deadline:
                raise CutShort(OUT_OF_TIME)
            room = self._room(radii.values)
            program = program or self._subproblem(room, reach)
            program.schedule.allow(jump_limit.count)
            proposal, enough = self._propose(program, room, deadline), self._accuracy * self._size()
            is_done, moves = proposal.left_to_gain <= enough and not proposal.is_mending, proposal.step.moves
            self.gap, made = proposal.step.gap, float(proposal.step.jumps.sum())
            if is_done and self._objective.quadratic.size and proposal.loss > _FAR_WORSE * enough:
                # An optimum's step is no worse than none. This one has gone past the pieces that stand for the squares.
                if overreaches == _MOST_OVERREACHES:
                    self.is_misled = True
                    return
                program, reach, overreaches = None, _FURTHER * reach, overreaches + 1
                continue
            if not is_done:
                self._require_a_floor(moves)
            if structure.is_linear and self._ends_linear(program, proposal, is_done, deadline):
                return
            if is_done or radii.values.max() < LEAST:
                self.is_misled = refusals >= _MISLED
                cost = self._objective.cost(self.course.values)
                if (
                    structure.is_linear
                    or cost_at_widening - cost <= 10 * enough
                    or not radii.widen(moves, is_unbounded)
                ):
                    return
                program, reach, cost_at_widening = None, 1.0, cost
            elif (trial := self._try(program, proposal, deadline)).gain > _ACCEPTED * proposal.promised:
                self.plan, self.course, refusals, overreaches = trial.step.plan, trial.course, 0, 0
                program, reach = None, max(4 * float(np.abs(trial.step.moves).max()), 10 * LEAST, float(made > 0))
                jump_limit.adapt(made)
                if not structure.is_linear:
                    radii.adapt(trial.step.moves, is_good=trial.gain > _GOOD * proposal.promised)
            elif made and not structure.is_linear:
                jump_limit.shrink(made)
                program.schedule.forbid(proposal.step.jumps)
            else:
                radii.shrink(moves)
                refusals += trial.course.is_whole
        raise CutShort("maximum iterations exceeded")

    def _ends_linear(self, program: Subproblem, proposal: _Proposal, is_done: bool, deadline: float) -> bool:
        """With linear costs too the program is exact, so its step is the answer. Squares are only approximated."""
        if self._objective.quadratic.size and not is_done:
            return False
        trial = self._try(program, proposal, deadline)
        is_taken = trial.course.is_whole and (trial.gain >= 0 or not self._objective.quadratic.size)
        if is_taken:
            self.plan, self.course = trial.step.plan, trial.course
        return is_taken

    def _size(self) -> float:
        return max(self._objective.size(self.course.values), self._least_size)

    def _require_a_floor(self, moves: Array) -> None:
        if (widest := np.abs(moves).max(axis=0)).max() >= 0.99 * MOST:
            name = list(self._full_model.problem.controls)[self._decisions.controls[widest.argmax()]]
            raise CutShort(f"the cost falls without end as {name} grows, so give it a bound")

    def _subproblem(self, room: tuple[Array, Array], reach: float) -> Subproblem:
        objective, decisions, (low, high) = self._objective, self._decisions, room
        by_node, directions = self._full_model.tree.decision, decisions.directions * self._units
        jumps = Jumps.from_plan(decisions, self.plan, is_linear=self._full_model.structure.is_linear)
        model = self._linearise(objective.terms, self.course, directions, low[by_node], high[by_node], jumps)
        widest = float(np.maximum(high, -low).max())
        return Subproblem(
            objective, decisions, self.plan, self._units, self.course.values, model, self._size(), reach, widest,
            self._holds_early, jumps, self._effort,
        )  # fmt: skip

    def _propose(self, program: Subproblem, room: tuple[Array, Array], deadline: float) -> _Proposal:
        """The weight rises until removing a violation is worth at least twice what the step pays for that."""
        values, cost = self.course.values, self._objective.cost
        step = program.solve(values, *room, deadline)
        before = program.violations(self.plan, values)
        after = program.violations(step.plan, values + step.change)
        stays = (after > 0) | ~program.is_binding
        removed = float(before[~stays].sum())
        cheaper, relief = cost(values) - cost(values + step.change), float((before - after)[stays].sum())
        saving = cheaper + program.penalty * relief
        self._weight = max(self._weight, program.usual_price, -2 * saving / removed if removed else 0.0)
        weight = min(self._weight, program.penalty)
        promised = saving + weight * removed
        left = min(cheaper, promised) if relief < _LITTLE_RELIEF * before[stays].sum() else promised
        is_mending = removed > 0 and promised > 0
        return _Proposal(
            step, room, np.where(stays, program.penalty, weight), promised, is_mending, -max(cheaper, promised), left
        )

    def _try(self, program: Subproblem, proposal: _Proposal, deadline: float) -> _Trial:
        objective, decisions, values = self._objective, self._decisions, self.course.values
        step, weights, expected = proposal.step, proposal.weights, values + proposal.step.change
        merit = objective.cost(values) + weights @ program.violations(self.plan, values)
        foreseen = np.maximum(objective.worst_excesses(values), objective.worst_excesses(expected))
        furthest = np.maximum(2 * foreseen, _FURTHEST * self._full_model.tolerances)
        trials: list[_Trial] = []
        while True:
            plan = step.plan
            course = self._full_model.run(objective.terms, *decisions.by_node(plan))
            if not course.is_whole:
                trials.append(_Trial(step, course, -np.inf))
                break
            penalties = weights @ program.violations(plan, course.values)
            gain = float(merit - objective.cost(course.values) - penalties)
            is_astray = (objective.worst_excesses(course.values) > furthest).any()
            trials.append(_Trial(step, course, -np.inf if is_astray else gain))
            has_surprised = penalties - weights @ program.violations(plan, expected) > 0.1 * abs(proposal.promised)
            if (
                gain > _GOOD * proposal.promised
                or not has_surprised
                or len(trials) > _CORRECTIONS
                or time.monotonic() > deadline
            ):
                break
            step = program.solve(course.values - step.change, *proposal.room, deadline)
        return max(trials, key=lambda trial: trial.gain)
