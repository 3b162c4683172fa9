"""Conventional control: PI loops with anti-windup, each on one control or split over several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from heatloop.problem import Profile, Values
from heatloop.strategy import Moment, Observation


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

    def act(self, moment: Moment, floors: Values, step: float) -> dict[str, float]:
        value_of, signals, bounds, (least, most, finite_or_zero) = moment
        if self.integral is None:
            standing = sum((signals[a.control] - floors[a.control]) / a.gain for a in self.actuators)
            self.integral = standing if math.isfinite(self.integral_time) else 0.0
        error = finite_or_zero(value_of(self.setpoint) - signals[self.measure])  # A sensor may have no reading yet.
        left = error + self.integral
        controls = {}
        for actuator in self.actuators:
            low, high = bounds[actuator.control]
            if actuator.available is not None:
                high = most(least(high, value_of(actuator.available)), low)
            floor = floors[actuator.control]
            value = controls[actuator.control] = least(most(floor + actuator.gain * left, low), high)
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

    @property
    def memory(self) -> list[float]:
        return [0.0 if loop.integral is None else loop.integral for loop in self.loops]

    @memory.setter
    def memory(self, integrals: list[float]) -> None:
        for loop, integral in zip(self.loops, integrals, strict=True):
            loop.integral = integral

    def decide(self, observation: Observation) -> Values:
        return self.controls(Moment.at(observation.time, observation.signals, observation.bounds))

    def controls(self, moment: Moment) -> Values:
        floors = {name: moment.value_of(floor) for name, floor in self.floors.items()}
        controls = {name: moment.value_of(value) for name, value in self.fixed.items()}
        for loop in self.loops:
            controls |= loop.act(moment, floors, self.step)
        return controls
