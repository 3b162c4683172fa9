"""A column of a data file as a series in SI."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from heatloop.data import units
from heatloop.data.series import INSTANT, Array, Series
from heatloop.data.spec import SeriesSpec
from heatloop.errors import InputError, at, suggest


@dataclass(frozen=True)
class Reading:
    """Where `dated`, the series' times are seconds since 1970 UTC."""

    series: Series
    dated: bool
    currency: str | None

    def covering(self, start: float, stop: float) -> Series:
        """The series, which must have values from `start` to `stop`."""
        series = self.series
        if series.times[0] > start + INSTANT:
            raise InputError(
                f"{series.source}: the data begin at {self._shown(series.times[0])}, after the run does, at {self._shown(start)}."
            )
        if series.end < stop - INSTANT:
            raise InputError(
                f"{series.source}: the data end at {self._shown(series.end)}, but the run goes on to "
                f"{self._shown(stop)}. Shorten time.duration, or add rows."
            )
        return series

    def _shown(self, time: float) -> str:
        return (
            f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC" if self.dated else f"{time / 3600:g} h"
        )


def read_series(spec: SeriesSpec, like: str | None, timezone: str | None = None) -> Reading:
    """`like` is a unit of the dimension wanted; `timezone` serves where the spec and the file name none."""
    table = _read_table(spec.file)
    time_column = spec.time or str(table.columns[0])
    for name in (time_column, spec.column):
        if name not in table:
            raise InputError(f'{spec.file.name} has no column "{name}". {suggest(name, table.columns)}')
    with at(f'{spec.file.name}, column "{time_column}"'):
        times, dated = _times(table[time_column], spec, timezone)
    place = f'{spec.file.name}, column "{spec.column}"'
    with at(place):
        if spec.unit is None and like is not None and units.unit(like).dimension:
            raise InputError('its unit is not known. Add unit = "...".')
        unit = units.checked(spec.unit or "", like)
        values = pd.to_numeric(table[spec.column], errors="coerce").to_numpy(float)
        good = np.isfinite(values)
        if not good.all():
            if spec.gaps == "error" or not good.any():
                first = times[~good][0]
                when = f"{datetime.fromtimestamp(first, UTC):%Y-%m-%d %H:%M}" if dated else f"{first:g} s"
                raise InputError(f'no value at {when}. Fill it, or set gaps = "interpolate".')
            filled = np.interp(times, times[good], values[good])
            values = filled if spec.gaps == "interpolate" else pd.Series(values).ffill().bfill().to_numpy()
    end = 2 * times[-1] - times[-2]
    return Reading(Series(times, unit.to_si(values * spec.scale), end, place), dated, unit.currency)


def _read_table(file: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(file, dtype=str, encoding="utf-8-sig", comment="#", skipinitialspace=True)
    except FileNotFoundError:
        raise InputError(f"there is no file {file}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{file.name} cannot be read as CSV: {error}") from None


def _times(column: pd.Series, spec: SeriesSpec, timezone: str | None) -> tuple[Array, bool]:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
    dated = not np.isfinite(numbers).all()
    if dated:
        try:
            dates = pd.to_datetime(column, format="ISO8601")
            dates = dates if dates.dt.tz else dates.dt.tz_localize(spec.timezone or timezone or "UTC")
        except (ValueError, KeyError) as error:
            raise InputError(f"the dates cannot be read: {error}") from None
        times = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    else:
        in_header = re.search(r"[_ \[(](s|min|h|d)[\])]?$", str(column.name))
        times = units.checked(spec.time_unit or (in_header[1] if in_header else "s"), "s").to_si(numbers)
    if len(times) < 2 or not (np.diff(times) > 0).all():
        raise InputError("there must be two rows or more, each later than the one before.")
    return times, dated
