"""The `[validation]` table of a case file."""

from pydantic import Field

from heatloop.case.value_types import Quantity
from heatloop.data.spec import Section


class ValidationSection(Section):
    """Beyond these, `heatloop validate` ends with exit status 1."""

    error: Quantity | dict[str, Quantity] | None = Field(
        None,
        description="An output's greatest error under the same inputs: by signal, or one for all of its dimension.",
    )
    cost: Quantity | None = Field(None, description='The change of the corrected cost, such as "2 %".')
    violation: Quantity | None = Field(None, description='The plant\'s time out of limits, such as "1 h".')
