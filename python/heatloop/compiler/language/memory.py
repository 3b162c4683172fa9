"""What a model remembers from one event to the next: `pre`, the conditions of `when`, `sample`, and `reinit`."""

import functools
from dataclasses import dataclass

import casadi as ca

from heatloop.compiler.language.operators import Value, both, box, choose, either, is_symbolic, negate, scalar
from heatloop.errors import InputError


@dataclass(frozen=True, eq=False)
class Kept:
    """At each round of an event, `earlier` takes the value that `now` has."""

    earlier: ca.SX
    now: ca.SX


@dataclass(frozen=True, eq=False)
class Reinit:
    state: ca.SX
    value: ca.SX
    condition: Value
    place: str


class Memory:
    def __init__(self, time: ca.SX) -> None:
        self._time = time
        self.is_initial = ca.SX.sym("initial()")
        self.variables: dict[str, Kept] = {}
        self.conditions: list[Kept] = []
        self.reinits: list[Reinit] = []
        self.assigned: set[str] = set()
        """The variables that change only in when-clauses."""

    def pre(self, variable: ca.SX) -> ca.SX:
        if not variable.is_symbolic():
            raise InputError("pre() takes a variable, and no expression.")
        return self.variables.setdefault(str(variable), Kept(ca.SX.sym(f"pre({variable})"), variable)).earlier

    def held(self, variable: ca.SX) -> ca.SX:
        """The value of a variable while its when-clause is not active."""
        self.assigned.add(str(variable))
        return self.pre(variable)

    def trigger(self, conditions: Value) -> Value:
        """Whether any has just become true. At the start, only `initial()` itself has."""
        items = list(box(conditions).flat)
        at_start = [item for item in items if is_symbolic(item) and ca.is_equal(item, self.is_initial)]
        edges = []
        for item in (item for item in items if is_symbolic(item) and not ca.is_equal(item, self.is_initial)):
            self.conditions.append(kept := Kept(ca.SX.sym("an earlier condition"), item))
            edges.append(both(item, negate(kept.earlier)))
        return choose(self.is_initial, bool(at_start), functools.reduce(either, edges, False))

    def sample(self, start: Value, interval: Value) -> ca.SX:
        """It counts the ticks. One that falls on the start of a simulation comes just after that."""
        passed = scalar((self._time - start) / interval)
        count, earlier = ca.floor(passed), ca.SX.sym("the ticks so far")
        self.conditions.append(Kept(earlier, ca.if_else(self.is_initial, ca.ceil(passed - 1e-9) - 1, count)))
        return ca.logic_not(self.is_initial) * (count >= 0) * (count > earlier)
