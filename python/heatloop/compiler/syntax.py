"""A flat Modelica model: what the front end hands to the rest of the compiler."""

from dataclasses import dataclass, field
from typing import Literal

Constant = bool | int | float | str


@dataclass(frozen=True)
class Name:
    """A reference such as `pipe[i].T[1]`: identifiers, each with its subscripts. None is a colon."""

    parts: "tuple[tuple[str, tuple[Expression | None, ...]], ...]"


@dataclass(frozen=True)
class Apply:
    """An operator or a built-in function, by its Modelica spelling.

    Also "neg", "if" (condition, then, else), ":" (start, step, stop), "{}" (array), "[,]" and "[;]"
    (concatenation), "()" (several results), and "index" (value, then subscripts).
    """

    operator: str
    arguments: "tuple[Expression | None, ...]"


@dataclass(frozen=True)
class Call:
    function: str
    arguments: "tuple[Expression, ...]"
    named: "dict[str, Expression]" = field(default_factory=dict)


@dataclass(frozen=True)
class Comprehension:
    body: "Expression"
    iterator: str
    over: "Expression"


Expression = Constant | Name | Apply | Call | Comprehension


@dataclass(frozen=True)
class Assign:
    targets: tuple[Name | None, ...]
    value: Expression


@dataclass(frozen=True)
class Branch:
    condition: Expression
    then: "tuple[Statement, ...]"
    otherwise: "tuple[Statement, ...]"


@dataclass(frozen=True)
class For:
    iterator: str
    over: Expression
    body: "tuple[Statement, ...]"


@dataclass(frozen=True)
class While:
    condition: Expression
    body: "tuple[Statement, ...]"


@dataclass(frozen=True)
class Assertion:
    condition: Expression
    message: str


Statement = Assign | Branch | For | While | Assertion | Literal["return"]


@dataclass(frozen=True)
class Local:
    """An argument, a result or a protected variable of a function."""

    name: str
    shape: tuple[Expression | None, ...]
    default: Expression | None


@dataclass(frozen=True)
class Function:
    name: str
    inputs: tuple[Local, ...]
    outputs: tuple[Local, ...]
    protected: tuple[Local, ...]
    body: tuple[Statement, ...]
    external: bool


@dataclass(frozen=True)
class Declaration:
    """`role` is "fixed" for constants and for parameters that shape the model."""

    name: str
    role: Literal["fixed", "parameter", "input", "output", "local"]
    type: str
    shape: tuple[int, ...]
    place: str
    binding: Expression | None
    start: Expression | None
    fixed: tuple[bool, ...] | None
    min: Expression | None
    max: Expression | None
    nominal: Expression | None
    unit: str | None
    display_unit: str | None
    description: str
    is_parameter: bool
    final: bool


@dataclass(frozen=True)
class Equation:
    """`residual` is zero."""

    residual: Expression
    place: str


@dataclass(frozen=True)
class Algorithm:
    body: tuple[Statement, ...]
    assigns: tuple[str, ...]
    place: str


@dataclass(frozen=True)
class FlatModel:
    name: str
    declarations: dict[str, Declaration]
    equations: tuple[Equation | Algorithm, ...]
    initial_equations: tuple[Equation | Algorithm, ...]
    assertions: tuple[Assertion, ...]
    functions: dict[str, Function]
    enumerations: dict[str, int]
