"""The record of a run, complete in itself, and its HDF5 file."""

import io
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple
from urllib.parse import unquote

import h5py
import numpy as np

from heatloop.data.series import Array
from heatloop.errors import HeatLoopError, InputError

FORMAT = 1
SIDES = {-1: "min", 1: "max"}
_BETWEEN_ROWS = ("means", "lows", "highs")
_PAUSES = (0.02, 0.1)
"""Seconds before further tries to replace a file, since a virus scanner holds a new one for a moment."""


class HeldOpen(HeatLoopError):
    """A file cannot be replaced, because another program has it open."""


@dataclass(frozen=True)
class Signal:
    values: Array
    role: Literal["disturbance", "control", "output"]
    unit: str = ""
    display_unit: str = ""
    description: str = ""
    means: Array | None = None
    """From each row to the next, for an output. Older results have them only where a figure needs them."""
    lows: Array | None = None
    highs: Array | None = None
    """Likewise the extremes of an output that is a power, or has a cost or a limit."""

    @property
    def held(self) -> Array:
        """The mean from each row to the next."""
        if self.means is not None:  # A broken run may have rows in a fixed step that was not taken.
            return np.where(np.isnan(self.means), np.nan_to_num(self.values), self.means)[:-1]
        return (self.values[:-1] + self.values[1:]) / 2 if self.role == "output" else self.values[:-1]

    @property
    def numbers(self) -> Array:
        """The values without those that a sensor failed to give."""
        return self.values[np.isfinite(self.values)]

    @property
    def gain(self) -> float:
        """From the first row to the last."""
        return float(self.numbers[-1] - self.numbers[0]) if len(self.numbers) else 0.0

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest in the run, also between the rows where that is known."""
        lows, highs = self.lows, self.highs
        if lows is None or highs is None or np.isnan(highs).all():
            lows = highs = self.values
        return float(np.fmin.reduce(lows, initial=np.nan)), float(np.fmax.reduce(highs, initial=np.nan))


class Switched(NamedTuple):
    """What is needed to count and price the starts of a control that is on or off."""

    was_on: float
    """One if it ran before the first row, else zero."""
    start_cost: float


class Breach(NamedTuple):
    """How a limit gave way by more than its tolerance. The fields are those of a `Violation`, in seconds."""

    seconds: float
    integral: float
    first: float
    last: float
    worst: float
    worst_at: float
    bound: float


class LimitTimes(NamedTuple):
    """How long a signal was beyond the tolerance of either of its limits, and how long within it or beyond."""

    seconds_beyond: float
    seconds_at_limit: float


class Foresight(NamedTuple):
    """What a controller was told of the disturbances."""

    kind: str
    words: str
    is_perfect: bool
    step: float = 0.0
    errors: Mapping[str, Array] = {}
    """By disturbance: the root mean square in each step ahead."""


class Prediction(NamedTuple):
    """What a controller expected when it decided, for the edges of its horizon's steps.

    As in a record, an input holds from its time on, and an output is under those inputs. The last are repeated.
    """

    time: Array
    signals: Mapping[str, Array]
    at_step_ends: Mapping[str, Array] = {}
    """Each signal at the end of each step, under that step's inputs. A result does not store these."""


@dataclass(frozen=True)
class Bound:
    signal: str
    sign: int
    values: Array
    tolerance: float
    breach: Breach | None = None


