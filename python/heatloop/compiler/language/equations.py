"""Equation and algorithm sections as scalar residuals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import casadi as ca

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.algorithms import Algorithm
from heatloop.compiler.language.connections import Connections
from heatloop.compiler.language.flat import Residual
from heatloop.compiler.language.instances import Component
from heatloop.compiler.language.interpreter import Frame, Interpreter
from heatloop.compiler.language.operators import (
    Record,
    Value,
    both,
    box,
    choose,
    fill,
    is_symbolic,
    mapped,
    negate,
    scalar,
)
from heatloop.compiler.language.places import located
from heatloop.compiler.language.variables import type_name
from heatloop.errors import InputError


@dataclass(frozen=True)
class _Sides:
    left: Value
    right: Value
    place: str


class Equations:
    def __init__(self, interpreter: Interpreter, connections: Connections) -> None:
        self._interpreter, self._variables, self._connections = interpreter, interpreter.variables, connections

    def connect(self, clauses: Sequence[s.Clause], frame: Frame) -> None:
        """Only the connections, which must all be known before any stream is."""
        for clause in clauses:
            if not any(isinstance(inner, s.Connect) for inner in s.clauses_in((clause,))):
                continue
            with located(clause.place):
                match clause:
                    case s.Connect():
                        self._connections.connect(clause, frame)
                    case s.If(condition, body, otherwise):
                        test = self._variables.number(self._interpreter.evaluate(condition, frame), "a connection")
                        self.connect(body if test else otherwise, frame)
                    case s.For(iterators, body):
                        for each in self._interpreter.rounds(iterators, frame):
                            self.connect(body, each)

    def residuals(self, section: s.Section, frame: Frame) -> list[Residual]:
        found = self._algorithm(section, frame) if section.is_algorithm else self._sides(section.clauses, frame)
        return [Residual(scalar(sides.left) - scalar(sides.right), sides.place) for sides in found]

    def _sides(self, clauses: Sequence[s.Clause], frame: Frame) -> list[_Sides]:
        found: list[_Sides] = []
        for clause in clauses:
            with located(clause.place):
                found += self._clause(clause, frame)
        return found

    def _clause(self, clause: s.Clause, frame: Frame) -> Iterator[_Sides]:
        interpreter = self._interpreter
        match clause:
            case s.Equality(s.Apply("()", targets), s.Call() as call):
                for target, result in zip(targets, interpreter.results(call, frame, len(targets)), strict=False):
                    if target is not None:
                        yield from _scalars(interpreter.evaluate(target, frame), result, clause.place)
            case s.Equality(left, right):
                yield from _scalars(interpreter.evaluate(left, frame), interpreter.evaluate(right, frame), clause.place)
            case s.CallClause(call):
                interpreter.results(call, frame, 0)
            case s.For(iterators, body):
                for each in interpreter.rounds(iterators, frame):
                    yield from self._sides(body, each)
            case s.If():
                yield from self._conditional(clause, frame)
            case s.When():
                yield from self._when(clause, frame)
            case s.Connect():
                pass
            case _:
                raise InputError("this is a statement, which belongs in an algorithm. An equation is written with `=`.")

    def _conditional(self, clause: s.If, frame: Frame) -> Iterator[_Sides]:
        """Parameters pick a branch once and for all, since its equations may have other states than the rest."""
        test = self._interpreter.evaluate(clause.condition, frame)
        if self._variables.depends_only_on_parameters(test):
            test = self._variables.number(test, "a condition")
        test, outcomes = self._interpreter.branches(
            test, frame, lambda is_met, inner: self._sides(clause.body if is_met else clause.otherwise, inner)
        )
        if not is_symbolic(test):
            yield from outcomes[0]
            return
        if len(outcomes[0]) != len(outcomes[1]):
            raise InputError(f"one branch has {len(outcomes[0])} equations, and the other {len(outcomes[1])}.")
        # Equations for the same variable are joined, so that each stays a formula for it.
        unmatched, others = [], list(outcomes[1])
        for yes in outcomes[0]:
            position = next(
                (i for i, no in enumerate(others) if ca.is_equal(scalar(yes.left), scalar(no.left), 2)), None
            )
            if position is None:
                unmatched.append(yes)
            else:
                yield replace(yes, right=choose(test, yes.right, others.pop(position).right))
        for yes, no in zip(unmatched, others, strict=True):
            yield _Sides(choose(test, scalar(yes.left) - yes.right, scalar(no.left) - no.right), 0, yes.place)

    def _when(self, clause: s.When, frame: Frame) -> list[_Sides]:
        is_active, inside = self._interpreter.when(clause, frame)
        found = self._sides(clause.body, replace(inside, reached=both(frame.reached, is_active)))
        if not all(is_symbolic(sides.left) and sides.left.is_symbolic() for sides in found):
            raise InputError("each equation in a when-clause must have the form `variable = expression`.")
        others = {str(sides.left): self._interpreter.memory.held(sides.left) for sides in found}
        if clause.otherwise:
            later = self._sides(clause.otherwise, replace(frame, reached=both(frame.reached, negate(is_active))))
            if {str(sides.left) for sides in later} != others.keys():
                raise InputError("all branches of a when-equation must set the same variables.")
            others = {str(sides.left): sides.right for sides in later}
        return [
            replace(sides, right=choose(scalar(is_active), sides.right, others[str(sides.left)])) for sides in found
        ]

    def _algorithm(self, section: s.Section, frame: Frame) -> list[_Sides]:
        """It gives an equation for each element of each variable that it sets.

        A discrete variable begins with its earlier value, and any other with its start value.
        """
        algorithm, frame, memory = Algorithm(self._interpreter), replace(frame, assigned={}), self._interpreter.memory
        places: dict[Component, str] = {}
        clauses, sampled = s.clauses_in(section.clauses), set()
        in_when = {id(inner) for clause in clauses if isinstance(clause, s.When) for inner in s.clauses_in((clause,))}
        for clause in clauses:
            if isinstance(clause, s.Assignment):
                with located(clause.place):
                    assigned = self._assigned_by(clause, algorithm, frame)
                places |= dict.fromkeys(assigned, clause.place)
                sampled |= set(assigned) if id(clause) in in_when else set()
        for component in places:
            if component in sampled or (type_name(component) != "Real" and not section.is_initial):
                earlier = memory.held if component in sampled else memory.pre
                frame.assigned[component] = mapped(self._variables.value(component), earlier)
            elif (start := self._variables.attribute(component, "start")) is not None:
                frame.assigned[component] = start
            else:
                frame.assigned[component] = fill(0, *self._variables.shape(component))
        algorithm.run(section.clauses, frame)
        return [
            sides
            for component, place in places.items()
            for sides in _scalars(self._variables.value(component), frame.assigned[component], place)
        ]

    def _assigned_by(self, clause: s.Assignment, algorithm: Algorithm, frame: Frame) -> list[Component]:
        """A subscript that needs a loop's iterator is taken as all elements."""
        found: list[Component] = []
        targets = clause.target.arguments if isinstance(clause.target, s.Apply) else (clause.target,)
        for target in (target for target in targets if isinstance(target, s.Name)):
            try:
                elements = algorithm.targets(target, frame)
            except InputError:
                elements = algorithm.targets(
                    replace(target, parts=tuple((name, ()) for name, _ in target.parts)), frame
                )
            for component in dict.fromkeys(component for component, _ in box(elements).flat):
                self._variables.whole(component, found.append)
        return [component for component in found if type_name(component) != "String"]


def _scalars(left: Value, right: Value, place: str) -> Iterator[_Sides]:
    shapes = box(left).shape, box(right).shape
    if shapes[0] != shapes[1] and (box(left).size or box(right).size):
        raise InputError(f"the left side has size {list(shapes[0])}, and the right side {list(shapes[1])}.")
    for a, b in zip(box(left).flat, box(right).flat, strict=True):
        if isinstance(a, Record) and isinstance(b, Record) and a.keys() == b.keys():
            fields = (sides for name in a for sides in _scalars(a[name], b[name], place))
            yield from (sides for sides in fields if is_symbolic(sides.left) or is_symbolic(sides.right))
        elif isinstance(a, Record) or isinstance(b, Record) or isinstance(a, str) != isinstance(b, str):
            raise InputError("the two sides are of different types.")
        elif not isinstance(a, str):
            yield _Sides(a, b, place)
