"""Modelica to an FMU file."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from heatloop.compiler import embedded
from heatloop.results.record import write_whole


def build(
    model: str,
    *,
    sources: Sequence[str | PathLike[str]] = (),
    parameters: Mapping[str, Any] | None = None,
    output: str | PathLike[str] | None = None,
) -> Path:
    """Compile a Modelica class to an FMU, and return its path (default: fmus/MODEL.fmu).

    `sources` are your .mo files and package folders. `parameters` are as in a case file, with units.
    """
    built = embedded.build_fmu(embedded.compile_model(model, [Path(source) for source in sources], parameters))
    path = Path("fmus" if output is None else output)
    if path.suffix.lower() != ".fmu":
        path /= f"{model.rpartition('.')[2]}.fmu"
    write_whole(path, built.read_bytes())
    return path
