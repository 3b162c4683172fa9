"""What an FMU declares, in the form that a compiled model has."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from heatloop.plant.interface import Interface, Port
from heatloop.problem import Variable


@dataclass(frozen=True)
class FmuModel:
    name: str
    states: tuple[Variable, ...]
    inputs: tuple[Variable, ...]
    parameters: tuple[Variable, ...]
    calculated: tuple[Variable, ...]
    algebraics: tuple[Variable, ...]
    outputs: tuple[str, ...]
    interface: Interface
    changes: Mapping[Port, Any]
    """The parameters that the case sets, as the FMU takes them."""
    step: float = 60.0
    """The integrator's longest, in seconds."""
    stop: float = 0.0
    """Of the run."""
    time_limit: float = 60.0
    """Seconds for one call."""

    @classmethod
    def of(cls, name: str, interface: Interface, changes: Mapping[Port, Any]) -> "FmuModel":
        def variable(port: Port) -> Variable:
            if port not in changes:
                return port.variable
            return replace(port.variable, start=port.unit.shown(changes[port]) if port.unit else changes[port])

        def having(*causalities: str) -> list[Port]:
            return [p for p in interface.ports.values() if p.causality in causalities and p.type != "String"]

        parameters = having("parameter", "calculatedParameter", "structuralParameter")
        is_free = {port: port.settable and port.causality == "parameter" and port.is_real for port in parameters}
        return cls(
            name,
            tuple(port.variable for port in interface.states()),
            tuple(port.variable for port in having("input") if not port.is_alias and port not in changes),
            tuple(variable(port) for port in parameters if is_free[port]),
            tuple(variable(port) for port in parameters if not is_free[port]),
            tuple(port.variable for port in having("output", "local") if not port.is_state),
            tuple(interface.outputs()),
            interface,
            changes,
        )


def as_state(variable: Variable) -> Variable:
    """States stay in the FMU's units. Their `nominal` is for an integrator, and says little of their size."""
    is_kelvin = variable.unit in ("K", "degC")
    return Variable(variable.name, "K" if is_kelvin else None, variable.description)
