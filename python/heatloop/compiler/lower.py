"""From a flat model to explicit differential equations."""

import math
from collections.abc import Sequence

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.initial import initial_state
from heatloop.compiler.language.flat import FlatModel, Residual, Role, Scalar
from heatloop.compiler.language.operators import Value, is_symbolic, scalar
from heatloop.compiler.language.places import located
from heatloop.compiler.model import Assertion, Model
from heatloop.compiler.solve import solve
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError
from heatloop.problem import Variable


def lower(flat: FlatModel) -> Model:
    def having(*roles: Role) -> list[Scalar]:
        return [item for item in flat.scalars if item.role in roles]

    _refuse_misuse(flat)
    _refuse_failed(flat)
    inputs, parameters, calculated = having("input"), having("parameter"), having("calculated")
    varying = having("output", "local")
    moving = [item for item in varying if item.name in flat.derivatives]
    algebraics = [item for item in varying if item.name not in flat.derivatives]
    states = moving + having("found")  # A parameter that initial equations determine is a state that never moves.

    rates = [flat.derivatives[item.name] for item in moving]
    unknowns = rates + _values(algebraics)
    with located(flat.place):
        solution = solve(flat.equations, unknowns, flat.name)

    flows = ca.substitute(column(flat.zero_flow.flows), column(unknowns), solution)

    def explicit(items: Sequence[Value]) -> ca.SX:
        return flat.zero_flow.settled(ca.substitute(column(items), column(unknowns), solution), flows)

    def plain(expressions: ca.SX) -> ca.SX:
        return ca.substitute(expressions, flat.mark, ca.SX(0))

    gaps = plain(explicit([residual.value for residual in flat.initial_equations])).nonzeros()
    first, notices = initial_state(
        [Residual(gap, residual.place) for gap, residual in zip(gaps, flat.initial_equations, strict=True)],
        states,
        dict(zip(algebraics, ca.densify(plain(explicit(_values(algebraics)))).nonzeros(), strict=True)),
        flat,
    )
    arguments = [flat.time, *(column(_values(group)) for group in (states, inputs, parameters))]
    marked = [explicit(rates + [0] * (len(states) - len(moving))), explicit(_values(calculated + algebraics))]
    results = {
        "derivatives": plain(marked[0]),
        "values": plain(marked[1]),
        "checks": plain(explicit([scalar(check.holds) for check in flat.checks])),
        "initial": first,
    }
    has_marks = ca.depends_on(ca.vertcat(*marked), flat.mark)
    return Model(
        flat.name,
        *(_variables(group, flat) for group in (states, inputs, parameters, calculated, algebraics)),  # type: ignore[arg-type]
        outputs=tuple(item.name for item in having("output")),  # type: ignore[misc]
        discrete_inputs={item.name: item.type for item in inputs if item.type != "Real"},
        assertions=tuple(Assertion(check.message, check.is_error, check.is_initial) for check in flat.checks),
        notices=(*flat.notices, *notices),
        marked=_function("marked", [*arguments, flat.mark], marked) if has_marks else None,
        **{key: _function(key, arguments, [value]) for key, value in results.items()},
    )


def _values(group: Sequence[Scalar]) -> list[Value]:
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
                min=-math.inf if math.isnan(low) else low,
                max=math.inf if math.isnan(high) else high,
                nominal=None if math.isnan(nominal) else abs(nominal),
                display_unit=item.display_unit,
            )
        )
    return tuple(variables)
