"""What a header says of its column's entries: that they name signals, sources or states."""

import functools
import re

from heatloop.data import headers

_SIGNAL = re.compile(
    r"(?:tag|var|variab[a-z]+|signa[a-z]+|señal|sensor|capteur|anturi|givare|paramet[a-zè]+|(?:data|mess|mät|måle|daten)?"
    r"(?:point|punkt)|messstelle|messgr\w+|kanal|channel|item|metric|measurement|field|entity|obis|kks|series|element)"
    r"(?:name|id|navn|namn)?"
)
"""Words in the header of a column whose entries are different quantities."""
_SOURCE = re.compile(
    r"(?:\w*(?:name|meter|zähler|måler|mätare|area|gebiet|område|station)s?|id|index|nr|no|number|nummer|code|key|zone|region"
    r"|country|sequence|device|object|node|site|building|location|source|type|nom|nombre|navn|namn|naam|bezeichnung)"
)
"""Likewise where they may be different quantities, or one whose meter or market changed."""
_FILLERS = {"data", "opc", "plc", "scada", "full", "path", "description", "label", "value", "address"}
_STATE = re.compile(
    r"\w*(?:tarif+|mode|modus|state|status|zustand|betrieb\w*|day|wochentag|season|shift|period|phase|step|comment|note"
    r"|remark|kommentar|bemerkung|event|alarm|message|weather|direction|operator|user|hour|stunde|quarter|interval|week|month)s?"
)
STATES = re.compile(
    r"(?i)run(?:ning)?|stop(?:ped)?|standby|idle|auto|manual"
    r"|on|off|am|pm|ein|aus|true|false|yes|no|ja|nein|open|closed|day|night|tag|nacht|ht|nt|high|low|(?:off.?)?peak|[CEW]ES?T|MES?Z"
    r"|\w*(?:day|tag|dag)|mittwoch|(?:mon?|di|mi|do|fri?|sat?|so|sun?|tue?|wed?|thu?)\.?"
)
_VALUE = re.compile(
    r"(?:var|mess|real|float|double|int|num|tag)?(?:value|val|wert|värde|v[æe]rdi|arvo|valeur|valore?|waarde|wartość|hodnota|reading)y?"
)


def names_value(header: str) -> bool:
    """Whether a header says no more than "value", and so leaves it to something else to say of what."""
    return not header or any(map(_VALUE.fullmatch, headers.words(header)))


def names_series(header: str) -> bool:
    """Whether a header says that its entries are different quantities, or may be."""
    return says_of_entries(header) in ("signal", "source")


def names_signal(header: str) -> bool:
    return says_of_entries(header) == "signal"


def names_state(header: str) -> bool:
    return says_of_entries(header) == "state"


@functools.lru_cache(maxsize=1024)
def says_of_entries(header: str) -> str | None:
    said = headers.words(header)
    if any(map(_STATE.fullmatch, said)):
        return "state"
    known = [word for word in said if _SIGNAL.fullmatch(word) or _SOURCE.fullmatch(word) or word in _FILLERS]
    if not said or headers.split_unit(header)[1] or _VALUE.fullmatch(said[-1]):
        return None
    if len(known) == len(said) and any(map(_SIGNAL.fullmatch, said)):
        return "signal"
    # "Dew point source" says where one value came from.
    return "source" if said[-1] in known and (len(known) == len(said) or said[-1] not in ("source", "type")) else None


def is_identifier(header: str) -> bool:
    last = headers.words(header)[-1]
    return last in ("id", "index", "nr", "no", "number", "nummer") or (last[-2:] == "id" and names_series(header))
