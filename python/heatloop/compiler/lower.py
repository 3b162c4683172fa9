"""From a flat model to differential equations that are explicit, but for their nonlinear loops."""

import math
from collections.abc import Sequence
from pathlib import PurePath

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.compiler.discrete import Discrete
from heatloop.compiler.initial import initial_state
from heatloop.compiler.language.flat import FlatModel, Residual, Role, Scalar
from heatloop.compiler.language.operators import Value, is_symbolic, scalar
from heatloop.compiler.language.places import located
from heatloop.compiler.model import Assertion, Iteration, Model
from heatloop.compiler.solve import Loop, solve
from heatloop.compiler.source import Unsupported
from heatloop.compiler.tied_states import untied
from heatloop.errors import InputError, listing
from heatloop.problem import Variable


def lower(flat: FlatModel) -> Model:
    def having(*roles: Role) -> list[Scalar]:
        return [item for item in flat.scalars if item.role in roles]

    _refuse_misuse(flat)
    _refuse_failed(flat)
    inputs, parameters, calculated = having("input"), having("parameter"), having("calculated")
    varying = having("output", "local")
    moving = [item for item in varying if item.name in flat.derivatives]
    rates = [flat.derivatives[item.name] for item in moving]
    with located(flat.place):
        others = [item for item in varying if item.name not in flat.derivatives]
        equations, tied = untied(flat, moving, rates + _values(others))
        algebraics, moving = others + tied, [item for item in moving if item not in tied]
        unknowns = rates + _values(algebraics)
        solution, loops = solve(equations, unknowns, flat.name, flat.guessed())
    states = moving + having("found")  # A parameter that initial equations determine is a state that never moves.
    discrete, is_initial = Discrete(flat), flat.memory.is_initial

    flows = ca.substitute(column(flat.zero_flow.flows), column(unknowns), solution)

    def explicit(items: Sequence[Value]) -> ca.SX:
        return flat.zero_flow.settled(ca.substitute(column(items), column(unknowns), solution), flows)

    def plain(expressions: ca.SX) -> ca.SX:
        return ca.substitute(expressions, flat.mark, ca.SX(0))

    def at_first(items: Sequence[Value]) -> list[ca.SX]:
        return ca.densify(ca.substitute(plain(explicit(items)), is_initial, ca.SX(1))).nonzeros()

    conditions = [Residual(gap, loop.place) for loop in loops for gap in loop.residuals] + flat.initial_equations
    first, initial_loops, notices = initial_state(
        [Residual(gap, item.place) for gap, item in zip(at_first(_values(conditions)), conditions, strict=True)],
        states + discrete.at_the_start(),
        discrete.without_their_starts(dict(zip(algebraics, at_first(_values(algebraics)), strict=True))),
        [unknown for loop in loops for unknown in loop.unknowns],
        flat,
    )
    switching = {
        "derivatives": explicit([flat.derivatives.get(item.name, 0) for item in states]),
        "values": explicit(_values(calculated + algebraics)),
        "residuals": explicit([gap for loop in loops + initial_loops for gap in loop.residuals]),
        "updates": explicit(discrete.after_an_event(states)),
    }
    results = {key: plain(value) for key, value in switching.items()}
    results |= {"checks": plain(explicit([scalar(check.holds) for check in flat.checks])), "initial": first}
    hidden = [item.earlier for item in discrete.kept] + [z for loop in loops + initial_loops for z in loop.unknowns]
    if hidden or ca.depends_on(ca.vertcat(*results.values()), is_initial):
        hidden.append(is_initial)
    arguments = [flat.time, column(_values(states) + hidden), column(_values(inputs)), column(_values(parameters))]
    groups = (_variables(group, flat) for group in (states, inputs, parameters, calculated, algebraics))
    has_marks = ca.depends_on(ca.vertcat(*switching.values()), flat.mark)
    return Model(
        flat.name,
        *groups,  # type: ignore[arg-type]
        outputs=tuple(item.name for item in having("output")),  # type: ignore[misc]
        discrete_inputs={item.name: item.type for item in inputs if item.type != "Real"},
        discretes=tuple(item.name for item in algebraics if item.name in discrete.names and discrete.kept),
        memory=len(discrete.kept),
        loops=tuple(_iteration(loop, flat, is_initial=loop in initial_loops) for loop in loops + initial_loops),
        assertions=tuple(Assertion(check.message, check.is_error, check.is_initial) for check in flat.checks),
        notices=(*flat.notices, *notices),
        marked=_function("marked", [*arguments, flat.mark], list(switching.values())) if has_marks else None,
        **{key: _function(key, arguments, [value]) for key, value in results.items()},
    )


