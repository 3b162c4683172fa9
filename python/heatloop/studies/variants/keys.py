"""The keys of `[variants.NAME]`."""

from pydantic import Field

from heatloop.case.value_types import Parameters
from heatloop.data.spec import CasePath, Section


class VariantSection(Section):
    """One version of the case. The report gives what each saves against the one before."""

    case: CasePath | None = Field(None, description="Another case file. Default: this one.")
    set: Parameters = Field({}, description='Changes by dotted key, such as `{ model.parameters.V = "500 m3" }`.')
    controller: str | None = Field(
        None, description='One of that case or of this one, or "plan". Default: the first of that case.'
    )
