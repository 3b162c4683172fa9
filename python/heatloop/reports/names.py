"""What a page calls a signal: the model's description of it, or where there is none, its name."""

import re
from collections import Counter
from collections.abc import Sequence

from heatloop.problem import stem
from heatloop.reports.display import pretty
from heatloop.results.record import Record

_QUANTITIES = {
    "K": "Temperature",
    "W": "Power",
    "J": "Energy",
    "Pa": "Pressure",
    "m3": "Volume",
    "m3/s": "Flow",
    "kg/s": "Flow",
    "m": "Length",
}
_FRAGMENT = re.compile(r"(of|in|at|from|to|into|through|between|around|for|by|past|after|before)\s", re.IGNORECASE)
_EACH = re.compile(r"\beach (\w+)")
_NAME_IN_TEXT = re.compile(r"(?<![\w.\"'`])[A-Za-z]\w*(?:\[[\d,]+\]|\.\w+)*(?![\w\"'`]| =)")
"""Not as part of a case's key, of a quotation or of a setting, where the reader needs the name itself."""


def described(description: str, subject: str) -> str:
    """The first sentence. Modellers often leave out its subject, as in "Of the tank"."""
    text = pretty(re.split(r"(?<=[a-z]{3})\. (?=[A-Z])", " ".join(description.split()))[0].removesuffix("."))
    return f"{subject} {text[0].lower()}{text[1:]}" if subject and _FRAGMENT.match(text) else text


def quantity(name: str, description: str, unit: str | None) -> str:
    """Of a signal or a parameter."""
    return described(description, _QUANTITIES.get(unit or "", name)) or name


def in_a_sentence(label: str, name: str) -> str:
    """With a small first letter, unless that is part of a name or an abbreviation."""
    return label if label == name else re.sub(r"(?:^|(?<= / ))(?:A|[A-Z][a-z]+)\b", lambda m: m[0].lower(), label)


class Names:
    """For the signals of some records, and for their arrays as wholes. No two get the same words.

    Without records, every signal keeps its name.
    """

    def __init__(self, records: Sequence[Record] = ()) -> None:
        words = _words(records)
        arrays: dict[str, list[str]] = {}
        for name in words:
            arrays.setdefault(stem(name), []).append(name)
        wholes, elements = dict[str, str](), dict[str, str]()
        for array, members in arrays.items():
            is_shared = len({words[name] for name in members}) == 1
            wholes[array] = words[members[0]] if is_shared else array
            if not is_shared:
                elements |= {name: words[name] if words[name] != array else name for name in members}
        counts = Counter([*wholes.values(), *elements.values()])
        self._labels = {
            name: f"{label} ({name})" if counts[label] > 1 and label != name else label
            for name, label in (wholes | elements).items()
        }
        self._of_each = dict(self._labels)
        for array, members in arrays.items():
            whole = self._labels[array]
            for name in members:
                self._labels.setdefault(name, name if whole == array else _numbered(whole, name))
            if members != [array] and _EACH.search(whole):
                self._labels[array] = f"{whole}, all together"

    def __call__(self, name: str) -> str:
        return self._labels.get(name, name)

    def of_each(self, name: str) -> str:
        """For what holds of each element of an array, and not of their sum."""
        return self._of_each.get(name, self(name))

    def at_the_start_of(self, label: str) -> str:
        """For a label such as "T at its limit"."""
        name, space, rest = label.partition(" ")
        return self(name) + space + rest

    def with_name(self, name: str) -> str:
        label = self(name)
        return label if label == name or f"({stem(name)})" in label else f"{label} ({name})"

    def inside(self, name: str) -> str:
        """For the middle of a sentence."""
        return in_a_sentence(self(name), name)

    def within(self, text: str) -> str:
        """A notice, with descriptions before the names. One that could be a plain word, as `load`, is left."""

        def explained(match: re.Match[str]) -> str:
            name = match[0]
            if not re.search(r"[_\[.]", name) or self(name) == name or self.with_name(name)[1:] in text:
                return name
            begins_a_sentence = not match.start() or text[: match.start()].endswith((". ", ": "))
            return self.with_name(name) if begins_a_sentence else in_a_sentence(self.with_name(name), name)

        return _NAME_IN_TEXT.sub(explained, text)


def _words(records: Sequence[Record]) -> dict[str, str]:
    """Where plants mean different things by one name, it gets the main clause of each description."""
    found: dict[str, dict[str, None]] = {}
    for record in records:
        for name, signal in record.signals.items():
            found.setdefault(name, {})[quantity(stem(name), signal.description, signal.unit)] = None
    return {
        name: " / ".join(dict.fromkeys(text.split(", ")[0] if len(texts) > 1 else text for text in texts))
        for name, texts in found.items()
    }


def _numbered(label: str, element: str) -> str:
    index = element.removeprefix(stem(element)).strip("[]")
    if _EACH.search(label):
        return _EACH.sub(rf"\1 {index}", label, count=1)
    return f"{label} {index}" if len(label.split()) <= 2 else f"{label}, no. {index}"
