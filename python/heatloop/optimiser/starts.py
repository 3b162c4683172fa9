"""Look for a better optimum from other starting points, where the problem may have several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.checked import AGREEMENT, Answer, Optimiser
from heatloop.optimiser.full_model.objective import Objective
from heatloop.optimiser.shooting.guesses import guesses
from heatloop.optimiser.terms import Terms

_SMALL = 4000
"""In `FullModel.effort`. Such a problem is shot from the other starts, even where collocation has solved it."""
_MOST_TO_SHOOT, _MOST_TO_COLLOCATE = 15_000, 1_000_000
"""A larger problem has only its first start, since each takes minutes."""
_MOST_TO_SHAKE = 72
"""Steps."""
_LOOSENINGS, _PRICE_SPREAD = (0.0, 0.1, 0.2, 0.3) * 2, 0.2
"""As shares of the range that a limited signal covers, and of each price."""
_BETTER = 5e-4
"""As a share of the cost's size."""


@dataclass(frozen=True)
class Search:
    best: Answer
    starts: int
    """Those that came to an answer which holds the limits as well as any."""
    spread: float
    """Of their costs, as a share of the first one's size."""


def from_several_starts(optimiser: Optimiser, terms: Terms, first: Answer, deadline: float) -> Search:
    objective, effort = Objective(optimiser.full_model, terms), optimiser.full_model.effort
    most = _MOST_TO_COLLOCATE if first.attempt else _MOST_TO_SHOOT
    if effort > most or not (first.course and first.course.is_whole):
        return Search(first, 1, 0.0)
    may_shoot = not optimiser.is_bound_to_a_method and not first.is_unstable
    is_worth_it = effort <= (_MOST_TO_SHOOT if first.gain > AGREEMENT else _SMALL)
    search = _shot if (may_shoot and is_worth_it) or not first.attempt else _collocated
    size = objective.size(first.course.values) or 1.0
    best, costs = search(optimiser, objective, first, _BETTER * size, deadline)
    return Search(best if best.solution.solved else first, len(costs), float(np.ptp(costs)) / size)


def _shot(
    optimiser: Optimiser, objective: Objective, first: Answer, better: float, deadline: float
) -> tuple[Answer, list[float]]:
    terms = objective.terms
    if first.gain > _BETTER:
        polished = optimiser.shoot(terms, (first.solution.firsts, first.solution.lasts), deadline)
        first = polished if polished.solution.solved else first
    answers = [first, *(optimiser.shoot(terms, (start, start), deadline, roughly=True) for start in _others(objective))]
    if objective.full_model.problem.is_discrete and len(terms.lengths) <= _MOST_TO_SHAKE:
        answers += [
            optimiser.shoot(terms, start, deadline, roughly=True)
            for start in _shaken(optimiser, terms, first, deadline)
        ]
    found = [(answer, answer.course.values) for answer in answers if answer.solution.solved and answer.course]
    least = min(objective.violation(values) for _, values in found)
    found = [(answer, values) for answer, values in found if objective.violation(values) <= 1.01 * least]
    costs = [objective.cost(values) for _, values in found]
    if found[0][0] is first and costs[0] <= min(costs) + better:
        return first, costs
    best = found[int(np.argmin(costs))][0].solution
    return optimiser.shoot(terms, (best.firsts, best.lasts), deadline), costs


def _collocated(
    optimiser: Optimiser, objective: Objective, first: Answer, better: float, deadline: float
) -> tuple[Answer, list[float]]:
    """All are compared as the program believes them, without the tightening of limits that the first has had."""
    collocation, terms = optimiser.collocation, objective.terms
    assert first.attempt
    attempts = [collocation.solve_once(terms, deadline, first.attempt.iterate, collocation.strictness)]
    attempts += [collocation.solve_from(terms, deadline, start[0]) for start in _others(objective)]
    most = 1.01 * collocation.given_way(first.attempt)
    attempts = [attempt for attempt in attempts if attempt.solution.solved and collocation.given_way(attempt) <= most]
    costs = [collocation.cost(terms, attempt) for attempt in attempts] or [0.0]
    if min(costs) < costs[0] - better and first.method == "collocation":
        return optimiser.collocate(terms, deadline, attempts[int(np.argmin(costs))]), costs
    return first, costs


def _others(objective: Objective) -> list[Array]:
    """After the safest guess, where shooting starts: the next safest, and the cheapest of the three after that."""
    tried = sorted(guesses(objective), key=lambda guess: guess.violation)[1:]
    tried = [guess for guess in tried if np.isfinite(guess.violation)]
    cheapest = sorted(tried[1:4], key=lambda guess: objective.cost(guess.course.values))
    return [guess.controls for guess in tried[:1] + cheapest[:1]]


def _shaken(optimiser: Optimiser, terms: Terms, first: Answer, deadline: float) -> Iterator[tuple[Array, Array]]:
    """The best schedules under slightly other limits and prices.

    One that is better may seem a little dearer, or a little out of limits, when it is linearised at another.
    """
    assert first.course
    random, situation = np.random.default_rng(0), terms.situation
    ranges = np.ptp(first.course.values[:, :, optimiser.full_model.limits], axis=(0, 1))
    for share in _LOOSENINGS:
        prices = terms.prices * random.normal(1, _PRICE_SPREAD, terms.prices.shape)
        other = replace(terms, prices=prices, situation=replace(situation, margins=situation.margins - share * ranges))
        found = optimiser.shoot(other, (first.solution.firsts, first.solution.lasts), deadline, roughly=True).solution
        yield found.firsts, found.lasts
