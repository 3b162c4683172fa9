"""Confidence intervals over seeded repeats."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from heatloop.reports import display
from heatloop.reports.key_figures import key_figures
from heatloop.reports.table import Row
from heatloop.results.result import Result

Intervals = dict[str, dict[str, dict[str, float]]]


def intervals(results: Sequence[Result]) -> Intervals:
    """By controller and figure: the "mean", and the "low" and "high" ends of its 95 % interval (Student's)."""
    samples: dict[str, dict[str, list[float]]] = {}
    for result in results:
        for (label, unit), value in key_figures(result).items():
            samples.setdefault(result.summary.controller, {}).setdefault(f"{label} ({unit})", []).append(value)
    return {name: {label: _interval(values) for label, values in figures.items()} for name, figures in samples.items()}


def interval_rows(found: Intervals) -> Iterator[Row]:
    for label in next(iter(found.values())):
        pairs = [
            (figures[label]["mean"], figures[label]["high"] - figures[label]["mean"]) for figures in found.values()
        ]
        cells = display.column(number for pair in pairs for number in pair)
        yield Row(label, "", [f"{mean} ± {half}" for mean, half in zip(cells[::2], cells[1::2], strict=True)])


def _interval(values: list[float]) -> dict[str, float]:
    mean, half = np.mean(values), stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values))
    return {"mean": float(mean), "low": float(mean - half), "high": float(mean + half)}
