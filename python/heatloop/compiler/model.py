"""A compiled model: explicit differential equations as CasADi functions, in Modelica's own units."""

import json
from dataclasses import asdict, dataclass

import casadi as ca

from heatloop.problem import Variable

_GROUPS = ("states", "inputs", "parameters", "calculated", "algebraics")
_FUNCTIONS = ("derivatives", "values", "checks", "initial", "marked")


@dataclass(frozen=True)
class Assertion:
    message: str
    is_error: bool
    """Or else only a warning."""
    is_initial: bool


@dataclass(frozen=True)
class Model:
    """Each function takes (time, states, inputs, parameters).

    `values` gives the `calculated` parameters, then the `algebraics`; `checks` is 1 for each of the
    `assertions` that holds; `initial` gives the first state, and ignores the states passed to it.
    """

    name: str
    states: tuple[Variable, ...]
    inputs: tuple[Variable, ...]
    parameters: tuple[Variable, ...]
    calculated: tuple[Variable, ...]
    algebraics: tuple[Variable, ...]
    outputs: tuple[str, ...]
    discrete_inputs: dict[str, str]
    """The type of each input that is not a Real."""
    assertions: tuple[Assertion, ...]
    notices: tuple[str, ...]
    derivatives: ca.Function
    values: ca.Function
    checks: ca.Function
    initial: ca.Function
    marked: ca.Function | None
    """Where any jump is to be an event: derivatives and values, with `FlatModel.mark` as a fifth argument."""

    def to_json(self) -> str:
        groups = {key: [asdict(item) for item in getattr(self, key)] for key in (*_GROUPS, "assertions")}
        functions = {key: getattr(self, key) and getattr(self, key).serialize() for key in _FUNCTIONS}
        return json.dumps(vars(self) | groups | functions)

    @classmethod
    def from_json(cls, text: str) -> "Model":
        fields = json.loads(text)
        fields |= {key: tuple(Variable(**variable) for variable in fields[key]) for key in _GROUPS}
        fields |= {key: fields[key] and ca.Function.deserialize(fields[key]) for key in _FUNCTIONS}
        fields |= {key: tuple(fields[key]) for key in ("outputs", "notices")}
        return cls(**fields | {"assertions": tuple(Assertion(**item) for item in fields["assertions"])})
