"""A regulatory layer: fast PI loops that move a control away from the decision, when a limit needs it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from heatloop.control import Observation
from heatloop.control.pi import PiLoop
from heatloop.problem import Values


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
            controls |= loop.act(replace(observation, bounds=bounds), controls, self.step)
        return {name: value - decided[name] for name, value in controls.items()}
