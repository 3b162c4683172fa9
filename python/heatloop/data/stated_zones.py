"""The time zone that a file states beside its times: in its titles, a header or a column."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, tzinfo
from itertools import pairwise

import numpy as np

from heatloop.data.cells import Rows
from heatloop.data.dates import offset
from heatloop.data.series import HOUR, Array
from heatloop.data.table import Table, Titles
from heatloop.data.zones import fixed_zone, named_zone, with_plain_signs, zone_of
from heatloop.errors import InputError

ZONE_KEY = re.compile(
    r"(?i)[#\s]*(?:time[ _]?zone|tz|zeitzone|tids[sz]?one?|tijdzone|aikavyöhyke|fuseau(?: horaire)?|zona horaria"
    r"|fuso orario|time reference|(?:utc|gmt)[ _]?offset(?P<seconds>_seconds)?)(?: ?\(h\))?\s*(?:[:=]\s*(?P<rest>.*))?"
)
_ABOUT_TIMES = re.compile(r"(?i)\b(?:times?|timestamps?|dates|hours?|\w*zeit\w*|stunden?|tid\w*|heures?|horas?|zone)\b")
_ABOUT_EXPORT = re.compile(r"(?i)(?:export|creat|generat|print|download|updat|modif|erstell)\w*\W+(?:\w+\W+){0,3}?\d")
_PLACE = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|Etc|US)(?:/[\w+-]+)+")
_UNCLEAR = "A?[CEMPW][SD]T|[BJ]ST|MSK"
_ABBREVIATION = re.compile(rf"(?<![A-Za-z])(?:UTC|GMT|UT|[CEW]ES?T|MES?Z|{_UNCLEAR})(?![A-Za-z])")
_OFFSET = re.compile(r"(?:UTC|GMT) ?[-+]\d")
_OFFSET_HEADER = re.compile(r"(?i)(?:(?:utc|gmt|tz|time ?zone)[ _]?)?offset(?: ?[\[(]h[\])])?")
_LOCAL = re.compile(
    r"(?i)\b(?:[ce]es?t|mes?z)\b"
    r"|\b(?:local|standard|summer|winter|daylight|european|eastern|central|pacific) ?(?:date ?)?time"
    r"|time ?[(\[]?lo[ck]al|(?:orts|lokal|normal|sommer|winter) ?(?:zeit|tid)|(?:utc|gmt) ?(?:offset|[-+]0?[1-9])"
)


def titled_zone(titles: Titles) -> tuple[tzinfo | None, str]:
    """The zone, or else the words that state one in a way that is not understood."""
    said = list(_statements(tuple(tuple(map(with_plain_signs, row)) for row in titles)))
    # Beside the name of a place, an offset in seconds is the one that all rows keep, summer or winter.
    for words, in_seconds in said:
        if in_seconds and re.fullmatch(r"-?\d{1,5}", words) and abs(int(words)) <= 14 * HOUR:
            return fixed_zone(int(words)), ""
    zones = {_zone(words) for words, _ in said}
    places = {_zone(words) for words, _ in said if _PLACE.search(words)}
    if len(found := places or zones) == 1 and None not in found:
        return found.pop(), ""
    return None, "; ".join(dict.fromkeys(words for words, _ in said))


def column_offsets(table: Table, rows: Rows) -> Array:
    """From UTC, or NaN without a column of them. Plain numbers count only under a header that speaks of UTC."""
    for column, header in enumerate(table.headers):
        if _OFFSET_HEADER.fullmatch(header):
            codes, names = table.labels(column)
            used, places = np.unique(codes[rows], return_inverse=True)
            cells = [names[code] for code in used]
            if all(re.fullmatch(r"[-+](?:0\d|1[0-4]):?\d\d", cell) for cell in cells):
                return np.array(list(map(offset, cells)))[places]
            if header[:3].upper() == "UTC" and all(re.fullmatch(r"[-+]?(?:\d|1[0-4])(?:\.\d+)?", c) for c in cells):
                return HOUR * np.array(cells, float)[places]
    return np.full(len(rows), np.nan)


def are_zones(cells: list[str]) -> bool:
    """Whatever their header. WEST and WET are words too."""
    return bool(cells) and all(re.fullmatch("UTC|GMT|[CE]ES?T|MES?Z", c) or _PLACE.fullmatch(c) for c in cells)


def zone_of_place(label: str) -> tzinfo | None:
    """Of a header such as "Time (Europe/Berlin)"."""
    return _zone(label) if _PLACE.search(label) else None


def mentions_local_time(text: str) -> bool:
    """Whether it hints at a zone other than UTC, however unclearly."""
    names = set(_ABBREVIATION.findall(text)) - {"UTC", "GMT", "UT"}
    return bool(names or _PLACE.search(text) or _LOCAL.search(with_plain_signs(text).replace("_", " ")))


def _statements(titles: Titles) -> Iterator[tuple[str, bool]]:
    """The words that state a zone, and whether they are an offset in seconds."""
    is_under_keys = False
    for row, below in pairwise((*titles, ())):
        keyed = list(_keyed(row, below))
        yield from keyed
        is_told = keyed or (is_under_keys and not any(map(_ABOUT_TIMES.search, row)))
        if not is_told and (words := _in_sentence(row)):
            yield words, False
        is_under_keys = bool(keyed)


def _keyed(row: tuple[str, ...], below: tuple[str, ...]) -> Iterator[tuple[str, bool]]:
    """A row of several keys has its values below it, and a single key has its value beside it."""
    for place, cell in enumerate(row):
        if key := ZONE_KEY.fullmatch(cell):
            beside = " ".join([key["rest"] or "", *row[place + 1 :]]).strip()
            under = below[place] if place < len(below) else ""
            may_be_under = (place > 0 and sum(map(bool, row)) > 2) or _zone(under) or re.fullmatch(r"-?\d+", under)
            is_under = not beside or (may_be_under and not key["rest"] and not _zone(beside))
            if words := under if is_under else beside:
                yield words, bool(key["seconds"])


def _in_sentence(row: tuple[str, ...]) -> str | None:
    line = " ".join(row).strip()
    if re.match(r"OM(?:IE|EL) - ", line):  # The Iberian market's files state their zone by their sender alone.
        return "Europe/Madrid"
    if len(row) > 6 and re.fullmatch(r"\d{6} .* [A-Z]{2} -?\d\d?(?:\.\d+)?(?: -?[\d.]+){3}", line):
        return row[3]  # A TMY3 station: number, name, state, zone, latitude, longitude, height.
    is_abbreviated = _ABBREVIATION.search(line) and (_ABOUT_TIMES.search(line) or len(line) < 12)
    names_zone = _PLACE.search(line) or _OFFSET.search(line) or is_abbreviated
    return line if names_zone and not _ABOUT_EXPORT.search(line) else None


def _zone(words: str) -> tzinfo | None:
    with suppress(InputError, ValueError):
        if place := _PLACE.search(words):
            return named_zone(place[0])
        if re.fullmatch(r"[-+]?\d\d?(?:\.\d+)?", words):
            return fixed_zone(float(words) * HOUR) if abs(float(words)) <= 14 else None
        if re.fullmatch(r"[-+]\d\d:?\d\d", words):
            return fixed_zone(offset(words))
        names = set(_ABBREVIATION.findall(words))
        if any(re.fullmatch(_UNCLEAR, name) for name in names):
            return None  # Each of these has several meanings.
        if names == {"MEZ", "MESZ"}:
            return named_zone("Europe/Berlin")
        # "(UTC+01:00) Amsterdam" is Windows's name for a zone with summer time, and "local time (UTC+1)" may be one.
        if re.search(r"(?i)\((?:UTC|GMT)[^)]*\) *[^\W\d]|lo[ck]al|summer|sommer|daylight|DST", words):
            return zone_of(" ".join(names - {"UTC", "GMT"}), None, None)
        if len(names) == 1 and not names & {"CET", "EET", "WET", "UTC", "GMT"}:
            return UTC if "UT" in names else fixed_zone(offset(names.pop()))
        return zone_of(" ".join(names - {"UTC", "GMT"}), None, None) or zone_of(words, None, None)
    return None
