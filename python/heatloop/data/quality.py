"""Rows whose values are not to be trusted: a flag says so, or the logger was off."""

import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heatloop.data import headers, tags
from heatloop.data.cells import NUMBER, STAMP, Mask, Rows, mostly, quoted
from heatloop.data.table import Table
from heatloop.data.time_columns import time_columns
from heatloop.errors import listing

_VALIDITY = r"valid(?:ity|e|ité|ez|o)?|gültig(?:keit)?|gueltig(?:keit)?|giltig\w*|gyldig\w*|good"
_DOUBT = r"questionable|invalid|bad"
_QUALITY = (
    r"(?:data|daten|opc)?(?:qualit\w+|kvalit\w+|kwaliteit|calidad|qualidade|laatu|jakość|güte|качество|质量)|qual|qc|qf"
)
_STATUS = r"\w*status\w*|\w*flags?|state|statut|stato|estado|état|etat|tila|kennung"
_FILLERS = {"code", "data", "opc", "ua", "da", "is", "value", "tag", "detail", "id", "of", "the", "text", "string"}
_FILLERS |= {"sample", "signal", "reading", "measurement"}
_MEDIA = {"air", "water", "steam", "gas", "fuel", "power", "luft", "wasser"}
_GOOD = re.compile(
    r"(?i)good(?!(?-i:[a-z])).*|ok(?:ay)?|valid[eoa]?|válid[oa]|gut|g[üu]e?ltig|god|godkänd|godkendt|godkjent|bra|bon(?:ne)?|buen[oa]|buon[oa]"
    r"|goed|hyvä|dobr[ya]|normal|measured|gemessen|m[åa]lt|uppmätt|actual|wahrer wert|w|\{ ?ok ?\}|хорош\w*|好"
)
_PLAINLY_GOOD = re.compile(r"(?i)ok|good|valid")
_BAD = re.compile(
    r"(?i)\W*(?:bad(?!(?-i:[a-zäöå]))|uncertain|invalid|inválid|not.?valid|questionable|suspect|doubtful|unreliable|missing|no.?data|stale"
    r"|not.?connected|disconnected|comm\w*.?(?:fail|err|loss|lost)|(?:sensor|device|config\w*).?(?:fail|err|fault)"
    r"|i/o.?timeout|ung[üu]e?ltig|schlecht|unsicher|fehlt|fehlend|gest[öo]e?rt|d[åa]r?lig|ogiltig|ugyldig|saknas|mangler"
    r"|mauvais|incertain|mal[oa]\b|cattiv|slecht|ongeldig|huono|virheellinen|zł[ya]|błędn|špatn|плох|недостоверн|坏).*"
)
_FAULT = re.compile(r"(?i)\W*(?:err|fail|fault|fehler|störung|feil|fejl|fel\b|offline|down|nok|not.?ok|poor).*")
"""Of a value these say that it is bad. As a status they may say so of the plant, whose values are then true."""
_TRUTHS = {"true": 1, "yes": 1, "wahr": 1, "ja": 1, "y": 1, "false": 0, "no": 0, "falsch": 0, "nein": 0, "n": 0}
_STOP = re.compile(
    r"(?i)\$RT_(?:OFF|DIS|ERR)\$|(?:logger|logging|recording|archive|aufzeichnung) (?:off|aus|stopped|gestoppt)"
)
_NOTE = re.compile(r"\$RT_\w+\$")
_OPC_CODES = {*map(str, (*range(0, 33, 4), 64, 68, 80, 84, 88, 192, 216)), ""}
_MOST_FLAGS = 40


class _Column(NamedTuple):
    """A column of flags. It judges the columns `of`, or all if there are none."""

    of: list[int]
    bad: set[str]
    unknown: set[str]


class LoggerRows(NamedTuple):
    """The rows in which a logger speaks of itself, and those of them that say that it stopped."""

    notes: Mask
    stops: Mask


@dataclass(frozen=True)
class Verdict:
    """What the flags in `columns` say of each row of a column of values."""

    table: Table
    columns: list[int]
    is_bad: Mask
    why: str
    unknown: dict[int, set[str]]

    def doubts(self, rows: Rows | slice) -> list[str]:
        found = []
        for column, unknown in self.unknown.items():
            codes, names = self.table.labels(column)
            counts = np.bincount(codes[rows], minlength=len(names))
            present = [names[code] for code in np.argsort(-counts, kind="stable") if counts[code]]
            if len(present) > 1 and (odd := [name for name in present if name in unknown]):
                name = self.table.names[column]
                usual = next((label for label in present if label not in unknown and not _BAD.match(label)), present[0])
                found.append(
                    f'Rows whose "{name}" is {listing(map(quoted, odd), 4)} are taken as good. To make gaps of some, '
                    f"name the good ones, as in where = {quoted({name: usual})}."
                )
        return found


