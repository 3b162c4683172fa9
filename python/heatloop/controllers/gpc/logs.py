"""From the logs that a `gpc` controller names to the model of each point."""

import math
from dataclasses import replace

import numpy as np
import threadpoolctl

from heatloop.case.pandas_series import in_si_if_bare
from heatloop.case.setup import Setup
from heatloop.controllers.gpc.armax import Armax
from heatloop.controllers.gpc.armax_fit import fit_armax
from heatloop.data.reading import read_series
from heatloop.data.series import INSTANT, Series
from heatloop.data.spec import SeriesSpec
from heatloop.errors import InputError, caveat

_LONGEST_DELAY = 12 * 3600.0
"""Searched even if the horizon is shorter, so that too short a horizon is reported as that."""
_MOST_DELAYS = 96
"""Steps of delay that are tried, which bounds the time of the fit."""
_MOST_ROWS = 20_000
"""The latest of a log's steps that are used: over two years of hours."""
_PLAUSIBLE_GAINS = 0.3, 2.0
"""A pipe passes on nearly all of a change in the supply temperature."""


def read_log(setup: Setup, spec: SeriesSpec) -> Series:
    """On the case's time axis, so that the time of day agrees. Gaps stay NaN unless the spec fills them."""
    reading = read_series(in_si_if_bare(spec, "K"), "K", setup.settings.time.timezone)
    series, origin = reading.series, setup.problem.origin
    if spec.gaps != "error":
        known = series.times[np.isfinite(series.values)]
        series = reading.covering(known[0], known[-1])
    if reading.dated != (origin is not None):
        has, lacks = ("the log", "the case") if reading.dated else ("the case", "the log")
        raise InputError(f"{has} has dates and {lacks} has none, so their times of day cannot be matched. Date both.")
    shift = origin.timestamp() if origin else 0.0
    return replace(series, times=series.times - shift, end=series.end - shift)


def point_model(supply: Series, point: Series, step: float, count: int) -> Armax:
    """`count` is the number of steps in the horizon."""
    for log in (supply, point):
        if len(log.times) > 1 and (spacing := float(np.median(np.diff(log.times)))) > step + INSTANT:
            raise InputError(
                f"{log.source} has a row every {spacing / 60:g} min, and the controller's step is {step / 60:g} min. "
                "Lengthen the step, or give a finer log."
            )
    first, end = max(supply.times[0], point.times[0]), min(supply.end, point.end)
    steps = math.floor((end - first) / step + 1e-9)
    if steps < 1:
        raise InputError("this log and that of the supply temperature have no time in common.")
    edges = first + step * np.arange(max(steps - _MOST_ROWS, 0), steps + 1)
    inputs, outputs = supply.means(edges), point.sample(edges[:-1])
    if missing := int(np.isnan(inputs + outputs).sum()):
        caveat(f"{point.source}: {missing} of {len(inputs)} steps have a gap, and are left out of the fit.")
    longest_delay = min(max(count, math.ceil(_LONGEST_DELAY / step)), _MOST_DELAYS)
    with threadpoolctl.threadpool_limits(1):  # For many small fits, threads only wait for each other.
        model = fit_armax(edges[:-1], inputs, outputs, longest_delay)
    if not _PLAUSIBLE_GAINS[0] < model.gain < _PLAUSIBLE_GAINS[1]:
        raise InputError(
            f"in this log the point moves by {model.gain:.2f} K for each kelvin of supply temperature, and a pipe "
            "gives nearly 1. Check the columns, or log a period in which the supply temperature is moved more."
        )
    return model
