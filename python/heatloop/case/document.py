"""A case file's text as tables: read, changed by dotted key, and checked against a schema."""

import codecs
import copy
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from heatloop.case.pandas_series import as_files
from heatloop.case.schema import FORMAT, CaseTables
from heatloop.errors import InputError, at

Schema = TypeVar("Schema", bound=CaseTables)

_KEY_PART = re.compile(r'"([^"]*)"|((?:[^.\["]|\[[^\]]*\])+)')


@dataclass(frozen=True)
class Document:
    path: Path
    tables: Mapping[str, Any]
    changes: Mapping[str, Any] = field(default_factory=dict)
    """How `tables` differs from the file, by dotted key."""
    root: Path | None = None
    """Where the case's files lie in a copy of the file system, as they do on a worker."""

    @classmethod
    def read(cls, path: Path) -> "Document":
        try:
            return cls(path.absolute(), tomllib.loads(_text(path.read_bytes())))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            is_path = re.search(r"\\|hex value", str(error))
            hint = "Write paths with / or in 'single quotes'." if is_path else 'Quantities go in quotes, as in "8 MW".'
            raise InputError(f"{path.name}: not valid TOML: {error}. {hint}") from None

    def with_values(self, values: Mapping[str, Any]) -> "Document":
        tables = copy.deepcopy(dict(self.tables))
        values = dict(values)
        for key in values:
            with at(key):
                value = values[key] = as_files(values[key], key)
                _put(tables, [quoted or plain for quoted, plain in _KEY_PART.findall(key)], copy.deepcopy(value))
        return replace(self, tables=tables, changes={**self.changes, **values})

    def checked(self, schema: type[Schema]) -> Schema:
        with at(self.path.name):
            if isinstance(version := self.tables.get("format", FORMAT), int) and version != FORMAT:
                raise InputError(f"format: this HeatLoop reads format {FORMAT}, not {version}. A newer one may.")
            try:
                return schema.model_validate(self.tables, context={"folder": self.path.parent, "root": self.root})
            except pydantic.ValidationError as errors:
                raise InputError(_explained(errors.errors()[0])) from None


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


def _explained(error: Any) -> str:
    keys = [str(key) for key in error["loc"] if not re.match(r"<|function-|dict\[", str(key))]
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "this must be").rstrip(".") + "."
    match error["type"]:
        case "bad_key":
            keys, message = [*keys, error["ctx"]["key"]], error["msg"]
        case "missing":
            message = "this is missing."
        case "model_type" | "dict_type":
            message = "this must be a table, with keys of its own."
    return f"{'.'.join(keys)}: {message}"
