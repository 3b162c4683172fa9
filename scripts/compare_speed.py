"""Set this checkout's CPU time on the campus case against another's: `python scripts/compare_speed.py OTHER [--year]`.

OTHER is the `python` folder of the other checkout. The two take turns, so that a busy machine slows both.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
_TURNS = 3

_PROGRAM = """
import json, logging, sys, tempfile, time
from pathlib import Path
import heatloop
from heatloop.controllers.choice import strategy_for
from heatloop.studies.execution import execute, set_up

logging.disable(logging.WARNING)
week = heatloop.load_case(sys.argv[1])
cases = [week.with_values({"time.duration": "2 h"})]
cases += [week.with_values({"time.start": "0 h", "time.duration": "8760 h"})] if "--year" in sys.argv else [week] * 3
seconds = []
for case in cases:
    setup = set_up(case)
    strategy = strategy_for(setup, None)
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        summary = execute(setup, strategy, Path(folder)).summary
        seconds.append(time.process_time() - began)
hours = sum(summary.violation_hours.values())
print(json.dumps([min(seconds[1:]), summary.seconds_per_step, summary.cost_corrected, hours]))
"""


def measure(python: Path, options: list[str]) -> list[float]:
    """The run's CPU seconds, the median decision's, the corrected cost, and the hours out of limits."""
    command = [sys.executable, "-c", _PROGRAM, str(ROOT.parent / "shared/cases/campus-week.toml"), *options]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(python)}))


if __name__ == "__main__":
    other, *options = sys.argv[1:]
    folders = Path(other), ROOT / "python"
    turns = [[measure(folder, options) for folder in folders] for _ in range(1 if options else _TURNS)]
    theirs, ours = np.min(turns, axis=0)
    for name, before, now in zip(
        ("Run, s", "Median decision, s", "Cost", "Out of limits, h"), theirs, ours, strict=True
    ):
        print(f"{name}: {now:.6g} against {before:.6g}" + (f" ({100 * (now / before - 1):+.1f} %)" if before else ""))
