"""What a case asks for, resolved to scalar signals in SI: the vocabulary that every layer shares."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from heatloop.data import units
from heatloop.data.series import Array, Series
from heatloop.errors import InputError, at, suggest

Values = Mapping[str, float]
Bounds = Mapping[str, tuple[float, float]]

RELATIVE_TOLERANCE = 1e-3
STAIRS = 15
"""A ramp reaches the plant as so many stairs in each step."""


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


def clipped(controls: Values, bounds: Bounds) -> dict[str, float]:
    return {name: min(max(controls[name], low), high) for name, (low, high) in bounds.items()}


@dataclass(frozen=True)
class Control:
    min: Profile
    max: Profile
    start: float
    """What it is before the first decision, and where no plan is left to follow."""
    rate: float = math.inf
    linear: bool = False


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
    """The charge for each SI unit of the highest value in the run."""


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
        starts = {name: control.start for name, control in self.controls.items()}
        return inputs | clipped(starts, self.bounds_at(self.start, inputs))

    def series(self) -> Iterator[Series]:
        """Everything that the case gives over time."""
        profiles: list[Profile | None] = [
            *self.disturbances.values(),
            *(limit.bound for limit in self.limits),
        ]
        profiles += [side for control in self.controls.values() for side in (control.min, control.max)]
        profiles += [part for cost in self.costs.values() for part in (cost.price, cost.setpoint, cost.co2)]
        return (profile for profile in profiles if isinstance(profile, Series))

    def grid(self, step: float) -> Array:
        """Times from start to stop; the last interval may be short."""
        count = math.ceil((self.stop - self.start) / step - 1e-9)
        return np.append(self.start + step * np.arange(count), self.stop)
