"""The keys of a `gpc` controller."""

from typing import Annotated, Literal

from pydantic import Field

from heatloop.case.value_types import OneOrMore, Quantity
from heatloop.controllers.forecasting import Forecasting
from heatloop.data.spec import Section, SeriesSpec


class PointSettings(Section):
    """A measured point of the network that must stay warm enough."""

    log: SeriesSpec = Field(description="Its temperature in the past, to which its model is fitted.")
    curve: list[list[Quantity]] | None = Field(
        None,
        description='Its minimum against the ambient, as corners: [["-20 degC", "85 degC"], ["10 degC", "70 degC"]]. '
        "It is flat beyond them. Default: its `min` under [limits].",
    )


class FlowSettings(Section):
    """Raises the supply temperature where the flow would pass its limit."""

    measure: str = Field(description="The plant's mass or volume flow, to keep below its `max` under [limits].")
    load: Annotated[list[str], OneOrMore] = Field(
        min_length=1, description="The disturbances that add up to the consumers' load."
    )
    return_temperature: str = Field(description="The measured temperature of the water that comes back.")
    delays: list[list[Quantity]] | None = Field(
        None,
        description='The share of the load at each transport delay, at the highest flow: [["1 h", 0.6], ["3 h", 0.4]]. '
        "Default: no delay.",
    )


class GpcSettings(Forecasting):
    """`gpc`: the lowest supply temperature that serves a network. The case's one control is that temperature."""

    log: SeriesSpec = Field(description="The supply temperature in the past, over the period of the points' logs.")
    points: dict[str, PointSettings] = Field(min_length=1, description="By the name of a measured temperature.")
    ambient: str | None = Field(None, description="The disturbance that the points' curves follow.")
    flow: FlowSettings | None = Field(None, description="Without it, the flow is not looked after.")
    risk: float = Field(
        0.01, gt=0, le=0.5, description="The accepted probability that a point is too cold, or the flow too high."
    )
    law: Literal["gpc", "lqg"] = Field(
        "gpc", description="`lqg` looks only at the first step that a move can reach, `gpc` at the whole horizon."
    )
    control_horizon: Quantity | None = Field(
        None, description="How long `gpc` plans to keep moving the supply temperature. Default: the horizon."
    )
    move_weight: float = Field(
        0.1,
        ge=0,
        allow_inf_nan=False,
        description="The cost of a squared move, against a squared error at a point. More is calmer.",
    )
