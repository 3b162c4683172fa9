"""Ctrl-C, a kill, a crash and a full disk lose nothing, and a resumed run ends as an unbroken one."""

import errno
import math
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import pytest

import endurance
import heatloop
from heatloop.controllers.predictive.law import Nmpc
from support import HOUR, cli_json, example, refusal, store_case

NOISY = {"time.duration": "1 d", "plant.noise": "0.1 K"}


def interrupt_at(limit):
    def progress(_, share):
        if share > limit:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    ("name", "controller", "changes"),
    [
        ("supplier-consumer", "nmpc", NOISY),
        ("supplier-consumer", "pi", NOISY | {"time.duration": "3 h"}),
        ("industry-cluster", "nmpc", {"time.duration": "3 h"}),
        ("heat-pump", "nmpc", {"time.duration": "1 d"}),
        ("robust-month", "trimmed", {"time.duration": "8 h", "time.start": "40 d"}),
    ],
)
def test_a_run_that_is_interrupted_twice_ends_as_an_unbroken_one(name, controller, changes):
    case = example(name, changes)
    whole = heatloop.run(case, controller=controller, output="whole")
    for limit in (0.31, 0.1, 0.67):
        with pytest.raises(KeyboardInterrupt, match="--resume"):
            heatloop.run(case, controller=controller, output="broken", resume=True, progress=interrupt_at(limit))
    broken, start = heatloop.load_result("broken"), whole.time[0]
    next_row = whole.time[len(broken.time)]
    assert 0 < next_row - start - 0.67 * (whole.time[-1] - start) <= HOUR  # Progress is told at each step at least.
    assert (
        heatloop.run(case, controller=controller, output="broken", resume=True)
        .to_dataframe()
        .equals(whole.to_dataframe())
    )


def test_resuming_solves_only_what_is_left(monkeypatch):
    case, times, solve = store_case(), [], Nmpc._decide_anew
    with pytest.raises(KeyboardInterrupt):
        heatloop.run(case, progress=interrupt_at(0.4))
    monkeypatch.setattr(Nmpc, "_decide_anew", lambda self, seen: times.append(seen.time / 3600) or solve(self, seen))
    assert heatloop.run(case, resume=True).summary.cost == pytest.approx(22, abs=0.01)
    assert heatloop.run(case, resume=True).summary.complete
    assert times == [2, 3]


def test_a_changed_case_or_changed_data_cannot_be_resumed():
    with pytest.raises(KeyboardInterrupt):
        heatloop.run(store_case(), progress=interrupt_at(0.4))
    assert "the case is not the same" in refusal("run", "case.toml", "--resume", "--set", "disturbances.load=1 kW")
    store_case(prices=range(8))
    assert "the data is not the same" in refusal("run", "case.toml", "--resume")


STOPS_HALF_WAY = """
import os, signal
from heatloop.cli import console, main
def progress(self, name, share):
    if share == 0.5:
        os.kill(os.getpid(), signal.SIGSTOP)
console.Console.progress = progress
signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background inherits it as ignored.
main()
"""


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSEGV, signal.SIGINT])
def test_after_a_signal_the_file_opens_and_the_run_resumes(fault):
    arguments = "run", "robust-month", "--controller", "nominal", "--set", "time.duration=1 d"
    command = [sys.executable, "-c", STOPS_HALF_WAY, *arguments, "-o", "out"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
    assert "another run is writing" in refusal(*arguments, "-o", "out")
    process.send_signal(fault)
    process.send_signal(signal.SIGCONT)
    assert "Traceback" not in process.communicate()[1]
    with h5py.File("out/result.h5") as file:
        assert len(file["signals/T_tank"]) == len(file["time"]) > 0
        assert not file.attrs["complete"]
    assert cli_json(*arguments, "-o", "out", "--resume")["cost"] == cli_json(*arguments)["cost"]


def test_a_full_disk_leaves_the_last_whole_file(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    case = store_case()
    with monkeypatch.context() as patch, pytest.raises(heatloop.HeatLoopError, match="No space left"):
        heatloop.run(case, progress=lambda _, share: share > 0.4 and patch.setattr(os, "fsync", full))
    assert not heatloop.load_result("runs/case").summary.complete
    assert heatloop.run(case, resume=True).summary.cost == pytest.approx(22, abs=0.01)


def test_runs_that_start_together_share_a_new_cache(tmp_path):
    environment = os.environ | {"HEATLOOP_CACHE": str(tmp_path / "cache")}
    commands = [[sys.executable, "-m", "heatloop", "run", "tutorial", "-o", name] for name in "abc"]
    processes = [subprocess.Popen(command, env=environment) for command in commands]
    assert [process.wait() for process in processes] == [0, 0, 0]
    frames = [heatloop.load_result(name).to_dataframe() for name in "abc"]
    assert frames[0].equals(frames[1]) and frames[0].equals(frames[2])


@pytest.mark.parametrize("outcome", ["goes on", "fails"])
def test_a_ctrl_c_that_is_swallowed_still_stops_the_run_and_spoils_no_decision(monkeypatch, outcome):
    def swallowing(self, seen):
        if seen.time == 7200:
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            return {"buy": 0.0} if outcome == "goes on" else 1 / 0
        return solve(self, seen)

    case, solve, before = store_case(), Nmpc._decide_anew, signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="record up to 1 h"):
        patch.setattr(Nmpc, "_decide_anew", swallowing)
        heatloop.run(case)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert heatloop.run(case, resume=True).summary.cost == pytest.approx(22, abs=0.01)


def test_ctrl_c_at_random_moments_stops_the_run_and_it_resumes():
    assert endurance.interruptions(2, example("tutorial")) == 2


def test_short_runs_leave_no_memory_behind():
    assert endurance.growth(10, store_case()) < 0.5e6


def test_while_a_viewer_holds_the_result_open_it_is_written_beside_it(monkeypatch, caplog):
    def as_on_windows(source, target):
        if Path(target).name == "result.h5" and Path(target).exists():
            raise PermissionError(errno.EACCES, "Access is denied")
        return os.rename(source, target)  # noqa: PTH104

    case = store_case()
    heatloop.run(case, output="warm")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    result = heatloop.run(case)
    assert heatloop.load_result(result.path).summary.cost == pytest.approx(22, abs=0.01)
    assert f"the result is written to {result.path}" in caplog.text


@pytest.mark.parametrize("failing", [0.0, 7200.0])
def test_a_reading_that_is_no_number_is_skipped(failing):
    class Store:
        def start(self, time, inputs):
            self.time, self.energy = time, 0.0
            return self.apply(inputs)

        def apply(self, inputs):
            self.net = inputs["buy"] - inputs["load"]
            return self.advance(self.time)

        def advance(self, time):
            self.time, self.energy = time, self.energy + self.net * (time - self.time)
            return {"E": math.nan if time == failing else self.energy}

    summary = heatloop.run(store_case({"costs.E.final": "0.001 EUR/MWh"}), plant=Store()).summary
    assert (summary.cost_corrected, summary.solver_failures, summary.violations) == (pytest.approx(22, abs=0.01), 0, [])
    assert "no number for E" in summary.notices[0]
