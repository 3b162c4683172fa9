"""Parameters as a case gives them, and as an FMU takes them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from heatloop.compiler.parameters import Parameter
from heatloop.data import units
from heatloop.data.units import Unit
from heatloop.errors import InputError, under
from heatloop.plant.interface import Interface, Port


def unit_of(port: Port, written: str | None = None) -> tuple[str | None, Unit]:
    """A name that tells its dimension, and the way from the FMU's values to SI. The case may have `written` one."""
    if not port.unit:
        unit = units.unit(written)
        return written, dataclasses.replace(unit, offset=0.0) if port.variable.is_difference else unit
    if written and not port.unit.is_written(written):
        raise InputError(
            f"the case says that the plant's {port.variable.name} is in {written}, "
            f"but the FMU declares {port.unit.name}."
        )
    return port.unit.spelling, port.unit.unit


def raw_value(port: Port, value: Any, written: str | None = None) -> Any:
    if not port.is_real or isinstance(value, list | dict):
        raw = Parameter(port.type, None).convert(value)
        port.require_fit(raw)
        return raw
    text, unit = unit_of(port, written)
    return unit.from_si(units.quantity(value, text, difference=port.variable.is_difference))


def require_settable(port: Port) -> None:
    if not (port.settable or port.causality == "input"):
        raise InputError("the FMU does not let this be set. Build the FMU again with the new value.")


def resize(interface: Interface, parameters: Mapping[str, Any], names: Mapping[str, str]) -> None:
    """Structural parameters come first, since the sizes of arrays follow from them. `names` leads to the FMU's."""
    structural = {}
    for name, value in parameters.items():
        port = interface.ports.get(names.get(name, name))
        if port and port.causality == "structuralParameter" and port.whole_range:
            with under(name):
                structural[port.variable.name] = raw_value(port, value)
    if structural:
        interface.resize(structural)


def elements_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """An FMU has an array's elements under their own names."""
    flat: dict[str, Any] = {}
    for name, value in parameters.items():
        if isinstance(value, list):
            prefix = f"{name[:-1]}," if name.endswith("]") else f"{name}["
            flat |= elements_of({f"{prefix}{i}]": item for i, item in enumerate(value, start=1)})
        else:
            flat[name] = value
    return flat
