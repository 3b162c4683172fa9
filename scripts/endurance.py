"""Many short runs in one process, and many Ctrl-Cs: `python scripts/endurance.py [CASE]`. It needs psutil."""

import logging
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

import heatloop

RUNS, INTERRUPTIONS = 2000, 20
_WARM_UP_RUNS = 5
_LATEST_PRESS = 0.8
"""The share of a run by which the timer for Ctrl-C is set."""


def growth(runs: int, case: heatloop.Case) -> float:
    """The bytes that each run leaves behind, in this process and its children."""
    process, sizes = psutil.Process(), []
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(_WARM_UP_RUNS + runs):
            heatloop.run(case, output=Path(scratch, "run"))
            shutil.rmtree(Path(scratch, "run"))
            sizes.append(sum(member.memory_info().rss for member in (process, *process.children())))
    return float(np.median(np.diff(sizes[_WARM_UP_RUNS:])) if runs < 100 else (sizes[-1] - sizes[_WARM_UP_RUNS]) / runs)


def interruptions(count: int, case: heatloop.Case) -> int:
    """How many runs stop on a Ctrl-C at a random moment, and end as an unbroken one when they are resumed."""
    random, passed = np.random.default_rng(0), 0
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        whole = heatloop.run(case, output=Path(scratch, "whole"))
        for number in range(count):
            folder = Path(scratch, str(number))
            if _stops(case, folder, random.uniform(0, _LATEST_PRESS), random.uniform(0, 0.01)):
                resumed = heatloop.run(case, output=folder, resume=True)
                passed += resumed.to_dataframe().equals(whole.to_dataframe())
    signal.signal(signal.SIGINT, before)
    return passed


def _stops(case: heatloop.Case, folder: Path, share: float, delay: float) -> bool:
    """The press comes `delay` seconds after this share of the run, so it lands anywhere, also inside C."""
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))

    def progress(_: str, done: float) -> None:
        if done >= share and timer.ident is None:
            timer.start()
        if done == 1:  # However fast the machine is, the run does not end first.
            timer.join()
            time.sleep(delay)

    try:
        heatloop.run(case, output=folder, progress=progress)
    except KeyboardInterrupt:
        return True
    return False


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    chosen = heatloop.load_case(sys.argv[1] if sys.argv[1:] else "supplier-consumer")
    print(f"{interruptions(INTERRUPTIONS, chosen)} of {INTERRUPTIONS} Ctrl-Cs stopped the run, and it resumed.")
    left = growth(RUNS, chosen.with_values({"time.duration": "2 h"}))
    print(f"Each of {RUNS:,} short runs left {left / 1000:.1f} kB behind.")
