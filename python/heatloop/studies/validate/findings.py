"""The outcome of a validation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatloop.results.result import Result, record_of


@dataclass(frozen=True)
class Validation:
    """How a plant differs from the model."""

    errors: dict[str, dict[str, float]]
    """Plant minus model under the same inputs: "mean", "rms" and "max" for each output, in SI."""
    model: Result
    """The controller on the model."""
    replay: Result
    """That run's inputs on the plant."""
    plant: Result
    """The controller on the plant."""
    failures: list[str]
    """The thresholds that were exceeded."""
    report: Path


def signal_errors(model: Result, replay: Result) -> dict[str, dict[str, float]]:
    """At the replay's times, each weighted by how long it stands."""
    errors, weights = {}, np.gradient(replay.time)
    for name, signal in record_of(replay).signals.items():
        if signal.role == "output":
            error = signal.values - np.interp(replay.time, model.time, model.signals[name])
            error, counted = error[~np.isnan(error)], weights[~np.isnan(error)]
            mean, square = (float(np.average(error**power, weights=counted)) for power in (1, 2))
            errors[name] = {"mean": mean, "rms": square**0.5, "max": float(np.abs(error).max())}
    return errors
