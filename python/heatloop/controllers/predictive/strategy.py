"""What surrounds a predictive controller in the loop: its estimator, its forecast and its trim."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from heatloop.controllers.forecasting import ForecastStrategy
from heatloop.controllers.predictive.expectation import expected
from heatloop.controllers.predictive.law import Nmpc, Plan
from heatloop.controllers.predictive.reaction import Reaction
from heatloop.controllers.predictive.review import review_plan, review_run
from heatloop.controllers.predictive.trim import Trim
from heatloop.estimation import Estimator
from heatloop.problem import Values
from heatloop.results.record import Prediction, Record
from heatloop.strategy import Decision, Observation, Review

_TRY_REACT = (
    "Limits gave way under a real forecast. With react = true, it would decide again as soon as a load departs."
)


@dataclass(kw_only=True)
class PredictiveStrategy(ForecastStrategy):
    controller: Nmpc
    estimator: Estimator
    trim: Trim | None = None
    reaction: Reaction | None = None
    ramps: bool = True

    def informed(self, observation: Observation) -> Observation:
        estimate = self.estimator.update(observation.time, observation.signals)
        if self.reaction:
            self.reaction.assumed = self.controller.full_model.problem.disturbances_at(observation.time)
        observation = super().informed(replace(observation, estimate=estimate))
        if self.reaction and self.reaction.waiting and observation.forecast:
            edges = self.outlook.horizon(observation.time)
            return replace(observation, forecast=self.reaction.waiting.planned_for(observation.forecast, edges))
        return observation

    def departs(self, time: float, signals: Values, loads: Values) -> bool:
        return bool(self.reaction and self.reaction.departs(time, signals, loads))

    def sensors_on_inputs(self) -> list[str]:
        return [name for name in self.sensors if name not in self.controller.full_model.survey.steady_outputs]

    def prediction(self) -> Prediction | None:
        return self.controller.planned and expected(self.controller.full_model, *self.controller.planned)

    def corrections(self, observation: Observation, decided: Values) -> Values:
        return self.trim.offsets(observation, decided) if self.trim else {}

    def note_inputs(self, until: float, inputs: Values) -> None:
        self.estimator.predict(until, inputs)

    def resume(self, decisions: Sequence[Decision]) -> None:
        self.controller.resume(decisions)

    def review(self, record: Record) -> Review:
        may_help = not self.reaction and self.outlook.kind != "perfect" and any(b.breach for b in record.bounds)
        return Review([*review_run(record).notices, *self.controller.outlook.notices(), *[_TRY_REACT] * may_help])

    def close(self) -> None:
        self.controller.close()


@dataclass(kw_only=True)
class PlanStrategy(PredictiveStrategy):
    """A plan needs an estimate and a forecast only for its first decision."""

    name: str = "plan"
    kind: str = "plan"
    is_made: bool = False

    def informed(self, observation: Observation) -> Observation:
        if self.is_made:
            return observation
        self.is_made = True
        return super().informed(observation)

    def prediction(self) -> None:
        """The run itself is what it expects."""

    def note_inputs(self, until: float, inputs: Values) -> None:
        """Nothing is estimated after the start."""

    def review(self, record: Record) -> Review:
        assert isinstance(self.controller, Plan)
        return review_plan(record, self.controller)
