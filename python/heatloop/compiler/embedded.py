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
from heatloop.compiler.source import Unsupported, fingerprint, modelica_files, roots
from heatloop.errors import caveat


def compile_model(name: str, sources: Sequence[Path] = (), parameters: Mapping[str, Any] | None = None) -> Model:
    """`parameters` are as a case file gives them, with units."""
    found = roots(sources)
    key = [name, fingerprint(modelica_files(found))]
    changes = modifiers_for(parameters or {}, lambda shaping: declared_parameters(name, sources, shaping))

    def make(path: Path) -> None:
        from heatloop.compiler.language.flatten import flatten
        from heatloop.compiler.lower import lower

        with _pointing_to_openmodelica():
            path.write_text(lower(flatten(name, found, changes)).to_json())

    model = Model.from_json(cached_build([*key, changes], ".model.json", make).read_text())
    for message in model.notices:
        caveat(message)
    return model


def declared_parameters(name: str, sources: Sequence[Path], changes: str = "") -> dict[str, Parameter]:
    found = roots(sources)

    def make(path: Path) -> None:
        from heatloop.compiler.language import flatten

        with _pointing_to_openmodelica():
            declared = flatten.declared_parameters(name, found, changes)
        path.write_text(json.dumps({key: vars(parameter) for key, parameter in declared.items()}))

    stored = json.loads(
        cached_build([name, fingerprint(modelica_files(found)), changes], ".parameters.json", make).read_text()
    )
    return {key: Parameter(**fields) for key, fields in stored.items()}


def build(name: str, sources: Sequence[Path], parameters: Mapping[str, Any]) -> Path:
    return build_fmu(compile_model(name, sources, parameters))


def build_fmu(model: Model) -> Path:
    def make(path: Path) -> None:
        from heatloop.compiler.export import export_fmu

        export_fmu(model, path)

    return cached_build([model.to_json()], ".fmu", make)


@contextmanager
def _pointing_to_openmodelica() -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise Unsupported(
            f"{error}. The embedded compiler cannot build this, but OpenModelica can: "
            'write compiler = "openmodelica" under [model] or [plant], or give build --compiler openmodelica.'
        ) from None
