"""What the header of a column says: its unit, and whether it holds the time."""

import math
import re
from collections.abc import Sequence

from heatloop.data import units
from heatloop.errors import InputError

_CURRENCY = "EUR|USD|GBP|CHF|NOK|SEK|DKK|ISK|PLN|CZK|HUF|RON|BGN|UAH|RUB|CAD|AUD|NZD|CNY|JPY|KRW"
# Pint alone would take "T (in)" for inches and "Building (A)" for amperes.
_SYMBOL = (
    r"[mkMGT]?Wh?|[kMGT]?J|[kMG]cal|(?:k|MM)?(?:Btu|BTU)|K|deg[CF]|°[CF]|[kMh]?Pa|m?bar|psi"
    rf"|m[23]?|[lL]|k?g|t|ms|s|min|hr?|d|%|{_CURRENCY}|kr|[€$£]"
)
_UNIT = re.compile(rf"(?:{_SYMBOL})(?:[/.*]\(?(?:{_SYMBOL})\)?)*")
_SPELLINGS = {
    r"(?i:(?:[°º˚]|deg(?:rees?)?[ _.]?)\s?c(?:elsius)?\b|celsius)|℃|^oC$|^Grad ?C$": "degC",
    r"(?i:(?:[°º˚]|deg(?:rees?)?[ _.]?)\s?f(?:ahrenheit)?\b|fahrenheit)": "degF",
    r"(?<=Wh)[ _]?(?:th|el?)$|(?<=W)[ _]?(?:th|el?)$": "",
    r"[ _]per[ _]|\s*/\s*|_": "/",
    r"\^?[3³]": "3",
    r"\^?[2²]": "2",
    r"·": ".",
}
_CASES = {name.lower(): name for name in ("kW", "MW", "GW", "kWh", "MWh", "GWh", "MJ", "GJ", "kPa")}
_CASES |= {name.lower(): name for name in _CURRENCY.split("|")}
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")

_TIME_WORDS = "time|timestamp|datetime|date|zeit|datum|tid|dato|aika|temps|tijd|czas|fecha|mtu"
_OTHER_EVENTS = (
    r"(?:last)?(?:publi|updat|creat|modif|chang|export|insert|import|ingest|receiv|revis|erstell|aktualis|geänd|änder)\w*"
    "|peak|highest|lowest"
)
_TIME_UNITS = {
    "ms": "ms|millis|milliseconds?",
    "s": "s|secs?|seconds?|sekunden?",
    "min": "mins?|minutes?|minuten?",
    "h": "h|hrs?|hours?|stunden?|timm(?:e|ar)|tunti|heures?|horas?|uur",
    "d": "d|days?|tage?|dage?|jours?",
}


def as_unit(text: str) -> str | None:
    """The text as a unit that `units` reads, if it is one that a heat network has use for."""
    spelt = text.strip()
    if inside := _BRACKETS.fullmatch(spelt):
        spelt = (inside[1] or inside[2] or "").strip()
    for pattern, spelling in _SPELLINGS.items():
        spelt = re.sub(pattern, spelling, spelt)
    spelt = re.sub(r"(?!mW)[A-Za-z]+|mW\w*", _usual_case, spelt)
    if not _UNIT.fullmatch(spelt):
        return None
    try:
        units.unit(spelt)
    except InputError:
        return None
    return spelt


def _usual_case(word: re.Match[str]) -> str:
    return word[0] if word[0].startswith("mW") else _CASES.get(word[0].lower(), word[0])


def split_unit(header: str) -> tuple[str, str | None]:
    """The name and the unit in "Load [kW]", "Load (kW)", "Load in kW" or "price_EUR_per_MWh"."""
    for match in reversed(list(_BRACKETS.finditer(header))):
        if found := as_unit(match[0]):
            return (header[: match.start()] + header[match.end() :]).strip(), found
    for start in [0, *(match.end() for match in re.finditer(r"[\s_,/]+", header))]:
        name = header[:start].rstrip(" _,/")
        if found := as_unit(header[start:]):
            # In "cost per MWh" and "øre/kWh" the unit is only the end of one that is not known.
            partial = re.search(r"(?i)(?:\S/|[\s_]per[\s_]|(?:øre|öre|ct|cents?)[\s_/]+)$", header[:start])
            if partial and (re.search(r"(?i)Wh|J|cal|m[23]|^\w$", found) or "per" in partial[0]):
                break
            if re.search(r"(?:[\s_][kKmMgG]|(?<!\d)10+)[\s_]+$", header[:start]):  # "k W" and "1000 kWh"
                break
            return name.removesuffix(" in"), found
    return header, None


def value_unit(header: str, below: str) -> str | None:
    """The unit that a header or the unit row `below` it states for values, unless the two differ."""
    name, stated = split_unit(header)
    if stated and not _BRACKETS.search(header) and re.fullmatch(r"[a-zJL]|min|ms|hr", stated):
        stated = None  # T_s is a supply temperature, and Q_min a minimum.
    if re.fullmatch(r"\w\w?\([hdt]\)", header):
        stated = None  # G(h) is on the horizontal, and Q(t) a function of time.
    if not name and stated and len(stated) == 1:
        stated = None
    found = [text for text in (as_unit(below), stated) if text and not re.fullmatch(f"{_CURRENCY}|kr|[€$£]", text)]
    return found[0] if found and same_unit(found[0], found[-1]) else None


def unit_in_legend(header: str, titles: Sequence[Sequence[str]]) -> str:
    """From a title such as "T2m: air temperature (degC)"."""
    for row in titles:
        if header and row and row[0].startswith(f"{header}:") and (found := _BRACKETS.findall(" ".join(row))):
            return "".join(found[-1])
    return ""


def same_unit(one: str, other: str) -> bool:
    a, b = units.unit(one), units.unit(other)
    return a.dimension == b.dimension and math.isclose(a.factor, b.factor) and math.isclose(a.offset, b.offset)


def currency(label: str) -> str | None:
    """The one currency that a header such as "SpotPriceEUR" names."""
    spelt = label.replace("€", " EUR ").replace("£", " GBP ")
    found = set(re.findall(rf"(?<![A-Z])(?:{_CURRENCY})(?![A-Za-z])", spelt))
    return found.pop() if len(found) == 1 else None


def words(label: str) -> list[str]:
    """The words in "HourUTC" or "time_h", in lower case."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())


def names_time(label: str) -> bool:
    name = split_unit(label)[0]
    return name == "t" or any(re.fullmatch(_TIME_WORDS, word) for word in words(name))


def is_time_of_something_else(label: str) -> bool:
    """Whether a column of dates tells when its row was written or its value peaked, and not what time it is for."""
    return any(re.fullmatch(_OTHER_EVENTS, word) for word in words(label))


def marks_end(label: str) -> bool:
    said = set(words(label))
    return bool(said & {"end", "ending", "ende", "bis", "to"} and not said & {"start", "from", "von"})


def time_unit(label: str) -> str | None:
    """The unit of a time column, as in "Hour of day" or "time_h". One in brackets counts first."""
    label = re.sub(r"(?i)\d+[ -]?[a-z]+|of[ _]day|[hms]+(?::[hms]+)+", "", label)  # "15 min" is a spacing.
    for word in words(" ".join([*(match[0] for match in _BRACKETS.finditer(label)), label])):
        for name, pattern in _TIME_UNITS.items():
            if re.fullmatch(pattern, word):
                return name
    return None
