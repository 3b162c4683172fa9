"""Sweeps, on local processes and on a Dask scheduler with workers on loopback."""

import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import heatloop
from heatloop.cli.case_options import value_lists
from heatloop.errors import HeatLoopError
from heatloop.executor import Executor
from support import cli_json, example, refusal, store_case

CRASHING = """
import os, pathlib
class Crashing:
    def __init__(self, power, mark):
        self.power = power
        if power == 0 and not pathlib.Path(mark).exists():
            pathlib.Path(mark).touch()
            os._exit(1)
    def decide(self, observation):
        return {"buy": self.power}
"""


def test_a_sweep_covers_every_combination_and_keeps_going_past_a_failure():
    store_case()
    vary = "--vary", "disturbances.load=100 kW,200 kW,3 kg", "--vary", "limits.E.max=1,0 MWh"
    answer = cli_json("sweep", "case.toml", "--plan", *vary, status=1)
    rows = list(csv.DictReader(Path(answer["table"]).read_text().splitlines()))
    assert [float(row["cost"]) for row in rows[:4]] == pytest.approx([4, 16, 8, 32], abs=0.01)
    assert [row["limits.E.max"] for row in rows[:2]] == ["1 MWh", "0 MWh"]
    assert all("kg does not convert to W" in row["error"] for row in rows[4:])
    assert "failed" in Path(answer["report"]).read_text(encoding="utf-8")


def test_a_larger_tank_needs_less_peak_heat_and_dumps_less():
    case = example("industry-cluster", {"controllers.nmpc.method": "collocation"})
    table = heatloop.sweep(case, {"model.parameters.V_tank": ["100 m3", "172 m3", "300 m3"]}, plan=True)
    for column in ("energy_MWh.Q_peak", "energy_MWh.Q_dump"):
        assert (table[column].diff()[1:] < -0.5).all()
    assert table["hours_at_limit.T_tank"].max() > 0


def test_a_sweep_runs_again_only_what_is_new_or_changed():
    case, key = store_case(), "disturbances.load"
    first = Path(heatloop.sweep(case, {key: ["100 kW"]}, workers=1)["result"][0])
    written = first.stat().st_mtime_ns
    assert Path(heatloop.sweep(case, {key: ["100 kW", "200 kW"]}, workers=1)["result"][0]) == first
    assert first.stat().st_mtime_ns == written
    changed = heatloop.sweep(store_case(prices=range(8, 0, -1)), {key: ["100 kW"]}, workers=1)
    assert changed["cost"][0] == pytest.approx(2.6, abs=0.01)


def test_a_sweep_that_cannot_start_is_bad_input():
    store_case()
    assert "Did you mean duration?" in refusal("sweep", "case.toml", "--vary", "time.duraton=1,2 h")
    many = ",".join(map(str, range(101)))
    assert "10,201 points" in refusal("sweep", "case.toml", "--vary", f"seed={many}", "--vary", f"title={many}")


def test_text_that_a_spreadsheet_would_run_is_written_as_text():
    heatloop.sweep(store_case(), {"title": ["=1+1", "+1+1", "-1+1", "-5 kW"]}, workers=1)
    rows = list(csv.DictReader(Path("runs/case/sweep/sweep.csv").read_text().splitlines()))
    assert [row["title"] for row in rows] == ["'=1+1", "'+1+1", "'-1+1", "-5 kW"]


@pytest.mark.parametrize(
    ("text", "values"),
    [("1,2.5", [1, 2.5]), ("1,2 m3/h", ["1 m3/h", "2 m3/h"]), ("a,b", ["a", "b"]), ("[1,2],[3]", [[1, 2], [3]])],
)
def test_values_to_vary_are_read_as_written(text, values):
    assert value_lists([f"k={text}"]) == {"k": values}


def test_a_task_that_always_kills_its_worker_costs_only_itself():
    def work(number):
        return os._exit(1) if number == 2 else number**2

    with Executor(2) as executor:
        answers = dict(executor.map(work, range(5)))
    assert isinstance(answers.pop(2), HeatLoopError)
    assert answers == {0: 0, 1: 1, 3: 9, 4: 16}


@pytest.fixture
def scheduler(tmp_path_factory):
    """Two workers, each with a folder and a cache of its own."""
    folders = [tmp_path_factory.mktemp("dask") for _ in range(3)]
    file = folders[0] / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *common],
            cwd=folder,
            env=os.environ | {"HEATLOOP_CACHE": str(folder / "cache")},
            stderr=subprocess.DEVNULL,
        )
        for command, folder in zip(commands, folders, strict=True)
    ]
    try:
        while not (file.exists() and file.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], folders
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_workers_get_all_that_they_need_and_a_lost_one_s_task_is_redone(scheduler):
    address, folders = scheduler
    Path("crashing.py").write_text(CRASHING)
    case = store_case(
        {"controllers": {"own": {"type": "crashing:Crashing", "power": 1, "mark": str(Path("mark").absolute())}}}
    )
    vary = {"controllers.own.power": [0, 1e5, 2e5]}
    remote = heatloop.sweep(case, vary, scheduler=address, output="remote")
    Path("mark").unlink()
    local = heatloop.sweep(case, vary, output="local")
    assert remote["cost"].tolist() == local["cost"].tolist() == pytest.approx([0, 16, 32])
    assert {file.name for folder in folders for file in folder.rglob("*.*")} >= {
        "Store.mo",
        "prices.csv",
        "crashing.py",
    }
