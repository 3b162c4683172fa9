"""Tell when the plant has left the course on which the last decision rests."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from heatloop.case.resolving import checked_step
from heatloop.case.setup import Setup
from heatloop.controllers.predictive.keys import MultistageSettings, NmpcSettings
from heatloop.controllers.predictive.waiting import Waiting, waiting_of
from heatloop.errors import under
from heatloop.estimation import Estimator
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.problem import STAIRS, Follow, Values

_LOOKS_IN_A_STEP = 12
_OF_A_LOAD, _OF_AN_OUTPUT = 1e-3, 0.05
"""The departures that call for a decision, as shares of the signal's scale."""
_OF_A_TOLERANCE, _IN_NOISES = 0.5, 6.0
"""That of an output with a limit, and what a sensor's noise adds, which is in the estimate too."""


@dataclass
class Reaction:
    """`loads` and `outputs` have the departure that each signal is allowed."""

    step: float
    estimator: Estimator
    loads: Mapping[str, float]
    outputs: Mapping[str, float]
    waiting: Waiting | None = None
    assumed: Values = field(default_factory=dict)
    """The loads at the last decision."""

    def departs(self, time: float, signals: Values, loads: Values) -> bool:
        """A reading that is no number tells nothing."""
        if any(abs(loads[name] - self.assumed[name]) > allowed for name, allowed in self.loads.items()):
            return True
        expected = self.estimator.expected(time, signals) if self.outputs else {}
        return any(abs(signals[name] - expected[name]) > allowed for name, allowed in self.outputs.items())


def reaction_of(setup: Setup, section: NmpcSettings, full_model: FullModel, estimator: Estimator) -> Reaction | None:
    if section.react is False:
        return None
    problem, scales = setup.problem, full_model.survey.scales
    if section.react is True:
        step = full_model.step / (STAIRS if full_model.ramped else _LOOKS_IN_A_STEP)
    else:
        with under("react"):
            step = checked_step(section.react, problem.stop - problem.start)
    outputs = {name: _OF_AN_OUTPUT * scales[name] for name in setup.sensors}
    for limit, tolerance in zip(problem.limits, full_model.tolerances.tolist(), strict=True):
        for name in {limit.signal, limit.bound.signal if isinstance(limit.bound, Follow) else ""} & outputs.keys():
            outputs[name] = min(outputs[name], _OF_A_TOLERANCE * tolerance)
    may_wait = section.forecast == "regression" and not isinstance(section, MultistageSettings)
    return Reaction(
        step,
        estimator,
        {name: _OF_A_LOAD * scales[name] for name in problem.disturbances if name in scales},
        {name: allowed + _IN_NOISES * setup.sensors[name] for name, allowed in outputs.items()},
        waiting_of(problem, full_model.dynamics, full_model.survey, full_model.step) if may_wait else None,
    )
