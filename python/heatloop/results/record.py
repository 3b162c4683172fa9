"""The record of a run, complete in itself, and its HDF5 file."""

import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

import h5py
import numpy as np

from heatloop.data.series import Array
from heatloop.errors import HeatLoopError, InputError

FORMAT = 1
SIDES = {-1: "min", 1: "max"}


@dataclass(frozen=True)
class Signal:
    values: Array
    role: Literal["disturbance", "control", "output"]
    unit: str = ""
    display_unit: str = ""
    description: str = ""
    means: Array | None = None
    """From each row to the next, for an output whose integral matters."""

    @property
    def held(self) -> Array:
        """The mean from each row to the next."""
        if self.means is not None:
            return self.means[:-1]
        return (self.values[:-1] + self.values[1:]) / 2 if self.role == "output" else self.values[:-1]


@dataclass(frozen=True)
class Bound:
    signal: str
    sign: int
    values: Array
    tolerance: float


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

    def save(self, path: Path) -> None:
        """The file is replaced in one move, so a crash or a full disk leaves the last whole one."""
        image = io.BytesIO()
        with h5py.File(image, "w", track_order=True) as file:
            self._write(file)
        write_whole(path, image.getbuffer())

    def _write(self, file: h5py.File) -> None:
        file.attrs.update({"format": FORMAT} | self.about)
        file.create_dataset("time", data=self.time).attrs["unit"] = "s"
        groups = {
            key: file.create_group(key, track_order=True) for key in ("signals", "means", "limits", "costs", "steps")
        }
        for name, signal in self.signals.items():
            dataset = groups["signals"].create_dataset(_key(name), data=signal.values)
            dataset.attrs.update({key: getattr(signal, key) for key in ("unit", "role", "display_unit", "description")})
            if signal.means is not None:
                groups["means"][_key(name)] = signal.means
        for bound in self.bounds:
            dataset = groups["limits"].create_dataset(f"{_key(bound.signal)}/{SIDES[bound.sign]}", data=bound.values)
            dataset.attrs["tolerance"] = bound.tolerance
        for name, terms in self.costs.items():
            groups["costs"].create_group(_key(name)).update(terms)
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
        means = {name: dataset[:] for name, dataset in _members(file["means"])}
        signals = {
            name: Signal(data[:], **data.attrs, means=means.get(name)) for name, data in _members(file["signals"])
        }
        bounds = [
            Bound(name, sign, group[side][:], float(group[side].attrs["tolerance"]))
            for name, group in _members(file["limits"])
            for sign, side in SIDES.items()
            if side in group
        ]
        costs = {name: {key: data[()] for key, data in group.items()} for name, group in _members(file["costs"])}
        steps = {name: (data.asstr() if name == "status" else data)[:] for name, data in file["steps"].items()}
        about = {key: value.item() if isinstance(value, np.generic) else value for key, value in file.attrs.items()}
        memory = {name: data[()] for name, data in file["memory"].items()}
        return cls(file["time"][:], signals, bounds, costs, steps, about, memory)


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
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise HeatLoopError(f"cannot write {path}: {error.strerror}.") from None


def _key(name: str) -> str:
    """HDF5 takes a slash for a folder."""
    return name.replace("%", "%25").replace("/", "%2F")


def _members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    return ((unquote(key), member) for key, member in group.items())
