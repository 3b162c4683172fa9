"""What a fit found."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from heatloop.data.series import Array
from heatloop.problem import Variable


@dataclass(frozen=True)
class Estimated:
    """A number with its 95 % interval, in the SI `unit`. Its error is infinite where the data say nothing."""

    value: float
    unit: str | None
    standard_error: float
    interval: tuple[float, float]
    determined: bool
    """False where a warning says that the value cannot be relied on."""


@dataclass(frozen=True)
class Misfit:
    """Root mean square errors of one output, in the SI `unit`."""

    unit: str | None
    rms: float
    """Of the errors that were minimised."""
    rms_held_out: float | None
    """Of a simulation that sees none of the measurements held out. None where there are none."""


@dataclass(frozen=True)
class Window:
    """The fit between two times, in seconds on the case's time axis."""

    start: float
    stop: float
    parameters: dict[str, Estimated]


@dataclass(frozen=True)
class Identification:
    """The answer of `identify`, and of `heatloop identify --json`."""

    method: str
    converged: bool
    parameters: dict[str, Estimated]
    correlations: dict[str, dict[str, float]]
    outputs: dict[str, Misfit]
    windows: list[Window]
    trends: dict[str, Estimated]
    """Each drifting parameter's change in a second. It is determined if its interval leaves out zero."""
    warnings: list[str]
    values: dict[str, Any]
    """The case's `model.parameters` with the fitted values in place, as a case file takes them."""
    report: Path


@dataclass(frozen=True)
class Evidence:
    """What a report shows besides. Arrays are by time and output, and NaN where there is no value."""

    title: str
    model: str
    origin: datetime | None
    parameters: list[Variable]
    outputs: list[Variable]
    times: Array
    split: float
    measured: Array
    predicted: Array
    residuals: Array
    autocorrelations: dict[str, Array]
    facts: dict[str, str]
    case: str
