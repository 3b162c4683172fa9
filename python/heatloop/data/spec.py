"""The keys with which a case file points to a column of a data file."""

import glob
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

from heatloop.errors import suggest


def _beside_the_case(path: Path, info: ValidationInfo) -> Path:
    written = Path(str(path).replace("\\", "/")).expanduser()  # A case saved on Windows works anywhere.
    context = info.context or {}
    return mirrored(context.get("folder", Path()) / written, context.get("root"))


def mirrored(path: Path, root: Path | None) -> Path:
    """Where a file lies in a copy of the file system under `root`."""
    return root.joinpath(*Path(os.path.normpath(path)).parts[1:]) if root else path


CasePath = Annotated[Path, AfterValidator(_beside_the_case)]


def bad_key(key: str, message: str) -> PydanticCustomError:
    """For a check of a whole table that finds fault with one of its keys."""
    return PydanticCustomError("bad_key", "{message}", {"key": key, "message": message})


class Section(BaseModel):
    """A table of a case file. A key that it does not have is answered with the nearest."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config["extra"] == "forbid":
            for key in table:
                if key not in cls.model_fields:
                    raise bad_key(key, f"there is no such key. {suggest(key, cls.model_fields)}")
        return table


def _one_column(value: Any) -> Any:
    if not (isinstance(value, str) or (type(value) is int and value >= 1)):
        raise PydanticCustomError("column", "this must be a header in quotes, or a column's number from 1.")
    return value


def _time_columns(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value if value is None else _one_column(value)
    if not 1 <= len(value) <= 6:
        raise PydanticCustomError("time", 'this must be one column, or up to six such as ["date", "hour"].')
    return tuple(map(_one_column, value)) if len(value) > 1 else _one_column(value[0])


def _files(value: Any, info: ValidationInfo) -> Path | tuple[Path, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise PydanticCustomError("file", "this must be a path in quotes, or a list of them.")
    paths = tuple(_beside_the_case(Path(name), info) for name in names)
    return paths if len(paths) > 1 else paths[0]


def _matching(path: Path) -> list[Path]:
    """A pattern that matches nothing stays, for the reader to report. Excel's lock files begin with ~$."""
    if not re.search("[*?]", str(path)) or path.is_file():
        return [path]
    found = map(Path, glob.glob(str(path).replace("[", "[[]"), recursive=True))  # noqa: PTH207  It skips hidden files.
    return sorted(file for file in found if file.is_file() and not file.name.startswith("~$")) or [path]


def _conditions(value: Any) -> Any:
    def is_label(label: Any) -> bool:
        return isinstance(label, str | int | float)

    if value is not None and not (
        isinstance(value, dict)
        and all(is_label(v) or (isinstance(v, list) and v and all(map(is_label, v))) for v in value.values())
    ):
        example = '{ TagName = "T_supply" }'
        raise PydanticCustomError("where", f"this must be like {example}, with quotes round a header that has a dot.")
    return value


class SeriesSpec(Section):
    """A quantity over time, read from a file. Each value holds from its row until the next."""

    file: Annotated[Path | tuple[Path, ...], BeforeValidator(_files)] = Field(
        description='The data file, relative to the case file. A list, or a pattern such as "logs/*.csv", is joined.'
    )
    column: Annotated[str | int, BeforeValidator(_one_column)] = Field(
        description="The header of the column with the values, with or without its unit, or its number from 1."
    )
    where: Annotated[dict[str, Any] | None, BeforeValidator(_conditions)] = Field(
        None,
        description='The rows to read, where a file holds several series: { TagName = "T_supply" }. '
        "A list allows any of its entries.",
    )
    unit: str | None = Field(None, description="The unit of the values. Default: the one that the file states.")
    time: Annotated[str | int | tuple[str | int, ...] | None, BeforeValidator(_time_columns)] = Field(
        None,
        description="The time column, or a list: date and hour, or year, month, day and hour. Default: it is found.",
    )
    time_unit: str | None = Field(
        None, description="The unit of times that are plain numbers. Default: the one in the header, else s."
    )
    scale: float = Field(1.0, allow_inf_nan=False, description="A factor on the values.")
    timezone: str | None = Field(None, description="The zone of dates that name none, such as Europe/Oslo.")
    gaps: Literal["error", "interpolate", "hold"] = Field("error", description="What to do where values are missing.")
    missing: float | None = Field(None, description="A number that stands for a missing value, such as -999.")
    stamp: Literal["start", "end"] | None = Field(
        None,
        description="Which end of its interval a row's time marks. Default: the start, unless the file says not.",
    )
    cumulative: bool | None = Field(
        None, description="Whether the values are a meter's running total. Default: they are not."
    )
    date_format: Literal["day-first", "month-first", "year-first", "excel", "matlab", "unix"] | None = Field(
        None, description="How to read dates such as 01/02/2024 or 45323.5, where the file leaves it open."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where numbers such as 1.234 leave it open."
    )
    sheet: str | None = Field(None, description="The sheet or the table of the file, where several have the column.")
    encoding: str | None = Field(
        None, description="The code page of text that is not Unicode, such as cp1250. Default: cp1252."
    )

    def files(self) -> list[Path]:
        """Each file once, with patterns expanded."""
        named = self.file if isinstance(self.file, tuple) else (self.file,)
        return list(dict.fromkeys(file for path in named for file in _matching(path)))


class ForecastSpec(SeriesSpec):
    """Your own forecast of a disturbance. It takes the keys of a series too, whose times are those forecast for."""

    issued: Annotated[str | int, BeforeValidator(_one_column)] | None = Field(
        None, description="The column with the time at which each row was issued. Default: all is known from the start."
    )
