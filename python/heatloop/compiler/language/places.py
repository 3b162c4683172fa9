"""Give an error the file and line at which it arose."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from heatloop.errors import InputError

_HAS_PLACE = re.compile(r".*?:\d+: ")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Values are worked out on demand, one inside another. Only the innermost place is the one at fault."""
    try:
        yield
    except InputError as error:
        if not place or _HAS_PLACE.match(str(error)):
            raise
        raise type(error)(f"{place}: {error}") from None
