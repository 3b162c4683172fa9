"""A controller that is steered by calls in the order of their times."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatloop.case.setup import Setup
from heatloop.controllers.choice import strategy_for
from heatloop.controllers.forecasting import ForecastStrategy
from heatloop.data.series import INSTANT, merge_times
from heatloop.problem import Values
from heatloop.results.peaks import meters
from heatloop.steering import Steering
from heatloop.strategy import Controller, Decision, Observation
from heatloop.studies.advising.calls import Call
from heatloop.studies.advising.fresh import FreshForecast
from heatloop.studies.advising.history import JUST, Readings


class Session:
    """It is the `Log` of its steering. `setup` gets histories in place of its disturbances."""

    def __init__(self, setup: Setup, controller: str | Controller | None, step: float) -> None:
        grid = setup.problem.grid(step)
        self.readings = {name: Readings(data, grid) for name, data in setup.problem.disturbances.items()}
        histories = {name: readings.history for name, readings in self.readings.items()}
        setup.problem = self.problem = problem = replace(setup.problem, disturbances=dict(histories))
        setup.known_ahead = [series for series in problem.series() if series not in histories.values()]
        self.strategy = strategy = strategy_for(setup, controller)
        self.known_ahead = list(dict.fromkeys(setup.known_ahead))
        self.fresh: FreshForecast | None = None
        if isinstance(strategy, ForecastStrategy):
            self.fresh = FreshForecast(strategy.outlook.forecaster, step, reacts=bool(strategy.watch_step))
            strategy.outlook = replace(strategy.outlook, forecaster=self.fresh)
        self.steering, self._meters = Steering(problem, strategy, self, None), meters(problem)
        self.time: float | None = None
        self.notices: list[str] = []
        """Of the last call."""
        self._decision: Decision | None = None

    def take(self, call: Call) -> Decision | None:
        """Gives the controller's decision, if one was due."""
        self.notices, self._decision = [], None
        for name, readings in self.readings.items():
            if stand_in := readings.add(call.time, call.readings.get(name, math.nan)):
                self.note(f"There is no reading of {name}, so {stand_in} stood in for it.")
        if self.fresh:
            self.fresh.sent = {**self.fresh.sent, **call.forecast}
        self._catch_up(call)
        outputs = {name: call.readings.get(name, math.nan) for name in self.strategy.sensors}
        if call.is_late:
            self.strategy.informed(Observation(call.time, self.steering.measured(outputs), {}))
        else:
            self.steering.act(call.time, outputs, has_news=True)
        return self._decision

    def repeat(self, calls: Sequence[Call]) -> None:
        """As in a resumed run, only the optimiser is spared its work."""
        for call in calls:
            self.strategy.resume([call.decision] if call.decision else [])
            self.take(call)
            self.steering.inputs = {**self.steering.inputs, **call.advised}
        self.strategy.resume([])

    def note(self, message: str) -> None:
        self.notices.append(message)

    def peaks_at(self, now: float) -> Values:
        return {name: meter.read(now) for name, meter in self._meters.items()}

    def decided(self, decision: Decision) -> None:
        self._decision = decision

    def _catch_up(self, call: Call) -> None:
        """The plant is taken to have had the advised controls since the last call, but for those that are reported."""
        problem, steering, before = self.problem, self.steering, self.time
        controls = {name: call.readings.get(name, steering.inputs[name]) for name in problem.controls}
        if before is None:
            steering.inputs = problem.disturbances_at(call.time) | controls
        else:
            steering.rules.note_applied(before, controls, are_reported=True)
            for start, stop in self._stretches(before, call.time):
                steering.inputs = problem.disturbances_at(start) | controls
                self.strategy.note_inputs(stop, steering.inputs)
                for name, meter in self._meters.items():
                    meter.read(start, steering.inputs.get(name, call.readings.get(name, -math.inf)))
        self.time = call.time

    def _stretches(self, start: float, stop: float) -> Iterator[tuple[float, float]]:
        """In each of which the disturbances hold."""
        changes = (series.changes(start + 2 * JUST, stop) for series in self.problem.disturbances.values())
        edges = merge_times(np.array([start, stop]), *changes).tolist()
        return ((min(a + 2 * JUST, b - 2 * INSTANT), b) for a, b in itertools.pairwise(edges))
