"""This checkout against the first release, through the public functions that both have."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.measurements import FACTORS, Figures, as_multistage
from published.campus_runs import CAMPUS, controllers_of_the_example

COMMIT = "b6caee9"
ROOT = Path(__file__).resolve().parents[2]

_PROGRAM = """
import json, logging, sys, tempfile, time
import heatloop

logging.disable(logging.WARNING)
case = heatloop.load_case(sys.argv[1]).with_values(json.loads(sys.argv[2]))
for changes in {"time.duration": "2 h"}, {}:  # The first fills the caches.
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        summary = heatloop.run(case.with_values(changes), output=folder).summary
        whole = time.perf_counter() - began
hours = sum(summary.violation_hours.values())
print(json.dumps({"whole": whole, "median": summary.seconds_per_step, "cost": summary.cost_corrected, "hours": hours}))
"""


def cases() -> dict[str, tuple[dict[str, Any], str]]:
    """The changes to the campus week, and the time that counts."""
    pi = controllers_of_the_example()["pi"]
    tree = as_multistage({"Q_demand": FACTORS, "Q_supply": FACTORS})
    return {
        "NMPC's median step in the week": ({}, "median"),
        "The same with 25 scenarios, for two days": (tree | {"time.start": "5376 h", "time.duration": "2 d"}, "median"),
        "Four weeks of PI, in steps of 30 s": ({"controllers": {"pi": pi}, "time.duration": "28 d"}, "whole"),
        "A year of NMPC": ({"time.start": "0 h", "time.duration": "8760 h"}, "whole"),
    }


def side_by_side(changes: dict[str, Any], key: str, turns: int = 3) -> tuple[Figures, Figures]:
    """The release's quickest run, and this checkout's. They take turns, so that a busy machine slows both."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "python", "modelica", "examples"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        runs = [(_run(Path(folder), changes), _run(ROOT, changes)) for _ in range(turns)]
    before, now = (min(side, key=lambda run: run[key]) for side in zip(*runs, strict=True))
    return before, now


def _run(checkout: Path, changes: dict[str, Any]) -> Figures:
    command = [sys.executable, "-c", _PROGRAM, str(CAMPUS), json.dumps(changes)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout / "python")}))
