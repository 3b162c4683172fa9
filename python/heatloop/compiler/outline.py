"""The top level of a Modelica class, as a report draws it: its components, and how they are connected."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from heatloop.compiler import embedded
from heatloop.compiler.builds import cached_build
from heatloop.compiler.parameters import modifiers_for
from heatloop.compiler.source import fingerprint, modelica_files, roots
from heatloop.errors import HeatLoopError

Medium = Literal["fluid", "heat", "signal", "other"]


@dataclass(frozen=True)
class Block:
    """A component, or an array of them."""

    name: str
    description: str
    kind: str
    """The last part of its class's name."""
    count: int | None
    """None for an array whose size is not known."""
    inputs: list[str]
    """The model's inputs that act on it."""


@dataclass(frozen=True)
class Connection:
    first: str
    second: str
    medium: Medium
    is_directed: bool
    """Whether it can only flow from the first to the second."""


@dataclass(frozen=True)
class Outline:
    name: str
    description: str
    blocks: list[Block]
    connections: list[Connection]
    parameters: dict[str, str]
    """The description of each."""

    @classmethod
    def from_json(cls, text: str) -> "Outline":
        fields = json.loads(text)
        fields["blocks"] = [Block(**block) for block in fields["blocks"]]
        fields["connections"] = [Connection(**connection) for connection in fields["connections"]]
        return cls(**fields)


def outline_json(name: str, sources: Sequence[Path], parameters: Mapping[str, Any]) -> str:
    """It is empty if the embedded parser cannot read the class, which OpenModelica may still build."""

    def make(path: Path) -> None:
        from heatloop.compiler.language.top_level import read_outline

        text = ""
        with suppress(Exception):  # No run may fail for the sake of its picture, whatever the class holds.
            changes = modifiers_for(parameters, lambda shaping: embedded.declared_parameters(name, sources, shaping))
            text = json.dumps(asdict(read_outline(name, found, changes)))
        path.write_text(text, encoding="utf-8")

    try:
        found = roots(sources)
        key = [name, fingerprint(modelica_files(found)), json.dumps(parameters, default=str)]
        return cached_build(key, ".outline.json", make).read_text(encoding="utf-8")
    except HeatLoopError:
        return ""
