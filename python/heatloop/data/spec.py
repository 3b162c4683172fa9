"""The keys with which a case file points to a column of a data file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError

from heatloop.errors import suggest


def _beside_the_case(path: Path, info: ValidationInfo) -> Path:
    written = Path(str(path).replace("\\", "/")).expanduser()  # A case saved on Windows works anywhere.
    return (info.context or {}).get("folder", Path()) / written


CasePath = Annotated[Path, AfterValidator(_beside_the_case)]


class Section(BaseModel):
    """A table of a case file. A key that it does not have is answered with the nearest."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and cls.model_config["extra"] == "forbid":
            for key in table:
                if key not in cls.model_fields:
                    context = {"key": key, "hint": suggest(key, cls.model_fields)}
                    raise PydanticCustomError("unknown_key", "there is no such key. {hint}", context)
        return table


class SeriesSpec(Section):
    """A quantity over time, read from a file. Each value holds from its row until the next."""

    file: CasePath = Field(description="The data file, relative to the case file.")
    column: str = Field(description="The header of the column with the values.")
    unit: str | None = Field(None, description="The unit of the values.")
    time: str | None = Field(None, description="The header of the time column. Default: the first column.")
    time_unit: str | None = Field(
        None, description="The unit of times that are plain numbers. Default: the one in the header, else s."
    )
    scale: float = Field(1.0, allow_inf_nan=False, description="A factor on the values.")
    timezone: str | None = Field(None, description="The zone of dates that name none, such as Europe/Oslo.")
    gaps: Literal["error", "interpolate", "hold"] = Field(
        "error", description="What to do where values are missing."
    )
