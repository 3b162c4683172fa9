"""A record by the calendar: its dates, and its totals and means in periods of any length."""

from datetime import datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from heatloop.data.axis import date_at, dates_at, month_starts
from heatloop.data.series import DAY, INSTANT, Array
from heatloop.results.money import emissions, payments
from heatloop.results.record import Record

if TYPE_CHECKING:
    import pandas as pd

MWH = 3.6e9
_MONTH_WITHOUT_DATES = 30 * DAY
_MEAN_MONTH = 365.25 / 12 * DAY
"""What the unit `month` stands for."""


class Totals(NamedTuple):
    """By signal, with a value for each period. They add up to the summary's figures of the same names."""

    energy_MWh: dict[str, Array]
    cost_by_signal: dict[str, Array]
    co2_t: dict[str, Array]


class Periods:
    """From the rows between `times` to the periods between `edges`. A row that reaches over an edge is shared out."""

    def __init__(self, times: Array, edges: Array) -> None:
        cuts = np.union1d(times, edges)
        self._row_lengths, self._piece_lengths, self._lengths = np.diff(times), np.diff(cuts), np.diff(edges)
        self._row_of_piece = times.searchsorted(cuts[:-1], "right") - 1
        self._first_pieces = cuts.searchsorted(edges[:-1])

    def sums(self, amounts: Array) -> Array:
        return self._integrals(amounts / self._row_lengths)

    def means(self, held: Array) -> Array:
        return self._integrals(held) / self._lengths

    def _integrals(self, held: Array) -> Array:
        return np.add.reduceat(held[self._row_of_piece] * self._piece_lengths, self._first_pieces)


def origin(record: Record) -> datetime | None:
    """The date at time zero, in the case's zone."""
    if not record.about.get("origin"):
        return None
    date = datetime.fromisoformat(record.about["origin"])
    zone: tzinfo | None = ZoneInfo(record.about["timezone"]) if record.about.get("timezone") else date.tzinfo
    return date.astimezone(zone)


def date_index(record: Record, times: Array) -> "pd.DatetimeIndex | None":
    """In the case's zone. None for a case without dates."""
    return dates_at(zero, times) if (zero := origin(record)) else None


def month_edges(record: Record) -> Array:
    """The run's start, the first moment of each later month, and its end. Without dates, a month is 30 days."""
    start, stop = record.time[[0, -1]]
    if zero := origin(record):
        return _inside(record, np.array(month_starts(zero, start, stop)))
    return _inside(record, np.arange(start, stop, _MONTH_WITHOUT_DATES))


def edges_every(record: Record, length: float) -> Array:
    """Periods of this length from the run's start. With dates, whole days and months are the calendar's."""
    (start, stop), zero = record.time[[0, -1]], origin(record)
    if zero and (months := round(length / _MEAN_MONTH)) and abs(length - months * _MEAN_MONTH) < INSTANT:
        return _inside(record, np.array(month_starts(zero, start, stop)[::months]))
    if not zero or length % DAY:
        return _inside(record, np.arange(start, stop, length))
    first, last = (date_at(zero, time).date() for time in (start, stop))
    days = (first + timedelta(days) for days in range(0, (last - first).days + 1, round(length / DAY)))
    midnights = [datetime(day.year, day.month, day.day, tzinfo=zero.tzinfo).timestamp() for day in days]
    return _inside(record, np.array(midnights) - zero.timestamp())


def totals(record: Record, edges: Array) -> Totals:
    lengths, summed = np.diff(record.time), Periods(record.time, edges).sums
    powers = {name: signal for name, signal in record.signals.items() if signal.unit == "W"}
    return Totals(
        {name: summed(signal.held * lengths) / MWH for name, signal in powers.items()},
        {name: summed(money) for name, money in payments(record).items()},
        {name: summed(kilograms) / 1000 for name, kilograms in emissions(record).items()},
    )


def _inside(record: Record, times: Array) -> Array:
    start, stop = record.time[[0, -1]]
    return np.array([start, *times[(times > start + INSTANT) & (times < stop - INSTANT)], stop])
