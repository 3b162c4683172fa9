"""The variables that an FMU offers, as scalars, whatever its FMI version."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data import units
from heatloop.errors import InputError
from heatloop.plant.archive import read_description
from heatloop.problem import Variable

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")
_MOST_INNER_OUTPUTS = 200


@dataclass(frozen=True)
class Port:
    """One scalar. An FMI 3 array has a port for each element, at `offset` of `size` under one reference."""

    variable: Variable
    causality: str
    type: str
    reference: int
    offset: int = 0
    size: int = 1
    settable: bool = False
    """Before the run."""
    is_state: bool = False
    varies: bool = True


class Interface:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.description = read_description(path)

    @property
    def kinds(self) -> list[str]:
        """Model Exchange comes first: its integrator and tolerance are then known to be sound."""
        offered = {
            "model-exchange": self.description.modelExchange,
            "co-simulation": self.description.coSimulation,
        }
        return [kind for kind, present in offered.items() if present]

    @cached_property
    def ports(self) -> dict[str, Port]:
        variables = self.description.modelVariables
        states = {variable.derivative.name for variable in variables if variable.derivative}
        ports = {}
        for variable in variables:
            if variable.type in ("Binary", "Clock") or variable.causality == "independent":
                continue
            shape = tuple(variable.shape or ())
            suffixes = [f"[{','.join(str(i + 1) for i in at)}]" if at else "" for at in np.ndindex(shape)]
            starts = (variable.start or "").split() if variable.type != "String" else []
            is_exact = variable.variability != "constant" and variable.initial in ("exact", None)
            for name in (variable.name, *(alias.name for alias in variable.aliases)):
                for offset, suffix in enumerate(suffixes):
                    start = starts[offset % len(starts)] if starts else None
                    ports[name + suffix] = Port(
                        self._variable(name + suffix, variable, start),
                        variable.causality,
                        variable.type,
                        variable.valueReference,
                        offset,
                        len(suffixes),
                        settable=is_exact and variable.start is not None and variable.causality != "input",
                        is_state=variable.name in states,
                        varies=variable.variability not in ("constant", "fixed") and not variable.derivative,
                    )
        return ports

    def named(self, causality: str) -> list[str]:
        return [name for name, port in self.ports.items() if port.causality == causality and port.type != "String"]

    def outputs(self) -> list[str]:
        """The declared outputs. Without any: the states, or else whatever varies inside."""
        inner = [name for name in self.named("local") if self.ports[name].varies and not name.startswith(("$", "_"))]
        states = [name for name in inner if self.ports[name].is_state]
        return self.named("output") or (states or inner)[:_MOST_INNER_OUTPUTS]

    def _variable(self, name: str, declared: Any, start: str | None) -> Variable:
        def attribute(key: str) -> Any:
            return getattr(declared, key) or getattr(declared.declaredType, key, None)

        def number(text: str | None, default: float | None = None) -> Any:
            return default if text is None else float({"true": 1, "false": 0}.get(text, text))

        return Variable(
            name,
            self._unit(attribute("unit")),
            declared.description or "",
            number(start),
            number(attribute("min"), -math.inf),
            number(attribute("max"), math.inf),
            number(attribute("nominal")),
            attribute("displayUnit") or None,
        )

    def _unit(self, name: str | None) -> str | None:
        """A name that Pint cannot read counts as SI where the FMU defines it so, and else as undeclared."""
        try:
            units.unit(name)
        except InputError:
            base = next((unit.baseUnit for unit in self.description.unitDefinitions if unit.name == name), None)
            if base is None or (base.factor, base.offset) != (1, 0):
                return None
            return ".".join(f"{key}{getattr(base, key)}" for key in _BASE_UNITS if getattr(base, key)) or "1"
        return name or None
