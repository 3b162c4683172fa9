"""What `size` finds. `--json` prints the same."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Point:
    """One set of sizes, against the case as it stands. The figures are None where its run failed."""

    values: dict[str, float]
    """By parameter, in SI."""
    investment: float
    saving: float | None = None
    """In a year."""
    npv: float | None = None
    payback_years: float | None = None
    """The investment over the saving, without interest."""
    irr: float | None = None
    """The internal rate of return, as a share."""
    violation_hours: float | None = None
    holds_limits: bool = False
    result: Path | None = None
    doubt: float | None = None
    """Of a plan in windows: the present value of what it costs above its relaxed bound."""
    error: str | None = None


@dataclass(frozen=True)
class Split:
    """A year's gain in going from today's plant under today's rules to the best sizes under predictive control."""

    rules: str
    predictive: str | None
    """The controllers' names. A case may have no predictive one."""
    cost_today: float
    by_investment: float
    """Under today's rules."""
    by_control: float | None
    """At the best sizes."""
    by_control_alone: float | None
    """At today's sizes. It is known where sizes were judged under predictive control."""


@dataclass(frozen=True)
class Sizing:
    """`best` has today's values if nothing pays. The figures after it are those of its point."""

    best: dict[str, float]
    npv: float
    payback_years: float | None
    irr: float | None
    currency: str
    controller: str
    points: list[Point]
    split: Split | None
    notices: list[str]
    report: Path