@dataclass(frozen=True)
class Record:
    """`costs[signal]` has the keys of the case's `[costs]`: arrays for what varies, else numbers."""

    time: Array
    signals: dict[str, Signal]
    bounds: list[Bound] = field(default_factory=list)
    costs: dict[str, dict[str, Any]] = field(default_factory=dict)
    steps: dict[str, Any] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)
    memory: Mapping[str, Array] = field(default_factory=dict)
    """The controller's, after the last of `steps`. It is kept only until the run is complete."""
    limit_times: Mapping[str, LimitTimes] = field(default_factory=dict)
    """By signal. Early results lack these and the breaches, and are judged at their rows."""
    switched: Mapping[str, Switched] = field(default_factory=dict)
    foresight: Foresight | None = None
    predictions: Sequence[Prediction] = ()
    """In the order in which they were made. All have the same signals and length."""

    def save(self, path: Path) -> None:
        """The file is replaced in one move, so a crash or a full disk leaves the last whole one."""
        image = io.BytesIO()
        with h5py.File(image, "w", track_order=True) as file:
            self._write(file)
        write_whole(path, image.getbuffer())

    def _write(self, file: h5py.File) -> None:
        file.attrs.update({"format": FORMAT} | self.about)
        file.create_dataset("time", data=self.time).attrs["unit"] = "s"
        keys = ("signals", *_BETWEEN_ROWS, "limits", "costs", "switched", "steps")
        groups = {key: file.create_group(key, track_order=True) for key in keys}
        for name, signal in self.signals.items():
            dataset = groups["signals"].create_dataset(_key(name), data=signal.values)
            dataset.attrs.update({key: getattr(signal, key) for key in ("unit", "role", "display_unit", "description")})
            for key in _BETWEEN_ROWS:
                if (values := getattr(signal, key)) is not None:
                    groups[key][_key(name)] = values
        for bound in self.bounds:
            dataset = groups["limits"].create_dataset(f"{_key(bound.signal)}/{SIDES[bound.sign]}", data=bound.values)
            dataset.attrs.update({"tolerance": bound.tolerance} | (bound.breach._asdict() if bound.breach else {}))
        for name, times in self.limit_times.items():
            groups["limits"][_key(name)].attrs.update(times._asdict())
        for name, terms in self.costs.items():
            groups["costs"].create_group(_key(name)).update(terms)
        for name, unit in self.switched.items():
            groups["switched"].create_group(_key(name)).attrs.update(unit._asdict())
        if self.foresight:
            told, facts = file.create_group("forecast", track_order=True), self.foresight._asdict()
            told.update({_key(name): errors for name, errors in facts.pop("errors").items()})
            told.attrs.update(facts)
        if self.predictions:
            group = file.create_group("predictions")
            group["time"], signals = [each.time for each in self.predictions], group.create_group("signals", True)
            for name in self.predictions[0].signals:
                signals[_key(name)] = [each.signals[name] for each in self.predictions]
        file.create_group("memory").update(self.memory)
        for name, values in self.steps.items():
            groups["steps"][name] = np.array(values, dtype=h5py.string_dtype()) if name == "status" else values

    @classmethod
    def load(cls, path: Path) -> "Record":
        if not path.is_file():
            raise InputError(f"there is no file {path}.")
        try:
            with h5py.File(path, "r") as file:
                if file.attrs["format"] > FORMAT:
                    raise InputError(f"{path} has format {file.attrs['format']}, from a newer HeatLoop. Upgrade it.")
                return cls._read(file)
        except (OSError, KeyError, TypeError):
            raise InputError(f"{path} is not a HeatLoop result, or is damaged.") from None

    @classmethod
    def _read(cls, file: h5py.File) -> "Record":
        between: dict[str, Any] = {
            key: {name: data[:] for name, data in _members(file.get(key, {}))} for key in _BETWEEN_ROWS
        }
        signals = {
            name: Signal(data[:], **data.attrs, **{key: found.get(name) for key, found in between.items()})
            for name, data in _members(file["signals"])
        }
        times = {name: found for name, group in _members(file["limits"]) if (found := _stored(LimitTimes, group))}
        bounds = [
            Bound(name, sign, group[side][:], float(group[side].attrs["tolerance"]), _stored(Breach, group[side]))
            for name, group in _members(file["limits"])
            for sign, side in SIDES.items()
            if side in group
        ]
        costs = {name: {key: data[()] for key, data in group.items()} for name, group in _members(file["costs"])}
        steps = {name: (data.asstr() if name == "status" else data)[:] for name, data in file["steps"].items()}
        about = {key: value.item() if isinstance(value, np.generic) else value for key, value in file.attrs.items()}
        memory = {name: data[()] for name, data in file["memory"].items()}
        switched = {name: _stored(Switched, group) for name, group in _members(file.get("switched", {}))}
        told = _foresight(file), _predictions(file.get("predictions"))
        return cls(file["time"][:], signals, bounds, costs, steps, about, memory, times, switched, *told)


def _predictions(group: h5py.Group | None) -> list[Prediction]:
    if group is None:
        return []
    signals = {name: data[:] for name, data in _members(group["signals"])}
    return [Prediction(time, {n: rows[i] for n, rows in signals.items()}) for i, time in enumerate(group["time"][:])]


def _foresight(file: h5py.File) -> Foresight | None:
    """Early results have it only in their case."""
    if (told := file.get("forecast")) is not None:
        facts, errors = told.attrs, {name: data[:] for name, data in _members(told)}
        return Foresight(facts["kind"], facts["words"], bool(facts["is_perfect"]), float(facts["step"]), errors)
    if file.attrs["kind"] not in ("predictive", "plan"):
        return None
    keys = json.loads(file.attrs["case"])["controllers"].get(file.attrs["controller"], {})
    kind = "perfect" if file.attrs["kind"] == "plan" else keys.get("forecast", "persistence")
    return Foresight(kind, kind, kind == "perfect")


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Write all of a file or leave it as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            _replace(path, partial)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise HeatLoopError(f"cannot write {path}: {error.strerror}.") from None


def _replace(path: Path, partial: Path) -> None:
    """Windows does not replace a file that is open."""
    for pause in (0.0, *_PAUSES):
        time.sleep(pause)
        try:
            partial.replace(path)
            return
        except PermissionError:
            if not path.is_file():
                raise
    raise HeldOpen(f"cannot replace {path}. Close the program that has it open.")


def _stored(kind: Any, node: Any) -> Any:
    """A named tuple of numbers from the attributes of the same names, if they are there."""
    return kind(*(float(node.attrs[key]) for key in kind._fields)) if kind._fields[0] in node.attrs else None


def _key(name: str) -> str:
    """HDF5 takes a slash for a folder."""
    return name.replace("%", "%25").replace("/", "%2F")


def _members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    return ((unquote(key), member) for key, member in group.items())
