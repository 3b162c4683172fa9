"""The earlier values that a model keeps, as the variables that initial equations and events set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.language.flat import FlatModel, Scalar
from heatloop.compiler.language.memory import Kept
from heatloop.compiler.language.operators import scalar
from heatloop.errors import InputError


class Discrete:
    """`kept` has only what the equations use. An algorithm asks for earlier values that it then overwrites."""

    def __init__(self, flat: FlatModel) -> None:
        memory, self._flat = flat.memory, flat
        candidates = [*memory.variables.values(), *memory.conditions]
        expressions = [residual.value for residual in flat.equations + flat.initial_equations] if candidates else []
        expressions += [scalar(part) for item in memory.reinits for part in (item.value, item.condition)]
        expressions += [scalar(check.holds) for check in flat.checks] + [item.now for item in memory.conditions]
        used = {symbol.element_hash() for symbol in ca.symvar(column(expressions))}
        self.kept: list[Kept] = [item for item in candidates if item.earlier.element_hash() in used]
        self.names = {item.name for item in flat.scalars if item.is_discrete} | memory.assigned
        """Of the variables that change only at events."""

    def at_the_start(self) -> list[Scalar]:
        """One for each that is kept. A discrete variable's start value is that of its earlier value."""
        declared = {item.name: item for item in self._flat.scalars}
        nameless = Scalar("", "local", "Real", "", "", None, None, False, None, None, None, None, None, (True, 0))
        found = []
        for item in self.kept:
            name = str(item.now) if item in self._flat.memory.variables.values() else ""
            like = declared.get(name, nameless)
            start = 0 if like.start is None else like.start
            is_fixed = like.fixed and name in self.names
            found.append(replace(like, name=str(item.earlier), value=item.earlier, start=start, fixed=is_fixed))
        return found

    def without_their_starts(self, values: Mapping[Scalar, ca.SX]) -> dict[Scalar, ca.SX]:
        kept = {str(item.now) for item in self.kept if item.now.is_symbolic()} & self.names
        return {variable: value for variable, value in values.items() if variable.name not in kept}

    def after_an_event(self, states: Sequence[Scalar]) -> list[ca.SX]:
        """The states, and what is kept."""
        values = {state.name: state.value for state in states}
        for item in self._flat.memory.reinits:
            if (name := str(item.state)) not in values:
                raise InputError(f"{item.place}: reinit() takes a state, and {name} is none.")
            values[name] = ca.if_else(scalar(item.condition), item.value, values[name])
        return [*values.values(), *(item.now for item in self.kept)]
