"""From a wall clock to UTC, through the hour that is skipped and the one that is doubled."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from heatloop.data.dates import offset
from heatloop.data.series import DAY, Array
from heatloop.errors import InputError

_UTC = re.compile(r"(?:UTC|GMT|Utc|(?<![A-Za-z])(?:utc|gmt))(?![a-z]) ?([+-]\d\d?(?::?\d\d)?)?")
_REGIONS = {"CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}


def named_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f'"{name}" is not a time zone. Write it like Europe/Oslo or UTC.') from None


def fixed_zone(seconds: float) -> tzinfo:
    return timezone(timedelta(seconds=seconds))


def with_plain_signs(text: str) -> str:
    """So that "UTC − 5" is not read as UTC."""
    text = re.sub(r"(?<=UTC|GMT) ?[−–] ?(?=\d)", "-", text)
    return re.sub(r"(?<=UTC|GMT) ?([-+]) (?=\d\d?(?::?\d\d)? ?h?(?:[\])]|$))", r"\1", text)


def zone_of(label: str, own: str | None, general: str | None, titled: tzinfo | None = None) -> tzinfo | None:
    """The zone of a column with this header, given the series' `own` zone, the case's, and that of the titles."""
    label = with_plain_signs(label)
    mine, theirs = (named_zone(name) if name else None for name in (own, general))
    # "UTC+1/+2" names a zone with summer time, but not which.
    if (match := _UTC.search(label)) and len(set(re.findall(r"[+-]\d+", label[match.start() :]))) < 2:
        try:
            return fixed_zone(offset(match[1])) if match[1] else UTC
        except ValueError as error:
            raise InputError(str(error)) from None
    # Exporters write CET whether or not they mean summer time too, so the series' own key may overrule it.
    if not own and (match := re.search(r"(?<![A-Z])(CET|EET|WET)(?![A-Z])", label)):
        return ZoneInfo(_REGIONS[match[1]])
    return mine or titled or theirs


def to_utc(wall: Array, zone: tzinfo) -> Array:
    """Seconds since 1970 for clock readings in the order in which they were taken. NaN in a skipped hour."""
    if (fixed := zone.utcoffset(None)) is not None:
        return wall - fixed.total_seconds()
    whole = np.floor(wall)
    index = pd.DatetimeIndex(whole.astype("int64").astype("datetime64[s]"))
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT").tz_convert(None)
        - pd.Timestamp(0)
        for summer in (True, False)
    )
    both = np.array([one.total_seconds(), other.total_seconds()]) + (wall - whole)
    times, late = both.min(axis=0), both.max(axis=0)
    doubled = np.flatnonzero(late > times)
    for rows in np.split(doubled, np.flatnonzero(np.abs(np.diff(wall[doubled])) > DAY) + 1):
        steps = np.diff(wall[rows], prepend=-np.inf)
        # The second pass begins where the clock goes back; in a file sorted by the clock, it is each repeat.
        again = rows[np.logical_or.accumulate(steps < 0) | (steps == 0)]
        times[again] = late[again]
    return times


def near_clock_change(time: float) -> bool:
    """Whether a time is on a Sunday night in a month in which clocks are put forward or back."""
    moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=time)
    return moment.weekday() == 6 and not 4 < moment.hour < 23 and moment.month in (3, 4, 9, 10, 11)
