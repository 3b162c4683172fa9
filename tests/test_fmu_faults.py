"""An FMU that crashes, exits, hangs, wanders or talks ends in a message, and harms nothing else."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import heatloop
from mocks import Var, mock, mock_case, output, simulate, state
from support import HOUR, cli_json

both_versions = pytest.mark.parametrize("version", [2, 3])
HANG = 'FILE *f = fopen("pipe", "w"); fprintf(f, "%d", getpid()); fclose(f); for (;;) pause()'


def at_two_hours(action, version=3, **hooks):
    mock({"y": output()}, version=version, on_step=f"y = t + h; if (t >= 7200) {{ {action}; }}", **hooks)
    return mock_case("4 h", "1 h")


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (
            'printf("last words"); *(volatile int *)0 = 1',
            "it crashed (Segmentation fault).\nIts log ends:\n  last words",
        ),
        ('say(OK, "giving up"); exit(0)', "it ended its own process, with exit status 0.\nIts log ends:\n  giving up"),
        ('return say(ERROR, "100% dry")', "it reported an error in fmi2DoStep.\nIts log ends:\n  100% dry"),
        ("y = NAN", "has given no number for y since 3 h"),
    ],
)
def test_a_dying_fmu_ends_in_a_message_and_the_record_is_kept(action, message):
    at_two_hours(action, version=2)
    assert message in cli_json("run", "case.toml", status=1)["error"]
    kept = heatloop.load_result("runs/case")
    assert kept.signals["y"][:3] == pytest.approx([0, HOUR, 2 * HOUR]) and not kept.summary.complete


def test_a_hanging_fmu_meets_its_time_limit_and_the_run_resumes_with_a_longer_one():
    case = at_two_hours('while (access("go", F_OK)) pause()')
    with pytest.raises(heatloop.HeatLoopError, match=r"no answer for 1 s.*plant\.time_limit"):
        heatloop.run(case.with_values({"plant.time_limit": "1 s"}))
    Path("go").touch()
    assert heatloop.run(case, resume=True).summary.complete


@pytest.mark.parametrize("fault", [signal.SIGINT, signal.SIGKILL])
def test_a_hanging_fmu_does_not_outlive_its_run(fault):
    at_two_hours(HANG)
    os.mkfifo("pipe")
    program = "import signal; signal.signal(2, signal.default_int_handler); from heatloop.cli import main; main()"
    run = subprocess.Popen([sys.executable, "-c", program, "run", "case.toml"], stderr=subprocess.PIPE, text=True)
    fmu = psutil.Process(int(Path("pipe").read_text()))
    run.send_signal(fault)
    assert ("record up to 2 h" in run.communicate()[1]) == (fault == signal.SIGINT)
    while fmu.is_running() and _is_alive(fmu):
        psutil.wait_procs([fmu], timeout=0.05)
    assert run.returncode == (130 if fault == signal.SIGINT else -fault)


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_crash_in_a_worker_fails_only_its_own_point():
    mock({"y": output(), "p": Var("parameter")}, on_step="if (p == 2) abort()")
    mock_case("1 h", "1 h")
    runs = cli_json("sweep", "case.toml", "--vary", "plant.parameters.p=1,2,3", "--workers", 1, status=1)["runs"]
    assert ["it crashed" in (run["error"] or "") for run in runs] == [False, True, False]


def test_each_run_gets_a_fresh_process():
    mock({"id": output()}, compute="id = getpid()")
    processes = {simulate("1 h", "1 h").signals["id"][0] for _ in range(2)}
    assert len(processes - {os.getpid()}) == 2


def test_an_fmu_that_changes_the_working_directory_does_not_move_the_result(tmp_path):
    Path("elsewhere").mkdir()
    heatloop.run(at_two_hours('chdir("elsewhere")'), output="out")
    assert (Path.cwd(), heatloop.load_result("out").summary.complete) == (tmp_path, True)


@both_versions
def test_warnings_and_prints_reach_the_user_and_json_stays_json(version):
    at_two_hours(
        'char text[99]; sprintf(text, "cavitation at %g s", t); return say(WARNING, text)',
        version,
        declarations='static void bye(void) { puts("Goodbye"); }',
        on_start='puts("Licensed to nobody"); atexit(bye)',
    )
    done = subprocess.run(
        [sys.executable, "-m", "heatloop", "run", "case.toml", "--json"], capture_output=True, text=True
    )
    notices = json.loads(done.stdout)["notices"]
    assert [notice.partition(": ")[2] for notice in notices] == [
        "Licensed to nobody",
        "cavitation at 7200 s",
        "Goodbye",
    ]
    assert done.returncode == 0 and all(notice in done.stderr for notice in notices)


def test_a_crash_on_loading_is_a_failure_and_not_bad_input():
    at_two_hours("", declarations="__attribute__((constructor)) static void early(void) { abort(); }")
    assert "mock.fmu cannot be loaded: it crashed" in cli_json("run", "case.toml", status=1)["error"]


def test_a_crash_after_the_last_row_leaves_a_whole_result_and_a_notice():
    summary = heatloop.run(at_two_hours("", on_free="abort()")).summary
    assert summary.complete and "failed on being closed, after the run: it crashed" in summary.notices[0]


@both_versions
@pytest.mark.parametrize(
    "hooks",
    [
        {"on_step": 'y = t + h; if (y >= 5400) t = y, has_ended = 1, say(OK, "The batch is done")'},
        {"compute": "der_y = 1", "on_event": 'next = 5400; if (t >= next) has_ended = 1, say(OK, "The batch is done")'},
    ],
)
def test_an_fmu_may_end_the_simulation_but_such_a_run_is_not_compared(version, hooks):
    mock({"y": state(), "p": Var("parameter")}, version=version, **hooks)
    case = mock_case("4 h", "1 h")
    result = heatloop.run(case)
    assert result.time == pytest.approx([0, 3600, 5400]) and result.signals["y"] == pytest.approx(result.time)
    assert not result.summary.complete
    assert "ended the simulation itself at 1.5 h" in result.summary.notices[0]
    assert "The batch is done" in result.summary.notices[0]
    with pytest.raises(heatloop.HeatLoopError, match="cannot be set beside others"):
        heatloop.compare(case.with_values({"controllers.idle.type": "test_fmu_faults:Idle"}))


class Idle:
    def decide(self, observation):
        return {}
