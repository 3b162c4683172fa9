"""The variables that an FMU offers, as scalars, whatever its FMI version."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.errors import InputError
from heatloop.plant.archive import read_description
from heatloop.plant.declared_units import DeclaredUnit, declared_unit
from heatloop.problem import Variable, stem

_MOST_INNER_OUTPUTS = 200
_MOST_ELEMENTS = 1_000_000
"""Of one array, since each gets a port."""
_TROUBLE = re.compile("error|fatal|discard|warning|assert", re.IGNORECASE)
"""The log categories to switch on."""
_ROUNDING = 1e-9
"""By which a value may miss a whole number."""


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
    is_discrete: bool = False
    """It changes only at events."""
    is_alias: bool = False
    """A further name that FMI 3 gives to a variable."""
    unit: DeclaredUnit | None = field(default=None, compare=False)
    whole_range: tuple[int, int] | None = None
    """The least and the most of an integer, a Boolean or an enumeration."""

    @property
    def identity(self) -> tuple[str, int, int]:
        """The same for all names of one scalar."""
        return self.type, self.reference, self.offset

    @property
    def is_real(self) -> bool:
        return self.type in ("Real", "Float64", "Float32")

    def require_fit(self, value: float) -> None:
        """Refuse what the FMU would get rounded or wrapped."""
        if self.whole_range:
            low, high = self.whole_range
            if not (float(low) <= value <= float(high) and abs(value - round(value)) <= _ROUNDING):
                takes = "0 or 1" if self.type == "Boolean" else f"whole numbers from {low} to {high}"
                raise InputError(
                    f"the plant's {self.variable.name} is of type {self.type}, and takes {takes}, not {value:.12g}."
                )


@dataclass(frozen=True)
class Binary:
    """What it takes to load an unpacked FMU, from its model description."""

    folder: Path
    identifier: str
    token: str
    is_fmi3: bool
    is_model_exchange: bool
    log_categories: Sequence[str]
    """Those to switch on. Empty for all."""
    states: int
    indicators: int
    needs_completed_steps: bool
    is_own: bool
    """Built by the embedded compiler: it is safe to unload."""
    may_sample: bool


class Interface:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.description = read_description(path)
        self._structure: dict[int, int] = {}

    @property
    def kinds(self) -> list[str]:
        """Model Exchange comes first: its integrator and tolerance are then known to be sound."""
        offered = {
            "model-exchange": self.description.modelExchange,
            "co-simulation": self.description.coSimulation,
        }
        return [kind for kind, present in offered.items() if present]

    def resize(self, structural: Mapping[str, int]) -> None:
        """Give the arrays the sizes that they have with these values of structural parameters."""
        self._structure = {self.ports[name].reference: value for name, value in structural.items()}
        del self.ports

    def sizes(self) -> tuple[int, int]:
        """The numbers of states and of event indicators. OpenModelica may list a derivative twice."""
        description = self.description
        derivatives = {unknown.variable.name: unknown.variable for unknown in description.derivatives}
        states = sum(math.prod(self._shape(variable)) for variable in derivatives.values())
        if description.fmiVersion.startswith("2"):
            return states, description.numberOfEventIndicators
        return states, sum(math.prod(self._shape(unknown.variable)) for unknown in description.eventIndicators)

    def states(self) -> list[Port]:
        """In the order of the FMU's state vector."""
        names = dict.fromkeys(unknown.variable.derivative.name for unknown in self.description.derivatives)
        elements = defaultdict(list)
        for name, port in self.ports.items():
            if port.is_state:
                elements[name if name in names else stem(name)].append(port)
        return [port for name in names for port in elements[name]]

    def binary(self, folder: Path, kind: str, *, is_own: bool) -> Binary:
        description, is_exchange = self.description, kind == "model-exchange"
        return Binary(
            folder,
            (description.modelExchange if is_exchange else description.coSimulation).modelIdentifier,
            description.guid or "",
            description.fmiVersion.startswith("3"),
            is_exchange,
            [category.name for category in description.logCategories if _TROUBLE.search(category.name)],
            *self.sizes(),
            is_exchange and description.modelExchange.needsCompletedIntegratorStep,
            is_own,
            not is_own or any(port.is_discrete and port.causality != "input" for port in self.ports.values()),
        )

    @cached_property
    def ports(self) -> dict[str, Port]:
        variables = self.description.modelVariables
        states = {getattr(variable.derivative, "name", None) for variable in variables}
        ports = {}
        for variable in variables:
            if variable.type in ("Binary", "Clock") or variable.causality == "independent":
                continue
            shape = self._shape(variable)
            suffixes = [f"[{','.join(str(i + 1) for i in at)}]" if at else "" for at in np.ndindex(shape)]
            is_exact = variable.variability != "constant" and variable.initial in ("exact", None)
            unit = declared_unit(self.description, _attribute(variable, "unit"), _is_difference(variable))
            for offset, (suffix, start) in enumerate(zip(suffixes, _starts(variable, shape), strict=True)):
                ports[variable.name + suffix] = Port(
                    _variable(variable.name + suffix, variable, start, unit),
                    variable.causality,
                    variable.type,
                    variable.valueReference,
                    offset,
                    len(suffixes),
                    settable=is_exact and variable.start is not None and variable.causality != "input",
                    is_state=variable.name in states,
                    varies=variable.variability not in ("constant", "fixed") and not variable.derivative,
                    is_discrete=variable.variability == "discrete",
                    is_alias=variable.alias is not None,
                    unit=unit,
                    whole_range=_whole_range(variable),
                )
        return ports

    def named(self, causality: str) -> list[str]:
        """The numeric variables of a causality, without aliases."""
        return [
            name
            for name, port in self.ports.items()
            if port.causality == causality and port.type != "String" and not port.is_alias
        ]

    def outputs(self) -> list[str]:
        """The declared outputs. Without any: the states, or else whatever varies inside."""
        inner = [name for name in self.named("local") if self.ports[name].varies and not name.startswith(("$", "_"))]
        states = [name for name in inner if self.ports[name].is_state]
        return self.named("output") or (states or inner)[:_MOST_INNER_OUTPUTS]

    def _shape(self, variable: Any) -> tuple[int, ...]:
        sizes = zip(variable.dimensions, variable.shape or (), strict=True)
        shape = tuple(self._structure.get(dimension.valueReference, size) for dimension, size in sizes)
        if math.prod(shape) > _MOST_ELEMENTS:
            raise InputError(f"{self.path.name}: {variable.name} would have over {_MOST_ELEMENTS:,} elements.")
        return shape


