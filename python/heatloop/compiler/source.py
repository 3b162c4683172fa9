"""Modelica source text, as both compilers see it: where it lies, and the class that applies parameters."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from heatloop.bundled import LIBRARY
from heatloop.cache import digest
from heatloop.errors import InputError

WRAPPER = "HeatLoopPlant"
CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)


class Unsupported(InputError):
    """Modelica that may be valid, but that the embedded compiler cannot lower."""


def roots(sources: Sequence[Path]) -> list[Path]:
    """The user's files and packages, HeatLoop's library, and the libraries on MODELICAPATH that they name."""
    found: list[Path] = []
    for source in sources:
        if not source.exists():
            raise InputError(f"there is no file or folder {source}.")
        found += _packages(source.resolve())
    if not any(root.name == LIBRARY.name for root in found):
        found.append(LIBRARY)
    folders = [Path(folder) for folder in os.environ.get("MODELICAPATH", "").split(os.pathsep) if folder]
    # The Standard Library needs the two packages that are shipped beside it.
    folders += [root.parent for root in found if package_name(root) == "Modelica"]
    offered = {
        package_name(root): root
        for folder in reversed(folders)
        if folder.is_dir()
        for root in _packages(folder.resolve())
    }
    for root in found:  # The list grows as libraries name others.
        missing = offered.keys() - set(map(package_name, found))
        if missing and root != LIBRARY:
            text = b"".join(file.read_bytes() for file in modelica_files([root]))
            found += [offered[name] for name in sorted(missing) if _mentions(text, name)]
    return list(dict.fromkeys(found))


def modelica_files(sources: Sequence[Path]) -> list[Path]:
    return [file for root in sources for file in (sorted(root.rglob("*.mo")) if root.is_dir() else [root])]


def fingerprint(sources: Sequence[Path]) -> str:
    """Changes with the content of the sources, and not with where they lie."""
    return digest(part for file in modelica_files(sources) for part in (file.name, file.read_bytes()))


def wrapper(name: str, modifiers: str, annotation: str = "") -> str:
    """A class that extends `name` with new parameter values, so that any parameter can change."""
    if not CLASS_NAME.fullmatch(name):
        raise InputError(f'"{name}" is not the name of a Modelica class, such as HeatLoop.Plants.TwoPlant.')
    return f"model {WRAPPER}\n  extends {name}{f'({modifiers})' if modifiers else ''};\n{annotation}end {WRAPPER};\n"


def _packages(path: Path) -> list[Path]:
    """A file, a package, or the files and packages in a plain folder."""
    if path.name == "package.mo":
        return [path.parent]
    if path.is_file() or (path / "package.mo").exists():
        return [path]
    return [item for item in sorted(path.iterdir()) if item.suffix == ".mo" or (item / "package.mo").exists()]


def package_name(root: Path) -> str:
    """Installed libraries carry their version after a space, as in "Modelica 4.0.0"."""
    return root.name.removesuffix(".mo").split(" ")[0]


def _mentions(text: bytes, package: str) -> bool:
    follows = rb"\s+\w" if package == "Complex" else rb"\.[A-Z]"
    return re.search(rb"(?<![\w.])" + re.escape(package.encode()) + follows, text) is not None
