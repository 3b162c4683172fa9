"""All that an advisor has been told and has decided, and the file that keeps it."""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data.series import Series
from heatloop.errors import InputError
from heatloop.problem import Values
from heatloop.results.record import write_whole
from heatloop.strategy import Decision

FORMAT = 1
CALLS_WITH_MEMORY = 2
"""The last decision may be made again, and then starts from the memory of the one before."""


@dataclass(frozen=True)
class Call:
    time: float
    readings: Values
    forecast: Mapping[str, Series] = field(default_factory=dict)
    is_late: bool = False
    """Its readings came after a later call, so nothing was advised at its time."""
    decision: Decision | None = None
    advised: Values = field(default_factory=dict)

    def joined_by(self, other: "Call") -> "Call":
        """With more news of the same time."""
        return replace(self, readings={**self.readings, **other.readings}, forecast={**self.forecast, **other.forecast})


def save_calls(path: Path, about: Mapping[str, Any], calls: Sequence[Call]) -> None:
    """NumPy's zip of arrays, without pickles: the calls as JSON, and each array of the controller's memory."""
    entries, arrays = [], dict[str, Any]()
    for i, call in enumerate(calls):
        forecast = {name: [s.times.tolist(), s.values.tolist(), s.end] for name, s in call.forecast.items()}
        decision = call.decision and vars(call.decision) | {"memory": list(call.decision.memory)}
        entries.append(vars(call) | {"forecast": forecast, "decision": decision})
        arrays |= {f"{i} {key}": array for key, array in call.decision.memory.items()} if call.decision else {}
    text, image = json.dumps({"format": FORMAT, "about": about, "calls": entries}, default=float), io.BytesIO()
    np.savez_compressed(image, calls=np.frombuffer(text.encode(), np.uint8), **arrays)
    write_whole(path, image.getbuffer())


def load_calls(path: Path) -> tuple[dict[str, Any], list[Call]]:
    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    try:
        with np.load(path, allow_pickle=False) as arrays:
            stored = json.loads(arrays["calls"].tobytes())
            if stored["format"] > FORMAT:
                raise InputError(f"{path} has format {stored['format']}, from a newer HeatLoop. Upgrade it.")
            return stored["about"], [_call(i, entry, arrays) for i, entry in enumerate(stored["calls"])]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a saved advisor, or is damaged.") from None


def _call(number: int, entry: dict[str, Any], arrays: Any) -> Call:
    forecast = {name: Series(np.array(t), np.array(v), end) for name, (t, v, end) in entry["forecast"].items()}
    if decision := entry["decision"]:
        decision = Decision(**decision | {"memory": {key: arrays[f"{number} {key}"] for key in decision["memory"]}})
    return replace(Call(**entry), forecast=forecast, decision=decision)
