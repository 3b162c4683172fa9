"""Units as engineers and Modelica write them, converted to SI by Pint."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any, TypeVar

from heatloop.data.pint_answers import converted
from heatloop.errors import InputError

Number = TypeVar("Number", bound=Any)

_MONEY = re.compile(r"\b[A-Z]{3}\b|\bkr\b|[€$£]")
_CAPITALS = {"BTU": "Btu", "RPM": "rpm", "KWH": "kWh", "MWH": "MWh", "GWH": "GWh", "BAR": "bar", "KPA": "kPa"}
_SYMBOLS = {"€": "EUR", "$": "USD", "£": "GBP"}
_QUANTITY = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b))\s*(.*?)\s*", re.DOTALL)
_POWER = re.compile(r"\*\*\s*(?:[-+]?(\d+(?:\.\d+)?)|\([-+]?(\d+(?:\.\d+)?)(?:/\d+)?\))(?![\d.]|\s*\*\*)")
_HIGHEST_POWER = 10_000
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_NAMED = ("1", "K", "W", "J", "Pa", "s", "m3", "m3/s", "kg", "kg/s", "W/K", "J/K", "W/m2", "J/kg", "J/(kg.K)")
_BASE = {"mass": "kg", "length": "m", "time": "s", "temperature": "K", "current": "A", "substance": "mol"}


@dataclass(frozen=True)
class Unit:
    """`factor * value + offset` is the value in SI."""

    factor: float
    offset: float
    dimension: dict[str, float]
    """The power of each base dimension, by Pint's name for it."""
    currency: str | None

    def to_si(self, value: Number) -> Number:
        return value * self.factor + self.offset

    def from_si(self, value: Number) -> Number:
        return (value - self.offset) / self.factor


@functools.cache
def unit(text: str | None) -> Unit:
    """Read a unit such as "MW", "m3/h", "J/(kg.K)", "°C" or "NOK/kWh". None is a pure number."""
    currencies = set()

    def mark_money(match: re.Match[str]) -> str:
        if match[0] in _CAPITALS:
            return _CAPITALS[match[0]]
        currencies.add(_SYMBOLS.get(match[0], match[0]))
        return "money"

    spelt = _MONEY.sub(mark_money, re.sub(r"CO[2₂]e?", "", text or ""))
    spelt = re.sub(r"(?<=[A-Za-z\d)])\.(?=[A-Za-z(])", "*", spelt.replace("º", "°").replace("℃", "°C"))
    spelt = re.sub(r"(?<=[A-Za-z])(-?\d+)", r"**\1", spelt).strip()
    # Heat meters count in the International Table calorie; Pint's is the thermochemical one.
    spelt = re.sub(r"\b([kMGT]?cal)\b", r"\1_it", spelt)
    if len(currencies) > 1:
        raise InputError(f'"{text}" has more than one currency. Use one.')
    if not _is_safe(spelt) or not (found := converted("1" + spelt if spelt.startswith("/") else spelt)):
        raise InputError(f'"{text}" is not a unit. Write it like kW, degC, m3/h or EUR/MWh.')
    zero, one, dimension = found
    return Unit(round(one - zero, 12) if zero else one, zero, dimension, min(currencies, default=None))


def _is_safe(spelt: str) -> bool:
    """Pint would drop a comma and read "m,s" as ms, and it would work out 10**10**10 before refusing it."""
    spelt = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda match: "**" + match[0].translate(_SUPERSCRIPTS), spelt).replace("^", "**")
    powers = [max(float(match[1] or match[2]), 1.0) for match in _POWER.finditer(spelt)]
    rest = re.sub(r"(?<![\d.])1(?![\d.])", "", _POWER.sub(" ", spelt))
    return math.prod(powers) <= _HIGHEST_POWER and not re.search(r"[,#+\d]|\*\s*\*", rest)


def si_name(text: str | None) -> str | None:
    """The SI unit of the same dimension, in Modelica's spelling. An unknown unit stays unknown."""
    if text is None:
        return None
    dimension = unit(text).dimension
    for name in _NAMED:
        if unit(name).dimension == dimension:
            return name
    return ".".join(base + (f"{n:g}" if n != 1 else "") for base, n in base_powers(text).items())


def base_powers(text: str) -> dict[str, float]:
    """The exponent of each SI base unit, and of the currency."""
    found = unit(text)
    return {_BASE.get(key.strip("[]"), found.currency or "cd"): n for key, n in found.dimension.items()}


def checked(text: str, like: str | None) -> Unit:
    """The unit `text`, which must have the dimension of `like`, where that is known."""
    found = unit(text)
    if like is not None and found.dimension != unit(like).dimension:
        hint = " For Celsius, write degC." if text.strip() == "C" else ""
        if re.match(r"(ct|cent|øre|öre)\b", text.strip(), re.IGNORECASE):
            hint = ' For cents, give the whole currency with a scale: unit = "EUR/kWh", scale = 0.01.'
        raise InputError(f"{text or 'a plain number'} does not convert to {_shown(like)}.{hint}")
    return found


def split(value: str | float) -> tuple[float, str]:
    """The number and the unit of a quantity such as "8 MW"."""
    if isinstance(value, bool) or (isinstance(value, float) and math.isnan(value)):
        raise InputError(f"{value} is not a number.")
    if not isinstance(value, str):
        return float(value), ""
    match = _QUANTITY.fullmatch(value)
    if not match or re.match(r"[,.\d]", match[2].removeprefix("1/")):
        raise InputError(f'"{value}" is not a quantity. Write a number and a unit, such as "2.5 MW".')
    return float(match[1]), match[2]


def quantity(value: str | float, like: str | None, *, difference: bool = False) -> float:
    """A quantity in SI. It needs a unit unless `like` has none; zero needs one only as a temperature."""
    number, text = split(value)
    if not text and like is not None and unit(like).dimension:
        if number == 0 and (difference or si_name(like) != "K"):
            return 0.0
        example = "degC" if like == "K" and not difference else _shown(like)
        raise InputError(f'{value} has no unit. Write it with one, such as "{number:g} {example}".')
    found = checked(text, like)
    return number * found.factor if difference else found.to_si(number)


def per(numerator: str | None, *denominators: str | None) -> str | None:
    """The quotient of units, or None if any of them is unknown."""
    if numerator is None or None in denominators:
        return None
    return numerator + "".join(f"/({denominator})" for denominator in denominators)


def _shown(like: str) -> str:
    everyday = {"money/(W)/(s)": "a price such as EUR/MWh", "money/(J)": "a price such as EUR/MWh"}
    return everyday.get(like) or re.sub(r"\((\w+)\)", r"\1", like).replace("money", "EUR")
