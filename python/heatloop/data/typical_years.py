"""Weather that stands for any year: its months come from different years, or it names none."""

import calendar
from dataclasses import replace
from datetime import datetime, tzinfo

import numpy as np
import pandas as pd

from heatloop.data.series import DAY, INSTANT, Array, Series

COMMON_YEAR, LEAP_YEAR = 2001, 2000
"""Where such a year lies until a run gives it another."""
_LEAP_DAY = 59
"""Days from New Year to 29 February."""


def in_one_year(days: Array, *, expected: bool) -> Array | None:
    """The days moved to one year, if they follow the calendar while their year jumps, or if that is `expected`."""
    dates = pd.DatetimeIndex(days.astype("int64").astype("datetime64[s]"))
    years, places = dates.year.to_numpy(), dates.day_of_year.to_numpy() - 1
    places = places + (~dates.is_leap_year & (places >= _LEAP_DAY))
    if len(days) > 2 and places[-1] == 0 and places[-2] == 365:  # The last hour's end may be written as New Year.
        places[-1] = 366
    steps = np.diff(places)
    if (steps < 0).any() or not (expected or (steps.max() <= 2 and np.count_nonzero(np.diff(years[:-1])) > 1)):
        return None
    year, has_leap_day = int(years[0]), bool((places == _LEAP_DAY).any())
    if places[0] <= _LEAP_DAY <= places[-1] and calendar.isleap(year) != has_leap_day:
        year = LEAP_YEAR if has_leap_day else COMMON_YEAR
    places = places - ((places > _LEAP_DAY) & (not calendar.isleap(year)))
    return calendar.timegm((year, 1, 1, 0, 0, 0)) + places * DAY


def laid_over(series: Series, zone: tzinfo, start: float, stop: float) -> tuple[Series, str]:
    """The year repeated in each calendar year from `start` to `stop`, and a sentence if that changes it."""
    if series.times[0] <= start + INSTANT and stop <= series.end + INSTANT:
        return series, ""

    def year_of(time: float) -> int:
        return datetime.fromtimestamp(time, zone).year

    def new_year(year: int) -> float:
        return datetime(year, 1, 1, tzinfo=zone).timestamp()

    own, first, last = year_of((series.times[0] + series.end) / 2), year_of(start), year_of(stop - 1)
    if own == first == last:
        return series, ""
    # A whole year also goes on after the run, for the controller's horizon.
    years = range(first, last + 1 + (series.end - series.times[0] > 364 * DAY))
    # A first row at 00:30 or 01:00 would leave a gap at each New Year.
    series = _closed(series, new_year(own), new_year(own + 1))
    pieces, leap_day, has_own = [], new_year(own) + _LEAP_DAY * DAY, calendar.isleap(own)
    for year in years:
        february = new_year(year) + _LEAP_DAY * DAY
        pieces.append(_piece(series, new_year(own), leap_day, new_year(year)))
        if calendar.isleap(year):
            pieces.append(_piece(series, leap_day - DAY * (not has_own), leap_day + DAY * has_own, february))
        march = february + DAY * calendar.isleap(year)
        pieces.append(_piece(series, leap_day + DAY * has_own, new_year(own + 1), march))
    times, values = map(np.concatenate, zip(*pieces, strict=True))
    sentence = f"its weather is taken for that of {first}{f' to {last}' * (last > first)}."
    leap_days = [new_year(year) + _LEAP_DAY * DAY for year in years if calendar.isleap(year)]
    if not has_own and any(start < day + DAY and day < stop for day in leap_days):
        sentence += " 29 February repeats the 28th."
    return replace(series, times=times, values=values, end=new_year(years[-1] + 1)), sentence


def _closed(series: Series, start: float, stop: float) -> Series:
    """What hangs over the end of the year comes round to its start."""
    if series.times[0] <= start or abs((series.end - stop) - (series.times[0] - start)) > INSTANT:
        return series
    times, values = _piece(series, stop, series.end, start)
    return replace(series, times=np.append(times, series.times), values=np.append(values, series.values))


def _piece(series: Series, start: float, stop: float, to: float) -> tuple[Array, Array]:
    """The rows of a period, moved to begin at `to`. They are NaN where the series has none."""
    edges = np.append(series.times, series.end)
    times = np.append(start, edges[(edges > start + INSTANT) & (edges < stop - INSTANT)])
    values = np.concatenate([[np.nan], series.values, [np.nan]])[np.searchsorted(edges, times + INSTANT)]
    return times + (to - start), values
