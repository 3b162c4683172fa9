"""The table of controller types. Each type is a folder here, and is imported only when a case names it."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pydantic import ValidationInfo

from heatloop.case.schema import ControllerSection
from heatloop.data.spec import bad_key
from heatloop.errors import suggest

if TYPE_CHECKING:
    from heatloop.case.setup import Setup
    from heatloop.strategy import Strategy

OWN = "package.module:Class"
TYPES = {
    "nmpc": "predictive.NMPC",
    "multistage": "predictive.MULTISTAGE",
    "pi": "pi.PI",
    "split-range": "pi.PI",
    "merit-order": "merit_order.MERIT_ORDER",
    "gpc": "gpc.GPC",
    OWN: "own.OWN",
}
"""By a case's `type`: the folder, and the `ControllerType` in it."""


@dataclass(frozen=True)
class ControllerType:
    keys: type[ControllerSection]
    strategy: Callable[["Setup", str, Any, float], "Strategy"]
    """From the case, the controller's name, its keys and its step."""


def type_named(name: str) -> ControllerType:
    folder, attribute = TYPES[OWN if ":" in name else name].split(".")
    return getattr(importlib.import_module(f"{__name__}.{folder}"), attribute)


def checked_by_type(table: Any, info: ValidationInfo) -> ControllerSection:
    """A `[controllers.NAME]` table, with the keys of its type."""
    name = table.get("type") if isinstance(table, dict) else None
    if not isinstance(name, str) or not (name in TYPES or ":" in name):
        problem = "this is missing" if name is None else f"there is no controller type {name}"
        raise bad_key("type", f"{problem}. {suggest(str(name or ''), TYPES)}")
    return type_named(name).keys.model_validate(table, context=info.context)
