"""The tables that all cases share."""

from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from heatloop.case.value_types import Following, OneOrMore, Parameters, Quantity, Sum, Varying
from heatloop.data.spec import CasePath, Section

FORMAT = 1


def _moment(value: Any) -> Any:
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime(value.year, value.month, value.day)
    if isinstance(value, str) and value[4:5] == "-" and value[:4].isdigit():
        return datetime.fromisoformat(value)
    if isinstance(value, bool) or not isinstance(value, datetime | str | int | float):
        raise ValueError('give an offset such as "48 h", or a date such as 2024-01-15T06:00:00')
    return value


def _switches_as_numbers(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: int(value) if isinstance(value, bool) else value for key, value in table.items()}


class TimeSection(Section):
    """When the run takes place."""

    start: Annotated[Any, PlainValidator(_moment)] = Field(
        0,
        description="A date, or an offset on the data's time axis (from the first row, if the data are dated).",
    )
    duration: Quantity = Field(description="The length of the run.")
    step: Quantity | None = Field(None, description="Between decisions. Needed if there are controls.")
    record: Quantity | None = Field(
        None, description="Between the rows of the result. The summary does not depend on it. Default: step."
    )
    timezone: str | None = Field(None, description="Of dates that name none. Default: the data's, else UTC.")


class ModelSection(Section):
    """The prediction model, and the plant too unless `[plant]` names another."""

    name: str | None = Field(None, description="The Modelica class.")
    sources: Annotated[list[CasePath], OneOrMore] = Field([], description="Your .mo files and package folders.")
    compiler: Literal["embedded", "openmodelica"] = Field("embedded", description="What builds the class.")
    fmu: CasePath | None = Field(None, description="An FMI 2 or 3 FMU for Model Exchange, instead of a class.")
    parameters: Parameters = Field({}, description="Values with units, by name. Arrays are lists.")


class SignalLink(Section):
    """The plant's side of a signal or a parameter. A plain string is the name."""

    name: str | None = Field(None, description="Its name in the plant. Default: the same.")
    unit: str | None = Field(None, description="Its unit there. Default: the one declared, else SI.")


class PlantSection(Section):
    """The true plant, where it differs from the model, and what is measured on it."""

    name: str | None = Field(None, description="A Modelica class.")
    sources: Annotated[list[CasePath], OneOrMore] = Field([], description="Default: those of the model.")
    fmu: CasePath | None = Field(None, description="An FMI 2 or 3 FMU, instead of a class.")
    compiler: Literal["embedded", "openmodelica"] | None = Field(
        None, description="What builds the class. Default: the model's."
    )
    parameters: Parameters = Field(
        {}, description="A class also gets the model's, where it has the name. An FMU of its own gets only these."
    )
    signals: dict[str, Annotated[SignalLink, BeforeValidator(lambda v: {"name": v} if isinstance(v, str) else v)]] = (
        Field({}, description="Where the plant's names or units differ from the case's.")
    )
    measured: Annotated[list[str], OneOrMore] | None = Field(
        None, description="The outputs that controllers see. Default: all."
    )
    noise: Quantity | dict[str, Quantity] | None = Field(
        None,
        description="The sensors' standard deviation: by signal, or one for all sensors of its dimension.",
    )
    interface: Literal["model-exchange", "co-simulation"] | None = Field(
        None, description="Default: Model Exchange, where the FMU offers it."
    )
    step: Quantity | None = Field(
        None, description="The plant's longest step. Default: 1 min, or less for a short run or if the FMU asks."
    )
    time_limit: Quantity | None = Field(
        None, description="How long an FMU may go without answering before it counts as hung. Default: 1 min."
    )


