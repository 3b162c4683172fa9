"""A model as scalar variables and equations: what the language hands to the rest of the compiler."""

import math
from dataclasses import dataclass
from typing import Literal

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.language.memory import Memory
from heatloop.compiler.language.operators import Value, scalar
from heatloop.compiler.language.zero_flow import ZeroFlow

Role = Literal["parameter", "calculated", "found", "input", "output", "local"]
"""A "parameter" can be set in the FMU, a "calculated" one cannot, and initial equations determine a "found" one."""


@dataclass(frozen=True, eq=False)
class Scalar:
    """None stands for an attribute that is not written."""

    name: str
    role: Role
    type: str
    place: str
    description: str
    value: Value
    start: Value
    fixed: bool
    min: Value
    max: Value
    nominal: Value
    unit: str | None
    display_unit: str | None
    start_rank: tuple[bool, int]
    """Of two start values the lower wins: whether it is only its type's, and how deep in the model it is written."""
    is_discrete: bool = False
    """By its declaration."""


@dataclass(frozen=True)
class Residual:
    """`value` is zero."""

    value: ca.SX
    place: str


@dataclass(frozen=True)
class Check:
    """An assertion."""

    holds: Value
    message: str
    is_error: bool
    is_initial: bool = False


@dataclass(frozen=True)
class FlatModel:
    name: str
    place: str
    time: ca.SX
    mark: ca.SX
    """It is zero. Where it is added to a side of a relation, or to what is rounded, a jump is to be an event."""
    scalars: list[Scalar]
    defaults: dict[str, float]
    """The value of each parameter that can be set."""
    derivatives: dict[str, ca.SX]
    """By the name of the state."""
    equations: list[Residual]
    initial_equations: list[Residual]
    checks: list[Check]
    zero_flow: ZeroFlow
    memory: Memory
    notices: list[str]

    def guessed(self) -> set[str]:
        """The variables for which someone has written a start value."""
        return {item.name for item in self.scalars if item.start is not None and not item.start_rank[0]}

    def is_known(self, value: Value) -> bool:
        """Whether it follows from the parameters that can be set."""
        return all(str(x) in self.defaults or ca.is_equal(x, self.mark) for x in ca.symvar(scalar(value)))

    def numbers(self, values: list[Value]) -> list[float]:
        """With the parameters at their defaults. NaN for None, and for what is calculated from anything else."""
        vector = column([math.nan if value is None else scalar(value) for value in values])
        symbols = ca.symvar(vector)
        given = [0.0 if ca.is_equal(x, self.mark) else self.defaults.get(str(x), math.nan) for x in symbols]
        return ca.Function("numbers", [column(symbols)], [vector])(given).full().ravel().tolist()
