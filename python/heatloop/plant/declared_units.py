"""The units of an FMU's variables. Its own definitions count for more than what their names suggest."""

import math
from dataclasses import dataclass, replace
from typing import Any

from heatloop.data import units
from heatloop.data.units import Unit
from heatloop.errors import InputError

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
_ROUNDING = 1e-4
"""Relative. Exporters write factors with as few as five digits."""


@dataclass(frozen=True)
class DeclaredUnit:
    name: str
    """As the FMU has it."""
    spelling: str
    """As HeatLoop reads it: the same name, or where that would mislead, the SI unit."""
    unit: Unit
    """From the FMU's values to SI."""
    surprises: bool = False
    """The name is a known unit of the same dimension, but the FMU defines it otherwise."""

    def shown(self, value: float, *, difference: bool = False) -> float:
        """One of the FMU's values in the unit of `spelling`."""
        if self.spelling == self.name:
            return value
        return value * self.unit.factor if difference else self.unit.to_si(value)

    def is_written(self, text: str) -> bool:
        return text == self.name or _agree(units.unit(text), self.unit)


def declared_unit(description: Any, name: str | None, is_difference: bool) -> DeclaredUnit | None:
    """None for a name that neither the FMU nor Pint explains. A difference has no offset: 5 degC of it is 5 K."""
    if not name:
        return None
    found = _read(name, next((unit.baseUnit for unit in description.unitDefinitions if unit.name == name), None))
    if found and is_difference and found.unit.offset:
        return replace(found, spelling=units.si_name(found.spelling) or "1", unit=replace(found.unit, offset=0.0))
    return found


def _read(name: str, base: Any) -> DeclaredUnit | None:
    try:
        by_name = DeclaredUnit(name, name, units.unit(name))
    except InputError:
        by_name = None
    if base is None or not base.factor:
        return by_name
    powers = ".".join(f"{key}{getattr(base, key)}" for key in _BASE_UNITS if getattr(base, key)) or "1"
    defined = replace(units.unit(powers), factor=base.factor, offset=base.offset)
    if defined == units.unit("1"):  # Some exporters write this for a unit that they cannot read.
        return by_name
    if by_name:
        # FMI has no base unit for money, and OpenModelica leaves out the offset of degC.
        dimension = {key: power for key, power in by_name.unit.dimension.items() if key != "[money]"}
        if _agree(replace(by_name.unit, dimension=dimension, offset=by_name.unit.offset * bool(base.offset)), defined):
            return by_name
    surprises = by_name is not None and by_name.unit.dimension == defined.dimension
    return DeclaredUnit(name, units.si_name(powers) or "1", defined, surprises)


def _agree(first: Unit, second: Unit) -> bool:
    return first.dimension == second.dimension and all(
        math.isclose(one, other, rel_tol=_ROUNDING)
        for one, other in ((first.factor, second.factor), (first.offset, second.offset))
    )
