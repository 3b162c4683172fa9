"""Read and write a fixed set of an FMU's scalars, with one FMI call for each type."""

import ctypes
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from heatloop.plant.interface import Port

_DOUBLES = "Real", "Float64"


class Group(NamedTuple):
    """The variables of one type. Their values, arrays and all, come as one flat list of `length`."""

    type: str
    references: list[int]
    length: int
    places: list[tuple[int, int]]
    """For each port: its position among all ports, and in the flat list."""


class Access:
    def __init__(self, fmu: Any, ports: Sequence[Port], is_fmi3: bool) -> None:
        self._fmu, self._ports, self._is_fmi3 = fmu, ports, is_fmi3
        by_type: dict[str, list[tuple[int, Port]]] = defaultdict(list)
        for position, port in enumerate(ports):
            enumeration = "Int64" if is_fmi3 else "Integer"
            by_type[enumeration if port.type == "Enumeration" else port.type].append((position, port))
        self.groups = []
        for kind, members in by_type.items():
            firsts: dict[int, int] = {}
            length = 0
            for _, port in members:
                if port.reference not in firsts:
                    firsts[port.reference], length = length, length + port.size
            places = [(position, firsts[port.reference] + port.offset) for position, port in members]
            self.groups.append(Group(kind, list(firsts), length, places))
        self._getters = [self._getter(group) for group in self.groups]
        self._setters = [self._setter(group) for group in self.groups]
        self._is_plain = [(group.type in _DOUBLES, group.length, group.places) for group in self.groups] == [
            (True, len(ports), [(i, i) for i in range(len(ports))])
        ]
        """The FMU's flat list is that of the ports."""

    def read(self) -> list[float]:
        if self._is_plain:
            return self._getters[0]()
        values = [0.0] * len(self._ports)
        for group, get in zip(self.groups, self._getters, strict=True):
            found = get()
            for position, place in group.places:
                values[position] = found[place]
        return values

    def write(self, values: Sequence[Any]) -> None:
        if self._is_plain:
            self._setters[0](values)
            return
        for group, get, put in zip(self.groups, self._getters, self._setters, strict=True):
            # An array is written whole, so elements that are not ours keep what they have.
            flat = get() if len(group.places) < group.length else [0] * group.length
            for position, place in group.places:
                value, whole_range = values[position], self._ports[position].whole_range
                # The largest 64-bit integer rounds up as a float.
                flat[place] = min(round(value), whole_range[1]) if whole_range else value
            put(flat)

    def _getter(self, group: Group) -> Callable[[], list[Any]]:
        """Doubles are read at every row, so their arrays are made once, where FMPy would make them for each call."""
        fmu, length = self._fmu, (group.length,) if self._is_fmi3 else ()
        if group.type not in _DOUBLES:
            return lambda: getattr(fmu, f"get{group.type}")(group.references, *length)
        call, count = fmu.fmi3GetFloat64 if self._is_fmi3 else fmu.fmi2GetReal, len(group.references)
        references, values = (ctypes.c_uint * count)(*group.references), (ctypes.c_double * group.length)()

        def get() -> list[Any]:
            call(fmu.component, references, count, values, *length)
            return values[:]

        return get

    def _setter(self, group: Group) -> Callable[[Sequence[Any]], None]:
        fmu, length = self._fmu, (group.length,) if self._is_fmi3 else ()
        if group.type not in _DOUBLES:
            return lambda flat: getattr(fmu, f"set{group.type}")(group.references, flat)
        call, count = fmu.fmi3SetFloat64 if self._is_fmi3 else fmu.fmi2SetReal, len(group.references)
        references, values = (ctypes.c_uint * count)(*group.references), (ctypes.c_double * group.length)()

        def put(flat: Sequence[Any]) -> None:
            values[:] = list(flat)
            call(fmu.component, references, count, values, *length)

        return put