def judge(table: Table, values: int, allowed: Mapping[int, frozenset[str]]) -> Verdict:
    """`allowed` has the flags that the case calls good, for columns in which it does."""
    is_bad, blamed, unknown = np.zeros(len(table.columns[0]), bool), [], {}
    flags = {n: found for n, found in flag_columns(table).items() if n != values}
    for column, (of, bad, unclear) in flags.items():
        labels = table.labels(column)
        if column in allowed:
            bad = set(labels.names) - allowed[column]
        elif of and values not in of:
            continue
        else:
            unknown[column] = unclear
        is_bad |= labels.are(bad.__contains__)
        blamed += [quoted(table.names[column])] * bool(bad)
    return Verdict(table, list(flags), is_bad, f" Column {' or '.join(blamed)} marks rows as bad.", unknown)


@functools.lru_cache(maxsize=8)
def flag_columns(table: Table) -> dict[int, _Column]:
    if table.simulated or table.typical:
        return {}
    read = {n: found for n in range(len(table.columns)) if (found := _read_flags(table, n))}
    signals = _signals(table, read)
    named = {column: _named_by(table, column, signals) for column in read}
    # "Air quality" is a value.
    read = {n: found for n, found in read.items() if named[n] or not _is_a_measure(table, n)}
    signals, flags = _signals(table, read), {}
    for place, (column, (bad, unknown)) in enumerate(read.items()):
        header, of = table.headers[column], named[column]
        has_subject = bool(_subject(header) and _kind(header))
        has_twin = any(n != column and not _subject(table.headers[n]) for n in read) and not _subject(header)
        if not of and len(read) == len(signals) > 1 and not _are_side_by_side(list(read), signals, named):
            of = [signals[place]]
        elif not of and has_subject and _kind(header) == "status" and len(signals) > 1:
            bad, unknown = set(), bad | unknown  # It may be that of a machine, whose values are true.
        elif not of and (has_subject or (has_twin and column - 1 in signals)):
            since = max((n for n in read if n < column), default=-1)
            of = [n for n in signals if since < n < column] or [n for n in signals if n < column][-1:]
        flags[column] = _Column(of, bad, unknown)
    return flags


def _signals(table: Table, flags: Collection[int]) -> list[int]:
    others = {*flags, *time_columns(table, None)}
    return [
        n
        for n in range(len(table.columns))
        if n not in others and _holds_values(table, n) and not mostly(STAMP, table.sample(n))
    ]


def _named_by(table: Table, column: int, signals: list[int]) -> list[int]:
    """The signals that a flag's header names."""
    subject = _subject(table.headers[column])
    found = [n for n in signals if subject and subject <= _tokens(table.headers[n])]
    return [n for n in found if subject == _tokens(headers.split_unit(table.headers[n])[0])] or found


def _is_a_measure(table: Table, column: int) -> bool:
    header = table.headers[column]
    if _kind(header) == "quality" and _subject(header) & _MEDIA:
        return True
    return (
        bool(_subject(header) and _kind(header)) and _are_numbers(table, column) and not _are_opc_codes(table, column)
    )


def _are_side_by_side(flags: list[int], signals: list[int], named: Mapping[int, list[int]]) -> bool:
    """Whether flags that are as many as the signals are yet no sign of one each, as "Quality" beside "Status"."""
    return flags[-1] - flags[0] == len(flags) - 1 and flags[0] > signals[0] and not any(named.values())


@functools.lru_cache(maxsize=4096)
def _tokens(header: str) -> frozenset[str]:
    return frozenset([*headers.words(header), *re.findall(r"\d+", header)])


def _subject(header: str) -> set[str]:
    """The words that say of what a column gives the quality. Pandas numbers repeated headers as in "Quality.1"."""
    return {word for word in _tokens(re.sub(r"\.\d+$", "", header)) - _FILLERS if not _kind(word)}


@functools.lru_cache(maxsize=4096)
def _kind(header: str) -> str | None:
    kinds = {"validity": _VALIDITY, "doubt": _DOUBT, "quality": _QUALITY, "status": _STATUS}
    said = headers.words(header)
    return next((kind for kind, names in kinds.items() if any(re.fullmatch(names, word) for word in said)), None)


def _are_numbers(table: Table, column: int) -> bool:
    return all(_code(name) is not None for name in table.labels(column).names if name and name != table.headers[column])


