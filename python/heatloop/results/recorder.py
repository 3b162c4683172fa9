"""Collect a run's rows, and keep its file up to date."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heatloop.data.series import Array
from heatloop.problem import RELATIVE_TOLERANCE, Follow, Problem, Profile, Values
from heatloop.results.record import Bound, Record, Signal

_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME_FOR_SAVING = 0.02
"""A large record is saved less often, so that saving takes no more than this share of the run."""
_STEP_TYPES = {"time": float, "seconds": float, "iterations": int, "failed": bool, "status": object}


class Recorder:
    """Room for all rows is taken at the start, so memory does not grow with the run."""

    def __init__(self, problem: Problem, times: Array, decisions: int, path: Path, about: Mapping[str, Any]) -> None:
        self._problem, self.times, self._path, self.about = problem, times, path, dict(about)
        self.averaged = [
            name
            for name in problem.outputs
            if problem.signals[name].unit == "W" or (name in problem.costs and not problem.costs[name].final)
        ]
        """Outputs whose mean over each row is wanted."""
        self._values = np.full((len(times), len(problem.signals)), np.nan, order="F")
        self._means = np.full((len(times), len(self.averaged)), np.nan, order="F")
        self._steps: dict[str, Any] = {key: np.full(decisions, 0, kind) for key, kind in _STEP_TYPES.items()}
        self._steps |= {key: np.full((decisions, len(problem.controls)), np.nan) for key in ("controls", "ends")}
        self._decided: tuple[int, Mapping[str, Array]] = 0, {}
        self.rows = self.rows_on_disk = 0
        self._due = 0.0

    def row(self, signals: Values) -> None:
        self._values[self.rows] = [signals[name] for name in self._problem.signals]
        self.rows += 1

    def means(self, values: list[float]) -> None:
        """From the latest row to the next."""
        self._means[self.rows - 1] = values

    def step(self, memory: Mapping[str, Array], controls: Values, ends: Values, **report: Any) -> None:
        """A decision that begins with the next row."""
        count, steps = self._decided[0], self._steps
        for key, value in report.items():
            steps[key][count] = value
        steps["time"][count] = self.times[self.rows]
        steps["controls"][count] = [controls[name] for name in self._problem.controls]
        if ends:
            steps["ends"][count] = [ends.get(name, np.nan) for name in self._problem.controls]
        self._decided = count + 1, memory  # In one move, so that Ctrl-C cannot part them.

    def save_if_due(self) -> None:
        if time.monotonic() > self._due and self.rows > self.rows_on_disk:
            self.save()

    def save(self) -> Record:
        began = time.monotonic()
        record = self._record()
        record.save(self._path)
        self.rows_on_disk = self.rows
        self._due = began + max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - began) / _SHARE_OF_TIME_FOR_SAVING)
        return record

    def _record(self) -> Record:
        problem, times = self._problem, self.times[: self.rows]
        means = dict(zip(self.averaged, self._means[: self.rows].T, strict=True))
        signals = {
            name: Signal(
                values,
                "control" if name in problem.controls else "disturbance" if name in problem.disturbances else "output",
                variable.unit or "",
                variable.display_unit or "",
                variable.description,
                means.get(name),
            )
            for (name, variable), values in zip(problem.signals.items(), self._values[: self.rows].T, strict=True)
        }
        # Nothing begins at the end of the run, so its row keeps the bounds and prices of the one before.
        moments = np.append(self.times[:-1], self.times[-2])

        def by_row(profile: Profile) -> Array:
            if isinstance(profile, Follow):
                return profile.scale * signals[profile.signal].values
            return profile.sample(moments)[: self.rows]

        bounds = []
        for limit in problem.limits:
            values, tolerance = by_row(limit.bound), limit.tolerance
            if tolerance is None:
                size = np.abs(values).max(initial=0) or np.abs(signals[limit.signal].values).max(initial=0)
                tolerance = RELATIVE_TOLERANCE * size
            bounds.append(Bound(limit.signal, limit.sign, values, tolerance))
        costs = {
            name: {
                key: term if isinstance(term, float | bool) else by_row(term)
                for key, term in vars(cost).items()
                if term
            }
            for name, cost in problem.costs.items()
        }
        count, memory = self._decided
        steps = {key: values[:count] for key, values in self._steps.items()}
        about = {
            "title": problem.title,
            "currency": problem.currency or "",
            "co2_price": problem.co2_price,
            "origin": problem.origin.isoformat() if problem.origin else "",
            "timezone": getattr(problem.origin and problem.origin.tzinfo, "key", ""),
            "stop": problem.stop,
            "complete": self.rows == len(self.times),
        }
        return Record(times, signals, bounds, costs, steps, about | self.about, {} if about["complete"] else memory)
