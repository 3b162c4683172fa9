"""Move an initialised FMU through time, by Model Exchange or by Co-Simulation."""

import math
from collections.abc import Callable
from typing import Any

from heatloop.data.series import INSTANT
from heatloop.plant.integrator import Integrator, Stopped

_MOST_EVENTS = 10_000


class ModelExchange:
    """CVode's BDF method, restarted at each event and wherever an input jumps."""

    outputs_follow_inputs = True

    def __init__(self, fmu: Any, description: Any, time: float) -> None:
        self._fmu, self.time = fmu, time
        self._is_fmi3 = description.fmiVersion.startswith("3")
        self._reports_steps = description.modelExchange.needsCompletedIntegratorStep
        self._settle()
        self._solver = Integrator(fmu, description, time)

    def change(self, write: Callable[[], None]) -> None:
        self._fmu.enterEventMode()
        write()
        self._settle()
        self._solver.reset(self.time)

    def advance(self, stop: float) -> None:
        for _ in range(_MOST_EVENTS):
            crossed = False
            target = min(stop, self._next_event)
            if target - self.time > INSTANT:
                crossed, target = self._solver.integrate(self.time, target)
            self.time = target
            self._fmu.setTime(target)
            asked, ended = self._fmu.completedIntegratorStep() if self._reports_steps else (False, False)
            if ended:
                raise Stopped("it asked to end the simulation")
            if crossed or asked or target >= self._next_event - INSTANT:
                self.change(lambda: None)
            if target >= stop - INSTANT:
                return
        raise Stopped(f"it chatters, with over {_MOST_EVENTS:,} events between two records")

    def _settle(self) -> None:
        update = self._fmu.updateDiscreteStates if self._is_fmi3 else self._fmu.newDiscreteStates
        for _ in range(_MOST_EVENTS):
            again, ended, _, _, has_next, next_event = update()
            if ended:
                raise Stopped("it asked to end the simulation")
            if not again:
                self._next_event = next_event if has_next else math.inf
                self._fmu.enterContinuousTimeMode()
                return
        raise Stopped("an event does not settle")


class CoSimulation:
    """Steps of at most `step`. An FMU that needs a fixed step always gets `step`, and may lag by less."""

    outputs_follow_inputs = False
    """FMI 2 forbids reading an output after setting an input with no step between."""

    def __init__(self, fmu: Any, description: Any, time: float, step: float) -> None:
        self._fmu, self.time, self._step = fmu, time, step
        self._is_fixed = not description.coSimulation.canHandleVariableCommunicationStepSize

    def change(self, write: Callable[[], None]) -> None:
        write()

    def advance(self, stop: float) -> None:
        if self._is_fixed:
            count, size = math.floor((stop - self.time + INSTANT) / self._step), self._step
        else:
            count = max(math.ceil((stop - self.time - INSTANT) / self._step), 1)
            size = (stop - self.time) / count
        for _ in range(count):
            outcome = self._fmu.doStep(self.time, size)
            self.time += size
            if outcome and outcome[1]:
                raise Stopped("it asked to end the simulation")