def _read_flags(table: Table, column: int) -> tuple[set[str], set[str]] | None:
    """The flags that mean bad and those that are not known, or None if the column has none."""
    kind = _kind(table.headers[column])
    if not kind and _are_opc_codes(table, column):
        kind = "quality"
    if not kind and (_holds_values(table, column) or tags.names_series(table.headers[column])):
        return None
    names = set(table.labels(column).names) - {"", table.headers[column]}
    codes = {name: code for name in names if (code := _code(name)) is not None} if len(names) <= _MOST_FLAGS else {}
    words = names - codes.keys()
    if not names or len(names) > _MOST_FLAGS or any(re.fullmatch(f"{NUMBER}|{STAMP}", word) for word in words):
        return None
    good = {word for word in words if _GOOD.fullmatch(word)}
    bad = {word for word in words if _BAD.fullmatch(word) or (kind not in (None, "status") and _FAULT.fullmatch(word))}
    if kind is None:
        is_sparse = names == bad and "" in table.labels(column).names
        if tags.names_state(table.headers[column]):  # An alarm may be of any sensor, or of none that is logged.
            return (set(), bad) if bad and not codes else None
        is_flag = (bad and (good or is_sparse)) or any(_PLAINLY_GOOD.fullmatch(word) for word in good)
        return (bad, names - good - bad) if is_flag and not codes else None
    if (verdicts := _by_code(codes, kind)) is not None:
        good |= {name for name in codes if verdicts[name]}
        bad |= {name for name in codes if not verdicts[name]}
    elif (
        kind == "status"
        and not good
        and not bad
        and (_is_of_a_unit(table, column) or all(map(tags.STATES.fullmatch, names)))
    ):
        return None
    return bad, names - good - bad


def _is_of_a_unit(table: Table, column: int) -> bool:
    """As "Pump status" is. A flag that bears a signal's name is of that signal."""
    header = table.headers[column]
    return bool(_subject(header)) and not (
        "flag" in header.lower() and _named_by(table, column, _signals(table, [column]))
    )


def _holds_values(table: Table, column: int) -> bool:
    return table.columns[column].dtype != object or mostly(f"{NUMBER}|{STAMP}", table.sample(column))


def _are_opc_codes(table: Table, column: int) -> bool:
    """Whatever the header: most are 192, or some are, right after a column that is called only "value"."""
    cells = table.sample(column)
    if not column or "192" not in cells or table.unit(column) or not set(table.labels(column).names) <= _OPC_CODES:
        return False
    follows_value = bool(table.headers[column - 1]) and tags.names_value(table.headers[column - 1])
    return follows_value or (2 * cells.count("192") > len(cells) and bool(_signals(table, [column])))


def _code(flag: str) -> int | None:
    if re.fullmatch(r"(?i)(?:0x|16#)[\da-f]{1,8}", flag):
        return int(re.sub("(?i)0x|16#", "", flag), 16)
    match = re.fullmatch(r"(-?\d{1,10})(?:[.,]0+)?", flag)
    return int(match[1]) % 2**32 if match else _TRUTHS.get(flag.lower())


def _by_code(codes: dict[str, int], kind: str) -> dict[str, bool] | None:
    """Whether each code is good, if the codes are of a scheme that is known."""
    seen = set(codes.values())
    if any(2**30 <= code < 2**32 - 2**16 for code in seen):  # OPC UA has the severity in its two highest bits.
        return {name: code < 2**30 for name, code in codes.items()}
    # OPC DA has it in bits 6 and 7, and Siemens calls 128 good as well.
    if seen & ({192} if kind == "status" else {*range(192, 196), *range(216, 220)}) and max(seen) < 2**16:
        return {name: code & 0xFF >= 128 for name, code in codes.items()}
    is_truth = not any(name[-1:].isdigit() for name in codes)
    if seen and ((kind == "validity" and seen <= {0, 1, 2}) or (kind == "quality" and is_truth)):
        return {name: code == 1 for name, code in codes.items()}
    return {name: code == 0 for name, code in codes.items()} if seen and kind == "doubt" and seen <= {0, 1} else None


@functools.lru_cache(maxsize=8)
def logger_rows(table: Table) -> LoggerRows:
    notes, stops = np.zeros((2, len(table.columns[0])), bool)
    for column, cells in enumerate(table.columns):
        sample = [cell for cell in table.sample(column) if cell] if cells.dtype == object else ["0"]
        if 2 * sum(bool(re.fullmatch(f"{NUMBER}|{STAMP}", cell)) for cell in sample) <= len(sample):
            stops |= table.labels(column).are(_STOP.fullmatch)
            notes |= table.labels(column).are(_NOTE.fullmatch)
    return LoggerRows(notes | stops, stops)
