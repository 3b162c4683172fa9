"""How a file tells the time, for messages."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from heatloop.data import zones
from heatloop.data.series import HOUR

SET_ZONE = 'If the clock is local time, set timezone, such as "Europe/Oslo".'


@dataclass(frozen=True)
class Clock:
    """How a file tells the time. Without a zone, its times are plain seconds."""

    zone: tzinfo | None = None
    assumed: bool = False

    def moment(self, time: float) -> datetime:
        return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=float(time))).astimezone(self.zone)

    def show(self, time: float) -> str:
        if self.zone is None:
            return f"{time / HOUR:.10g} h" if time % 900 == 0 else f"{time:.10g} s"
        return f"{self.moment(time):%Y-%m-%d %H:%M:%S}".removesuffix(":00")

    def span(self, start: float, stop: float) -> str:
        if self.zone is None and (start % 900 or stop % 900):
            return f"from {start:.10g} s to {stop:.10g} s"
        first, last = self.show(start), self.show(stop)
        return f"from {first} to {last.removeprefix(first[:11]) if self.zone else last}"

    def hint(self, time: float) -> str:
        """What to add to a message about an hour that is missing or doubled."""
        return f" {SET_ZONE}" if self.assumed and zones.near_clock_change(time) else ""
