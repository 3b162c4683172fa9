"""Read a case file, change its values, and check it against the schema."""

import codecs
import copy
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pydantic

from heatloop import bundled
from heatloop.case.controller_schema import TYPES
from heatloop.case.schema import FORMAT, CaseFile
from heatloop.data.spec import mirrored
from heatloop.errors import InputError, at, suggest

_KEY_PART = re.compile(r'"([^"]*)"|((?:[^.\["]|\[[^\]]*\])+)')


class Case:
    """A case file that has been read and checked. `load_case` gives it."""

    def __init__(
        self, path: Path, document: Mapping[str, Any], changes: Mapping[str, Any], root: Path | None = None
    ) -> None:
        self.path = path
        """The file. Paths inside it are relative to its folder."""
        self._document, self._changes, self._root = document, changes, root
        with at(path.name):
            self._settings = _validated(document, path.parent, root)

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A copy with values changed by dotted key, as in `{"model.parameters.V_tank": "500 m3"}`."""
        document = copy.deepcopy(dict(self._document))
        for key, value in values.items():
            with at(key):
                _put(document, [quoted or plain for quoted, plain in _KEY_PART.findall(key)], value)
        return Case(self.path, document, {**self._changes, **values})

    def __repr__(self) -> str:
        return f"<Case {self.path}>"


def load_case(case: str | PathLike[str]) -> Case:
    """Read a case file, or the bundled example of that name."""
    path = Path(case)
    if not path.is_file():
        examples = bundled.examples()
        if str(case) not in examples:
            nearby = [str(other) for other in path.parent.glob("*.toml")]
            known = nearby if path.suffix and nearby else [*nearby, *examples]
            raise InputError(f"{case}: there is no such case file or example. {suggest(str(case), known)}")
        path = examples[str(case)]
    try:
        document = tomllib.loads(_text(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        is_path = re.search(r"\\|hex value", str(error))
        hint = "Write paths with / or in 'single quotes'." if is_path else 'Quantities go in quotes, as in "8 MW".'
        raise InputError(f"{path.name}: not valid TOML: {error}. {hint}") from None
    return Case(path.absolute(), document, {})


def settings_of(case: Case) -> CaseFile:
    """For HeatLoop's own use: the schema's classes are not part of the public interface."""
    return case._settings


def changes_of(case: Case) -> Mapping[str, Any]:
    return case._changes


def document_of(case: Case) -> Mapping[str, Any]:
    return case._document


def folder_of(case: Case) -> Path:
    return mirrored(case.path.parent, case._root)


def mirrored_case(case: Case, root: Path) -> Case:
    """The same case, with its files in a copy of the file system under `root`."""
    return Case(case.path, case._document, case._changes, root)


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, else text, so that `500 m3` needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _text(content: bytes) -> str:
    """TOML is UTF-8, but Windows editors also save it with a byte order mark, as UTF-16 or in their code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")


def _put(node: Any, keys: list[str], value: Any) -> None:
    if not keys:
        raise InputError("give a key, such as time.duration.")
    key: Any
    key, *rest = keys
    if isinstance(node, list):
        if not key.isdigit() or int(key) >= len(node):
            raise InputError(f"{key} is not a place in this list: give 0 to {len(node) - 1}.")
        key = int(key)
    elif not isinstance(node, dict):
        raise InputError(f"there is a single value here, which has no key {key}.")
    elif ".".join(keys) in node:
        key, rest = ".".join(keys), []
    if rest:
        _put(node[key] if isinstance(node, list) else node.setdefault(key, {}), rest, value)
    else:
        node[key] = value


def _validated(document: Mapping[str, Any], folder: Path, root: Path | None) -> CaseFile:
    if isinstance(version := document.get("format", FORMAT), int) and version != FORMAT:
        raise InputError(f"format: this HeatLoop reads format {FORMAT}, not {version}. A newer one may.")
    try:
        return CaseFile.model_validate(document, context={"folder": folder, "root": root})
    except pydantic.ValidationError as errors:
        raise InputError(_explained(errors.errors()[0])) from None


def _explained(error: Any) -> str:
    keys = [str(key) for key in error["loc"] if not re.match(r"<|function-|dict\[", str(key))]
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "this must be").rstrip(".") + "."
    match error["type"]:
        case "unknown_key":
            keys, message = [*keys, error["ctx"]["key"]], error["msg"]
        case "missing":
            message = "this is missing."
        case "model_type" | "dict_type":
            message = "this must be a table, with keys of its own."
        case "controller_type":
            kind = error["input"].get("type") if isinstance(error["input"], dict) else None
            problem = "this is missing" if kind is None else f"there is no controller type {kind}"
            keys, message = (
                [*keys, "type"],
                f"{problem}. {suggest(str(kind or ''), [*TYPES, 'package.module:Class'])}",
            )
    return f"{'.'.join(keys)}: {message}"