class ControlSection(Section):
    """An input that the controller sets. A Boolean or an Integer takes only whole values."""

    min: Following | None = Field(None, description="Default: the Modelica attribute. It may follow a disturbance.")
    max: Following | None = Field(None, description="Likewise.")
    rate: Quantity | None = Field(None, description='The fastest change, such as "2 MW/h".')
    start: Quantity | None = Field(
        None,
        description="Its value before the first decision and when no plan is left, and the one that wins a tie. "
        "Default: the Modelica attribute, else zero.",
    )
    linear: bool = Field(False, description="Let a predictive controller ramp it inside each step.")
    min_on: Quantity | None = Field(
        None,
        description="Makes it an on/off unit: zero, or from this to max. It is off before the run, unless `start` "
        "says otherwise.",
    )
    start_cost: Quantity | None = Field(None, description='For each start, such as "150 EUR".')
    min_up: Quantity | None = Field(None, description="How long it must run once it has started.")
    min_down: Quantity | None = Field(None, description="How long it must stand once it has stopped.")


class LimitSection(Section):
    """A range in which a signal should stay."""

    min: Following | None = Field(None, description="It may follow any signal.")
    max: Following | None = Field(None, description="Likewise.")
    tolerance: Quantity | None = Field(
        None,
        description="What does not count as a violation. Default: 0.1 K for a temperature, else 0.1 % of the limit.",
    )


class CostSection(Section):
    """What a signal costs. The entry `CO2` takes only a `price`, such as "90 EUR/t"."""

    price: Sum | None = Field(
        None, description='On its integral, such as "60 EUR/MWh". Negative is income. Those in a list are added up.'
    )
    final: Quantity | None = Field(None, description="The worth of a stored quantity at the end.")
    peak: Quantity | None = Field(None, description='On its highest value in the run, such as "8 EUR/kW".')
    peak_period: Literal["month"] | None = Field(
        None, description="Charge each calendar month on its own peak, and one that the run covers in part pro rata."
    )
    co2: Varying | None = Field(None, description='Emissions on its integral, such as "200 kg/MWh".')
    quadratic: Quantity | None = Field(
        None,
        description='On its squared distance from the setpoint, such as "2 EUR/(K^2 h)". Without a currency it '
        "steers the controller but is not money paid. A plain number is for each SI unit squared and each hour.",
    )
    setpoint: Following | None = Field(None, description="Default: zero.")


class VariationSection(Section):
    """Random variation on top of a disturbance. It follows from the seed, so repeats differ."""

    size: Quantity = Field(description="Its standard deviation.")
    memory: Quantity = Field("3 h", description="The time over which it is correlated.")


class ControllerSection(Section):
    """What every controller takes."""

    type: str = Field(description="Which kind: one of the headings below.")
    step: Quantity | None = Field(None, description="Between its decisions. Default: time.step.")

    def measures(self) -> Iterable[str]:
        """The signals that it names as its measurements, which may be inner variables of the model."""
        return ()

    def files(self) -> Iterable[Path]:
        """What it reads besides series, for a worker on another machine."""
        return ()


class CaseTables(Section):
    """The top of the file, without the tables of studies."""

    format: int = Field(FORMAT, description="The version of this format.")
    title: str | None = Field(None, description="For the report. Default: the file's name.")
    seed: int = Field(0, ge=0, lt=2**63, description="Of the sensors' noise and all else that is drawn at random.")
    time: TimeSection
    model: ModelSection | None = None
    plant: PlantSection = Field(default_factory=lambda: PlantSection.model_validate({}))
    disturbances: Annotated[dict[str, Varying], BeforeValidator(_switches_as_numbers)] = Field(
        {}, description="Inputs that happen to the plant: a constant or a series, by name. The model need not have all."
    )
    variation: dict[str, VariationSection] = Field({}, description="By the name of a disturbance.")
    controls: dict[str, ControlSection] = Field({}, description="By name.")
    limits: dict[str, LimitSection] = Field({}, description="By the name of any output or inner variable.")
    costs: dict[str, CostSection] = Field({}, description="By the name of any input or output.")
    controllers: dict[str, ControllerSection] = Field({})
