"""Read and write a fixed set of an FMU's scalars, with one FMI call for each type."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from heatloop.plant.interface import Port

_CASTS = {
    "Real": float,
    "Float64": float,
    "Float32": float,
    "Boolean": lambda x: bool(round(x)),
    "String": str,
}


class Access:
    def __init__(self, fmu: Any, ports: Sequence[Port], is_fmi3: bool) -> None:
        self._fmu, self._count = fmu, len(ports)
        by_type: dict[str, list[tuple[int, Port]]] = defaultdict(list)
        for position, port in enumerate(ports):
            enumeration = "Int64" if is_fmi3 else "Integer"
            by_type[enumeration if port.type == "Enumeration" else port.type].append((position, port))
        self._groups = []
        for kind, members in by_type.items():
            firsts: dict[int, int] = {}
            length = 0
            for _, port in members:
                if port.reference not in firsts:
                    firsts[port.reference], length = length, length + port.size
            places = [(position, firsts[port.reference] + port.offset) for position, port in members]
            self._groups.append((kind, list(firsts), places, (length,) if is_fmi3 else (), length))

    def read(self) -> list[float]:
        values = [0.0] * self._count
        for kind, references, places, extra, _ in self._groups:
            found = getattr(self._fmu, f"get{kind}")(references, *extra)
            for position, place in places:
                values[position] = found[place]
        return values

    def write(self, values: Sequence[Any]) -> None:
        for kind, references, places, extra, length in self._groups:
            # An array is written whole, so elements that are not ours keep what they have.
            flat = getattr(self._fmu, f"get{kind}")(references, *extra) if len(places) < length else [0] * length
            cast: Any = _CASTS.get(kind, round)
            for position, place in places:
                flat[place] = cast(values[position])
            getattr(self._fmu, f"set{kind}")(references, flat)
