"""The closed loop: measure, decide, step, record."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from heatloop import interrupts
from heatloop.data.series import HOUR, INSTANT, Array, merge_times
from heatloop.errors import HeatLoopError
from heatloop.plant import Ended, ObservedPlant
from heatloop.plant.fmu import FmuPlant
from heatloop.problem import Problem, Values
from heatloop.results.recorder import Recorder
from heatloop.steering import Steering, times_of
from heatloop.strategy import Decision, Strategy

if TYPE_CHECKING:
    from heatloop.compiled_loop import CompiledLoop

STEPS_WORTH_COMPILING = 2000
_ROWS_IN_A_CALL = 12
"""Few enough that a message of the plant's is told with about its time."""
_LONGEST_GAP_SHARE, _LONGEST_GAP_STEPS = 0.25, 3
"""An output that is no number for longer than both this share of the run and so many steps has failed for good."""
_PREDICTED_STEPS = 2500
"""In all the predictions that a run keeps, since each is simulated. They are spread evenly over the run."""


def row_times(problem: Problem, strategy: Strategy) -> Array:
    """There is a row at each record time, and wherever an input, a bound, a price or a peak's period can change."""
    periods = (problem.peak_edges(name)[1:-1] for name in problem.costs)
    acts = (times[np.isfinite(times)] for times in times_of(problem, strategy))
    return merge_times(problem.grid(problem.record), *acts, problem.changes(), *periods)


class _Gaps:
    """Watches for outputs that are no number. A sensor may fail for a while, but not for good."""

    def __init__(self, problem: Problem, recorder: Recorder) -> None:
        self._stop, self._recorder = problem.stop, recorder
        self._longest = max(_LONGEST_GAP_SHARE * (problem.stop - problem.start), _LONGEST_GAP_STEPS * problem.step)
        self._names = problem.outputs
        self._since: dict[str, float] = {}

    @property
    def are_open(self) -> bool:
        return bool(self._since)

    def check(self, now: float, outputs: Values) -> None:
        if not self._since and math.isfinite(sum(map(outputs.__getitem__, self._names))):
            return
        self._since = {name: self._since.get(name, now) for name in self._names if not math.isfinite(outputs[name])}
        for name, since in self._since.items():
            if now - since > (0.0 if now > self._stop - INSTANT else self._longest):
                raise HeatLoopError(f"the plant has given no number for {name} since {since / HOUR:.6g} h.")
            self._recorder.note_gap(name)


class Loop:
    """It is the `Log` of its steering."""

    def __init__(
        self, problem: Problem, plant: ObservedPlant, strategy: Strategy, recorder: Recorder, seed: int
    ) -> None:
        self._problem, self._plant, self._strategy, self._recorder = problem, plant, strategy, recorder
        self.note, self.peaks_at = recorder.note, recorder.peaks_at
        self._steering = Steering(problem, strategy, self, np.random.default_rng(seed))
        self._gaps = _Gaps(problem, recorder)
        self._period_ends = merge_times(np.array([problem.stop]), *map(problem.peak_edges, problem.costs))

    def run(self, progress: Callable[[float], None]) -> None:
        """To the last row, or to where the plant ends the simulation. The plant is closed afterwards."""
        problem, recorder, steering = self._problem, self._recorder, self._steering
        with closing(self._plant):
            try:
                outputs = self._plant.start(problem.start, steering.inputs)
                while recorder.rows < len(recorder.times) - 1:
                    outputs = self._steps(outputs)
                    recorder.save_if_due()
                    progress((recorder.times.item(recorder.rows) - problem.start) / (problem.stop - problem.start))
                self._row(problem.stop, outputs)
            except Ended as end:
                recorder.last_row(end.time, {**end.outputs, **steering.inputs})

    def decided(self, decision: Decision) -> None:
        recorder, report = self._recorder, (decision.seconds or 0.0, decision.iterations, decision.failed)
        recorder.step(decision.memory, decision.controls, decision.ends, decision.status, *report)
        if self._is_time_to_predict() and (prediction := self._strategy.prediction()):
            recorder.predictions.append(prediction)

    def _is_time_to_predict(self) -> bool:
        problem, recorder, step = self._problem, self._recorder, self._strategy.step
        if not recorder.predictions:
            return True
        last = recorder.predictions[-1].time
        steps_apart = math.ceil((problem.stop - problem.start) / step * (len(last) - 1) / _PREDICTED_STEPS)
        return bool(recorder.times[recorder.rows] > last[1] + (steps_apart - 1) * step - INSTANT)

    def _steps(self, outputs: Values) -> Values:
        """To the next row, or where the loop is compiled, to a later one. Gives the outputs there."""
        recorder, steering, plant = self._recorder, self._steering, self._plant
        if recorder.rows and self._compiled and (reached := self._compiled.run(steering.inputs, outputs)):
            steering.inputs, outputs = reached
            self._gaps.check(recorder.times[recorder.rows], outputs)
            return outputs
        now = recorder.times.item(recorder.rows)
        if steering.act(now, outputs):
            outputs = plant.apply(steering.inputs)
        self._row(now, outputs)
        outputs = self._advanced()
        self._strategy.note_inputs(recorder.times.item(recorder.rows), steering.inputs)
        return outputs

    def _advanced(self) -> Values:
        """To the next row. A plain plant goes on in the same call, through the rows at which nothing is due."""
        recorder, plant, hold = self._recorder, self._plant, self._steering.hold
        later = recorder.times.item(recorder.rows)
        if later > hold - INSTANT or not (isinstance(plant, FmuPlant) and plant.is_plain):
            return plant.advance(later, hold)
        due = min(hold, self._period_ends[self._period_ends.searchsorted(later - INSTANT)])
        times = recorder.times[recorder.rows : recorder.times.searchsorted(due - INSTANT) + 1][
            :_ROWS_IN_A_CALL
        ].tolist()
        with recorder.quiet_rows(len(times) - 1, plant.outputs) as passed:
            outputs = plant.advance_through(times, hold, passed)
        if self._gaps.are_open or not math.isfinite(sum(map(sum, passed))):
            for time, values in zip(times, passed, strict=False):
                self._gaps.check(time, dict(zip(plant.outputs, values, strict=True)))
        return outputs

    @cached_property
    def _compiled(self) -> "CompiledLoop | None":
        """For a run that is long enough to pay for it."""
        problem, plant, strategy = self._problem, self._plant, self._strategy
        is_plain = not (problem.is_discrete or any(strategy.sensors.values()))
        is_long = problem.stop - problem.start > STEPS_WORTH_COMPILING * strategy.step
        if not (strategy.formula and isinstance(plant, FmuPlant) and is_plain and is_long):
            return None
        from heatloop.compiled_loop import CompiledLoop

        return CompiledLoop(problem, plant, strategy.formula, strategy.step, self._recorder)

    def _row(self, now: float, outputs: Values) -> None:
        interrupts.check()
        self._gaps.check(now, outputs)
        self._recorder.row({**outputs, **self._steering.inputs})
