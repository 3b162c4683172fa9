"""The keys of a `pi` or `split-range` controller."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from heatloop.case.schema import ControllerSection
from heatloop.case.value_types import Following, OneOrMore, Quantity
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


class PiSettings(ControllerSection):
    """`pi` and `split-range`: loops with anti-windup."""

    loops: Annotated[list[LoopSettings], OneOrMore] = Field(
        [], description="Each is a `[[controllers.NAME.loops]]` table."
    )
    fixed: dict[str, Following] = Field({}, description="The value of each control that no loop moves.")

    def measures(self) -> Iterable[str]:
        return [loop.measure for loop in self.loops]