def _iteration(loop: Loop, flat: FlatModel, *, is_initial: bool) -> Iteration:
    names = [str(unknown) for unknown in loop.unknowns]
    declared = {item.name: item for item in flat.scalars if item.name in names}
    starts, nominals = (
        np.nan_to_num(flat.numbers([getattr(declared.get(name), key, None) for name in names]))
        for key in ("start", "nominal")
    )
    failure = (
        f"{PurePath(loop.place).name}: no solution is found for {listing(names)}. "
        "If there is one, give a start value near it"
    )
    return Iteration(starts.tolist(), np.where(nominals != 0, np.abs(nominals), 1.0).tolist(), failure, is_initial)


def _values(group: Sequence[Scalar | Residual]) -> list[Value]:
    return [item.value for item in group]


def _function(name: str, arguments: Sequence[ca.SX], results: Sequence[ca.SX]) -> ca.Function:
    return ca.Function(name, arguments, [ca.densify(result) for result in ca.cse(results)])


def _refuse_misuse(flat: FlatModel) -> None:
    for item in flat.scalars:
        if item.name in flat.derivatives and (item.role == "input" or item.type != "Real"):
            raise Unsupported(f"{item.place}: der() of the {'input' if item.type == 'Real' else item.type} {item.name}")
    unknown = {item.name for item in flat.scalars if item.role in ("output", "local")}
    for item in (item for item in flat.scalars if is_symbolic(item.start)):
        if used := unknown.intersection(map(str, ca.symvar(item.start))):
            raise InputError(
                f"{item.place}: the start value of {item.name} depends on the variable {min(used)}. "
                "Write an initial equation instead."
            )


def _refuse_failed(flat: FlatModel) -> None:
    """With the parameters as they are, no assertion may fail and each must be a number."""
    for check in flat.checks:
        if check.is_error and flat.is_known(check.holds) and not flat.numbers([check.holds])[0]:
            raise InputError(f"{flat.name}: {check.message}")
    parameters = [item for item in flat.scalars if item.role in ("parameter", "calculated")]
    for item, value in zip(parameters, flat.numbers(_values(parameters)), strict=True):
        if math.isnan(value) and flat.is_known(item.value):
            raise InputError(f"{item.place}: the parameter {item.name} is not a number. Look for a division by zero.")


def _variables(group: Sequence[Scalar], flat: FlatModel) -> tuple[Variable, ...]:
    """A parameter's value stands in for its start value."""
    starts = [item.value if item.role in ("parameter", "calculated") else item.start for item in group]
    others = (flat.numbers([getattr(item, key) for item in group]) for key in ("min", "max", "nominal"))
    variables = []
    for item, start, low, high, nominal in zip(group, flat.numbers(starts), *others, strict=True):
        if item.role in ("parameter", "calculated") and (start < low or start > high):
            bound = f"at least {low:g}" if start < low else f"at most {high:g}"
            raise InputError(f"{item.name} is {start:g}, but must be {bound} {item.unit or ''}".strip() + ".")
        variables.append(
            Variable(
                item.name,
                item.unit,
                item.description,
                start=None if math.isnan(start) else start,
                min=0.0 if item.type == "Boolean" else -math.inf if math.isnan(low) else low,
                max=1.0 if item.type == "Boolean" else math.inf if math.isnan(high) else high,
                nominal=None if math.isnan(nominal) else abs(nominal),
                display_unit=item.display_unit,
                is_whole=item.type != "Real",
            )
        )
    return tuple(variables)
