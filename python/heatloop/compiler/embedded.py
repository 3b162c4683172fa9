"""The default compiler, end to end and cached: Modelica to a Model, and the Model to an FMU.

Each `make` imports what it needs, so that a run with a warm cache loads none of the compiler.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from heatloop.compiler.builds import cached_build
from heatloop.compiler.model import Model
from heatloop.compiler.parameters import Parameter, modifiers_for
from heatloop.compiler.source import Unsupported, fingerprint, roots


def compile_model(name: str, sources: Sequence[Path] = (), parameters: Mapping[str, Any] | None = None) -> Model:
    """`parameters` are as a case file gives them, with units."""
    found = roots(sources)
    key = [name, fingerprint(found)]
    changes = modifiers_for(parameters or {}, lambda shaping: declared_parameters(name, sources, shaping))

    def make(path: Path) -> None:
        from heatloop.compiler import frontend
        from heatloop.compiler.lower import lower

        with _pointing_to_openmodelica():
            path.write_text(lower(frontend.flatten(name, found, changes)).to_json())

    return Model.from_json(cached_build([*key, changes], ".model.json", make).read_text())


def declared_parameters(name: str, sources: Sequence[Path], changes: str = "") -> dict[str, Parameter]:
    found = roots(sources)

    def make(path: Path) -> None:
        from heatloop.compiler import frontend

        with _pointing_to_openmodelica():
            flat = frontend.flatten(name, found, changes)
        declared = {
            key: vars(Parameter(d.type, d.unit, d.shape, _literals(d.type, flat.enumerations)))
            for key, d in flat.declarations.items()
            if d.is_parameter
        }
        path.write_text(json.dumps(declared))

    stored = json.loads(cached_build([name, fingerprint(found), changes], ".parameters.json", make).read_text())
    return {key: Parameter(**fields) for key, fields in stored.items()}


def build(name: str, sources: Sequence[Path], parameters: Mapping[str, Any]) -> Path:
    return build_fmu(compile_model(name, sources, parameters))


def build_fmu(model: Model) -> Path:
    def make(path: Path) -> None:
        from heatloop.compiler.export import export_fmu

        export_fmu(model, path)

    return cached_build([model.to_json()], ".fmu", make)


def _literals(type_name: str, enumerations: Mapping[str, int]) -> list[str]:
    """The fully qualified literals of an enumeration type; none for any other type."""
    short = type_name.rpartition(".")[2]
    by_literal: dict[str, str] = {}
    for literal in sorted(enumerations, key=len):
        if "'" not in literal and literal.split(".")[-2] == short:
            by_literal[literal.rpartition(".")[2]] = literal
    return list(by_literal.values())


@contextmanager
def _pointing_to_openmodelica() -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise Unsupported(
            f"{error}. The embedded compiler cannot build this, so it cannot be a prediction model. "
            'OpenModelica can build it as a plant: --compiler openmodelica, or compiler = "openmodelica" under [plant].'
        ) from None
