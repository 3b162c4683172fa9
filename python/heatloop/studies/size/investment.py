"""What may be built, what it costs, and what a yearly saving is worth against that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.data import units
from heatloop.errors import InputError, at, under
from heatloop.problem import Variable
from heatloop.studies.size.keys import InvestmentSection, SizeSection

Sizes = Mapping[str, float]
"""By parameter, in SI."""

_DIGITS = 4


@dataclass(frozen=True)
class Option:
    """One parameter. `shown_in` is the unit that the case writes it in."""

    variable: Variable
    shown_in: str
    today: float
    low: float
    high: float
    fixed: float
    per_unit: float

    def cost(self, size: float) -> float:
        return self.fixed + self.per_unit * abs(size - self.today) if size != self.today else 0.0

    def rounded(self, size: float) -> float:
        unit = units.unit(self.shown_in)
        return float(round(size)) if self.variable.is_whole else unit.to_si(float(f"{unit.from_si(size):.{_DIGITS}g}"))

    def written(self, size: float) -> str | int:
        """As a case file would have it."""
        if self.variable.is_whole:
            return round(size)
        return f"{units.unit(self.shown_in).from_si(size):.12g} {self.shown_in}".strip()


@dataclass(frozen=True)
class Investment:
    """Savings come at the end of each year. `tables` are those of the case that take the parameters."""

    options: Mapping[str, Option]
    years: float
    interest: float
    tables: tuple[str, ...]

    @property
    def today(self) -> dict[str, float]:
        return {name: option.today for name, option in self.options.items()}

    def cost(self, sizes: Sizes) -> float:
        return sum(option.cost(sizes[name]) for name, option in self.options.items())

    def changes(self, sizes: Sizes) -> dict[str, Any]:
        changed = {name: o.written(sizes[name]) for name, o in self.options.items() if sizes[name] != o.today}
        return {f'{table}.parameters."{name}"': value for table in self.tables for name, value in changed.items()}

    def label(self, sizes: Sizes) -> str:
        return ", ".join(f"{name} = {option.written(sizes[name])}" for name, option in self.options.items())

    def present_value(self, saving: float) -> float:
        return saving * _annuity(self.interest, self.years)

    def rate_of_return(self, cost: float, saving: float) -> float | None:
        """The interest at which the net present value is zero."""
        from scipy.optimize import brentq  # It is slow to import.

        if cost <= 0 or saving * _annuity(lowest := -0.9, self.years) <= cost:
            return None
        return brentq(lambda rate: saving * _annuity(rate, self.years) - cost, lowest, saving / cost + 1)


def investment_of(setup: Setup, section: InvestmentSection | None) -> Investment:
    settings = setup.settings
    with at(setup.document.path.name), under("investment"):
        if section is None:
            raise InputError("this is missing. It says what may be built and what that costs: see docs/sizing.md.")
        if not setup.problem.currency:
            raise InputError("the case has no [costs] in a currency, so nothing can be saved.")
        with under("lifetime"):
            years = units.split(section.lifetime)[1] and seconds(section.lifetime) / units.quantity("1 a", "s")
            if not (years and 1 <= years <= 200):
                raise InputError('this must be from 1 to 200 years, written as in "25 a".')
        with under("interest"):
            if not -0.5 < (interest := setup.resolver.constant(section.interest, "1")) < 1:
                raise InputError('this must be a share below one, such as "5 %".')
        options = {}
        for name, size in section.parameters.items():
            with under("parameters"), under(name):
                options[name] = _option(setup, name, size)
    has_own_plant = bool(settings.plant.name or settings.plant.fmu)
    return Investment(options, float(years), interest, ("model",) * bool(settings.model) + ("plant",) * has_own_plant)


def _option(setup: Setup, name: str, section: SizeSection) -> Option:
    resolver, variable = setup.resolver, setup.parameter(name)
    if setup.settings.model and name in setup.settings.plant.parameters:
        raise InputError("[plant] gives this a value of its own. Remove that, so that both grow together.")
    if variable.start is None:
        raise InputError("today's value is not known. Give it under `parameters`.")
    likes = {
        "max": variable.unit,
        "min": variable.unit,
        "fixed": "money",
        "per_unit": units.per("money", variable.unit),
    }
    found = {"min": variable.start}
    for key, like in likes.items():
        if (value := getattr(section, key)) is not None:
            with under(key):
                found[key] = resolver.constant(value, like, difference=variable.is_difference or key == "per_unit")
                if key in ("fixed", "per_unit") and found[key] < 0:
                    raise InputError("this cannot be negative.")
    shown_in = units.split(section.max)[1] or variable.unit or ""
    option = Option(variable, shown_in, variable.start, found["min"], found["max"], found["fixed"], found["per_unit"])
    if option.high <= option.low:
        with under("max"):
            raise InputError(
                f"this must be above {'min' if section.min else 'its value today'}, {option.written(option.low)}."
            )
    return option


def _annuity(rate: float, years: float) -> float:
    """What one a year is worth today."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years
