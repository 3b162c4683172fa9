"""From a case file's tables to the Problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from heatloop.case.controls import control_of
from heatloop.case.schema import CaseTables, ControlSection, CostSection, LimitSection, VariationSection
from heatloop.case.values import Resolver, seconds
from heatloop.data import units
from heatloop.data.series import Series
from heatloop.errors import InputError, caveat, listing, under
from heatloop.problem import Cost, Limit, Problem, Variable, expand

MOST_ROWS = 5_000_000
CO2 = "CO2"
_TEMPERATURE_TOLERANCE = 0.1
_ROWS_OF_A_PLAIN_SIMULATION = 500


def resolve(
    settings: CaseTables,
    title: str,
    resolver: Resolver,
    inputs: Mapping[str, Variable],
    outputs: Mapping[str, Variable],
) -> Problem:
    """`inputs` and `outputs` are in SI."""
    return _Resolution(settings, resolver, inputs, outputs).problem(title)


def checked_step(value: str | float, duration: float) -> float:
    step = seconds(value)
    if duration / step > MOST_ROWS:
        raise InputError(f"this gives {duration / step:,.0f} rows, and a run can have {MOST_ROWS:,}. Lengthen it.")
    return step


class _Resolution:
    def __init__(
        self,
        settings: CaseTables,
        resolver: Resolver,
        inputs: Mapping[str, Variable],
        outputs: Mapping[str, Variable],
    ) -> None:
        self.settings, self.resolver = settings, resolver
        self.inputs, self.signals = inputs, {**inputs, **outputs}
        self.owner = "model" if settings.model else "plant"

    def problem(self, title: str) -> Problem:
        settings, resolver = self.settings, self.resolver
        step, record = self._steps()
        disturbances, controls, limits, costs = {}, {}, [], {}
        for name, key, value in self._entries("disturbances", settings.disturbances, self.inputs, "input"):
            with _under("disturbances", key):
                variable = self.signals[name]
                disturbances[name] = resolver.series(value, variable.unit, difference=variable.is_difference)
        leaders = {name: self.signals[name] for name in disturbances}
        for name, key, section in self._entries("variation", settings.variation, leaders, "disturbance"):
            with _under("variation", key):
                disturbances[name] = self._varied(disturbances[name], section, leaders[name], step)
        for name, key, section in self._entries("controls", settings.controls, self.inputs, "input"):
            with _under("controls", key):
                if name in disturbances:
                    raise InputError(f"{name} is a disturbance too. It can be only one of them.")
                controls[name] = control_of(section, self.signals[name], leaders, resolver)
        disturbances |= self._left_at_start([name for name in self.inputs if name not in {**disturbances, **controls}])
        for name, key, section in self._entries("limits", settings.limits, self.signals, "output"):
            with _under("limits", key):
                limits += self._limits(section, self.signals[name])
        priced = dict(settings.costs)
        co2_price = self._co2_price(priced.pop(CO2)) if CO2 in priced and CO2 not in self.signals else 0.0
        for name, key, section in self._entries("costs", priced, self.signals, "signal"):
            with _under("costs", key):
                costs[name] = self._cost(section, self.signals[name])
        return Problem(
            title, resolver.start, resolver.stop, step, record, resolver.origin, self._shown_as_written(),
            disturbances, controls, tuple(limits), costs, co2_price, resolver.currency,
        )  # fmt: skip

    def _steps(self) -> tuple[float, float]:
        time, duration = self.settings.time, self.resolver.stop - self.resolver.start
        found = {}
        for key in ("step", "record"):
            with _under("time", key):
                if (value := getattr(time, key)) is not None:
                    found[key] = checked_step(value, duration)
                elif key == "step" and self.settings.controls:
                    raise InputError('this is missing. It is the time between decisions, such as "1 h".')
        step = found.get("step", found.get("record", duration / _ROWS_OF_A_PLAIN_SIMULATION))
        return step, found.get("record", step)

    def _entries(
        self, table: str, entries: Mapping[str, Any], known: Mapping[str, Variable], kind: str
    ) -> Iterator[tuple[str, str, Any]]:
        """Scalar name, key and value. An entry for an element beats one for its whole array."""
        chosen: dict[str, str] = {}
        for key in sorted(entries, key=lambda key: key in known):
            with _under(table, key):
                chosen |= dict.fromkeys(expand(key, known, f"the {self.owner} has no such {kind}"), key)
        return ((name, chosen[name], entries[chosen[name]]) for name in known if name in chosen)

    def _varied(self, series: Series, section: VariationSection, variable: Variable, step: float) -> Series:
        from heatloop.case.variation import varied  # SciPy's filters take long to import.

        resolver = self.resolver
        with under("size"):
            size = resolver.constant(section.size, variable.unit, difference=True)
        with under("memory"):
            memory = seconds(section.memory)
        return varied(series, variable.name, size, memory, self.settings.seed, resolver.start, resolver.stop, step)

    def _left_at_start(self, names: list[str]) -> dict[str, Series]:
        must_be_given = [
            name
            for name in names
            if self.inputs[name].start is None or (self.settings.controls and self.settings.model)
        ]
        if must_be_given:
            raise InputError(
                f"no value is given for the {self.owner}'s input {listing(must_be_given)}. "
                "Add it to [disturbances] or [controls]."
            )
        if names:
            caveat(f"The case gives no value for {listing(names)}, so the start value holds throughout.")
        return {name: Series.constant(self.inputs[name].start or 0.0) for name in names}

    def _limits(self, section: LimitSection, variable: Variable) -> list[Limit]:
        tolerance = _TEMPERATURE_TOLERANCE if variable.unit == "K" else None
        if section.tolerance is not None:
            with under("tolerance"):
                if (tolerance := self.resolver.constant(section.tolerance, variable.unit, difference=True)) < 0:
                    raise InputError("this cannot be negative.")
        limits = []
        for key, sign in (("min", -1), ("max", 1)):
            if (value := getattr(section, key)) is not None:
                with under(key):
                    limits.append(
                        Limit(
                            variable.name,
                            sign,
                            self.resolver.profile(value, variable, self.signals, "a signal"),
                            tolerance,
                        )
                    )
        if not limits:
            raise InputError("give a min, a max or both.")
        self.resolver.require_order(limits[0].bound, limits[-1].bound)
        return [
            limit for limit in limits if not (isinstance(limit.bound, Series) and np.isinf(limit.bound.values).all())
        ]

    def _co2_price(self, section: CostSection) -> float:
        with _under("costs", CO2):
            if section.model_fields_set != {"price"} or not isinstance(section.price, str | int | float):
                raise InputError('this takes only a constant price, such as { price = "90 EUR/t" }.')
            return self.resolver.constant(section.price, units.per("money", "kg"))

    def _cost(self, section: CostSection, variable: Variable) -> Cost:
        resolver, unit = self.resolver, variable.unit
        terms: dict[str, Any] = {}
        for key, value in section:
            with under(key):
                if value is None:
                    continue
                if key == "peak_period":
                    if section.peak is None:
                        raise InputError("this needs a `peak` charge.")
                    terms["peak_edges"] = resolver.month_edges()
                elif key in ("price", "co2"):
                    terms[key] = resolver.summed(value, units.per("money" if key == "price" else "kg", unit, "s"))
                elif key in ("final", "peak"):
                    terms[key] = resolver.constant(value, units.per("money", unit))
                elif key == "setpoint":
                    terms[key] = resolver.profile(value, variable, self.signals, "a signal")
                else:
                    number, text = units.split(value)
                    is_money = terms["quadratic_is_money"] = units.unit(text).currency is not None
                    like = units.per("money" if is_money else "1", unit, unit, "s")
                    terms[key] = resolver.constant(value, like, difference=True) if text else number / 3600
                if key in ("peak", "quadratic") and terms[key] < 0:
                    raise InputError("this cannot be negative.")
        if "setpoint" in terms and "quadratic" not in terms:
            raise InputError("a setpoint needs a `quadratic` weight.")
        return Cost(**terms)

    def _shown_as_written(self) -> dict[str, Variable]:
        """A report shows each signal in the unit that the case uses for it."""
        signals = dict(self.signals)
        for table in (self.settings.limits, self.settings.controls, self.settings.disturbances):
            for key, entry in table.items():
                values = (entry.max, entry.min) if isinstance(entry, LimitSection | ControlSection) else (entry,)
                written = [units.split(v)[1] if isinstance(v, str) else getattr(v, "unit", None) for v in values]
                for name in expand(key, signals, "") if any(written) else ():
                    text = next(filter(None, written))
                    if signals[name].unit in (None, units.si_name(text)) and not signals[name].is_difference:
                        signals[name] = replace(signals[name], unit=units.si_name(text), display_unit=text)
        return signals


@contextmanager
def _under(table: str, key: str) -> Iterator[None]:
    with under(table), under(key):
        yield
