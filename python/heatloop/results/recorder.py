"""Collect a run's rows and what happens between them, and keep its file up to date."""

import json
import os
import time
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from heatloop import interrupts
from heatloop.data.series import INSTANT, Array
from heatloop.errors import notice
from heatloop.problem import Follow, Problem, Profile, Values
from heatloop.results.peaks import meters
from heatloop.results.record import Bound, Foresight, HeldOpen, Prediction, Record, Signal, Switched
from heatloop.results.tally import Tally

_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_OF_TIME_FOR_SAVING = 0.02
"""A large record is saved less often, so that saving takes no more than this share of the run."""
_NUMBERS_IN_A_BATCH = 80_000
"""Tallied at once: enough to pay for NumPy's calls, and few enough to stay in the processor's cache."""
_STEP_TYPES = {"time": float, "seconds": float, "iterations": int, "failed": bool}


class Recorder:
    """The plant's `Observer`. Room for all rows is taken at the start.

    Without a `path` it is silent, and saves nothing.
    """

    def __init__(
        self,
        problem: Problem,
        times: Array,
        path: Path | None,
        about: Mapping[str, Any],
        foresight: Callable[[], Foresight | None] = lambda: None,
        notices: Sequence[str] = (),
    ) -> None:
        self._foresight = foresight
        self._problem, self.times, self.about = problem, times.copy(), dict(about)
        self.path = self._wanted_path = path
        """Where the record was last saved."""
        self._folder = Path.cwd()  # A plant or a controller may leave it.
        self._values = np.full((len(times), len(problem.signals)), np.nan, order="F")
        columns = dict(zip(problem.signals, self._values.T, strict=True))
        self._columns = {name: i for i, name in enumerate(problem.signals)}
        self._tally = Tally(
            problem, times, {name: columns[name] for name in (*problem.disturbances, *problem.controls)}
        )
        self.traced, self.closely_traced = self._tally.traced, self._tally.closely_traced
        self._samples: list[Array] = []
        self._sample_count = self._samples_before_row = 0
        self._steps, self._statuses = array("d"), list[str]()
        """For each decision: the _STEP_TYPES, the controls, and the ends of their ramps."""
        self._no_ends = [np.nan] * len(problem.controls)
        self._decided: tuple[int, Mapping[str, Array]] = 0, {}
        self._notices = list(dict.fromkeys(notices))
        self._meters = meters(problem)
        self.predictions: list[Prediction] = []
        self._traced_meters = [name for name in self._meters if name in self.traced]
        self.rows = self.rows_on_disk = 0
        self.is_complete = False
        self._due = 0.0

    def row(self, signals: Values) -> None:
        self._values[self.rows] = list(map(signals.__getitem__, self._problem.signals))
        for name, meter in self._meters.items():
            meter.read(self.times[self.rows], signals[name])
        self.rows, self._samples_before_row = self.rows + 1, len(self._samples)

    @contextmanager
    def quiet_rows(self, count: int, outputs: Sequence[str]) -> Iterator[list[list[float]]]:
        """Up to so many rows with the last one's inputs. The block fills a list with their outputs, in this order."""
        first, passed = self.rows, list[list[float]]()
        self._values[first : first + count] = self._values[first - 1]  # The tally may need the inputs meanwhile.
        try:
            yield passed
        finally:
            if passed:
                self._values[first : first + len(passed), [self._columns[name] for name in outputs]] = passed
                for name, meter in self._meters.items():
                    meter.read(-np.inf, np.fmax.reduce(self._values[first : first + len(passed), self._columns[name]]))
                self.rows, self._samples_before_row = first + len(passed), len(self._samples)

    def peaks_at(self, now: float) -> dict[str, float]:
        """So far in its period, of each signal with a peak charge."""
        return {name: meter.read(now) for name, meter in self._meters.items()}

    def last_row(self, time: float, signals: Values) -> None:
        """At a time of the plant's choosing, no later than the next row's."""
        if self.rows and time <= self.times[self.rows - 1] + INSTANT:
            self.rows -= 1
        elif time < self.times[self.rows] - INSTANT:
            self.times[self.rows] = time
        self.row(signals)

    def trace(self, samples: Array) -> None:
        if len(samples):
            self._samples.append(samples)
            self._sample_count += len(samples)
            for name in self._traced_meters:
                self._meters[name].read(-np.inf, np.fmax.reduce(samples[:, 1 + self.traced.index(name)]))
            if self._sample_count * samples.shape[1] > _NUMBERS_IN_A_BATCH:
                self._tally_samples(len(self._samples))

    def note(self, message: str) -> None:
        if message not in self._notices:
            self._notices.append(message)
            if self.path:
                notice(message)

    def note_gap(self, name: str) -> None:
        self.note(
            f"At times the plant gave no number for {name}. Those readings are skipped, and in the figures the last "
            "good value stands for them."
        )

    def step(self, memory: Mapping[str, Array], controls: Values, ends: Values, status: str, *report: float) -> None:
        """A decision that begins with the next row. `report` has its seconds, its iterations and whether it failed."""
        count, names = self._decided[0], self._problem.controls
        ramps = [ends.get(name, np.nan) for name in names] if ends else self._no_ends
        self._steps.extend([self.times[self.rows], *report, *map(controls.__getitem__, names), *ramps])
        self._statuses.append(status)
        self._decided = count + 1, memory  # In one move, so that Ctrl-C cannot part them.

    @contextmanager
    def plain_steps(self, signals: Mapping[str, Array], controls: Array, seconds: Array) -> Iterator[None]:
        """Many rows, each with a decision that has no ramps and nothing to report. `peaks_at` does not count them.

        The block gives their samples.
        """
        rows = slice(self.rows, self.rows + len(seconds))
        for column, name in zip(self._values.T, self._problem.signals, strict=True):
            column[rows] = signals[name]
        reports = np.zeros((len(seconds), len(_STEP_TYPES)))
        reports[:, 0], reports[:, 1] = self.times[rows], seconds
        self._steps.frombytes(np.hstack([reports, controls, np.full_like(controls, np.nan)]).tobytes())
        self._statuses += ["ok"] * len(seconds)
        self._decided, self.rows = (self._decided[0] + len(seconds), {}), rows.stop
        yield
        self._samples_before_row = len(self._samples)

    def save_if_due(self) -> None:
        if time.monotonic() > self._due and self.rows > self.rows_on_disk and self.path:
            began = time.monotonic()
            self.save(self.record())
            self._due = began + max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - began) / _SHARE_OF_TIME_FOR_SAVING)

    def save(self, record: Record) -> None:
        """While another program holds the file open, as a viewer on Windows does, the record goes beside it."""
        assert self._wanted_path
        path, spare = self._wanted_path, self._wanted_path.with_stem(f"{self._wanted_path.stem}-{os.getpid()}")
        with interrupts.deferred():
            try:
                record.save(self._folder / path)
                with suppress(OSError):
                    (self._folder / spare).unlink(missing_ok=True)
            except HeldOpen:
                if self.path != spare:
                    notice(f"Another program holds {path} open. Until it lets go, the result is written to {spare}.")
                path = spare
                record.save(self._folder / path)
            self.path, self.rows_on_disk = path, self.rows

    def record(self) -> Record:
        """Up to the last row."""
        self._tally_samples(self._samples_before_row)
        problem, tally, rows = self._problem, self._tally, self.rows
        for name in sorted(tally.gaps):
            self.note_gap(name)
        signals = {
            name: self._signal(name, values) for name, values in zip(problem.signals, self._values.T, strict=True)
        }
        # Nothing begins at the end of the run, so its row keeps the bounds and prices of the one before.
        moments = np.append(self.times[:-1], self.times[-2])

        def by_row(profile: Profile) -> Array:
            if isinstance(profile, Follow):
                return profile.scale * signals[profile.signal].values
            return profile.sample(moments[: max(rows, 1)])[:rows]

        bounds, limit_times = [], {}
        for judge in tally.judges:
            with interrupts.deferred():
                limit_times[judge.limits[0].signal], tolerances, breaches = judge.findings()
            for limit, tolerance, breach in zip(judge.limits, tolerances, breaches, strict=True):
                bounds.append(Bound(limit.signal, limit.sign, by_row(limit.bound), tolerance, breach))
        costs: dict[str, dict[str, Any]] = {
            name: {key: by_row(term) if isinstance(term, Profile) else term for key, term in vars(cost).items() if term}
            for name, cost in problem.costs.items()
        }
        for name, squares in tally.mean_squares(rows).items():
            costs[name]["mean_square"] = squares
        count, memory = self._decided
        steps = self._first_steps(count)
        about = {
            "title": problem.title,
            "currency": problem.currency or "",
            "co2_price": problem.co2_price,
            "origin": problem.origin.isoformat() if problem.origin else "",
            "timezone": getattr(problem.origin and problem.origin.tzinfo, "key", ""),
            "stop": problem.stop,
            "complete": self.is_complete,
            "notices": json.dumps(self._notices),
        }
        memory = {} if self.is_complete else memory
        switched = {
            name: Switched(float(control.start != 0), control.start_cost)
            for name, control in problem.controls.items()
            if control.is_discrete
        }
        about |= self.about
        told = self._foresight(), tuple(self.predictions)
        return Record(self.times[:rows], signals, bounds, costs, steps, about, memory, limit_times, switched, *told)

    def _first_steps(self, count: int) -> dict[str, Any]:
        width = len(_STEP_TYPES) + 2 * len(self._no_ends)
        table = np.array(self._steps)[: count * width].reshape(count, width)
        steps: dict[str, Any] = {
            key: column.astype(kind) for (key, kind), column in zip(_STEP_TYPES.items(), table.T, strict=False)
        }
        controls, ends = np.hsplit(table[:, len(_STEP_TYPES) :], 2)
        return steps | {"status": np.array(self._statuses[:count], dtype=object), "controls": controls, "ends": ends}

    def _signal(self, name: str, values: Array) -> Signal:
        problem, tally, rows = self._problem, self._tally, self.rows
        variable, means = problem.signals[name], tally.means(name, rows)
        return Signal(
            values[:rows],
            "control" if name in problem.controls else "disturbance" if name in problem.disturbances else "output",
            variable.unit or "",
            variable.display_unit or "",
            variable.description,
            values[:rows] if means is None and name in problem.outputs else means,
            *(extremes[name][:rows] if name in extremes else None for extremes in (tally.lows, tally.highs)),
        )

    def _tally_samples(self, arrays: int) -> None:
        if arrays:
            with interrupts.deferred():
                samples, self._samples = np.concatenate(self._samples[:arrays]), self._samples[arrays:]
                self._sample_count, self._samples_before_row = self._sample_count - len(samples), 0
                self._tally.add(samples)
