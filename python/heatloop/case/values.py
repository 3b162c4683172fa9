"""Turn a case file's quantities and series into SI, on one time axis and in one currency."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
from pydantic import BaseModel

from heatloop.case.pandas_series import in_si_if_bare, require_kelvins_if_bare
from heatloop.case.schema import CaseTables
from heatloop.case.value_types import FollowSpec
from heatloop.data import units
from heatloop.data.axis import month_starts
from heatloop.data.issues import Issues, read_issues
from heatloop.data.reading import read_series
from heatloop.data.series import INSTANT, Series, merge_times, total
from heatloop.data.spec import ForecastSpec, SeriesSpec
from heatloop.data.zones import named_zone
from heatloop.errors import InputError, under
from heatloop.problem import Follow, Profile, Variable, expand, stem

_SHORTEST = 1e-3


def seconds(value: str | float) -> float:
    """A length of time."""
    length = units.quantity(value, "s")
    if not _SHORTEST <= length < math.inf:
        raise InputError(f"this must be a finite time of 1 ms or more, not {value}.")
    return length


def series_specs(node: Any) -> Iterator[SeriesSpec]:
    """Every series that a part of the case names."""
    if isinstance(node, SeriesSpec):
        yield node
    elif isinstance(node, BaseModel | dict | list):
        for child in node if isinstance(node, list) else dict(node).values():
            yield from series_specs(child)


class Resolver:
    """If the case starts at a date, that is time zero; else the first row of the first dated series is."""

    def __init__(self, settings: CaseTables, *, has_future: bool = True) -> None:
        time = settings.time
        named = {spec.timezone for spec in series_specs(settings)} - {None}
        self._timezone = time.timezone
        self.origin: datetime | None = None
        self.currency: str | None = None
        with under("time"):
            with under("timezone"):
                self._zone = named_zone(time.timezone) if time.timezone else _zone_of_data(named)
            with under("start"):
                if isinstance(time.start, datetime):
                    dated = time.start if time.start.tzinfo else time.start.replace(tzinfo=self._zone)
                    self.start, self.origin = (
                        0.0,
                        dated if self._zone is UTC else dated.astimezone(self._zone),
                    )
                else:
                    self.start = self.constant(time.start, "s")
            with under("duration"):
                self.stop = self.start + seconds(time.duration)
        self._needed_until = self.stop if has_future else self.start

    def constant(self, value: str | float, like: str | None, *, difference: bool = False, finite: bool = True) -> float:
        number = units.quantity(value, like, difference=difference)
        if finite and not math.isfinite(number):
            raise InputError("this must be finite.")
        self._note(units.unit(units.split(value)[1]).currency)
        return number

    def series(
        self, value: str | float | SeriesSpec, like: str | None, *, difference: bool = False, finite: bool = True
    ) -> Series:
        if not isinstance(value, SeriesSpec):
            return Series.constant(self.constant(value, like, difference=difference, finite=finite))
        reading = read_series(in_si_if_bare(value, like), like, self._timezone, difference=difference)
        self._note(reading.currency)
        if reading.dated and self.origin is None:
            self.origin = datetime.fromtimestamp(reading.series.times[0], self._zone)
        shift = self.origin.timestamp() if reading.dated and self.origin else 0.0
        series = reading.covering(self.start + shift, self._needed_until + shift)
        if not difference:
            require_kelvins_if_bare(value, like, series.values)
        return replace(series, times=series.times - shift, end=series.end - shift)

    def issues(self, spec: ForecastSpec, like: str | None) -> Issues:
        """Without `issued`, the whole series is one forecast that has always been known."""
        if spec.issued is None:
            return Issues(np.array([-math.inf]), [self.series(spec, like)])
        issues, clock = read_issues(spec, like, self._timezone)
        if clock.zone and not self.origin:
            raise InputError("the forecasts have dates, and the case has none. Give time.start as a date.")
        shift = self.origin.timestamp() if clock.zone and self.origin else 0.0
        if issues.times[0] > self.start + shift + INSTANT:
            raise InputError(
                f"the first forecast is issued at {clock.show(issues.times[0])}, after the run begins. Start later."
            )
        if (end := max(series.end for series in issues.series)) < self._needed_until + shift - INSTANT:
            raise InputError(f"the forecasts end at {clock.show(end)}, before the run does. Shorten time.duration.")
        return issues.shifted(-shift)

    def summed(self, value: str | float | SeriesSpec | list[str | float | SeriesSpec], like: str | None) -> Series:
        if not isinstance(value, list):
            return self.series(value, like)
        parts = []
        for number, part in enumerate(value):
            with under(str(number)):
                parts.append(self.series(part, like))
        return total(parts)

    def month_edges(self) -> tuple[float, ...]:
        """Of the calendar months that the run touches, in the case's time zone."""
        if not self.origin:
            raise InputError("months need dates. Give time.start as a date, or use dated series.")
        return tuple(month_starts(self.origin, self.start, self.stop))

    def profile(
        self,
        value: str | float | SeriesSpec | FollowSpec,
        of: Variable,
        leaders: Mapping[str, Variable],
        what: str,
    ) -> Profile:
        """A value for `of`, which may follow one of `leaders`; `what` says what those are."""
        if not isinstance(value, FollowSpec):
            return self.series(value, of.unit, difference=of.is_difference, finite=False)
        with under("signal"):
            names = expand(value.signal, leaders, f"this must be {what}")
            twin = value.signal + of.name.removeprefix(stem(of.name))
            if len(names) > 1 and twin not in names:
                raise InputError(f"{value.signal} is an array that has no element to go with {of.name}.")
            leader = leaders[twin if len(names) > 1 else names[0]]
        with under("scale"):
            return Follow(leader.name, self.constant(value.scale, units.per(of.unit, leader.unit), difference=True))

    def by_signal(
        self,
        value: str | float | Mapping[str, str | float] | None,
        signals: Mapping[str, Variable],
        what: str,
    ) -> dict[str, float]:
        """Distances that are given by signal, or as one for all signals of its dimension."""
        found = {}
        if isinstance(value, Mapping):
            for key, entry in value.items():
                with under(key):
                    for name in expand(key, signals, f"this is not {what}"):
                        found[name] = self.constant(entry, signals[name].unit, difference=True)
        elif value is not None:
            number, unit = units.split(value)
            fitting = [
                name for name, v in signals.items() if units.unit(v.unit).dimension == units.unit(unit).dimension
            ]
            if number and not fitting:
                raise InputError(f"{value} does not have the dimension of {what}.")
            found = dict.fromkeys(fitting, self.constant(value, None, difference=True))
        if any(distance < 0 for distance in found.values()):
            raise InputError("this cannot be negative.")
        return found

    def require_order(self, low: Profile, high: Profile) -> None:
        if isinstance(low, Series) and isinstance(high, Series):
            run = self.start, self.stop
            times = merge_times(np.array(run[:1]), low.changes(*run), high.changes(*run))
            if (crossed := low.sample(times) > high.sample(times)).any():
                raise InputError(
                    "min is above max" + (f" at {times[crossed][0] / 3600:g} h." if len(times) > 1 else ".")
                )

    def _note(self, currency: str | None) -> None:
        if currency and self.currency not in (None, currency):
            raise InputError(f"this is in {currency}, but other prices are in {self.currency}. Use one currency.")
        self.currency = self.currency or currency


def _zone_of_data(named: set[Any]) -> tzinfo:
    try:
        return named_zone(*named) if len(named) == 1 else UTC
    except InputError:  # The series' own reading reports it, with its place.
        return UTC
