"""A compiled model: explicit differential equations as CasADi functions, in Modelica's own units."""

import json
from dataclasses import asdict, dataclass

import casadi as ca

from heatloop.problem import Variable

_GROUPS = ("states", "inputs", "parameters", "calculated", "algebraics")
SWITCHING = ("derivatives", "values", "residuals", "updates")
"""The functions whose switches are held between events."""
_FUNCTIONS = ("derivatives", "values", "checks", "initial", "residuals", "updates", "marked")


@dataclass(frozen=True)
class Assertion:
    message: str
    is_error: bool
    """Or else only a warning."""
    is_initial: bool


@dataclass(frozen=True)
class Iteration:
    """A nonlinear loop, with the start value and the nominal size of each of its unknowns."""

    starts: list[float]
    nominals: list[float]
    failure: str
    """What to say if it has no solution."""
    is_initial: bool


@dataclass(frozen=True)
class Model:
    """Each function takes (time, states, inputs, parameters).

    `values` gives the `calculated` parameters, then the `algebraics`; `checks` is 1 for each of the
    `assertions` that holds; `initial` gives the first state, and ignores the states passed to it.

    A model with events or nonlinear loops has hidden values after its states: `memory` earlier values, the unknowns
    of the `loops`, and a flag for `initial()`. Only its FMU can find those. `initial` then also gives the earlier
    values and the unknowns that are not initial, and `updates` the states and earlier values after an event's round.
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
    discretes: tuple[str, ...]
    """In a model with memory, the variables that change only at events."""
    memory: int
    loops: tuple[Iteration, ...]
    assertions: tuple[Assertion, ...]
    notices: tuple[str, ...]
    derivatives: ca.Function
    values: ca.Function
    checks: ca.Function
    initial: ca.Function
    residuals: ca.Function
    updates: ca.Function
    marked: ca.Function | None
    """Where any jump is to be an event: `SWITCHING`, with `FlatModel.mark` as a fifth argument."""

    @property
    def hidden(self) -> int:
        return self.derivatives.size1_in(1) - len(self.states)

    @property
    def is_explicit(self) -> bool:
        """Whether its states and outputs need nothing that is hidden."""
        if not self.hidden:
            return True
        t, x, u, p = self.derivatives.sx_in()
        count, names = len(self.states), [variable.name for variable in (*self.calculated, *self.algebraics)]
        outputs = self.values(t, x, u, p)[[i for i, name in enumerate(names) if name in self.outputs], 0]
        jumps = self.updates(t, x, u, p)[:count, 0] - x[:count, 0]
        needed = ca.vertcat(self.derivatives(t, x, u, p), self.initial(t, x, u, p)[:count, 0], outputs, jumps)
        return not ca.depends_on(needed, x[count:])

    def to_json(self) -> str:
        groups = {key: [asdict(item) for item in getattr(self, key)] for key in (*_GROUPS, "assertions", "loops")}
        functions = {key: getattr(self, key) and getattr(self, key).serialize() for key in _FUNCTIONS}
        return json.dumps(vars(self) | groups | functions)

    @classmethod
    def from_json(cls, text: str) -> "Model":
        fields = json.loads(text)
        fields |= {key: tuple(Variable(**variable) for variable in fields[key]) for key in _GROUPS}
        fields |= {key: fields[key] and ca.Function.deserialize(fields[key]) for key in _FUNCTIONS}
        fields |= {key: tuple(fields[key]) for key in ("outputs", "discretes", "notices")}
        fields["loops"] = tuple(Iteration(**item) for item in fields["loops"])
        return cls(**fields | {"assertions": tuple(Assertion(**item) for item in fields["assertions"])})
