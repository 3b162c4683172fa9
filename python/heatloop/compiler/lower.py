"""From a flat model to explicit differential equations."""

import dataclasses
import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from heatloop.compiler import syntax as s
from heatloop.compiler.columns import column
from heatloop.compiler.initial import Start, initial_state
from heatloop.compiler.model import Model
from heatloop.compiler.operators import Value, array, box, subtract, unbox
from heatloop.compiler.solve import Residual, solve
from heatloop.compiler.source import Unsupported
from heatloop.compiler.symbols import StructuralParameters, Symbols, element_names, is_found_initially
from heatloop.errors import InputError, at
from heatloop.problem import Variable


def lower(flat: s.FlatModel) -> Model:
    try:
        return _Lowering(flat).model()
    except StructuralParameters as found:
        fixed = {name: dataclasses.replace(flat.declarations[name], role="fixed") for name in found.names}
        return lower(dataclasses.replace(flat, declarations=flat.declarations | fixed))


class _Lowering:
    def __init__(self, flat: s.FlatModel) -> None:
        self.flat = flat
        self.symbols = Symbols(flat)
        self.declared: dict[str, s.Declaration] = {}
        """By the name of each scalar."""
        self.values: dict[str, Value] = {}
        self.attributes: dict[str, dict[str, Value]] = {key: {} for key in ("start", "min", "max", "nominal")}
        for declaration in flat.declarations.values():
            if declaration.type != "String" and all(declaration.shape):
                with at(declaration.place):
                    self._declare(declaration)

    def _declare(self, declaration: s.Declaration) -> None:
        names = element_names(declaration)
        self.declared |= dict.fromkeys(names, declaration)
        self.values |= zip(names, box(self.symbols.value(declaration.name)).flat, strict=True)
        for key, values in self.attributes.items():
            # A parameter's value, or an input's binding, stands in for its start value.
            bound = key == "start" and declaration.role == "input" and declaration.binding is not None
            if key != "start" or declaration.role not in ("fixed", "parameter") or is_found_initially(declaration):
                expression = declaration.binding if bound else getattr(declaration, key)
                values |= zip(names, self.symbols.elements(declaration, expression), strict=True)

    def model(self) -> Model:
        flat, symbols = self.flat, self.symbols
        residuals = self._residuals([*flat.equations, *self._bindings(initial=False)])
        assertions = self._assertions()
        state_names = set(symbols.derivatives)
        initial_residuals = self._residuals([*flat.initial_equations, *self._bindings(initial=True)])
        if extra := symbols.derivatives.keys() - state_names:
            raise Unsupported(f"{flat.name}: an initial equation has der({min(extra)}), but that is not a state")

        def named(*roles: str) -> list[str]:
            return [name for name, declaration in self.declared.items() if declaration.role in roles]

        inputs, varying = named("input"), named("output", "local")
        if differentiated := state_names.intersection(inputs):
            raise Unsupported(f"{flat.name}: der() of the input {min(differentiated)}")
        # A parameter that the initial equations determine is carried as a state that never moves.
        found = [name for name in named("parameter") if is_found_initially(self.declared[name])]
        moving = [name for name in varying if name in state_names]
        states = moving + found
        algebraics = [name for name in varying if name not in state_names]
        parameters = [name for name in named("parameter") if name in symbols.defaults]
        calculated = [
            name
            for name in named("parameter", "fixed")
            if self.declared[name].is_parameter and name not in symbols.scalars
        ]

        unknowns = [symbols.derivatives[name] for name in moving] + [self.values[name] for name in algebraics]
        solution = solve(residuals, unknowns)

        def explicit(items: Sequence[Value]) -> ca.SX:
            return ca.substitute(column(items), column(unknowns), solution)

        first = initial_state(
            [
                Residual(value, residual.place)
                for value, residual in zip(
                    explicit([r.value for r in initial_residuals]).nonzeros(), initial_residuals, strict=True
                )
            ],
            self._starts(states + algebraics, explicit([self.values[name] for name in states + algebraics])),
            [self.values[name] for name in states],
            column([self.values[name] for name in inputs]),
        )
        arguments = [
            symbols.time,
            *(column([self.values[n] for n in group]) for group in (states, inputs, parameters)),
        ]
        results = {
            "derivatives": explicit(unknowns[: len(moving)] + [0] * len(found)),
            "values": explicit([self.values[name] for name in calculated + algebraics]),
            "checks": explicit([condition for condition, _ in assertions]),
            "initial": first,
        }
        return Model(
            flat.name,
            *map(self._variables, (states, inputs, parameters, calculated, algebraics)),  # type: ignore[arg-type]
            outputs=tuple(named("output")),  # type: ignore[misc]
            assertions=tuple(message for _, message in assertions),
            **{key: ca.Function(key, arguments, [ca.densify(ca.cse(value))]) for key, value in results.items()},
        )

    def _bindings(self, *, initial: bool) -> list[s.Equation]:
        return [
            s.Equation(s.Apply("-", (s.Name(((d.name, ()),)), d.binding)), d.place)
            for d in self.flat.declarations.values()
            if d.binding is not None and d.type != "String" and all(d.shape)
            if (is_found_initially(d) if initial else d.role in ("output", "local"))
        ]

    def _residuals(self, equations: Sequence[s.Equation | s.Algorithm]) -> list[Residual]:
        residuals = []
        for equation in equations:
            with at(equation.place):
                if isinstance(equation, s.Equation):
                    gaps = [self.symbols.interpreter.evaluate(equation.residual, {})]
                else:
                    gaps = self._run(equation)
            residuals += [Residual(ca.SX(item), equation.place) for gap in gaps for item in box(gap).flat]
        return residuals

    def _run(self, algorithm: s.Algorithm) -> list[Value]:
        """An algorithm section starts from start values, and gives one equation for each variable it sets."""
        scope = {}
        for name in algorithm.assigns:
            declaration = self.flat.declarations.get(name) or self.declared[name]
            starts = [self.attributes["start"][element] for element in element_names(declaration)]
            scope[declaration.name] = unbox(array(0 if x is None else x for x in starts).reshape(declaration.shape))
        names = list(scope)
        self.symbols.interpreter.execute(algorithm.body, scope)
        return [subtract(self.symbols.value(name), scope[name]) for name in names]

    def _assertions(self) -> list[tuple[Value, str]]:
        """Those that can fail at run time. One that fails with the parameters as they are is an error now."""
        interpreter = self.symbols.interpreter
        with at(self.flat.name):
            interpreter.execute(self.flat.assertions, {})
        open_ones = []
        for condition, message in interpreter.assertions:
            symbols = ca.symvar(ca.SX(condition))
            if all(str(x) in self.symbols.defaults for x in symbols) and not self.symbols.numbers([condition])[0]:
                raise InputError(f"{self.flat.name}: {message}")
            if symbols:
                open_ones.append((condition, message))
        return open_ones

    def _starts(self, names: Sequence[str], values: ca.SX) -> list[Start]:
        starts = []
        for name, value in zip(names, ca.vertsplit(values) if names else (), strict=True):
            declaration, start = self.declared[name], self.attributes["start"][name]
            flags = declaration.fixed or (False,)
            fixed = flags[element_names(declaration).index(name)] if len(flags) > 1 else flags[0]
            gap = Residual(value - (0 if start is None else start), declaration.place)
            starts.append(Start(name, gap, fixed, written=start is not None))
        return starts

    def _variables(self, names: Sequence[str]) -> tuple[Variable, ...]:
        numbers = {key: self.symbols.numbers([of.get(name) for name in names]) for key, of in self.attributes.items()}
        current = self.symbols.numbers([self.values[name] for name in names])
        variables = []
        for i, name in enumerate(names):
            declaration = self.declared[name]
            start = numbers["start"][i] if name in self.attributes["start"] else current[i]
            low, high, nominal = (numbers[key][i] for key in ("min", "max", "nominal"))
            if declaration.is_parameter and (start < low or start > high):
                bound = f"at least {low:g}" if start < low else f"at most {high:g}"
                raise InputError(f"{name} is {start:g}, but must be {bound} {declaration.unit or ''}".strip() + ".")
            variables.append(
                Variable(
                    name,
                    declaration.unit,
                    declaration.description,
                    start=None if np.isnan(start) else start,
                    min=-math.inf if np.isnan(low) else low,
                    max=math.inf if np.isnan(high) else high,
                    nominal=None if np.isnan(nominal) else abs(nominal),
                    display_unit=declaration.display_unit,
                )
            )
        return tuple(variables)