def _attribute(declared: Any, key: str) -> Any:
    return getattr(declared, key) or getattr(declared.declaredType, key, None)


def _is_difference(declared: Any) -> bool:
    return bool(_attribute(declared, "relativeQuantity"))


def _starts(declared: Any, shape: tuple[int, ...]) -> list[str | None]:
    """One for each element. The start values of a matrix that has been resized are not known."""
    count, given = math.prod(shape), (declared.start or "").split() if declared.type != "String" else []
    if len(given) == 1:
        return [given[0]] * count
    known = given[:count] if len(shape) == 1 or shape == tuple(declared.shape or ()) else []
    return [*known, *[None] * (count - len(known))]


def _variable(name: str, declared: Any, start: str | None, unit: DeclaredUnit | None) -> Variable:
    def number(text: str | None, default: float | None = None, *, difference: bool = False) -> Any:
        if text is None:
            return default
        value = float({"true": 1, "false": 0}.get(text, text))
        return unit.shown(value, difference=difference) if unit else value

    is_respelt = unit is not None and unit.spelling != unit.name
    whole = _whole_range(declared)
    low, high = whole if whole and declared.type in ("Boolean", "Enumeration") else (-math.inf, math.inf)
    return Variable(
        name,
        unit.spelling if unit else None,
        declared.description or "",
        number(start),
        number(_attribute(declared, "min"), low),
        number(_attribute(declared, "max"), high),
        number(_attribute(declared, "nominal"), difference=True),
        None if is_respelt or _is_difference(declared) else _attribute(declared, "displayUnit") or None,
        _is_difference(declared),
        whole is not None,
    )


def _whole_range(declared: Any) -> tuple[int, int] | None:
    if declared.type == "Boolean":
        return 0, 1
    if not (match := re.fullmatch(r"(U?)Int(\d+)|Integer|Enumeration", declared.type)):
        return None
    bits = int(match[2] or 32)
    low, high = (0, 2**bits - 1) if match[1] else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    if items := [int(item.value) for item in getattr(declared.declaredType, "items", ()) if item.value]:
        low, high = min(items), max(items)

    def side(key: str, default: int) -> int:
        text = _attribute(declared, key) or ""
        return int(text) if re.fullmatch(r"[-+]?\d+", text) else default

    return max(side("min", low), low), min(side("max", high), high)
