"""The two compilers, by the names that cases and commands use."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from heatloop.compiler import embedded, openmodelica
from heatloop.compiler.parameters import Parameter
from heatloop.errors import InputError, suggest


class Compiler(Protocol):
    def build(self, name: str, sources: Sequence[Path], parameters: Mapping[str, Any]) -> Path:
        """The FMU, in the cache."""

    def declared_parameters(self, name: str, sources: Sequence[Path]) -> dict[str, Parameter]: ...


def compiler_named(name: str) -> Compiler:
    compilers: dict[str, Compiler] = {"embedded": embedded, "openmodelica": openmodelica}
    if name not in compilers:
        raise InputError(f"there is no compiler {name}. {suggest(name, compilers)}")
    return compilers[name]
