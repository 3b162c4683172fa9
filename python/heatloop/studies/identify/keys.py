"""The `[identify]` table of a case file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from heatloop.case.value_types import OneOrMore, Quantity
from heatloop.data.spec import Section, SeriesSpec


def _by_name(table: Any) -> Any:
    """A list of names has no bounds. TOML reads `tank.V = {}` as a table inside a table."""
    if isinstance(table, list) and all(isinstance(name, str) for name in table):
        table = {name: {} for name in table}
    if not isinstance(table, dict) or not table:
        raise ValueError('name the parameters to fit, as in ["UA"] or { UA = { max = "5 kW/K" } }')
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_component = isinstance(value, dict) and value and all(isinstance(inner, dict) for inner in value.values())
        flat |= {f"{key}.{k}": v for k, v in _by_name(value).items()} if is_component else {key: value}
    return flat


class RangeSection(Section):
    """Where a fitted parameter may lie."""

    min: Quantity | None = Field(None, description="The lowest value. Default: the Modelica attribute.")
    max: Quantity | None = Field(None, description="The highest value. Default: the Modelica attribute.")


class WindowSection(Section):
    """A fit that is repeated along the record, to show a trend."""

    length: Quantity = Field(description="Of each window. The next begins half a length later.")
    parameters: Annotated[list[str], OneOrMore] | None = Field(
        None, description="The fitted parameters that may drift; the others keep their fitted values. Default: all."
    )


class IdentifySection(Section):
    """What `heatloop identify` fits, and to what."""

    parameters: Annotated[dict[str, RangeSection], BeforeValidator(_by_name)] = Field(
        description="The parameters to fit: a list of names, or bounds by name. Each starts from the model's value."
    )
    measured: dict[str, SeriesSpec] = Field(description="The record, by the name of an output or an inner variable.")
    method: Literal["multi-step", "one-step"] = Field(
        "multi-step",
        description="The error that is minimised: that of a simulation, or of a Kalman filter's next prediction.",
    )
    held_out: float = Field(
        0.25, ge=0, lt=1, description="The share of the period, at its end, that is kept from the fit to test it."
    )
    window: WindowSection | None = Field(None, description="Also fit over a moving window.")
