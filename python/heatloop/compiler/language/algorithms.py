"""Run statements symbolically, in algorithm sections and in functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language import tables
from heatloop.compiler.language.instances import Component, Instance, Type
from heatloop.compiler.language.modifiers import binding, written
from heatloop.compiler.language.operators import (
    BUILTINS,
    Record,
    Value,
    array,
    box,
    choose,
    either,
    is_symbolic,
    unbox,
)
from heatloop.compiler.language.places import located
from heatloop.compiler.source import Unsupported
from heatloop.errors import InputError, suggest

if TYPE_CHECKING:
    from heatloop.compiler.language.interpreter import Frame, Interpreter

_MOST_ROUNDS, _MOST_OPEN_ROUNDS = 10_000, 400
_MOST_DEPTH = 40
_SEARCH_HINTS = {
    "Modelica.Math.Vectors.interpolate": "iLast",
    "Modelica.Blocks.Sources.TimeTable.getInterpolationCoefficients": "last",
}
"""The arguments that only tell where to begin a search. With a number there, the search can be unrolled."""


@dataclass(frozen=True)
class Function:
    """A function as a value, with the arguments that it has been given so far."""

    type: Type
    given: Mapping[str, Value] = field(default_factory=dict)


class Algorithm:
    """It leaves its assignments in the frame, and there too the conditions for having met "return" or "break"."""

    def __init__(self, interpreter: "Interpreter") -> None:
        self._interpreter, self._variables = interpreter, interpreter.variables

    def run(self, body: Sequence[s.Clause], frame: "Frame") -> None:
        for statement in body:
            with located(statement.place):
                has_left = either(frame.assigned.get("return", False), frame.assigned.get("break", False))
                if is_symbolic(has_left):
                    self._branch(has_left, partial(self._step_unless, statement), frame)
                else:
                    self._step_unless(statement, has_left, frame)

    def _step_unless(self, statement: s.Clause, has_left: bool, frame: "Frame") -> None:
        """A loop inside the statement must not take the `break` of the loop around it for its own."""
        if not has_left:
            frame.assigned.pop("return", None)
            frame.assigned.pop("break", None)
            self._step(statement, frame)

    def targets(self, target: s.Expression, frame: "Frame") -> Value:
        """The elements that the left side of an assignment names, each as its component and its index."""
        if not isinstance(target, s.Name):
            raise InputError("only a variable can be assigned to.")
        for subscript in (item for _, items in target.parts for item in items if item is not None):
            if is_symbolic(self._interpreter.evaluate(subscript, replace(frame, end=1))):
                raise Unsupported(f"an assignment to {target} with a subscript that depends on a variable")
        return self._interpreter.follow(target, frame, lambda component: self._interpreter.elements(component, frame))

    def _step(self, statement: s.Clause, frame: "Frame") -> None:
        interpreter = self._interpreter
        match statement:
            case s.Exit(keyword):
                frame.assigned[keyword] = True
            case s.CallClause(call):
                interpreter.results(call, frame, 0)
            case s.Assignment(s.Apply("()", targets), s.Call() as call):
                for target, result in zip(targets, interpreter.results(call, frame, len(targets)), strict=False):
                    if target is not None:
                        self._store(target, result, frame)
            case s.Assignment(target, value):
                self._store(target, interpreter.evaluate(value, frame), frame)
            case s.If(condition, body, otherwise):
                test = interpreter.evaluate(condition, frame)
                self._branch(test, lambda is_met, inner: self.run(body if is_met else otherwise, inner), frame)
            case s.For(iterators, body):
                for each in interpreter.rounds(iterators, frame):
                    self.run(body, each)
                frame.assigned.pop("break", None)
            case s.While():
                self._repeat(statement, frame)
                frame.assigned.pop("break", None)
            case s.When(_, body, otherwise):
                is_active, inside = interpreter.when(statement, frame)

                def run(is_met: bool, inner: "Frame") -> None:
                    within = replace(inside, assigned=inner.assigned, reached=inner.reached)
                    self.run(body if is_met else otherwise, within if is_met else inner)

                self._branch(is_active, run, frame)
            case _:
                raise InputError("an algorithm takes assignments, written with `:=`, and no equations.")

    def _repeat(self, loop: s.While, frame: "Frame", depth: int = 0) -> None:
        """Where a variable decides, the further rounds are a branch. A counter in it stays a number, and can end it."""
        for _ in range(_MOST_ROUNDS):
            has_left = either(frame.assigned.get("return", False), frame.assigned.get("break", False))
            if not is_symbolic(has_left) and has_left:
                return
            test = self._interpreter.evaluate(loop.condition, frame)
            if not self._variables.depends_only_on_parameters(test):
                if depth >= _MOST_OPEN_ROUNDS:
                    raise Unsupported(f"a while-loop that depends on a variable, and may take over {depth} rounds")
                self._branch(test, partial(self._go_on, loop, depth + 1), frame)
                return
            if not self._variables.number(test, "the length of a while-loop"):
                return
            self.run(loop.body, frame)
        raise Unsupported(f"a while-loop of more than {_MOST_ROUNDS} rounds")

    def _go_on(self, loop: s.While, depth: int, is_met: bool, frame: "Frame") -> None:
        if is_met:
            self.run(loop.body, frame)
            self._repeat(loop, frame, depth)

    def _branch(self, test: Value, action: "Callable[[bool, Frame], None]", frame: "Frame") -> None:
        def run(is_met: bool, inner: "Frame") -> dict[Component | str, Value]:
            inner = replace(inner, assigned=dict(frame.assigned))
            action(is_met, inner)
            return inner.assigned

        test, outcomes = self._interpreter.branches(test, frame, run)
        for key in {key: None for outcome in outcomes for key in outcome}:
            values = [
                outcome[key] if key in outcome else False if isinstance(key, str) else self._variables.value(key)
                for outcome in outcomes
            ]
            frame.assigned[key] = choose(test, *values) if is_symbolic(test) else values[0]

    def _store(self, target: s.Expression, value: Value, frame: "Frame") -> None:
        if isinstance(target, s.Name) and target.parts == ((str(target), ()),):
            component = frame.scope.first(target)
            if isinstance(component, Component) and component.has_open_size and component.primitive:
                frame.assigned[component] = value
                return
        self._assign(self.targets(target, frame), value, frame)

    def _assign(self, slots: Value, value: Value, frame: "Frame") -> None:
        if box(slots).shape != box(value).shape:
            raise InputError(f"a value of size {list(box(value).shape)} is assigned to {list(box(slots).shape)}.")
        changed: dict[Component, Value] = {}
        for (component, index), item in zip(box(slots).flat, box(value).flat, strict=True):
            if component.primitive:
                if component not in changed:
                    changed[component] = box(self._interpreter.value(component, frame)).copy()
                changed[component][index] = item
            elif isinstance(item, Record):
                instance = component.instance(index, self._variables.shape(component))
                for name, member in zip(item, map(instance.member, item), strict=True):
                    assert isinstance(member, Component)
                    self._assign(self._interpreter.elements(member, frame), item[name], frame)
            else:
                raise InputError(f"{component.name} is a record, and is given a value of another type.")
        frame.assigned.update({component: unbox(whole) for component, whole in changed.items()})


def call_function(
    interpreter: "Interpreter",
    called: Function,
    positional: Sequence[Value],
    named: Mapping[str, Value],
    frame: "Frame",
    place: str,
) -> list[Value]:
    """Of a record, the call makes one. A function that is given arrays for scalars applies to each element."""
    function, content = called.type, called.type.content
    if content.primitive and content.primitive.definition.literals and len(positional) == 1:
        return [positional[0]]
    if content.is_external and isinstance(constructor := content.member("constructor"), Type):
        return call_function(interpreter, Function(constructor), positional, named, frame, place)
    if not content.is_a("function") and not content.is_a("record"):
        raise InputError(f"{function.name} is not a function.")
    inputs = {
        component.name.rpartition(".")[2]: component for component in content.components() if _is_input(component)
    }
    if len(positional) > len(free := [name for name in inputs if name not in called.given]):
        raise InputError(f"{function.name} takes {len(free)} arguments, and is given {len(positional)}.")
    arguments = dict(zip(free, positional, strict=False))
    for name, value in {**called.given, **named}.items():
        if name not in inputs or name in arguments:
            cause = "is given twice" if name in inputs else f"does not exist. {suggest(name, inputs)}"
            raise InputError(f"the argument {name} of {function.name} {cause}")
        arguments[name] = value
    if spread := [name for name, value in arguments.items() if box(value).ndim > len(inputs[name].dimensions)]:
        if len({len(arguments[name]) for name in spread}) > 1:
            raise InputError(f"{function.name} is applied to arrays of different sizes.")
        rows = (dict(zip(spread, row, strict=True)) for row in zip(*(arguments[name] for name in spread), strict=True))
        return [
            array(call_function(interpreter, Function(function), (), arguments | row, frame, place)[0] for row in rows)
        ]
    if function.name in _SEARCH_HINTS:
        arguments[_SEARCH_HINTS[function.name]] = 1
    given = tuple(s.Modification(name, value=value, place=place) for name, value in arguments.items())
    instance = Instance(function.name, frame.scope.instance, "call" if content.is_a("function") else "record")
    instance.expand(function, written(s.Modification(arguments=given), frame.scope))
    if instance.purpose == "record":
        return [interpreter.variables.record(instance, interpreter.variables.value)]
    if interpreter.depth >= _MOST_DEPTH:
        raise Unsupported(f"{function.name} calls itself to a depth that depends on a variable")
    interpreter.depth += 1
    try:
        return _run_function(
            interpreter, instance, replace(frame, events=False, iterators={}, assigned={}, is_in_when=False)
        )
    finally:
        interpreter.depth -= 1


def _is_input(component: Component) -> bool:
    if component.owner.is_a("function"):
        return "input" in component.prefixes
    is_set = "constant" in component.prefixes and binding(component.layers)
    return not is_set and not component.prefixes & {"final", "protected"}


def _run_function(interpreter: "Interpreter", instance: Instance, frame: "Frame") -> list[Value]:
    outputs = [component for component in instance.components() if "output" in component.prefixes]
    for scope in instance.scopes:
        if external := scope.definition.external:
            inputs = [
                interpreter.value(component, frame) for component in instance.components() if _is_input(component)
            ]
            return _run_external(interpreter, instance.name, external, inputs, frame)
        if sections := scope.definition.sections:
            for section in sections:
                Algorithm(interpreter).run(section.clauses, replace(frame, scope=scope))
            break
    else:
        if instance.is_partial or not all(output.layers for output in outputs):
            raise InputError(f"the function {instance.name} has no algorithm. Redeclare it, or its package.")
    return [interpreter.value(output, frame) for output in outputs]


def _run_external(
    interpreter: "Interpreter", name: str, external: str, inputs: list[Value], frame: "Frame"
) -> list[Value]:
    """Those of the Standard Library that need no C code."""
    if name.startswith("Modelica.Math.") and external in BUILTINS:
        return [interpreter.builtin(external, inputs, frame)]
    if external.startswith(tables.PREFIX):
        return [tables.call(interpreter, external, inputs, frame)]
    if external == "ModelicaError":
        interpreter.check(False, inputs[0], frame)
    elif external != "ModelicaInternal_print":
        raise Unsupported(f"{name} is an external function")
    return []
