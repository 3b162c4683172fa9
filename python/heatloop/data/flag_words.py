"""What the headers, the words and the codes of quality flags mean."""

import functools
import re

from heatloop.data import headers

_VALIDITY = r"valid(?:ity|e|ité|ez|o)?|gültig(?:keit)?|gueltig(?:keit)?|giltig\w*|gyldig\w*|good"
_DOUBT = r"questionable|invalid|bad"
_QUALITY = (
    r"(?:data|daten|opc)?(?:qualit\w+|kvalit\w+|kwaliteit|calidad|qualidade|laatu|jakość|güte|качество|质量)|qual|qc|qf"
)
_STATUS = r"\w*status\w*|\w*flags?|state|statut|stato|estado|état|etat|tila|kennung"
_FILLERS = {"code", "data", "opc", "ua", "da", "is", "value", "tag", "detail", "id", "of", "the", "text", "string"}
_FILLERS |= {"sample", "signal", "reading", "measurement"}
MEDIA = {"air", "water", "steam", "gas", "fuel", "power", "luft", "wasser"}
GOOD = re.compile(
    r"(?i)good(?!(?-i:[a-z])).*|ok(?:ay)?|valid[eoa]?|válid[oa]|gut|g[üu]e?ltig|god"
    r"|godkänd|godkendt|godkjent|bra|bon(?:ne)?|buen[oa]|buon[oa]"
    r"|goed|hyvä|dobr[ya]|normal|measured|gemessen|m[åa]lt|uppmätt|actual|wahrer wert|w|\{ ?ok ?\}|хорош\w*|好"
)
PLAINLY_GOOD = re.compile(r"(?i)ok|good|valid")
BAD = re.compile(
    r"(?i)\W*(?:bad(?!(?-i:[a-zäöå]))|uncertain|invalid|inválid|not.?valid|questionable"
    r"|suspect|doubtful|unreliable|missing|no.?data|stale"
    r"|not.?connected|disconnected|comm\w*.?(?:fail|err|loss|lost)|(?:sensor|device|config\w*).?(?:fail|err|fault)"
    r"|i/o.?timeout|ung[üu]e?ltig|schlecht|unsicher|fehlt|fehlend|gest[öo]e?rt|d[åa]r?lig|ogiltig|ugyldig|saknas|mangler"
    r"|mauvais|incertain|mal[oa]\b|cattiv|slecht|ongeldig|huono|virheellinen|zł[ya]|błędn|špatn|плох|недостоверн|坏).*"
)
FAULT = re.compile(r"(?i)\W*(?:err|fail|fault|fehler|störung|feil|fejl|fel\b|offline|down|nok|not.?ok|poor).*")
"""Of a value these say that it is bad. As a status they may say so of the plant, whose values are then true."""
_TRUTHS = {"true": 1, "yes": 1, "wahr": 1, "ja": 1, "y": 1, "false": 0, "no": 0, "falsch": 0, "nein": 0, "n": 0}
OPC_CODES = {*range(0, 33, 4), 64, 68, 80, 84, 88, 192, 216}


@functools.lru_cache(maxsize=4096)
def header_tokens(header: str) -> frozenset[str]:
    return frozenset([*headers.words(header), *re.findall(r"\d+", header)])


def flag_subject(header: str) -> set[str]:
    """The words that say of what a column gives the quality. Pandas numbers repeated headers as in "Quality.1"."""
    return {
        word for word in header_tokens(re.sub(r"\.\d+$|(?<=\w)[_.]Q$", "", header)) - _FILLERS if not flag_kind(word)
    }


@functools.lru_cache(maxsize=4096)
def flag_kind(header: str) -> str | None:
    kinds = {"validity": _VALIDITY, "doubt": _DOUBT, "quality": _QUALITY, "status": _STATUS}
    said = headers.words(header)
    return next((kind for kind, names in kinds.items() if any(re.fullmatch(names, word) for word in said)), None)


def code_of(flag: str) -> int | None:
    if re.fullmatch(r"(?i)(?:0x|16#)[\da-f]{1,8}", flag):
        return int(re.sub("(?i)0x|16#", "", flag), 16)
    match = re.fullmatch(r"(-?\d{1,10})(?:[.,]0+)?", flag)
    return int(match[1]) % 2**32 if match else _TRUTHS.get(flag.lower())


def verdicts_by_code(codes: dict[str, int], kind: str) -> dict[str, bool] | None:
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
