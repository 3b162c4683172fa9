"""What a case asks for, resolved to scalar signals in SI: the vocabulary that every layer shares."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from heatloop.data import units
from heatloop.data.series import Array, Series, merge_times
from heatloop.errors import InputError, at, suggest

Values = Mapping[str, float]
Bounds = Mapping[str, tuple[float, float]]

RELATIVE_TOLERANCE = 1e-3
STAIRS = 15
"""A ramp reaches the plant as so many stairs in each step."""
ROUNDING = 1e-9
"""By which a bound may miss a whole number, or a share of a minimum load."""


@dataclass(frozen=True)
class Variable:
    """A scalar of a model or an FMU. None stands for what is not declared."""

    name: str
    unit: str | None = None
    description: str = ""
    start: float | None = None
    min: float = -math.inf
    max: float = math.inf
    nominal: float | None = None
    display_unit: str | None = None
    is_difference: bool = False
    """A value for it takes no offset from its unit: "5 degC" is then 5 K."""
    is_whole: bool = False
    """An Integer, a Boolean or an enumeration."""

    @property
    def scale(self) -> float | None:
        """The size of a change that matters. For a temperature that is far less than its nominal 300 K."""
        return 10.0 if self.unit == "K" else self.nominal

    def in_si(self) -> "Variable":
        with at(self.name):
            unit = units.unit(self.unit)
        return replace(
            self,
            unit=units.si_name(self.unit),
            start=None if self.start is None else unit.to_si(self.start),
            min=unit.to_si(self.min),
            max=unit.to_si(self.max),
            nominal=self.nominal and self.nominal * unit.factor,
            display_unit=self.display_unit or (self.unit if self.unit != units.si_name(self.unit) else None),
        )


def stem(name: str) -> str:
    """An array's name from that of an element."""
    return name.rpartition("[")[0] if name.endswith("]") else name


def expand(name: str, known: Iterable[str], what: str) -> list[str]:
    """The signal of that name, or all elements of the array of that name."""
    names = list(known)
    if found := [name] if name in names else [other for other in names if stem(other) == name]:
        return found
    raise InputError(f"{what}. {suggest(name, names if '[' in name else dict.fromkeys(map(stem, names)))}")


@dataclass(frozen=True)
class Follow:
    """A multiple of another signal, such as a bound at 97.5 % of a demand."""

    signal: str
    scale: float


Profile = Series | Follow


def value_now(profile: Profile, time: float, signals: Values) -> float:
    return profile.scale * signals[profile.signal] if isinstance(profile, Follow) else profile.at(time)


class Arithmetic(NamedTuple):
    """What a formula needs besides + - * /, so that it can run on symbols too."""

    least: Callable[[float, float], float]
    most: Callable[[float, float], float]
    finite_or_zero: Callable[[float], float]


NUMBERS = Arithmetic(min, max, lambda value: value if math.isfinite(value) else 0.0)


@dataclass(frozen=True)
class Control:
    min: Profile
    max: Profile
    start: float
    """What it is before the first decision, and where no plan is left to follow."""
    rate: float = math.inf
    linear: bool = False
    min_on: float = 0.0
    """Above zero for an on/off unit, which is either off at zero or on at this or more."""
    start_cost: float = 0.0
    min_up: float = 0.0
    min_down: float = 0.0
    is_whole: bool = False

    @property
    def is_discrete(self) -> bool:
        return self.is_whole or self.min_on > 0

    def without_rules(self) -> "Control":
        """A unit that may run at any load, and start and stop as it likes."""
        if not self.min_on:
            return self
        return replace(
            self, min_on=self.min_on * self.is_whole, start_cost=0.0, min_up=0.0, min_down=0.0, rate=math.inf
        )

    def narrowed(self, low: float, high: float, is_held_on: bool | None = None) -> tuple[float, float]:
        """The least and the most that it can take within bounds, if it is held on or off. The bounds come first."""
        if self.is_whole:
            low, high = float(np.ceil(low - ROUNDING)), float(np.floor(high + ROUNDING))
        if not self.min_on:
            return min(low, high), high
        if high < self.min_on * (1 - ROUNDING) or (is_held_on is False and low <= 0):
            return (0.0, 0.0) if low <= 0 else (high, high)
        return (min(max(low, self.min_on), high) if is_held_on or low > 0 else 0.0), high

    def nearest(self, value: float, low: float, high: float) -> float:
        """What it can take, within bounds that have been narrowed."""
        value = min(max(value, low), high)
        if self.min_on and value < self.min_on:
            return low if value < self.min_on / 2 else min(self.min_on, high)
        return float(round(value)) if self.is_whole else value


