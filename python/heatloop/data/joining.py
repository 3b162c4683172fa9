"""Several files as one series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from heatloop.data import headers, units
from heatloop.data.cells import quoted
from heatloop.data.series import INSTANT, Array
from heatloop.data.timeline import Timeline
from heatloop.errors import InputError, listing

_SAME = 1e-6
"""Values that differ by less than this share agree: a change of unit rounds them."""


@dataclass(frozen=True)
class Part:
    """A column of one file, or of several, with a value in SI for each time of `line`."""

    place: str
    file: str
    header: str
    unit: str
    line: Timeline
    values: Array
    doubts: list[str]
    why_gaps: str
    tags: Mapping[str, str]
    """By column, where the file has a single one and the case has not chosen."""

    def at(self, times: Array) -> Array:
        """NaN where no row holds. The last row is only guessed to hold beyond its own time."""
        rows = np.searchsorted(self.line.times, times + INSTANT) - 1
        lengths = np.append(self.line.lengths[:-1], 3 * INSTANT)
        holds = (rows >= 0) & (times + INSTANT < (self.line.times + lengths)[rows])
        return np.where(holds, self.values[rows], np.nan)


def joined(parts: Sequence[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    parts = sorted(parts, key=lambda part: part.line.times[0])
    for one, other in pairwise(parts):
        _require_alike(one, other)
    for number, one in enumerate(parts):
        for other in parts[number + 1 :]:
            if other.line.times[0] > one.line.times[-1] + INSTANT:
                break
            _require_agreement(one, other)
    stamps, times, lengths, values = (
        np.concatenate(found)
        for found in zip(*((p.line.stamps, p.line.times, p.line.lengths, p.values) for p in parts), strict=True)
    )
    reaches = np.concatenate([_reaches(part.line) for part in parts])
    # Of rows with one time, one with a value is kept.
    order = np.lexsort([np.isnan(values), np.round(times / INSTANT / 10)])
    order = order[np.diff(times[order], prepend=-np.inf) > 10 * INSTANT]
    steps = np.diff(times[order], append=np.inf)
    line = replace(
        parts[0].line,
        stamps=stamps[order],
        times=times[order],
        lengths=np.where(steps <= reaches[order] + INSTANT, steps, lengths[order]),
        stops=np.sort(np.concatenate([part.line.stops for part in parts])),
        typical=all(part.line.typical for part in parts) and np.ptp(times) < 366 * 86400,
    )
    files = listing([part.file for part in parts], 3)
    return replace(
        parts[0],
        place=files + parts[0].place.removeprefix(parts[0].file),
        line=line,
        values=values[order],
        doubts=[
            doubt if all(doubt in p.doubts for p in parts) else f"In {part.file}: {doubt[0].lower()}{doubt[1:]}"
            for part in parts
            for doubt in part.doubts
        ],
        why_gaps=max((part.why_gaps for part in parts), key=len),
    )


def _reaches(line: Timeline) -> Array:
    """How far off the next row may be with no gap. After a file's last, as far as inside the file."""
    return np.append(line.lengths[:-1], 1.5 * line.lengths[-1] if line.spacing else line.lengths.max())


def _require_alike(one: Part, other: Part) -> None:
    both = f"{one.file} and {other.file} cannot be joined"
    if (one.line.clock.zone is None) != (other.line.clock.zone is None):
        raise InputError(f"{both}: one has dates, and the other plain numbers.")
    names = [headers.split_unit(part.header)[0] for part in (one, other)]
    if all(names) and names[0].casefold() != names[1].casefold():
        raise InputError(f'{both}: the column is "{one.header}" in one, and "{other.header}" in the other.')
    for name, tag in one.tags.items():
        if other.tags.get(name, tag) != tag:
            raise InputError(
                f'{both}: "{name}" is "{tag}" in one, and "{other.tags[name]}" in the other. '
                f"Choose one, as in where = {quoted({name: tag})}."
            )
    if units.unit(one.unit).currency != units.unit(other.unit).currency:
        raise InputError(f"{both}: one is in {one.unit}, and the other in {other.unit}.")
    if one.line.clock.assumed != other.line.clock.assumed and str(one.line.clock.zone) != str(other.line.clock.zone):
        raise InputError(f"{both}: only one states its time zone. Set timezone.")


def _require_agreement(one: Part, other: Part) -> None:
    times = np.union1d(one.line.times, other.line.times)
    mine, theirs = one.at(times), other.at(times)
    if (differing := np.flatnonzero(np.abs(mine - theirs) > _SAME * np.abs(mine))).size:
        when = one.line.clock.show(times[differing[0]])
        raise InputError(
            f"{one.file} and {other.file} overlap, and have different values at {when}. "
            "If they hold different series, name only the files of one. If not, remove the rows that are wrong."
        )
