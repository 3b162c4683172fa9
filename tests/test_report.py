"""The report, in a real browser."""

import html
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import heatloop
from heatloop.reports import plots
from support import cli_json, example, store_case

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
needs_browser = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking", "--disable-component-update"]


def rendered(path):
    """The page's visible part after its scripts have run, and the browser's console."""
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--no-first-run",
        "--disable-quic",
        "--disable-sync",
        *OFFLINE,
    ]
    flags += [f"--user-data-dir={Path('browser').absolute()}", "--enable-logging=stderr", "--dump-dom"]
    done = subprocess.run([BROWSER, *flags, Path(path).absolute().as_uri()], capture_output=True, text=True)
    console = [line for line in done.stderr.splitlines() if "CONSOLE" in line]
    return re.sub(r"<script.*?</script>", "", done.stdout, flags=re.DOTALL), console


@needs_browser
def test_the_report_opens_with_the_answer_and_draws_its_plots_offline():
    answer = cli_json("compare", "heat-pump", "--set", "time.duration=1 d")
    page, console = rendered(answer["report"])
    nmpc, baseline, _ = (run["cost_corrected"] for run in answer["runs"])
    headings = [
        "An upper bound: what nmpc achieves with a perfect forecast",
        "Over time",
        "Where the heat went",
        "Solver health",
        "How to reproduce it",
    ]
    assert (re.findall(r"<h2>(.*?)</h2>", page), console) == (headings, [])
    assert f"{100 * (1 - nmpc / baseline):.3g} % less than thermostat" in page
    assert all(label in page for label in ("CO₂", "Kept of perfect foresight", "Limits broken", "°C"))
    assert page.count('class="js-line"') > 15


@needs_browser
def test_names_from_a_user_s_files_stay_text():
    nasty = '</script><img src=x onerror="console.log(1)"><a href="x">'
    case = store_case({"title": nasty, "controllers": {nasty: {"type": "nmpc", "horizon": "2 h"}}})
    heatloop.compare(case, output="out")
    page, console = rendered("out/report.html")
    assert (console, re.findall(r"<img|<a [^>]*href=\"x\"", page)) == ([], [])
    assert f"<h1>{html.escape(nasty, quote=False)}</h1>" in page


def test_thinning_a_long_line_keeps_its_peaks():
    values = np.random.default_rng(0).normal(size=200_000)
    values[[1234, 150_001]] = 9, -9
    rows = plots._thinned_rows(values, 4000, stepped=False)
    assert len(rows) <= 4002 and {0, 1234, 150_001, 199_999} <= set(rows)


def test_the_report_s_command_repeats_the_run():
    result = heatloop.run(example("tutorial", {"model.parameters": {"V": "20 m3"}, "time.duration": "9 h"}))
    page = result.path.with_name("report.html").read_text(encoding="utf-8")
    command = html.unescape(re.search(r"<pre>heatloop (.*?)</pre>", page)[1])
    assert cli_json(*shlex.split(command))["cost"] == result.summary.cost