@dataclass(frozen=True)
class Limit:
    """One side of a limit: `sign * (signal - bound)` is the violation, so +1 is a maximum."""

    signal: str
    sign: int
    bound: Profile
    tolerance: float | None
    """None stands for RELATIVE_TOLERANCE of the bound's size, or where that is zero, of the signal's."""

    def expected_tolerance(self, signal_size: float) -> float:
        """What a controller should allow, before a run has shown the sizes. It is above zero."""
        bound = self.bound.values if isinstance(self.bound, Series) else np.zeros(1)
        return self.tolerance or RELATIVE_TOLERANCE * (np.abs(bound[np.isfinite(bound)]).max() or signal_size)


@dataclass(frozen=True)
class Cost:
    """What a signal costs. Prices are for each SI unit of the signal and each second."""

    price: Series | None = None
    final: float = 0.0
    quadratic: float = 0.0
    quadratic_is_money: bool = False
    setpoint: Profile | None = None
    co2: Series | None = None
    """Kilograms for each SI unit and second."""
    peak: float = 0.0
    """The charge for each SI unit of the highest value in the run, or in each period."""
    peak_edges: tuple[float, ...] = ()
    """Of the periods, which cover the run and may reach beyond it."""

    def prices(self, edges: Array, co2_price: float) -> Array:
        """The mean in each interval, with that of the emissions."""
        prices = self.price.means(edges) if self.price else np.zeros(len(edges) - 1)
        return prices + co2_price * self.co2.means(edges) if self.co2 and co2_price else prices


@dataclass(frozen=True)
class Problem:
    title: str
    start: float
    stop: float
    step: float
    record: float
    origin: datetime | None
    """The date at time zero, where the case has dates."""
    signals: dict[str, Variable]
    """All inputs and outputs."""
    disturbances: dict[str, Series]
    controls: dict[str, Control]
    limits: tuple[Limit, ...] = ()
    costs: dict[str, Cost] = field(default_factory=dict)
    co2_price: float = 0.0
    currency: str | None = None

    @property
    def outputs(self) -> list[str]:
        return [name for name in self.signals if name not in self.disturbances and name not in self.controls]

    def disturbances_at(self, time: float) -> dict[str, float]:
        return {name: series.at(time) for name, series in self.disturbances.items()}

    def bounds_at(self, time: float, signals: Values) -> dict[str, tuple[float, float]]:
        """Each control's range, given the disturbances of the moment."""
        return {
            name: (value_now(control.min, time, signals), value_now(control.max, time, signals))
            for name, control in self.controls.items()
        }

    def first_inputs(self) -> dict[str, float]:
        inputs = self.disturbances_at(self.start)
        bounds = self.bounds_at(self.start, inputs)
        return inputs | {name: c.nearest(c.start, *c.narrowed(*bounds[name])) for name, c in self.controls.items()}

    @property
    def is_discrete(self) -> bool:
        return any(control.is_discrete for control in self.controls.values())

    def peak_edges(self, name: str) -> Array:
        """Of the periods in each of which this signal's peak is charged."""
        return np.array(self.costs[name].peak_edges or (self.start, self.stop))

    def series(self) -> Iterator[Series]:
        """Everything that the case gives over time."""
        profiles: list[Profile | None] = [
            *self.disturbances.values(),
            *(limit.bound for limit in self.limits),
        ]
        profiles += [side for control in self.controls.values() for side in (control.min, control.max)]
        profiles += [part for cost in self.costs.values() for part in (cost.price, cost.setpoint, cost.co2)]
        return (profile for profile in profiles if isinstance(profile, Series))

    def changes(self) -> Array:
        """The start, every time at which a series changes, and the stop."""
        ends = np.array([self.start, self.stop])
        return merge_times(ends, *(series.changes(self.start, self.stop) for series in self.series()))

    def grid(self, step: float) -> Array:
        """Times from start to stop; the last interval may be short."""
        count = math.ceil((self.stop - self.start) / step - 1e-9)
        return np.append(self.start + step * np.arange(count), self.stop)


def shares_covered(edges: Array, start: float, stop: float) -> Array:
    """Of each period between these edges, by a run."""
    return np.diff(np.clip(edges, start, stop)) / np.diff(edges)
