"""The keys of an `nmpc` or `multistage` controller."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Field, StrictBool, Tag

from heatloop.case.value_types import OneOrMore, Quantity, Varying
from heatloop.controllers.forecasting import Forecasting
from heatloop.controllers.pi.keys import LoopSettings
from heatloop.data.spec import Section


class NmpcSettings(Forecasting):
    """`nmpc`: economic nonlinear model predictive control."""

    react: Annotated[
        Annotated[StrictBool, Tag("<flag>")] | Annotated[Quantity, Tag("<time>")],
        Discriminator(lambda value: "<flag>" if isinstance(value, bool) else "<time>"),
    ] = Field(
        False,
        description="Decide again as soon as a measured load or output departs from the prediction. Outputs are looked "
        "at twelve times in a step, or as often as a time in place of true says.",
    )
    margin: Quantity | dict[str, Quantity] | None = Field(
        None,
        description="A distance to keep from the limits: by signal, or one for all limits of its dimension.",
    )
    offset_free: bool = Field(True, description="Estimate the model's errors, and allow for them over the horizon.")
    back_off: float = Field(
        2.0,
        ge=0,
        le=10,
        description="With offset_free, keep this many times the recent prediction error from each limit.",
    )
    estimate: Annotated[list[str], OneOrMore] = Field([], description="Parameters to estimate as the run goes.")
    trim: Annotated[list[LoopSettings], OneOrMore] = Field(
        [],
        description="PI loops that overrule the decision when the limit nearest their setpoint needs it.",
    )
    trim_step: Quantity | None = Field(None, description="Of those loops. Default: a sixtieth of the step.")
    end: dict[str, Varying] = Field(
        {}, description='The value that an output must have at the end of the horizon, or "start" for its first.'
    )
    method: Literal["collocation", "shooting"] | None = Field(
        None, description="Default: chosen, and changed where it fails its checks."
    )
    reduce: bool = Field(True, description="In collocation, treat fast states as algebraic.")
    max_iterations: int = Field(500, ge=0, le=10**6, description="Of one solve.")
    time_limit: Quantity | None = Field(None, description="For one decision. Default: 1 min, and 1 h for a plan.")

    def measures(self) -> Iterable[str]:
        return [loop.measure for loop in self.trim]


class ChangeSpec(Section):
    """A scenario's value, relative to the forecast."""

    scale: float = Field(1.0, allow_inf_nan=False, description="A factor on the forecast.")
    offset: Quantity = Field(0, description="Added to it.")
    toward: Varying | None = Field(None, description="Instead of both: a value or series of its own.")
    share: float = Field(1.0, ge=0, le=1, description="The share of the way there that is gone in each step.")


def _scenario_value(value: Any) -> str:
    is_change = isinstance(value, ChangeSpec) or (isinstance(value, dict) and "file" not in value)
    return "<change>" if is_change else "<value>"


ScenarioValue = Annotated[
    Annotated[Varying, Tag("<value>")] | Annotated[ChangeSpec, Tag("<change>")], Discriminator(_scenario_value)
]


class ScenarioSpec(Section):
    """One listed scenario. Its further keys give disturbances and parameters a value, a series or a change."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, ScenarioValue]

    weight: float = Field(1.0, gt=0, allow_inf_nan=False, description="Relative to the others'.")


class MultistageSettings(NmpcSettings):
    """`multistage`: NMPC on a tree of scenarios. It takes the keys of `nmpc` too."""

    scenarios: (
        Annotated[
            Annotated[Literal["paths", "pca", "box"], Tag("<method>")]
            | Annotated[list[ScenarioSpec], Field(min_length=1), Tag("<list>")],
            Discriminator(lambda value: "<list>" if isinstance(value, list) else "<method>"),
        ]
        | None
    ) = Field(
        None,
        description='"paths", "pca" or "box" to choose them from the past, or a list of them. '
        'Default: "paths" with `react`, else "pca".',
    )
    coverage: float = Field(
        1.0, gt=0, le=1, description='The share of the past that "pca" and "box" span in each direction.'
    )
    uncertain: dict[str, Annotated[list[ScenarioValue], Field(min_length=1)]] = Field(
        {}, description="Values that a parameter or a disturbance may have. Every combination is a branch."
    )
    robust_horizon: int = Field(1, ge=1, description="For how many steps the tree branches.")
    solver: Literal["direct", "hedging"] = Field(
        "direct", description="The whole tree at once, or by progressive hedging."
    )
    workers: int = Field(1, ge=1, le=256, description="Among how many processes hedging shares out the scenarios.")
    scheduler: str | None = Field(None, description="The address of a Dask scheduler whose workers take those shares.")
