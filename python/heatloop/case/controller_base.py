"""The keys that several kinds of controller share."""

from typing import Literal

from pydantic import Field

from heatloop.case.kinds import Quantity
from heatloop.data.spec import Section, SeriesSpec


class AnyController(Section):
    """What every controller takes."""

    type: str = Field(description="Which kind: one of the headings below.")
    step: Quantity | None = Field(None, description="Between its decisions. Default: time.step.")


class Forecasting(AnyController):
    """What a controller that looks ahead takes."""

    horizon: Quantity | None = Field(None, description="How far it looks. Default for `nmpc`: 24 steps.")
    forecast: Literal["perfect", "persistence", "history", "regression"] = Field(
        "persistence",
        description="What it is told of the disturbances. Prices, bounds and limits are always known.",
    )
    history: Quantity = Field("31 d", description='How much of the past "history" and "regression" learn from.')
    regressors: dict[str, SeriesSpec] = Field(
        {}, description='Further series, such as the outdoor temperature, whose past "regression" may use.'
    )
