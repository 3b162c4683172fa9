"""A record by the calendar: its dates, and its totals and means in periods of any length."""

from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from heatloop.data.series import DAY, INSTANT, Array
from heatloop.results.money import emissions, payments
from heatloop.results.record import Record

if TYPE_CHECKING:
    import pandas as pd

MWH = 3.6e9
_MONTH_WITHOUT_DATES = 30 * DAY


class Totals(NamedTuple):
    """By signal, with a value for each period. They add up to the summary's figures of the same names."""

    energy_MWh: dict[str, Array]
    cost_by_signal: dict[str, Array]
    co2_t: dict[str, Array]


def origin(record: Record) -> datetime | None:
    """The date at time zero, in the case's zone."""
    if not record.about.get("origin"):
        return None
    date = datetime.fromisoformat(record.about["origin"])
    zone: tzinfo | None = ZoneInfo(record.about["timezone"]) if record.about.get("timezone") else date.tzinfo
    return date.astimezone(zone)


def date_index(record: Record, times: Array) -> "pd.DatetimeIndex | None":
    """In the case's zone. None for a case without dates."""
    import pandas as pd

    if not (zero := origin(record)):
        return None
    return pd.DatetimeIndex(pd.Timestamp(zero) + pd.to_timedelta(np.round(times * 1e3), unit="ms"), name="time")


def month_edges(record: Record) -> Array:
    """The run's start, the first moment of each later month, and its end. Without dates, a month is 30 days."""
    import pandas as pd

    if (ends := date_index(record, record.time[[0, -1]])) is None:
        return _inside(record, np.arange(record.time[0], record.time[-1], _MONTH_WITHOUT_DATES))
    return _at_local_times(record, pd.date_range(*ends.tz_localize(None).normalize(), freq="MS"))


def edges_every(record: Record, length: float) -> Array:
    """Periods of this length from the run's start. With dates, whole days run from midnight to midnight."""
    import pandas as pd

    ends = date_index(record, record.time[[0, -1]])
    if ends is None or length % DAY:
        return _inside(record, np.arange(record.time[0], record.time[-1], length))
    return _at_local_times(record, pd.date_range(*ends.tz_localize(None).normalize(), freq=f"{length / DAY:.0f}D"))


def totals(record: Record, edges: Array) -> Totals:
    lengths = np.diff(record.time)
    powers = {name: signal for name, signal in record.signals.items() if signal.unit == "W"}
    return Totals(
        {name: _summed(record, signal.held * lengths, edges) / MWH for name, signal in powers.items()},
        {name: _summed(record, money, edges) for name, money in payments(record).items()},
        {name: _summed(record, kilograms, edges) / 1000 for name, kilograms in emissions(record).items()},
    )


def means(record: Record, held: Array, edges: Array) -> Array:
    """In each period, of what has these means from each row to the next."""
    return _summed(record, held * np.diff(record.time), edges) / np.diff(edges)


def _summed(record: Record, amounts: Array, edges: Array) -> Array:
    """A row that reaches over an edge is shared out by time."""
    cuts = np.union1d(record.time, edges)
    rows = record.time.searchsorted(cuts[:-1], "right") - 1
    return np.add.reduceat((amounts / np.diff(record.time))[rows] * np.diff(cuts), cuts.searchsorted(edges[:-1]))


def _at_local_times(record: Record, times: "pd.DatetimeIndex") -> Array:
    zero = origin(record)
    assert zero
    return _inside(
        record, np.array([t.to_pydatetime().replace(tzinfo=zero.tzinfo).timestamp() for t in times]) - zero.timestamp()
    )


def _inside(record: Record, times: Array) -> Array:
    start, stop = record.time[[0, -1]]
    return np.array([start, *times[(times > start + INSTANT) & (times < stop - INSTANT)], stop])
