"""Check an answer of collocation against all that its shortcuts stand for, over the whole horizon."""

from dataclasses import dataclass, replace

import numpy as np

from heatloop.optimiser.collocation.method import Attempt, Collocation
from heatloop.optimiser.collocation.parameters import Strictness
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.full_model.simulation import Course
from heatloop.optimiser.solvers.program import Attempts

MOST_TIE_COST = 1e-3
MOST_COST_ERROR = 3e-3
"""Both are shares of the cost's size."""
_MOST_MEAN_EXCESS = 1.0
"""Beyond what the program believes, in tolerances. Brief overshoots are left to the tightening of the step at hand."""
_SHRINKING, _LEAST_TIES = 0.2, 1e-4
_WITHOUT_TIES: list[tuple[float, Attempts]] = [(0.01, "quick"), (0.1, "quick"), (0.01, "sure")]
"""The share of the tie-breakers that is left when their cost is measured, and which solver is tried.

Newton's method needs some. Where it stalls with so few, a tenth shows most of their cost, and Ipopt may take minutes.
"""
_PENALTY_GROWTH, _MOST_PENALTY = 100.0, 1e4
_UNSTABLE = 100.0
"""How many times the sum of each interval's own error a simulation must be off, for the plant to be the cause."""


@dataclass(frozen=True)
class Finding:
    attempt: Attempt
    course: Course
    """What is to be expected of it."""
    doubt: str = ""
    is_unstable: bool = False
    """Then the course is in pieces, and shooting is no surer."""


def audit(
    collocation: Collocation, objective: Objective, attempt: Attempt, least_size: float, deadline: float
) -> Finding:
    """Tie-breakers that cost too much are shrunk, and a penalty that is too low is raised, for the next solves too."""
    terms, at_first = objective.terms, collocation.strictness
    while True:
        finding, strictness = _against_full_model(collocation, objective, attempt, least_size), collocation.strictness
        if finding.doubt:
            return finding
        given_way = collocation.given_way(attempt)
        penalty = strictness.penalty * (_PENALTY_GROWTH if given_way else 1)
        for share, attempts in _WITHOUT_TIES:
            stricter = Strictness(strictness.ties * share, penalty)
            other = collocation.solve_once(terms, deadline, attempt.iterate, stricter, attempts=attempts)
            if other.solution.solved:
                break
        else:
            return replace(finding, doubt="it finds no answer without its tie-breakers")
        size = max(objective.size(finding.course.values), least_size)
        account = collocation.tie_account + np.array([_saving(collocation, objective, finding, other, size), size])
        if collocation.given_way(other) < given_way / 2:
            collocation.strictness = replace(strictness, penalty=penalty)
        elif account[0] > MOST_TIE_COST * account[1]:
            collocation.strictness, collocation.tie_account = (
                replace(strictness, ties=strictness.ties * _SHRINKING),
                np.zeros(2),
            )
        else:
            collocation.tie_account = account
            return finding
        attempt = collocation.solve(terms, deadline, other.iterate)
        is_spent = collocation.strictness.ties < _LEAST_TIES or collocation.strictness.penalty > _MOST_PENALTY
        if is_spent or not attempt.solution.solved:
            collocation.strictness = at_first
            return replace(finding, doubt="its tie-breakers or its penalties outweigh the costs")


def _saving(collocation: Collocation, objective: Objective, finding: Finding, other: Attempt, size: float) -> float:
    """What the other answer saves, if the full model bears it out. `finding` may have had its limits tightened."""
    untightened = collocation.solve_once(objective.terms, np.inf, finding.attempt.iterate, collocation.strictness)
    saving = collocation.cost(objective.terms, untightened) - collocation.cost(objective.terms, other)
    if saving > MOST_TIE_COST * size and _against_full_model(collocation, objective, other, size).doubt:
        return 0.0
    return max(saving, 0.0)


def _against_full_model(collocation: Collocation, objective: Objective, attempt: Attempt, least_size: float) -> Finding:
    """An unstable plant leaves any open-loop plan, so each interval is then judged from the program's own state."""
    full_model, terms, solution = objective.full_model, objective.terms, attempt.solution
    course = full_model.run(terms, solution.firsts, solution.lasts)
    if not (doubt := _disagreement(collocation, objective, attempt, course, least_size)):
        return Finding(attempt, course)
    starts = collocation.transcription.first_states(terms.situation, attempt.iterate)
    pieces = full_model.run(terms, solution.firsts, solution.lasts, starts)
    later, scales = full_model.tree.parent >= 0, full_model.survey.state_scales
    own, whole = (
        np.abs(c.states[full_model.tree.parent[later], -1] - starts[later]) / scales for c in (pieces, course)
    )
    if pieces.is_whole and not whole.max(initial=0.0) <= _UNSTABLE * own.max(axis=1, initial=0.0).sum():
        return Finding(
            attempt, pieces, _disagreement(collocation, objective, attempt, pieces, least_size), is_unstable=True
        )
    return Finding(attempt, course, doubt)


def _disagreement(
    collocation: Collocation, objective: Objective, attempt: Attempt, course: Course, least_size: float
) -> str:
    if not course.is_whole:
        return "the full model cannot follow its answer"
    values, terms, full_model = course.values, objective.terms, objective.full_model
    allowed = np.maximum(collocation.excesses(attempt), 0.0) + terms.situation.margins
    beyond = np.maximum(objective.excesses(values) - allowed[:, None], 0.0)
    means = np.einsum("n,s,nsl->l", terms.weights, full_model.samples.weights, beyond) / full_model.tree.horizon
    error = abs(objective.cost(values) - collocation.cost(terms, attempt))
    for limit, mean, tolerance in zip(full_model.problem.limits, means, objective.full_model.tolerances, strict=True):
        if mean > _MOST_MEAN_EXCESS * tolerance:
            return f"the full model breaks the limit on {limit.signal}"
    if error > MOST_COST_ERROR * max(objective.size(values), least_size):
        return "the full model has another cost"
    return ""
