"""Take many of the loop's steps in one call, where the controller is a formula and the plant an FMU of our own.

The formula is not written a second time: the controller and the rules are run once on CasADi's symbols, and the
expressions that come out are compiled.
"""

import copy
import ctypes
import math
from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from heatloop import interrupts
from heatloop.compiler.native import library_of
from heatloop.data.series import INSTANT, Series
from heatloop.plant.closed_loop import ClosedLoop, Law
from heatloop.plant.fmu import FmuPlant
from heatloop.problem import Arithmetic, Follow, Problem, Profile, Values
from heatloop.results.recorder import Recorder
from heatloop.rules import Rules
from heatloop.strategy import Formula, Moment

_STEPS_IN_A_CALL = 1000
_SYMBOLIC = Arithmetic(ca.fmin, ca.fmax, lambda value: value)


class CompiledLoop:
    """`step` is the time between decisions. The first decision must have been made."""

    def __init__(self, problem: Problem, plant: FmuPlant, formula: Formula, step: float, recorder: Recorder) -> None:
        self._problem, self._plant, self._formula, self._recorder = problem, plant, formula, recorder
        self._given: dict[Series, ca.SX] = {}
        self._loop = self._closed(self._function(Rules(problem, step, recorder.note, _SYMBOLIC)))
        on_grid = np.abs(np.remainder(recorder.times - problem.start + step / 2, step) - step / 2) < INSTANT
        self._stops = np.flatnonzero(np.append(~(on_grid[:-1] & on_grid[1:]), True))
        """The rows at which no whole step begins that ends at the next."""
        self._pause = self._first_to_try = 0

    def run(self, inputs: Values, outputs: Values) -> tuple[Values, Values] | None:
        """From the recorder's next row, as far as it gets. Gives the inputs and outputs there, if it has been tried."""
        plant, row = self._plant, self._recorder.rows
        if not self._loop or row < self._first_to_try:
            return None
        stop = min(int(self._stops[self._stops.searchsorted(row)]), row + _STEPS_IN_A_CALL)
        if stop == row or not math.isfinite(sum(outputs.values())):
            return None
        times, controls = self._recorder.times[row : stop + 1], list(self._problem.controls)
        given = np.array([series.sample(times[:-1]) for series in self._given]).T
        last_row = [*(inputs[name] for name in plant.inputs), *(inputs[name] for name in controls)]
        with interrupts.deferred():
            steps = self._loop.run(times, given, last_row + self._formula.memory, [outputs[n] for n in plant.outputs])
            applied, asked, memory = np.hsplit(steps.rows, [len(plant.inputs), len(last_row)])
            if len(memory):
                inputs = dict(zip(plant.inputs, applied[-1].tolist(), strict=True))
                self._formula.memory = memory[-1].tolist()
            signals = dict(zip([*plant.inputs, *plant.outputs], [*applied.T, *steps.outputs.T], strict=True))
            with self._recorder.plain_steps(signals, asked, steps.seconds):
                outputs = plant.go_on_with(inputs)
        # A try costs as much as a step, so a plant with an event in most steps is tried ever more rarely.
        self._pause = 1 if len(memory) > 1 else min(2 * self._pause + 1, _STEPS_IN_A_CALL)
        self._first_to_try = row + len(memory) + self._pause * (row + len(memory) < stop)
        return inputs, outputs

    def _function(self, rules: Rules) -> ca.Function:
        """A row has the inputs, the controls as they were asked for, and the controller's memory."""
        problem, plant, formula = self._problem, self._plant, copy.deepcopy(self._formula)
        sizes = len(plant.inputs), len(problem.controls), len(formula.memory), len(plant.outputs)
        before, asked_before, memory, outputs = (ca.SX.sym("x", size).elements() for size in sizes)
        signals = dict(zip([*plant.inputs, *plant.outputs], [*before, *outputs], strict=True))
        loads = {name: self._value(series, {}) for name, series in problem.disturbances.items()}
        bounds = {n: (self._value(c.min, loads), self._value(c.max, loads)) for n, c in problem.controls.items()}
        bounds = dict(rules.within_rates(bounds, signals))
        formula.memory = memory
        asked = formula.controls(Moment(lambda profile: self._value(profile, signals), signals, bounds, _SYMBOLIC))
        inputs = loads | rules.nearest(asked, bounds, bounds)
        row = [*(inputs[name] for name in plant.inputs), *(asked[name] for name in problem.controls), *formula.memory]
        arguments = [*before, *asked_before, *memory], outputs, self._given.values()
        columns = [ca.densify(ca.vertcat(ca.SX(0, 1), *parts)) for parts in (*arguments, row)]
        return ca.Function("law", columns[:-1], columns[-1:])

    def _value(self, profile: Profile, signals: Mapping[str, Any]) -> Any:
        """Even a constant is given at each step, so that a sweep of it compiles nothing anew."""
        if isinstance(profile, Follow):
            return profile.scale * signals[profile.signal]
        return self._given.setdefault(profile, ca.SX.sym("given"))

    def _closed(self, function: ca.Function) -> ClosedLoop | None:
        if not (library := library_of(function)):
            return None
        law = Law(ctypes.CDLL(str(library)).law, function.sz_w(), function.nnz_out(), len(self._given))
        return self._plant.closed_loop(law)
