"""Modelica as it is written. Each `place` is a file and a line, and two nodes that say the same are equal."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Expression = Any
"""A `Name`, `Apply`, `Call` or `Comprehension`, or else a value that stands for itself."""


@dataclass(frozen=True)
class Name:
    """A reference such as `pipe[i].T[1]`: identifiers, each with its subscripts. None is a colon."""

    parts: tuple[tuple[str, tuple[Expression, ...]], ...]
    place: str = field(compare=False)
    is_global: bool = False

    def __str__(self) -> str:
        return ".".join(identifier for identifier, _ in self.parts)


@dataclass(frozen=True)
class Apply:
    """An operator, by its Modelica spelling.

    Also "neg", "if" (condition, then, else), ":" (start, step, stop), "{}" (array), "[,]" and "[;]"
    (concatenation), "()" (several results), "index" (value, then subscripts), "end", and "function" (a call that
    gives some arguments of a function that is passed on).
    """

    operator: str
    arguments: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Call:
    function: Name
    arguments: tuple[Expression, ...]
    named: dict[str, Expression]


Iterators = tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class Comprehension:
    body: Expression
    iterators: Iterators
    is_reduced: bool = False
    """Whether it is the argument of a call, as in `sum(x[i] for i in 1:n)`."""


@dataclass(frozen=True, kw_only=True)
class Clause:
    """An equation or a statement."""

    place: str = field(compare=False)


@dataclass(frozen=True)
class Equality(Clause):
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Assignment(Clause):
    target: Expression
    value: Expression


@dataclass(frozen=True)
class CallClause(Clause):
    call: Call


@dataclass(frozen=True)
class Connect(Clause):
    first: Name
    second: Name


@dataclass(frozen=True)
class If(Clause):
    """An `elseif` is an If inside `otherwise`."""

    condition: Expression
    body: tuple[Clause, ...]
    otherwise: tuple[Clause, ...]


@dataclass(frozen=True)
class For(Clause):
    iterators: Iterators
    body: tuple[Clause, ...]


@dataclass(frozen=True)
class While(Clause):
    condition: Expression
    body: tuple[Clause, ...]


@dataclass(frozen=True)
class When(Clause):
    """An `elsewhen` is a When inside `otherwise`."""

    condition: Expression
    body: tuple[Clause, ...]
    otherwise: tuple[Clause, ...]


@dataclass(frozen=True)
class Exit(Clause):
    keyword: str


@dataclass(frozen=True)
class Section:
    clauses: tuple[Clause, ...]
    is_algorithm: bool
    is_initial: bool


@dataclass(frozen=True)
class Modification:
    """`name(arguments) = value`. A dotted name is nested, so `tank.V = 7` is `tank(V = 7)`."""

    name: str = ""
    arguments: "tuple[Modification, ...]" = ()
    value: Expression = None
    prefixes: frozenset[str] = frozenset()
    redeclared: "Declaration | None" = None
    place: str = field(default="", compare=False)


@dataclass(frozen=True, kw_only=True)
class Declaration:
    name: str
    place: str = field(compare=False)
    description: str = field(default="", compare=False)
    prefixes: frozenset[str] = frozenset()
    """Modelica's own, and also "protected", and "evaluate" for the annotation `Evaluate = true`."""
    dimensions: tuple[Expression, ...] = ()
    modification: Modification = Modification()
    constraint: Modification | None = None
    """The modifiers after `constrainedby`, where there is one."""


@dataclass(frozen=True, kw_only=True)
class Component(Declaration):
    type: Name
    condition: Expression = None


@dataclass(frozen=True)
class Extends:
    base: Name
    modification: Modification
    prefixes: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Import:
    alias: str | None
    """None for `import A.*`."""
    name: Name


@dataclass(frozen=True)
class Stored:
    """A class of a package, in a file or folder that is read only if the class is used."""

    name: str
    path: Path


@dataclass(frozen=True, kw_only=True)
class Class(Declaration):
    kind: str
    base: Name | None = None
    """Of a short class, `model B = A(k = 1)`. It has no elements, and `modification` is its own."""
    inherited: Modification | None = None
    """Of `redeclare model extends A(k = 1)`: the modifiers for the class that it replaces."""
    literals: tuple[str, ...] | None = None
    elements: "tuple[Declaration | Extends | Stored, ...]" = ()
    imports: tuple[Import, ...] = ()
    sections: tuple[Section, ...] = ()
    external: str | None = None
    """The name of the function outside Modelica."""


def clauses_in(body: tuple[Clause, ...]) -> list[Clause]:
    """With all that are nested in them."""
    found = []
    for clause in body:
        found += [clause, *clauses_in(getattr(clause, "body", ()) + getattr(clause, "otherwise", ()))]
    return found
