"""An FMU's zip file: checked, described and unpacked."""

import re
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree import ElementTree

import fmpy

from heatloop.errors import HeatLoopError, InputError, listing

MOST_BYTES = 2 * 2**30
MOST_FILES = 50_000
_MOST_XML_BYTES = 256 * 2**20


def read_description(path: Path) -> Any:
    """FMPy's view of modelDescription.xml."""
    with _opened(path) as archive:
        if "modelDescription.xml" not in archive.namelist():
            raise InputError(f"{path.name} is not an FMU: it holds no modelDescription.xml.")
        if archive.getinfo("modelDescription.xml").file_size > _MOST_XML_BYTES:
            raise InputError(f"{path.name}: modelDescription.xml is larger than {_MOST_XML_BYTES >> 20} MiB.")
        try:
            # Many working FMUs break a rule of the schema, so only what cannot be read is refused.
            description = fmpy.read_model_description(path, validate=False)
            _complete(description, archive.read("modelDescription.xml"))
        except (zipfile.BadZipFile, zlib.error):
            raise
        except Exception as error:  # FMPy raises plain Exceptions.
            raise InputError(f"{path.name}: modelDescription.xml cannot be read: {error}") from None
    if not description.fmiVersion.startswith(("2", "3")):
        raise InputError(f"{path.name} is FMI {description.fmiVersion}. Export it as FMI 2 or 3.")
    return description


def _complete(description: Any, xml: bytes) -> None:
    """FMPy skips a variable's `relativeQuantity`, and the `min` and `max` of an unsigned one.

    It also skips whether an FMI 3 FMU has directional derivatives.
    """
    if re.search(rb"<ModelExchange[^>]*providesDirectionalDerivatives=.(true|1)", xml) and description.modelExchange:
        description.modelExchange.providesDirectionalDerivative = True
    if b"relativeQuantity" not in xml and b"<UInt" not in xml:
        return
    elements = {element.get("name"): element for element in ElementTree.fromstring(xml).iterfind("ModelVariables/*")}
    for variable in description.modelVariables:
        element = elements[(variable.alias or variable).name]
        attributes = next(element.iter(variable.type), element).attrib
        variable.relativeQuantity = attributes.get("relativeQuantity") in ("true", "1")
        variable.min, variable.max = attributes.get("min"), attributes.get("max")


def platforms(path: Path) -> list[str]:
    with _opened(path) as archive:
        parts = [name.replace("\\", "/").split("/") for name in archive.namelist()]
    return sorted({part[1] for part in parts if len(part) > 2 and part[0] == "binaries" and part[2]})


def require_this_platform(path: Path, fmi_version: str) -> None:
    wanted = fmpy.platform if fmi_version.startswith("2") else fmpy.platform_tuple
    if wanted not in (found := platforms(path)):
        has = f"binaries for {listing(found)} only" if found else "no binaries"
        raise InputError(f"{path.name} has {has}, and this machine is {wanted}. Export it again for {wanted}.")


def unpack(path: Path, folder: Path) -> None:
    with _opened(path) as archive:
        for entry in archive.infolist():
            entry.filename = entry.filename.replace("\\", "/")
            try:
                archive.extract(entry, folder)
            except OSError as error:
                raise HeatLoopError(f"cannot unpack {path.name} into {folder}: {error.strerror}.") from None
            if entry.external_attr >> 16 & stat.S_IXUSR:
                (folder / entry.filename).chmod(0o755)


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """zipfile reads no more of an entry than its declared size, so these checks bound what is unpacked."""
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            if len(entries) > MOST_FILES or sum(entry.file_size for entry in entries) > MOST_BYTES:
                raise InputError(
                    f"{path.name} would unpack to more than {MOST_BYTES >> 30} GiB or {MOST_FILES:,} files."
                )
            for entry in entries:
                name = PureWindowsPath(entry.filename)  # Takes both kinds of slash.
                if name.anchor or ".." in name.parts:
                    raise InputError(f"{path.name} is refused: its entry {entry.filename} points outside the FMU.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(
            f"{path.name} is not a whole zip archive ({error}). It may be cut short: copy or export it again."
        ) from None
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied.") from None
