"""A case's time axis by the calendar. Its `origin` is the date at time zero, in the case's zone."""

from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from heatloop.data.series import INSTANT, Array

if TYPE_CHECKING:
    import pandas as pd


def date_at(origin: datetime, time: float) -> datetime:
    return datetime.fromtimestamp(origin.timestamp() + time, origin.tzinfo)


def date_text(origin: datetime, time: float) -> str:
    return f"{date_at(origin, time):%Y-%m-%d %H:%M}"


def dates_at(origin: datetime, times: Array) -> "pd.DatetimeIndex":
    import pandas as pd

    return pd.DatetimeIndex(pd.Timestamp(origin) + pd.to_timedelta(np.round(times * 1e3), unit="ms"), name="time")


def month_starts(origin: datetime, start: float, stop: float) -> list[float]:
    """Of the months that the time from `start` to `stop` touches, and of the next."""
    first, starts = date_at(origin, start + INSTANT), list[float]()
    while not starts or starts[-1] < stop - INSTANT:
        years, month = divmod(first.month - 1 + len(starts), 12)
        starts.append(datetime(first.year + years, month + 1, 1, tzinfo=origin.tzinfo).timestamp() - origin.timestamp())
    return starts
