"""Conventional control: PI loops with anti-windup, each on one control or split over several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from heatloop.problem import Profile, Values, value_now
from heatloop.strategy import Observation


def simc(slope: float, lag: float, delay: float, closed_loop_time: float) -> tuple[float, float]:
    """Gain and integral time by Skogestad's rules. `slope` is the process gain over its time constant `lag`."""
    return 1 / (slope * (closed_loop_time + delay)), min(lag, 4 * (closed_loop_time + delay))


@dataclass(frozen=True)
class Actuator:
    """`gain` is its move for each unit of setpoint minus measurement."""

    control: str
    gain: float
    available: Profile | None = None
    """A further upper bound, which may follow a measurement."""


@dataclass
class PiLoop:
    """The PI law gives one signal, in units of the error, which the actuators share out.

    Those with a positive gain open one after the other as the signal rises from zero, and those with a
    negative gain as it falls. What they cannot take is fed back to the integral, which so never winds up.
    """

    measure: str
    setpoint: Profile
    actuators: Sequence[Actuator]
    integral_time: float = math.inf
    integral: float | None = None
    """None starts it where the controls stand."""

    def act(self, observation: Observation, floors: Values, step: float) -> dict[str, float]:
        time, signals = observation.time, observation.signals
        if self.integral is None:
            standing = sum((signals[a.control] - floors[a.control]) / a.gain for a in self.actuators)
            self.integral = standing if math.isfinite(self.integral_time) else 0.0
        error = value_now(self.setpoint, time, signals) - signals[self.measure]
        error = error if math.isfinite(error) else 0.0  # The sensor has not given its first reading yet.
        left = error + self.integral
        controls = {}
        for actuator in self.actuators:
            low, high = observation.bounds[actuator.control]
            if actuator.available is not None:
                high = max(min(high, value_now(actuator.available, time, signals)), low)
            floor = floors[actuator.control]
            value = controls[actuator.control] = min(max(floor + actuator.gain * left, low), high)
            left -= (value - floor) / actuator.gain
        share = step / self.integral_time
        self.integral += share * error - min(share, 1.0) * left
        return controls


@dataclass
class PiController:
    """`fixed` holds the controls that no loop moves."""

    loops: Sequence[PiLoop]
    fixed: Mapping[str, Profile]
    floors: Mapping[str, Profile]
    """Where each control stands when its loop asks for nothing."""
    step: float

    def decide(self, observation: Observation) -> Values:
        time, signals = observation.time, observation.signals
        floors = {name: value_now(floor, time, signals) for name, floor in self.floors.items()}
        controls = {name: value_now(value, time, signals) for name, value in self.fixed.items()}
        for loop in self.loops:
            controls |= loop.act(observation, floors, self.step)
        return controls
