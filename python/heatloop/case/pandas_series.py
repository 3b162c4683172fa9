"""A pandas Series in the place of a data file.

It is written to a file in the cache. So it is read by the same rules, travels to workers, and has a fingerprint.
"""

import math
import re
import sys
from typing import TYPE_CHECKING, Any

from heatloop.cache import cached
from heatloop.data import units
from heatloop.data.series import Array
from heatloop.data.spec import SeriesSpec
from heatloop.errors import InputError, caveat

if TYPE_CHECKING:
    import pandas as pd

COLDEST = 150.0
"""In K. Less is meant as °C or °F."""
_BARE, _WITH_A_UNIT = "Series without a unit", "Series"
"""The header of its column."""


def as_files(value: Any, place: str) -> Any:
    """With each Series as the keys that read it. `{"series": ...}` may have a series' other keys beside it.

    The file's name ends in the key at `place`, for messages.
    """
    if not (pandas := sys.modules.get("pandas")):
        return value
    if isinstance(value, pandas.Series):
        value = {"series": value}
    if isinstance(value, list):
        return [as_files(item, place) for item in value]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("series"), pandas.Series):
        return _keys(place, **value)
    return {key: as_files(item, f"{place}.{key}") for key, item in value.items()}


def in_si_if_bare(spec: SeriesSpec, like: str | None) -> SeriesSpec:
    """As all else in Python, a Series without a unit is in SI. `like` is a unit of the dimension wanted."""
    if spec.column != _BARE or spec.unit or not like:
        return spec
    if "money" in like:
        raise InputError('a price needs its unit: give it as {"series": ..., "unit": "EUR/MWh"}.')
    caveat(f"A Series has no unit, so it is taken to be in {units.si_name(like)}.")
    return spec.model_copy(update={"unit": units.si_name(like)})


def require_kelvins_if_bare(spec: SeriesSpec, like: str | None, values: Array) -> None:
    if spec.column == _BARE and not spec.unit and like == "K" and values.max() < COLDEST:
        raise InputError('this Series is too cold for kelvins. Say its unit: {"series": ..., "unit": "degC"}, or "K".')


def checked(series: "pd.Series") -> "pd.Series":
    """As floats, indexed by dates or by seconds."""
    import pandas as pd

    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    index = index.total_seconds() if isinstance(index, pd.TimedeltaIndex) else index
    if not (isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index)) or index.hasnans:
        raise InputError("a Series must be indexed by dates or by seconds. For dates in text, use pandas.to_datetime.")
    if not pd.api.types.is_numeric_dtype(series):
        raise InputError(f"a Series must hold numbers, and this one is of {series.dtype}. Use pandas.to_numeric.")
    return pd.Series(series.to_numpy(float, na_value=math.nan), index)


def _keys(place: str, /, series: "pd.Series", **keys: Any) -> dict[str, Any]:
    import pandas as pd

    label = series.attrs.get("units", {}).get(series.name)  # It outlives arithmetic, so it cannot be trusted.
    if "unit" not in keys and label and label != units.si_name(label):
        raise InputError(f'this Series is from a frame in {label}. Say its unit: {{"series": ..., "unit": "{label}"}}.')
    column = _WITH_A_UNIT if "unit" in keys else _BARE
    series = checked(series)
    text = pd.DataFrame({"time": series.index, column: series.to_numpy()}).to_csv(index=False, na_rep="NaN")
    ending = re.sub(r"[^\w.]+", "_", place)[-60:]
    path = cached([text], f"-{ending}.csv", lambda path: path.write_text(text, encoding="utf-8"))
    time_keys = {"time": "time"} | ({} if isinstance(series.index, pd.DatetimeIndex) else {"time_unit": "s"})
    return {"file": str(path), "column": column, "decimal": "."} | time_keys | keys
