"""Go on from a stored record.

The run starts again from its beginning, so the plant need not be able to save its state: the same inputs
bring it to the same place. Only the optimiser is spared its work, by the stored decisions.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.errors import InputError, notice
from heatloop.results.record import Record
from heatloop.strategy import Decision

_MUST_MATCH = {"case": "case", "data_sha256": "data", "fmu_sha256": "plant", "controller": "controller"}


def earlier_record(path: Path, about: Mapping[str, Any]) -> Record | None:
    if not path.exists():
        notice(f"There is no {path} to resume, so the run starts afresh.")
        return None
    record = Record.load(path)
    for key, what in _MUST_MATCH.items():
        read = _settings if key == "case" else str
        if read(record.about[key]) != read(about[key]):
            raise InputError(f"{path} cannot be resumed: the {what} is not the same. Run without --resume.")
    return record


def _settings(case: str) -> Any:
    """The order of the keys is no part of them. Nor is the time limit, which a broken run may need raised."""
    tables = json.loads(case)
    tables.get("plant", {}).pop("time_limit", None)
    return tables


def stored_decisions(record: Record, controls: Sequence[str]) -> list[Decision]:
    """Each has the memory of the last, so that a run which breaks again while it repeats them keeps that."""
    steps = record.steps
    return [
        Decision(
            dict(zip(controls, steps["controls"][i].tolist(), strict=True)),
            {name: end for name, end in zip(controls, steps["ends"][i].tolist(), strict=True) if not np.isnan(end)},
            steps["status"][i],
            int(steps["iterations"][i]),
            bool(steps["failed"][i]),
            record.memory,
            float(steps["seconds"][i]),
        )
        for i in range(len(steps["time"]))
    ]


def check_agreement(earlier: Record, record: Record) -> None:
    rows = len(earlier.time)
    if not all(
        len(record.time) >= rows
        and np.allclose(signal.values, record.signals[name].values[:rows], rtol=1e-6, equal_nan=True)
        for name, signal in earlier.signals.items()
    ):
        notice("The plant or the controller did not repeat itself exactly, so this run differs from the broken one.")
