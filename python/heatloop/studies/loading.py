"""A whole case file: the tables that all cases share, with those of its controllers and of the studies."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SerializeAsAny

from heatloop import bundled
from heatloop.case.document import Document
from heatloop.case.schema import CaseTables, ControllerSection
from heatloop.controllers import checked_by_type
from heatloop.errors import InputError, suggest
from heatloop.studies.identify.keys import IdentifySection
from heatloop.studies.size.keys import InvestmentSection
from heatloop.studies.validate.keys import ValidationSection
from heatloop.studies.variants.keys import VariantSection


class CaseFile(CaseTables):
    """The top of the file."""

    controllers: dict[str, Annotated[SerializeAsAny[ControllerSection], BeforeValidator(checked_by_type)]] = Field(
        {}, description="By a name of your choice. The first is the default."
    )
    variants: dict[str, VariantSection] = Field(
        {}, description="What `compare` runs in place of the controllers, in order."
    )
    investment: InvestmentSection | None = None
    identify: IdentifySection | None = None
    validation: ValidationSection = Field(default_factory=lambda: ValidationSection.model_validate({}))


class Case:
    """A case file that has been read and checked. `load_case` gives it."""

    def __init__(
        self, path: Path, document: Mapping[str, Any], changes: Mapping[str, Any], root: Path | None = None
    ) -> None:
        self.path = path
        """The file. Paths inside it are relative to its folder."""
        self._document = Document(path, document, changes, root)
        self._settings = self._document.checked(CaseFile)

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A copy with values changed by dotted key, as in `{"model.parameters.V_tank": "500 m3"}`.

        A pandas Series, by dates or by seconds, may stand for any series. It is in SI, unless it is given as
        `{"series": series, "unit": "kW"}`. A price always needs its unit.
        """
        changed = self._document.with_values(values)
        return Case(self.path, changed.tables, changed.changes)

    def __repr__(self) -> str:
        return f"<Case {self.path}>"


CaseLike = Case | str | PathLike[str]


def load_case(case: str | PathLike[str]) -> Case:
    """Read a case file, or the bundled example of that name."""
    path = Path(case)
    if not path.is_file():
        examples = bundled.examples()
        if str(case) not in examples:
            nearby = [str(other) for other in path.parent.glob("*.toml")]
            known = nearby if path.suffix and nearby else [*nearby, *examples]
            raise InputError(f"{case}: there is no such case file or example. {suggest(str(case), known)}")
        path = examples[str(case)]
    document = Document.read(path)
    return Case(document.path, document.tables, {})


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def settings_of(case: Case) -> CaseFile:
    """For HeatLoop's own use: the schema's classes are not part of the public interface."""
    return case._settings


def document_of(case: Case) -> Document:
    return case._document
