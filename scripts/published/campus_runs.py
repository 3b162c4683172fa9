"""Runs on the measured campus load, each of which changes one thing."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import heatloop
from heatloop import bundled

SHARED = Path(__file__).resolve().parents[3] / "shared"
CAMPUS = SHARED / "cases" / "campus-week.toml"
ABSENT = "The measured data, `../shared/data`, are absent."


class Row(NamedTuple):
    label: str
    controller: dict[str, Any]
    against: str = ""
    """The label of the row from which it differs in one thing."""


def controllers_of_the_example() -> dict[str, Any]:
    return tomllib.loads(bundled.examples()["robust-month"].read_text(encoding="utf-8"))["controllers"]


def run_rows(case: heatloop.Case, rows: Sequence[Row]) -> list[heatloop.Result]:
    return [
        heatloop.run(case.with_values({"controllers": {"only": row.controller}}), output=f"row-{number}")
        for number, row in enumerate(rows)
    ]


def hours_out(result: heatloop.Result) -> float:
    return sum(result.summary.violation_hours.values())
