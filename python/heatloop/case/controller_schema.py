"""The `[controllers.NAME]` tables of a case file."""

from typing import Annotated, Any

from pydantic import ConfigDict, Discriminator, Field, Tag

from heatloop.case.controller_base import AnyController, Forecasting
from heatloop.case.gpc_schema import GpcSettings
from heatloop.case.kinds import Following, OneOrMore, Quantity
from heatloop.data.spec import Section


class NmpcSettings(Forecasting):
    """`nmpc`: economic nonlinear model predictive control."""

    margin: Quantity | dict[str, Quantity] | None = Field(
        None,
        description="A distance to keep from the limits: by signal, or one for all limits of its dimension.",
    )
    reduce: bool = Field(True, description="Treat fast states as algebraic. False gives full Radau collocation.")
    max_iterations: int = Field(500, ge=0, le=10**6, description="Of one solve.")
    time_limit: Quantity | None = Field(None, description="For one decision. Default: 1 min, and 1 h for a plan.")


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


class OwnSettings(Forecasting):
    """`package.module:Class`: your own. Its further keys go to the class as keyword arguments."""

    model_config = ConfigDict(extra="allow")


TYPES: dict[str, type[AnyController]] = {
    "nmpc": NmpcSettings,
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
    | Annotated[PiSettings, Tag("<PiSettings>")]
    | Annotated[GpcSettings, Tag("<GpcSettings>")]
    | Annotated[OwnSettings, Tag("<OwnSettings>")],
    Discriminator(_tag, custom_error_type="controller_type", custom_error_message="unknown type"),
]
