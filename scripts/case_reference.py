"""Write docs/case.md from the schema, so that the two cannot differ."""

import inspect
import json
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from heatloop.case.schema import ControllerSection
from heatloop.controllers import OWN, TYPES, type_named
from heatloop.data.spec import Section
from heatloop.studies.loading import CaseFile
from published.markdown import table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "case.md"
SHARED = {
    "SeriesSpec": "A series",
    "ForecastSpec": "Your own forecast",
    "FollowSpec": "Following a signal",
    "LoopSettings": "A loop",
    "ProcessSettings": "A loop's process",
    "ChangeSpec": "A change",
}
INTRODUCTION = """# The case file

A case is a TOML file. `scripts/case_reference.py` writes this page from the schema.

- A quantity is a number with its unit, in quotes: `"2.5 MW"`, `"60 degC"`, `"80 EUR/MWh"`. One case has one currency.
- What may vary in time is a constant or [a series](#a-series). Bounds, limits and setpoints may also
  [follow a signal](#following-a-signal).
- An array's name stands for all its elements. An element, as in `"Q_peak[1]"`, overrules it.
- Paths are relative to the file. `--set dotted.key=value` changes any key, with `0`, `1`, … for places in a list.
- A case with no controls is a plain simulation.

| Size | At most |
| --- | --- |
| Rows of a run, and of a data file | 5,000,000 |
| Steps in a horizon or a plan, and intervals in a tree | 40,000 |
| Scenarios in a tree | 1,024 |
| Variables in the optimiser | 3,000,000 |
| Points of a sweep | 10,000 |"""


def _tables_in(annotation: Any, is_named: bool = False) -> Iterator[tuple[type[Section], bool]]:
    if annotation is ControllerSection:
        yield from ((type_named(name).keys, is_named) for name in TYPES)
    elif inspect.isclass(annotation) and issubclass(annotation, Section):
        yield annotation, is_named
    for argument in typing.get_args(annotation):
        yield from _tables_in(argument, is_named or typing.get_origin(annotation) is dict)


def _choices(field: Any) -> str:
    options = (field.annotation, *typing.get_args(field.annotation))
    words = [word for option in options if typing.get_origin(option) is Literal for word in typing.get_args(option)]
    return f" One of {', '.join(f'`{json.dumps(word)}`' for word in words)}." if len(words) > 1 else ""


def _sections(model: type[Section], path: str, seen: set[Any]) -> Iterator[str]:
    """Keys that a table inherits from an earlier one are listed only there."""
    if model in seen:
        return
    earlier = {key for base in model.__mro__ if base in seen for key in base.model_fields}  # type: ignore[attr-defined]
    seen.add(model)
    rows, inner = [], []
    for key, field in model.model_fields.items():
        tables = list(_tables_in(field.annotation))
        inner += [(found, f"{path}.{key}{'.NAME' * is_named}".lstrip(".")) for found, is_named in tables]
        is_plain = isinstance(field.default, str | int | float)
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if is_plain else ""
        if key not in earlier:
            rows.append([f"`{key}`", default, (field.description or "A table: see below.") + _choices(field)])
    inner += [(found, path) for found, _ in _tables_in(model.__annotations__.get("__pydantic_extra__"))]
    heading = SHARED.get(model.__name__, f"`[{path}]`" if path else "The top")
    if path == "controllers.NAME":
        heading += ": " + ", ".join(name for name in TYPES if type_named(name).keys is model).replace(OWN, "your own")
    yield f"## {heading}\n\n{inspect.getdoc(model)}\n\n{table(['Key', 'Default', 'Meaning'], rows)}"
    for found, place in inner:
        yield from _sections(found, place, seen)


def page() -> str:
    return "\n\n".join([INTRODUCTION, *_sections(CaseFile, "", set())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
