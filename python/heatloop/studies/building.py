"""Modelica to an FMU file."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from heatloop.compiler.choice import compiler_named
from heatloop.results.record import write_whole


def build(
    model: str,
    *,
    sources: Sequence[str | PathLike[str]] = (),
    parameters: Mapping[str, Any] | None = None,
    compiler: str = "embedded",
    output: str | PathLike[str] | None = None,
) -> Path:
    """Compile a Modelica class to an FMU, and return its path (default: fmus/MODEL.fmu).

    `sources` are your .mo files and package folders. `parameters` are as in a case file, with units.
    `compiler` is "embedded" (FMI 3, Model Exchange) or "openmodelica" (FMI 2, with Co-Simulation too).
    """
    built = compiler_named(compiler).build(model, [Path(source) for source in sources], parameters or {})
    path = Path("fmus" if output is None else output)
    if path.suffix.lower() != ".fmu":
        path /= f"{model.rpartition('.')[2]}.fmu"
    write_whole(path, built.read_bytes())
    return path
