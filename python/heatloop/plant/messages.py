"""What an FMU logs and prints, on its way to the user."""

import re
from collections import Counter, deque
from collections.abc import Callable

from heatloop.plant.experiment import ERROR, OK, WARNING

_PRINTED = -1
"""In the place of a status."""
_MOST_TOLD = 10
"""Different messages that a run passes on, of trouble and of all else that is printed."""
_MOST_KEPT = 200
_QUOTED_TROUBLES, _QUOTED_OTHERS = 8, 4
_MOST_CHARACTERS = 500
_NUMBER = re.compile(r"(?<![\w\[])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")
_TROUBLE = re.compile("warn|error|assert|fail|violat", re.IGNORECASE)
_SETTINGS = re.compile(r"LOG_SOLVER\s*\| info")
"""OpenModelica prints its solver's settings so."""


class Messages:
    """Messages that differ only in their numbers count as one."""

    def __init__(self, plant: str, note: Callable[[str], None]) -> None:
        self._plant, self._note = plant, note
        self._latest: dict[str, tuple[int, str]] = {}
        self._new: dict[str, tuple[int, str]] = {}
        self._of_last_call: deque[tuple[int, str]] = deque(maxlen=_QUOTED_OTHERS)
        self._told: set[str] = set()
        self._counts: Counter[bool] = Counter()

    def logged(self, status: int, text: str) -> None:
        if not (text := " ".join(text.split())[:_MOST_CHARACTERS]):
            return
        wording = _NUMBER.sub("", text)
        self._of_last_call.append((status, text))
        self._latest.pop(wording, None)
        self._latest[wording] = status, text
        if len(self._latest) > _MOST_KEPT:
            del self._latest[next(iter(self._latest))]
        if status != OK and wording not in self._told and len(self._new) < _MOST_KEPT:
            self._new.setdefault(wording, (status, text))

    def printed(self, text: str) -> None:
        for line in text.splitlines():
            self.logged(OK if _SETTINGS.match(line) else _PRINTED, line)

    def pass_on(self, when: Callable[[], str], refused_trials: bool = False) -> None:
        """After a call that has succeeded. Errors in trial steps are no news: those steps were not taken."""
        if not self._of_last_call:
            return
        new, self._new = self._new, {}
        self._of_last_call.clear()
        for wording, (status, text) in new.items():
            is_printed = status == _PRINTED
            is_chat = is_printed and not _TROUBLE.search(text)
            if (refused_trials and status > WARNING) or self._counts[is_chat] > _MOST_TOLD:
                continue
            self._told.add(wording)
            self._counts[is_chat] += 1
            verb = "printed" if is_printed else "warned" if status == WARNING else "reported an error"
            if self._counts[is_chat] > _MOST_TOLD:
                self._note(f"The plant {self._plant} has {'printed' if is_chat else 'warned of'} more than is shown.")
            else:
                trial = ", perhaps in a trial step that was not taken" * (refused_trials and is_printed)
                self._note(f"The plant {self._plant} {verb} {when()}{trial}: {text}")

    def of_last_call(self) -> str:
        return " ".join(dict.fromkeys(text for _, text in self._of_last_call))

    def end_in_error(self) -> bool:
        return any(status >= ERROR for status, _ in self._of_last_call)

    def quoted(self) -> str:
        """The last words, to go below the message that ends a run."""
        entries = list(self._latest.values())
        chosen = {
            *[entry for entry in entries if entry[0] != OK][-_QUOTED_TROUBLES:],
            *[entry for entry in entries if entry[0] == OK][-_QUOTED_OTHERS:],
        }
        self._new = {wording: entry for wording, entry in self._new.items() if self._latest.get(wording) not in chosen}
        lines = [f"\n  {entry[1]}" for entry in entries if entry in chosen]
        return "".join(["\nIts log ends:", *lines]) if lines else ""
