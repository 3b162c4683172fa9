"""Go on from a stored record.

The run starts again from its beginning, so the plant need not be able to save its state: the same inputs
bring it to the same place. Only the optimiser is spared its work, by the stored decisions.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.control import Decision, Observation
from heatloop.control.nmpc import Nmpc
from heatloop.errors import InputError, notice
from heatloop.loop import Strategy
from heatloop.results.record import Record

_MUST_MATCH = {"case": "case", "data_sha256": "data", "fmu_sha256": "plant", "controller": "controller"}


def earlier_record(path: Path, about: Mapping[str, Any]) -> Record | None:
    if not path.exists():
        notice(f"There is no {path} to resume, so the run starts afresh.")
        return None
    record = Record.load(path)
    for key, what in _MUST_MATCH.items():
        if record.about[key] != about[key]:
            raise InputError(f"{path} cannot be resumed: the {what} is not the same. Run without --resume.")
    return record


def resumed(strategy: Strategy, record: Record) -> Strategy:
    if not isinstance(strategy.controller, Nmpc):
        return strategy
    return replace(strategy, controller=_Replay(strategy.controller, record))


def check_agreement(earlier: Record, record: Record) -> None:
    rows = len(earlier.time)
    if not all(
        np.allclose(s.values, record.signals[name].values[:rows], rtol=1e-6) for name, s in earlier.signals.items()
    ):
        notice("The plant or the controller did not repeat itself exactly, so this run differs from the broken one.")


class _Replay:
    def __init__(self, controller: Nmpc, record: Record) -> None:
        self._controller, self._steps, self._count = controller, record.steps, 0
        self._memory = record.memory
        controller.recall(record.memory)

    def decide(self, observation: Observation) -> Decision:
        i, steps = self._count, self._steps
        self._count += 1
        if i >= len(steps["time"]):
            return self._controller.decide(observation)
        first, last = (
            dict(zip(observation.bounds, steps[key][i].tolist(), strict=True)) for key in ("controls", "ends")
        )
        ends = {name: end for name, end in last.items() if not np.isnan(end)}
        report = steps["status"][i], int(steps["iterations"][i]), bool(steps["failed"][i])
        return Decision(first, ends, *report, self._memory, float(steps["seconds"][i]))
