"""The command line as a process, and the commands that take no case."""

import json
import subprocess
import sys
from pathlib import Path

import fmpy
import pytest

import heatloop
from support import cli, cli_json, refusal


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def test_json_is_all_that_reaches_stdout():
    summary = json.loads(python("-m", "heatloop", "run", "tutorial", "--json", "-o", "out"))
    required = {"controller", "result", "currency", "cost", "cost_corrected", "energy_MWh", "violation_hours"}
    assert summary.keys() >= required | {"solver_failures", "seconds_per_step"}
    assert Path(summary["result"]) == Path("out/result.h5")
    assert Path("out/report.html").is_file()


def test_help_loads_none_of_the_heavy_libraries():
    loaded = python("-c", "import sys, heatloop.cli; print(*sys.modules)").split()
    assert not {"casadi", "fmpy", "numpy", "pandas", "pint"}.intersection(loaded)


def test_every_public_name_is_there_and_documented():
    assert all(getattr(heatloop, name).__doc__ for name in heatloop.__all__)


def test_an_error_under_json_is_a_document_too():
    assert "no such case" in cli_json("run", "nothing.toml", status=2)["error"]


def test_init_lists_the_examples_and_copies_one_that_runs():
    assert "supplier-consumer" in cli("init").stdout
    case = Path(cli_json("init", "tutorial", "mine")["case"])
    assert cli_json("plan", case)["violations"] == []
    case.write_text("my own work")
    assert "already holds another tutorial.toml" in refusal("init", "tutorial", "mine")
    assert case.read_text() == "my own work"


def test_build_writes_an_fmu_with_the_parameters_given():
    cli("init", "tutorial", ".")
    path = cli_json("build", "Dairy", "--source", "Dairy.mo", "--set", "V=2000 L", "-o", "d.fmu")["fmu"]
    result = fmpy.simulate_fmu(path, stop_time=100, start_values={"Q_process": 83600})
    assert result["T"][-1] == pytest.approx(332.15)


def test_report_draws_stored_results_side_by_side():
    paths = [cli_json(command, "tutorial")["result"] for command in ("run", "plan")]
    drawn = cli_json("report", *paths, "-o", "both.html")
    assert [summary["controller"] for summary in drawn["runs"]] == ["nmpc", "plan"]
    assert "Above perfect foresight" in Path("both.html").read_text(encoding="utf-8")
    assert "not a HeatLoop result" in refusal("report", "both.html")
