"""Modelica source text, as both compilers see it: where it lies, and the class that applies parameters."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

from heatloop.bundled import LIBRARY
from heatloop.cache import digest
from heatloop.errors import InputError

WRAPPER = "HeatLoopPlant"
CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)
_REFERENCE = re.compile(rb'"(?<!\\")(modelica://|file://|(?=/|[A-Za-z]:[/\\]))([^"\n]+)"')
"""A string that names a file. A link in the documentation begins with an escaped quote, and is not one."""
_C_SUFFIXES = {".c", ".h", ".cpp", ".hpp", ".f", ".o", ".a", ".so", ".lib", ".dll", ".dylib"}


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


def stored_classes(folder: Path) -> list[Path]:
    """The files and subfolders that hold a folder's classes. Backups, hidden files and the like do not."""
    return [
        item
        for item in sorted(folder.iterdir())
        if not item.name.startswith(".") and item.name != "package.mo"
        if (item.suffix == ".mo" and item.is_file()) or (item / "package.mo").is_file()
    ]


def modelica_files(sources: Sequence[Path]) -> list[Path]:
    found = []
    for source in sources:
        if source.is_dir():
            found += [*source.glob("package.mo"), *modelica_files(stored_classes(source))]
        else:
            found.append(source)
    return found


def files_read(sources: Sequence[Path], modifiers: str = "") -> list[Path]:
    """All that a build can read: the Modelica, the files and folders that it names, and the C code beside it."""
    packages = [package for source in sources if source.exists() for package in _packages(source)]
    homes = {package_name(package): package if package.is_dir() else package.parent for package in packages}
    files = modelica_files(packages)
    named = {code for home in homes.values() for code in _c_files(home)}
    for text in (modifiers.encode(), *(file.read_bytes() for file in files)):
        for scheme, path in _REFERENCE.findall(text):
            named.update(_referred_to(scheme, unquote(path.decode(errors="replace")), homes))
    return files + sorted(named)


def fingerprint(files: Sequence[Path]) -> str:
    """Changes with the files' content, and not with where they lie."""
    return digest(part for file in files for part in (file.name, file.read_bytes()))


def model_names(sources: Sequence[Path]) -> list[str]:
    """Roughly, for a suggestion."""
    names = []
    for file in modelica_files(sources):
        text = file.read_text(encoding="utf-8-sig", errors="replace")
        within = re.search(r"^within\s+([\w.]+)", text, re.MULTILINE)
        package = re.search(r"^package\s+(\w+)", text, re.MULTILINE)
        prefix = "".join(f"{match[1]}." for match in (within, package) if match)
        names += [prefix + model for model in re.findall(r"^\s*(?:model|block)\s+(\w+)", text, re.MULTILINE)]
    return names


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
    return stored_classes(path)


def _referred_to(scheme: bytes, path: str, homes: Mapping[str, Path]) -> list[Path]:
    """A name in a package may be the start of one that the model completes, so all that it could become counts."""
    if scheme != b"modelica://":
        return [Path(path)] if os.path.isabs(path) and os.path.isfile(path) else []  # noqa: PTH113, PTH117  No error for odd text.
    class_name, _, rest = path.partition("/")
    package, *inner = class_name.split(".")
    if not rest or package not in homes:
        return []
    home = homes[package]
    for identifier in inner:
        home = home / identifier if (home / identifier).is_dir() else home
    if (home / rest).is_file():
        return [home / rest]
    starts = home.glob(glob.escape(rest.lstrip("/")) + "*")
    return [file for start in starts for file in (start, *start.rglob("*")) if file.is_file()]


def _c_files(home: Path) -> list[Path]:
    candidates = [*home.iterdir(), *(home / "Resources").rglob("*")]
    return [file for file in candidates if file.suffix in _C_SUFFIXES and file.is_file()]


def package_name(root: Path) -> str:
    """Installed libraries carry their version after a space, as in "Modelica 4.0.0"."""
    return root.name.removesuffix(".mo").split(" ")[0]


def _mentions(text: bytes, package: str) -> bool:
    follows = rb"\s+\w" if package == "Complex" else rb"\.[A-Z]"
    name = re.escape(package.encode())  # It comes first, since a pattern that begins with a literal is far quicker.
    return re.search(name + rb"(?<![\w.]" + name + b")" + follows, text) is not None
