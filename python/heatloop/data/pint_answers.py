"""What Pint says of a unit, kept in the cache: loading Pint takes longer than a small run does."""

import functools
import json
from importlib.metadata import version
from typing import Any

from heatloop.cache import cached
from heatloop.errors import HeatLoopError

Answer = tuple[float, float, dict[str, float]]
"""Zero and one of the unit in SI, and the power of each base dimension."""

_DEFINITIONS = "money = [money]"


def converted(unit: str) -> Answer | None:
    """None if Pint does not take `unit`."""
    try:
        stored = cached([_key(), unit], ".unit.json", lambda path: path.write_text(json.dumps(_ask(unit))))
        return json.loads(stored.read_text())
    except (HeatLoopError, OSError, ValueError):  # Reading a data file needs no cache.
        return _ask(unit)


@functools.cache
def _key() -> str:
    return f"pint {version('pint')} {_DEFINITIONS}"


def _ask(unit: str) -> Answer | None:
    registry = _registry()
    try:
        parsed = registry.parse_units(unit)
        zero, one = (float(registry.Quantity(x, parsed).to_base_units().magnitude) for x in (0.0, 1.0))
    except Exception:  # Pint's parser raises whatever its tokeniser and arithmetic do.
        return None
    return zero, one, dict(parsed.dimensionality)


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define(_DEFINITIONS)
    return registry
