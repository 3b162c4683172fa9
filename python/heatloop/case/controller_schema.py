"""The `[controllers.NAME]` tables of a case file."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Discriminator, Field, Tag

from heatloop.case.controller_base import AnyController, Forecasting
from heatloop.case.gpc_schema import GpcSettings
from heatloop.case.kinds import Following, OneOrMore, Quantity, Varying
from heatloop.data.spec import Section


class ProcessSettings(Section):
    """How the measurement answers a step of the control, from which SIMC tunes the loop."""

    gain: Quantity | None = Field(None, description='The steady change, such as "0.8 K/MW".')
    time_constant: Quantity | None = Field(None, description="Goes with gain.")
    slope: Annotated[list[Quantity], OneOrMore] | None = Field(
        None,
        description='Instead of both, for a level or the like: the rate of change, such as "2 K/(MW h)".',
    )
    delay: Quantity = Field(0, description="Dead time.")


class LoopSettings(Section):
    """One PI loop."""

    control: Annotated[list[str], OneOrMore] = Field(
        min_length=1, description="What it moves. Several open one after the other, as a split range."
    )
    measure: str = Field(description="What it holds.")
    setpoint: Following = Field(description="Where it holds it.")
    gain: Annotated[list[Quantity], OneOrMore] | None = Field(
        None,
        description="The control's move for each unit that the measurement is too low: one, or one for each control.",
    )
    integral_time: Quantity | None = Field(
        None, description="With a gain and without this, the loop is proportional only."
    )
    process: ProcessSettings | None = Field(None, description="Instead of gain and integral_time.")
    closed_loop_time: Quantity | None = Field(None, description="For SIMC. Default: the delay plus one step.")
    available: dict[str, Following] = Field(
        {}, description="Further upper bounds by control, which may follow a measurement."
    )


class PiSettings(AnyController):
    """`pi` and `split-range`: loops with anti-windup."""

    loops: Annotated[list[LoopSettings], OneOrMore] = Field(
        [], description="Each is a `[[controllers.NAME.loops]]` table."
    )
    fixed: dict[str, Following] = Field({}, description="The value of each control that no loop moves.")


class NmpcSettings(Forecasting):
    """`nmpc`: economic nonlinear model predictive control."""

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
    end: dict[str, Varying] = Field({}, description="The value that an output must have at the end of the horizon.")
    reduce: bool = Field(True, description="Treat fast states as algebraic. False gives full Radau collocation.")
    max_iterations: int = Field(500, ge=0, le=10**6, description="Of one solve.")
    time_limit: Quantity | None = Field(None, description="For one decision. Default: 1 min, and 1 h for a plan.")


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

    scenarios: Annotated[
        Annotated[Literal["pca", "box"], Tag("<method>")]
        | Annotated[list[ScenarioSpec], Field(min_length=1), Tag("<list>")],
        Discriminator(lambda value: "<list>" if isinstance(value, list) else "<method>"),
    ] = Field("pca", description='"pca" or "box" to choose them from the past, or a list of them.')
    coverage: float = Field(
        1.0, gt=0, le=1, description="The share of the past that chosen scenarios span in each direction."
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


class OwnSettings(Forecasting):
    """`package.module:Class`: your own. Its further keys go to the class as keyword arguments."""

    model_config = ConfigDict(extra="allow")


TYPES: dict[str, type[AnyController]] = {
    "nmpc": NmpcSettings,
    "multistage": MultistageSettings,
    "pi": PiSettings,
    "split-range": PiSettings,
    "gpc": GpcSettings,
}


def _tag(table: Any) -> str | None:
    kind = table.get("type") if isinstance(table, dict) else getattr(table, "type", None)
    found = TYPES.get(kind, OwnSettings if ":" in kind else None) if isinstance(kind, str) else None
    return f"<{found.__name__}>" if found else None


ControllerSettings = Annotated[
    Annotated[NmpcSettings, Tag("<NmpcSettings>")]
    | Annotated[MultistageSettings, Tag("<MultistageSettings>")]
    | Annotated[PiSettings, Tag("<PiSettings>")]
    | Annotated[GpcSettings, Tag("<GpcSettings>")]
    | Annotated[OwnSettings, Tag("<OwnSettings>")],
    Discriminator(_tag, custom_error_type="controller_type", custom_error_message="unknown type"),
]
