"""The equations of `connect`: potentials are equal, flows sum to zero, and streams mix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import casadi as ca
import numpy as np

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.doubled_flows import Handover
from heatloop.compiler.language.flat import Residual
from heatloop.compiler.language.instances import Component, Instance
from heatloop.compiler.language.interpreter import Absent, Frame, Interpreter
from heatloop.compiler.language.operators import Value, box, choose, mapped, scalar
from heatloop.compiler.language.places import located
from heatloop.errors import InputError

_LEAST_FLOW = 1e-7
"""In a mix of streams each counts with at least this share of its nominal flow, so that no flow is no fault."""

Element = tuple[Component, tuple[int, ...]]


@dataclass(frozen=True)
class _End:
    """One variable of a connector. It is outside where the connector is the connecting model's own."""

    component: Component
    index: tuple[int, ...]
    is_outside: bool
    place: str = field(default="", compare=False)


class Connections:
    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter, self._variables = interpreter, interpreter.variables
        self._sets: dict[_End, list[_End]] = {}
        self._counts: dict[Element, int] = {}
        self._buses: list[tuple[_End, _End, Frame]] = []
        interpreter.of_connectors = {
            "inStream": lambda name, frame: mapped(self._streams(name, frame), self._inflow),
            "actualStream": lambda name, frame: mapped(self._streams(name, frame), self._actual),
            "cardinality": lambda name, frame: mapped(self._elements(name, frame), lambda at: self._counts.get(at, 0)),
        }

    def connect(self, clause: s.Connect, frame: Frame) -> None:
        try:
            self._expand_bus(clause.first, clause.second, frame)
            self._expand_bus(clause.second, clause.first, frame)
            first, second = (box(self._ends(name, frame)) for name in (clause.first, clause.second))
        except Absent:
            return
        if first.shape != second.shape and (first.size or second.size):
            raise InputError(f"{clause.first} has size {list(first.shape)}, and {clause.second} {list(second.shape)}.")
        for a, b in zip(first.flat, second.flat, strict=True):
            for end in (a, b):
                self._counts[end.component, end.index] = self._counts.get((end.component, end.index), 0) + 1
            self._join(a, b, frame)

    def close(self) -> None:
        """Expandable connectors that are connected get each other's members, until no more are added."""
        count = -1
        while count < (count := sum(len(self._instance(end).names) for pair in self._buses for end in pair[:2])):
            for a, b, frame in list(self._buses):
                with located(a.place):
                    for source, target in ((a, b), (b, a)):
                        for member in list(self._instance(source).components()):
                            self._copy(member, self._variables.shape(member), _short(member), self._instance(target))
                    self._join_members(a, b, frame)

    def is_unused(self, component: Component) -> bool:
        """A variable that an expandable connector declares exists only if something outside such connectors has it."""
        return _is_signal_of_bus(component) and all(
            _is_signal_of_bus(end.component)
            for index in np.ndindex(self._variables.shape(component))
            for end in self._sets.get(_End(component, index, False), ())
        )

    def equations(self, flows: Sequence[Component]) -> Iterator[Residual]:
        """`flows` are all the flow variables of the model. One that nothing outside its model joins is zero."""
        for ends in {id(ends): ends for ends in self._sets.values()}.values():
            first, *others = ends
            if "flow" in first.component.prefixes:
                yield Residual(
                    sum(-self._value(end) if end.is_outside else self._value(end) for end in ends), first.place
                )
            elif "stream" in first.component.prefixes:
                yield from (Residual(self._value(end) - self._mix(end), end.place) for end in ends if end.is_outside)
            elif not self.is_unused(first.component):
                yield from (Residual(self._value(first) - self._value(end), end.place) for end in others)
        for component in flows:
            ends = [_End(component, index, False) for index in np.ndindex(self._variables.shape(component))]
            yield from (Residual(self._value(end), component.place) for end in ends if end not in self._sets)

    def handovers(self) -> Iterator[Handover]:
        for ends in {id(ends): ends for ends in self._sets.values()}.values():
            first = ends[0].component
            if (
                not first.prefixes & {"input", "output"}
                or not first.owner.is_a("connector")
                or _is_signal_of_bus(first)
            ):
                continue
            unit = box(self._variables.attribute(first, "unit")).flat[0]
            sources = [end for end in ends if ("output" in end.component.prefixes) != end.is_outside]
            if unit == "kg/s" and len(sources) == 1:
                receivers = [str(self._value(end)) for end in ends if end not in sources]
                yield Handover(str(self._value(sources[0])), receivers, ends[-1].place)

    def _elements(self, name: s.Name, frame: Frame) -> Value:
        return self._interpreter.follow(name, frame, lambda component: self._interpreter.elements(component, frame))

    def _ends(self, name: s.Name, frame: Frame) -> Value:
        first = frame.scope.first(name)
        is_outside = isinstance(first, Component) and first.type.content.is_a("connector")

        def end(element: Element) -> _End:
            if not isinstance(element, tuple) or not (is_outside or _is_in_connector(element[0])):
                raise InputError(f"{name} is not a connector. Write an equation instead.")
            return _End(*element, is_outside, name.place)

        return mapped(self._elements(name, frame), end)

    def _instance(self, end: _End) -> Instance:
        return end.component.instance(end.index, self._variables.shape(end.component))

    def _value(self, end: _End) -> Value:
        return box(self._variables.value(end.component))[end.index]

    def _join(self, a: _End, b: _End, frame: Frame) -> None:
        kinds = [(bool(end.component.primitive), end.component.prefixes & {"flow", "stream"}) for end in (a, b)]
        if kinds[0] != kinds[1]:
            raise InputError(f"{a.component.name} and {b.component.name} are of different kinds.")
        if a.component.type.content.is_a("expandable") and b.component.type.content.is_a("expandable"):
            if (a, b, frame) not in self._buses:
                self._buses.append((a, b, frame))
        elif not a.component.primitive:
            self._join_members(a, b, frame)
        elif a.component.prefixes & {"parameter", "constant"}:
            message = f"{a.component.name} and {b.component.name} are connected, but differ"
            self._interpreter.check(self._value(a) == self._value(b), message, frame)
        else:
            self._merge(
                *(replace(end, is_outside=False) if _is_signal_of_bus(end.component) else end for end in (a, b))
            )

    def _merge(self, a: _End, b: _End) -> None:
        if (kept := self._sets.setdefault(a, [a])) is not (other := self._sets.setdefault(b, [b])):
            kept += other
            self._sets |= dict.fromkeys(other, kept)

    def _join_members(self, a: _End, b: _End, frame: Frame) -> None:
        ours, theirs = (
            {
                _short(member): member
                for member in self._instance(end).components()
                if self._variables.is_present(member)
            }
            for end in (a, b)
        )
        if odd := ours.keys() ^ theirs.keys():
            raise InputError(f"only one of {a.component.name} and {b.component.name} has {min(odd)}.")
        for name, member in ours.items():
            if (shape := self._variables.shape(member)) != self._variables.shape(theirs[name]):
                raise InputError(f"{member.name} and {theirs[name].name} differ in size.")
            for index in np.ndindex(shape):
                self._join(
                    replace(a, component=member, index=index), replace(b, component=theirs[name], index=index), frame
                )

    def _expand_bus(self, name: s.Name, other: s.Name, frame: Frame) -> None:
        """An expandable connector gets a member by its being connected."""
        *owner, (identifier, subscripts) = name.parts
        if not owner or subscripts:
            return
        bus = self._elements(replace(name, parts=tuple(owner)), frame)
        if isinstance(bus, tuple) and bus[0].type.content.is_a("expandable"):
            instance = self._instance(_End(bus[0], bus[1], False))
            if identifier not in instance.names:
                like = box(self._elements(other, frame))
                self._copy(like.flat[0][0], like.shape, identifier, instance)

    @staticmethod
    def _copy(like: Component, shape: tuple[int, ...], name: str, bus: Instance) -> None:
        if name not in bus.names:
            dimensions = tuple((size, bus.scopes[0]) for size in shape)
            bus.add(name, Component(bus.full_name(name), bus, like.type, (), frozenset(), dimensions, like.place))

    def _streams(self, name: s.Name, frame: Frame) -> Value:
        def end(element: Element) -> _End:
            if "stream" not in element[0].prefixes:
                raise InputError(f"{name} is not a stream variable.")
            return _End(*element, False)

        return mapped(self._elements(name, frame), end)

    def _flow(self, stream: _End) -> Component:
        flows = [member for member in stream.component.owner.components() if "flow" in member.prefixes]
        if len(flows) != 1 or self._variables.shape(flows[0]):
            raise InputError(f"the connector of {stream.component.name} must have one scalar flow variable.")
        return flows[0]

    def _inflow(self, end: _End) -> Value:
        return self._mix(end) if end in self._sets else self._value(end)

    def _actual(self, end: _End) -> Value:
        return choose(self._variables.value(self._flow(end)) > 0, self._inflow(end), self._value(end))

    def _mix(self, receiver: _End) -> Value:
        """What the others of its set bring. One whose flow is bounded so that it cannot give is left out."""
        sources = []
        for end in self._sets[receiver]:
            flow, sign = self._flow(end), 1 if end.is_outside else -1
            bound = self._variables.attribute(flow, "max" if end.is_outside else "min")
            cannot_give = bound is not None and sign * self._variables.number(bound, "a flow's bound") <= 0
            if end != receiver and not cannot_give:
                nominal = self._variables.attribute(flow, "nominal")
                weight = ca.fmax(sign * self._variables.value(flow), _LEAST_FLOW * (1 if nominal is None else nominal))
                sources.append(
                    (weight, self._inflow(replace(end, is_outside=False)) if end.is_outside else self._value(end))
                )
        if len(sources) < 2:
            return sources[0][1] if sources else scalar(0) if receiver.is_outside else self._value(receiver)
        return sum(weight * value for weight, value in sources) / sum(weight for weight, _ in sources)


def _short(component: Component) -> str:
    return component.name.rpartition(".")[2]


def _is_signal_of_bus(component: Component) -> bool:
    """It is one variable along the whole bus, with no inside or outside."""
    return component.owner.is_a("expandable") and "flow" not in component.prefixes


def _is_in_connector(component: Component) -> bool:
    owner: Instance | None = component.owner
    while owner and owner.purpose == "model" and not owner.is_a("connector"):
        owner = owner.owner
    return component.type.content.is_a("connector") or bool(owner and owner.purpose == "model")
