"""The errors that HeatLoop reports without a traceback."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_CAVEATS = ContextVar[list[str]]("caveats")


class HeatLoopError(Exception):
    """Something failed, and the message says where and why."""


class InputError(HeatLoopError):
    """A case, a model, a data file or an argument is wrong. The message names the place and the cause."""

    _begins_with_key = False


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


@contextmanager
def under(key: str) -> Iterator[None]:
    """Like `at`, for a key of the case file: nested keys join to `model.parameters.V`."""
    try:
        yield
    except InputError as error:
        keyed = type(error)(f"{key}{'.' if error._begins_with_key else ': '}{error}")
        keyed._begins_with_key = True
        raise keyed from None


def notice(message: str) -> None:
    """Tell the user of an assumption that they may not expect."""
    logging.getLogger("heatloop").warning(message)


def caveat(message: str) -> None:
    """A notice that bears on the figures of the run that is being set up, so that its result keeps it."""
    notice(message)
    if (kept := _CAVEATS.get(None)) is not None:
        kept.append(message)


@contextmanager
def caveats_kept() -> Iterator[list[str]]:
    """The list gets the caveats that are given inside."""
    kept: list[str] = []
    token = _CAVEATS.set(kept)
    try:
        yield kept
    finally:
        _CAVEATS.reset(token)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or lists them."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Choose from: {listing(by_lower_case.values())}." if by_lower_case else "There are none."


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names separated by commas, cut short where there are many."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
