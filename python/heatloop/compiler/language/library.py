"""The classes that lie in files and folders. A package's files are read when their classes are first used."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.parser import parse
from heatloop.compiler.source import stored_classes
from heatloop.errors import InputError

PRIMITIVES = ("Real", "Integer", "Boolean", "String")
_PREDEFINED = """
type Real end Real; type Integer end Integer; type Boolean end Boolean; type String end String; type Clock end Clock;
type StateSelect = enumeration(never, avoid, default, prefer, always);
type AssertionLevel = enumeration(warning, error);
partial class ExternalObject end ExternalObject;
"""


def top_level(roots: Sequence[Path], text: str) -> s.Class:
    """A nameless package of the predefined types, the classes in `roots`, and those in `text`."""
    top = s.Class(name="", place="", kind="package", elements=parse(_PREDEFINED + text, "")[1])
    for within, classes in sorted(map(_read, roots), key=lambda stored: len(stored[0])):
        top = _with(top, within, classes)
    return top


def load(stored: s.Stored) -> s.Class:
    classes = _read(stored.path)[1]
    if [definition.name for definition in classes] != [stored.name]:
        raise InputError(f"{stored.path} lies in a package, so it must hold one class, named {stored.name}.")
    return classes[0]


def _read(path: Path) -> tuple[tuple[str, ...], tuple[s.Class, ...]]:
    file = path / "package.mo" if path.is_dir() else path
    try:
        within, classes = parse(file.read_text(encoding="utf-8-sig"), str(file))
    except UnicodeDecodeError:
        raise InputError(f"{file}: Modelica files must be UTF-8. Save it again in that encoding.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    if path.is_dir():
        children = tuple(s.Stored(child.name.removesuffix(".mo"), child) for child in stored_classes(path))
        classes = tuple(replace(package, elements=package.elements + children) for package in classes)
    return within, classes


def _with(package: s.Class, within: Sequence[str], classes: tuple[s.Class, ...]) -> s.Class:
    """With `classes` put into the package that they say they are within, which is made if no source has it."""
    if not within:
        return replace(package, elements=package.elements + classes)
    inner = s.Class(name=within[0], place="", kind="package")
    others = []
    for element in package.elements:
        if isinstance(element, s.Class | s.Stored) and element.name == within[0]:
            inner = load(element) if isinstance(element, s.Stored) else element
        else:
            others.append(element)
    return replace(package, elements=(*others, _with(inner, within[1:], classes)))
