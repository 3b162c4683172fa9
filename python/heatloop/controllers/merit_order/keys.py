"""The keys of a `merit-order` controller."""

from pydantic import Field

from heatloop.case.schema import ControllerSection
from heatloop.case.value_types import Following, Quantity


class MeritOrderSettings(ControllerSection):
    """`merit-order`: surplus, then the store, then the cheapest unit. It decides at least as often as loads change."""

    margin: Quantity | dict[str, Quantity] | None = Field(
        None, description="A reserve to keep from the limits: by signal, or one for all limits of its dimension."
    )
    fixed: dict[str, Following] = Field({}, description="The value of each control that it should leave alone.")
    available: dict[str, Following] = Field(
        {}, description="Further upper bounds by control, such as what operators allow a boiler under a peak charge."
    )
