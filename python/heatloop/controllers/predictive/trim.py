"""A regulatory layer: fast PI loops that move a control away from the decision, when a limit needs it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from heatloop.case.resolving import checked_step
from heatloop.case.setup import Setup
from heatloop.controllers.pi.law import PiLoop
from heatloop.controllers.pi.setup import pi_loops
from heatloop.controllers.predictive.keys import NmpcSettings
from heatloop.errors import InputError, under
from heatloop.problem import Values, value_now
from heatloop.strategy import Moment, Observation

_TRIMS_IN_A_STEP = 60


@dataclass
class Trim:
    """With each loop comes the sign of the limit that it guards. It acts only to that side."""

    loops: Sequence[tuple[PiLoop, int]]
    step: float

    def offsets(self, observation: Observation, decided: Values) -> dict[str, float]:
        controls = dict(decided)
        for loop, sign in self.loops:
            bounds = {}
            for actuator in loop.actuators:
                (low, high), name = observation.bounds[actuator.control], actuator.control
                standing = controls[name] = min(max(controls[name], low), high)
                bounds[name] = (standing, high) if actuator.gain * sign < 0 else (low, standing)
            controls |= loop.act(Moment.at(observation.time, observation.signals, bounds), controls, self.step)
        return {name: value - decided[name] for name, value in controls.items()}


def trim_layer(setup: Setup, section: NmpcSettings, step: float) -> Trim | None:
    if not section.trim:
        return None
    problem = setup.problem
    with under("trim_step"):
        fast = (
            step / _TRIMS_IN_A_STEP
            if section.trim_step is None
            else checked_step(section.trim_step, problem.stop - problem.start)
        )
    loops = []
    for loop in pi_loops(setup, section.trim, fast, "trim"):
        loop.integral = 0.0
        if not (limits := [limit for limit in problem.limits if limit.signal == loop.measure]):
            with under("trim"):
                raise InputError(f"{loop.measure} has no limit to hold.")
        signals = defaultdict(float, problem.first_inputs())
        gaps = [
            abs(value_now(limit.bound, problem.start, signals) - value_now(loop.setpoint, problem.start, signals))
            for limit in limits
        ]
        loops.append((loop, limits[gaps.index(min(gaps))].sign))
    return Trim(loops, fast)
