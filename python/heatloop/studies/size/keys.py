"""The keys of `[investment]`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from heatloop.case.value_types import Quantity
from heatloop.data.spec import Section


class SizeSection(Section):
    """A parameter to size, and what it costs to change."""

    max: Quantity = Field(description="The largest size to try.")
    min: Quantity | None = Field(None, description="The smallest that could be built. Default: today's.")
    fixed: Quantity = Field(0, description="What any change costs.")
    per_unit: Quantity = Field(0, description='Counted from today\'s size, such as "400 EUR/m3".')


def _by_dotted_name(table: Any) -> Any:
    """TOML reads `tank.V = {…}` as a table inside a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_nested = isinstance(value, dict) and value and all(isinstance(inner, dict) for inner in value.values())
        flat |= {f"{key}.{k}": v for k, v in _by_dotted_name(value).items()} if is_nested else {key: value}
    return flat


class InvestmentSection(Section):
    """For `heatloop size`. Savings count against the case as it stands."""

    lifetime: Quantity = Field(description='For how long the savings come, such as "25 a".')
    interest: Quantity = Field(description='For a year, net of inflation, such as "5 %".')
    parameters: Annotated[dict[str, SizeSection], BeforeValidator(_by_dotted_name)] = Field(
        min_length=1, description="By the parameter's name."
    )
