"""The kinds of value that a case file's keys take."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, PlainValidator, Tag

from heatloop.data.spec import Section, SeriesSpec


def _quantity(value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('give a number with its unit, in quotes, such as "2.5 MW"')
    return value


class FollowSpec(Section):
    """A multiple of another signal."""

    signal: str = Field(description="Its name. For an array, each element follows the element of the same index.")
    scale: "Quantity" = Field(1.0, description="The factor, with a unit if the dimensions differ.")


def _varying(value: Any) -> str:
    return "<series>" if isinstance(value, dict | SeriesSpec) else "<constant>"


def _following(value: Any) -> str:
    is_follow = isinstance(value, FollowSpec) or (isinstance(value, dict) and "signal" in value)
    return "<follow>" if is_follow else _varying(value)


def _sum(value: Any) -> str:
    return "<list>" if isinstance(value, list) else _varying(value)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _dotted(table: Any) -> Any:
    """TOML reads `tank.V = 1` as a table inside a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= {f"{key}.{k}": v for k, v in _dotted(value).items()} if isinstance(value, dict) else {key: value}
    return flat


Quantity = Annotated[str | float, PlainValidator(_quantity)]
_Constant = Annotated[Quantity, Tag("<constant>")]
_Series = Annotated[SeriesSpec, Tag("<series>")]
Varying = Annotated[_Constant | _Series, Discriminator(_varying)]
Following = Annotated[_Constant | _Series | Annotated[FollowSpec, Tag("<follow>")], Discriminator(_following)]
_Parts = Annotated[list[Varying], Field(min_length=1), Tag("<list>")]
Sum = Annotated[_Constant | _Series | _Parts, Discriminator(_sum)]
OneOrMore = BeforeValidator(_as_list)
Parameters = Annotated[dict[str, Any], BeforeValidator(_dotted)]
