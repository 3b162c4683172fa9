"""Find a plant's stores, and what each input does to them and to the costs, in the middle of the operating range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.prediction import Dynamics
from heatloop.prediction.survey import Mask, Survey
from heatloop.problem import Problem


@dataclass(frozen=True)
class Effects:
    """On some signals, once the quick states have settled."""

    inputs: list[str]
    changes: Array
    """By input and signal, for a unit of the input."""
    gains: Array
    """Likewise, on the rate at which the signal drifts."""
    drifts: Array
    """By signal, with each input in the middle of its range."""


def stores_of(problem: Problem, dynamics: Dynamics, survey: Survey) -> list[str]:
    """A store is an output of slow states that is an energy or has a limit."""
    limited = {limit.signal for limit in problem.limits}
    return [
        v.name for v in dynamics.outputs if v.name in survey.steady_outputs and (v.unit == "J" or v.name in limited)
    ]


def effects_on(signals: Sequence[str], problem: Problem, dynamics: Dynamics, survey: Survey) -> Effects:
    inputs = [variable.name for variable in dynamics.inputs if variable.name in problem.signals]
    middle = np.append(survey.middle, np.zeros(len(dynamics.inputs) - len(survey.middle)))
    look = dynamics.linearised(problem.start, survey.state, middle, range(len(inputs)))
    (a, b), (c, d) = (np.hsplit(np.nan_to_num(part), [len(survey.state)]) for part in look[2:])
    # The rates at this point settle as the effect of one more input does.
    b = np.column_stack([b, np.nan_to_num(look.rates)])
    quick, slow = ~survey.slow, survey.slow
    settled = -np.linalg.pinv(a[np.ix_(quick, quick)]) @ b[quick]
    changes = np.vstack([np.eye(len(inputs)), d + c[:, quick] @ settled[:, :-1]])
    drifts = c[:, slow] @ (b[slow] + a[np.ix_(slow, quick)] @ settled)
    drifts = np.vstack([np.zeros((len(inputs), len(inputs) + 1)), drifts])
    rows = [[*inputs, *(variable.name for variable in dynamics.outputs)].index(name) for name in signals]
    return Effects(inputs, changes[rows].T, drifts[rows, :-1].T, drifts[rows, -1])


def prices_of(problem: Problem, edges: Array) -> Array:
    """By cost and interval."""
    return np.array([cost.prices(edges, problem.co2_price) for cost in problem.costs.values()])


def usual_prices(problem: Problem, step: float) -> Array:
    """The mean size of each cost's price over the run."""
    return np.abs(prices_of(problem, problem.grid(step))).mean(axis=1)


def paid_controls(problem: Problem, on_costs: Effects, step: float) -> Mask:
    """By input: whether it is a control, and more of it costs money."""
    money = on_costs.changes @ usual_prices(problem, step)
    return np.isin(on_costs.inputs, list(problem.controls)) & (money > 1e-9 * np.abs(money).max())
