"""From the numbers of a column to SI: its unit, amounts in each interval, and running totals."""

import math
import re

import numpy as np

from heatloop.data import headers, units
from heatloop.data.series import INSTANT, Array, Series
from heatloop.data.spacing import mark_gaps, row_lengths
from heatloop.data.table import Table
from heatloop.data.timeline import Timeline
from heatloop.errors import InputError

AMOUNTS = ("J", "m3", "kg", "J/m2")


def column_unit(given: str | None, table: Table, column: int, spacing: float | None, like: str | None) -> str:
    """The unit of a column, on which the case and the file must agree."""
    stated = table.unit(column)
    if given is None:
        if stated is None and like is not None and units.unit(like).dimension:
            raise InputError('its unit is not known. Add unit = "...".')
        return stated or ""
    paid_in = headers.currency(table.label(column))
    if paid_in and units.unit(given).currency not in (None, "kr", paid_in):
        raise InputError(f'the file says {paid_in}, but the case says unit = "{given}". Correct one of them.')
    if stated is None or headers.same_unit(given, stated):
        return given
    mine, theirs = units.unit(given), units.unit(stated)
    if mine.dimension != theirs.dimension and re.search(r"_[A-Z]$", table.label(column)):
        return given  # The W in T_W is water.
    if spacing and is_amount(stated, given) and math.isclose(theirs.factor / spacing, mine.factor):
        return stated if like else given  # MWh in each hour is MW.
    raise InputError(f'the file says {stated}, but the case says unit = "{given}". Correct it, or leave it out.')


def is_amount(unit: str, like: str | None) -> bool:
    """Whether `unit` measures an amount, of which `like` is the rate."""
    return any(
        like is not None
        and units.unit(unit).dimension == units.unit(amount).dimension
        and units.unit(like).dimension == units.unit(f"{amount}/s").dimension
        for amount in AMOUNTS
    )


def rows_in_si(values: Array, unit: str, like: str | None, line: Timeline, cumulative: bool | None) -> Array:
    """An amount in a row's interval becomes its rate. A running total stays one."""
    if cumulative:
        if like is not None and not is_amount(unit, like):
            raise InputError("cumulative = true needs an amount such as MWh or m3 where its rate is wanted.")
        return values * units.unit(unit).factor
    if is_amount(unit, like):
        return units.unit(unit).to_si(values) / line.lengths
    return units.checked(unit, like).to_si(values)


def as_series(values: Array, line: Timeline, cumulative: bool | None) -> Series:
    """From rows in SI. It is NaN in gaps."""
    if cumulative:
        # A total that falls has been reset, and one that spans missing rows does not say when it rose.
        lengths, rises = np.diff(line.stamps), np.diff(values)
        whole = lengths <= row_lengths(line.stamps)[0][:-1] + INSTANT
        rates = np.where((rises >= 0) & whole, rises / lengths, np.nan)
        return Series(line.stamps[:-1], rates, float(line.stamps[-1]))
    times, end = line.times, float(line.times[-1] + line.lengths[-1])
    # A stop leaves a row's length alone, for an amount is spread over that.
    held = np.minimum(line.lengths, np.append(line.stops, np.inf)[np.searchsorted(line.stops, times + INSTANT)] - times)
    return Series(*mark_gaps(times, held, values), min(end, float(times[-1] + held[-1])))
