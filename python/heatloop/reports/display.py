"""SI values in the units and words that engineers read."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from heatloop.data import units
from heatloop.data.axis import date_text
from heatloop.data.series import DAY, HOUR
from heatloop.errors import InputError
from heatloop.results.periods import origin
from heatloop.results.record import Record
from heatloop.results.summary import Violation

_BY_SIZE = {
    "W": ("W", "kW", "MW", "GW"),
    "J": ("kWh", "MWh", "GWh"),
    "Pa": ("Pa", "kPa", "bar"),
}
_PRETTY = {"degC": "°C", "degF": "°F", "m3": "m³", "m2": "m²"}


@dataclass(frozen=True)
class Shown:
    label: str
    unit: units.Unit

    @property
    def difference_label(self) -> str:
        return "K" if self.label == "°C" else self.label

    def difference(self, value: float) -> str:
        return f"{number(value / self.unit.factor)} {self.difference_label}".strip()

    def level(self, value: float) -> str:
        return f"{number(self.unit.from_si(value))} {self.label}".strip()


def number(value: float, digits: int = 4) -> str:
    """To so many significant digits, with no exponent where it can be read without."""
    if not value or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits - 1}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def column(values: Iterable[float | None]) -> list[str]:
    """Numbers that are compared with each other, all to the same decimal place."""
    items = list(values)
    largest = max((abs(value) for value in items if value), default=1.0)
    decimals = int(np.clip(3 - math.floor(math.log10(largest)), 0, 4))
    return ["" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}" for value in items]


def shown(record: Record, name: str) -> Shown:
    """Signals of one dimension share a unit, so that they can share an axis."""
    signal = record.signals[name]
    alike = [other for other in record.signals.values() if other.unit == signal.unit] if signal.unit else [signal]
    wishes = [other.display_unit for other in sorted(alike, key=lambda other: other.role == "output")]
    sized = [signal] if signal.unit == "K" else alike
    return shown_as(signal.unit, wishes, max(np.abs(other.numbers).max(initial=0.0) for other in sized))


def shown_as(unit: str, wishes: Iterable[str], largest: float) -> Shown:
    """Power, energy and pressure go by their size. Anything else takes the first wish that fits."""
    text = next((wish for wish in wishes if _fits(wish, unit)), unit)
    if choices := _BY_SIZE.get(unit):
        text = next((choice for choice in reversed(choices) if largest >= 2 * units.unit(choice).factor), choices[0])
    elif unit == "K":
        is_difference = largest < 150
        text = "K" if is_difference else "degF" if text == "degF" else "degC"
    return Shown(pretty(text), units.unit(text))


def pretty(unit: str) -> str:
    for plain, typeset in _PRETTY.items():
        unit = unit.replace(plain, typeset)
    return "" if unit == "1" else unit


def moment(record: Record, time: float) -> str:
    if zero := origin(record):
        return date_text(zero, time)
    is_long = record.about["stop"] - record.time[0] >= 2 * HOUR
    return f"{number(round(time / HOUR, 2) if is_long else time / HOUR, 6)} h"


def duration(seconds: float) -> str:
    for name, size in (("d", DAY), ("h", HOUR), ("min", 60.0)):
        if seconds >= 2 * size:
            return f"{number(seconds / size, 3)} {name}"
    return f"{number(seconds, 3)} s" if seconds >= 1 else f"{number(seconds * 1000, 2)} ms"


def spelt_duration(seconds: float) -> str:
    for name, size, least in (("day", DAY, 2), ("hour", HOUR, 1), ("minute", 60.0, 1), ("second", 1.0, 0)):
        if seconds >= least * size:
            amount = number(seconds / size, 3)
            return f"{amount} {name}" + "s" * (amount != "1")
    return ""


def violation_text(record: Record, violation: Violation, label: str) -> str:
    unit = shown(record, violation.signal)
    side = "above its maximum" if violation.limit == "max" else "below its minimum"
    return (
        f"{label} was {side} for {duration(violation.hours * HOUR)}, between "
        f"{moment(record, violation.first)} and {moment(record, violation.last)}. At worst, at "
        f"{moment(record, violation.worst_at)}, it missed {unit.level(violation.bound)} "
        f"by {unit.difference(violation.worst)}."
    )


def _fits(wish: str, unit: str) -> bool:
    try:
        return bool(wish and unit and units.checked(wish, unit))
    except InputError:
        return False
