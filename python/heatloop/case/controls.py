"""From a `[controls.NAME]` table to the Control."""

import math
from collections.abc import Mapping
from dataclasses import replace

from heatloop.case.schema import ControlSection
from heatloop.case.values import Resolver
from heatloop.data import units
from heatloop.data.series import Series
from heatloop.errors import InputError, under
from heatloop.problem import ROUNDING, Control, Profile, Variable

_RULES = {"start_cost": "money", "min_up": "s", "min_down": "s"}


def control_of(
    section: ControlSection, variable: Variable, leaders: Mapping[str, Variable], resolver: Resolver
) -> Control:
    """`leaders` are the signals that a bound may follow."""
    is_unit = any(getattr(section, key) is not None for key in ("min_on", *_RULES))
    if is_unit:
        variable = replace(variable, min=max(variable.min, 0.0), start=None)
    sides: dict[str, Profile] = {}
    for key in ("min", "max"):
        with under(key):
            value, default = getattr(section, key), Series.constant(getattr(variable, key))
            sides[key] = default if value is None else resolver.profile(value, variable, leaders, "a disturbance")
    resolver.require_order(sides["min"], sides["max"])
    rate, start = math.inf, variable.start or 0.0
    if section.rate is not None:
        with under("rate"):
            if (rate := resolver.constant(section.rate, units.per(variable.unit, "s"), difference=True)) <= 0:
                raise InputError("this must be above zero.")
    if section.start is not None:
        with under("start"):
            start = resolver.constant(section.start, variable.unit, difference=variable.is_difference)
    # A start value outside the bounds would pull on the optimum far harder than a tie-breaker should.
    if isinstance(sides["min"], Series):
        start = max(start, float(sides["min"].values.min()))
    if isinstance(sides["max"], Series):
        start = min(start, float(sides["max"].values.max()))
    control = Control(sides["min"], sides["max"], start, rate, section.linear, is_whole=variable.is_whole)
    control = _as_unit(control, section, variable, resolver) if is_unit else control
    if control.is_discrete and control.linear:
        with under("linear"):
            raise InputError("a control that is on or off, or a whole number, cannot ramp.")
    return control


def _as_unit(control: Control, section: ControlSection, variable: Variable, resolver: Resolver) -> Control:
    rules = {}
    for key, unit in _RULES.items():
        if (value := getattr(section, key)) is not None:
            with under(key):
                rules[key] = resolver.constant(value, unit)
                if rules[key] < 0:
                    raise InputError("this cannot be negative.")
    with under("min_on"):
        if section.min_on is None and not control.is_whole:
            raise InputError(
                f"this is missing, and {next(iter(rules))} needs it. It is the least load while the unit runs, or "
                "its max if that is fixed." + " `min` would keep it running always." * (section.min is not None)
            )
        min_on = 1.0 if section.min_on is None else resolver.constant(section.min_on, variable.unit)
        if min_on <= 0:
            raise InputError("this must be above zero.")
        if isinstance(control.max, Series) and 0 < control.max.values.max() < min_on * (1 - ROUNDING):
            raise InputError("this is above max, so the unit could never run.")
    if isinstance(control.max, Series) and math.isinf(control.max.values.max()):
        with under("max"):
            raise InputError("this is missing. An on/off unit needs a finite one.")
    if (control.min.values.min() if isinstance(control.min, Series) else control.min.scale) < 0:
        with under("min"):
            raise InputError("an on/off unit is off at zero, and cannot be negative.")
    if section.start is not None and 0 < control.start < min_on * (1 - ROUNDING):
        with under("start"):
            raise InputError("this must be zero, or at least min_on.")
    return replace(control, min_on=float(math.ceil(min_on)) if control.is_whole else min_on, **rules)  # type: ignore[arg-type]
