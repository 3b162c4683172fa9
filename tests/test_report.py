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
from heatloop.reports.time_plots import thinned_rows
from support import STORE, cli_json, example, store_case
from test_size import tank_case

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


def headings(page):
    return re.findall(r"<h2>(.*?)</h2>", page)


def legends(page):
    """Of the plots that have been drawn."""
    return {html.unescape(text) for text in re.findall(r'class="legend\d*text"[^>]*data-unformatted="(.*?)"', page)}


class Following:
    def decide(self, observation):
        return {"buy": 400e3}


FOLDED = ["Every signal over time", "The signals' names in the model", "Solver health", "How to reproduce it"]
PREDICTED = "What the controller expected, and what happened"


@needs_browser
def test_the_report_opens_with_the_answer_and_draws_its_plots_offline():
    answer = cli_json("compare", "heat-pump", "--set", "time.duration=1 d")
    page, console = rendered(answer["report"])
    nmpc, baseline, _ = (run["cost_corrected"] for run in answer["runs"])
    opening = ["An upper bound: what nmpc achieves with a perfect forecast", "Who supplies the heat", "The plant"]
    assert (headings(page), console) == ([*opening, "The figures in full", PREDICTED, *FOLDED], [])
    assert f"{100 * (1 - nmpc / baseline):.3g} % less than thermostat" in page
    assert all(label in page for label in ("CO₂", "Kept of perfect foresight", "Limits broken", "°C"))
    assert {"Heat from the heat pump", "Into storage", "Heat demand", "What happened", "Expected"} <= legends(page)
    assert "Electricity for the heat pump <code>P_electric</code>" in page
    assert 'class="js-line"' not in page.partition("Every signal over time")[2]


@needs_browser
def test_the_demo_s_report_shows_each_variant_s_heat_and_plant_in_words():
    page, console = rendered(cli_json("compare", "tank-and-control", "--set", "time.duration=3 h")["report"])
    assert (headings(page)[:3], console) == (["What each step saves", "Who supplies the heat", "The plant"], [])
    assert {"Surplus heat", "Heat delivered", "Heat demand", "Into storage"} <= legends(page)
    assert not any("Q_" in legend for legend in legends(page))
    assert all(text in page for text in (">Storage tank</text>", "forecast: persistence", "at least 97.5 % of heat"))
    assert "is not in this chart" not in page


@needs_browser
def test_a_year_s_report_has_its_months_and_duration_curves_and_prints_its_folded_parts():
    changes = {"time.start": "2025-01-01T00:00:00", "time.duration": "365 d", "time.step": "1 d"}
    case = store_case(changes | {"costs.buy.price": "50 EUR/MWh", "controllers": {}})
    report = heatloop.run(case, controller=Following()).path.with_name("report.html")
    page, console = rendered(report)
    assert console == [] and {"Month by month", "Duration curves"} <= set(headings(page))
    assert re.search(r"Feb 2025</td>(\s*<td>[^<]*</td>)*\s*<td>13,440</td></tr>", page)  # 28 d of 400 kW at 50 EUR.

    printing = '<script>dispatchEvent(new Event("beforeprint"))</script>'
    report.write_text(report.read_text(encoding="utf-8") + printing, encoding="utf-8")
    page, console = rendered(report)
    assert (console, page.count('<details class="folded" open')) == ([], len(FOLDED))
    assert page.count('class="plot js-plotly-plot"') == page.count('class="plot ') + page.count('class="plot"')


@needs_browser
def test_a_sizing_report_names_the_size_in_words_and_shows_the_heat_at_the_best_one():
    size = {"max": "20 m3", "per_unit": "1 EUR/m3"}
    case = tank_case({"time.duration": "1 d", "investment.parameters.V": size})
    source = next(Path().glob("*.mo"))
    source.write_text(source.read_text().replace("= 10,", '= 10 "Of the tank",'))
    page, console = rendered(heatloop.size(case, plan=True, workers=1).report)
    assert console == [] and headings(page)[:2] == ["What to build", "Worth against size"]
    assert "Who supplies the energy at the best size" in headings(page)
    assert {"Net present value", "P", "From storage", "Demand (load)"} <= legends(page)
    assert "The best volume of the tank is its max" in page and "its saving is an upper bound" in page


@needs_browser
def test_names_and_descriptions_from_a_user_s_files_stay_text():
    nasty = "</script></text><img src=x onerror='console.log(1)'><a href='x'>"
    changes = {"title": nasty, "controllers": {nasty: {"type": "nmpc", "horizon": "2 h"}}}
    case = store_case(changes)
    Path("Store.mo").write_text(re.sub(r"(model Store|(input|output) .*\))", rf'\1 "{nasty}"', STORE))
    heatloop.compare(case, output="out")
    page, console = rendered("out/report.html")
    page = re.sub(r'data-unformatted="[^"]*"', "", page)
    assert (console, re.findall(r"<img|<a [^>]*href=\"x\"", page)) == ([], [])
    assert f"<h1>{html.escape(nasty, quote=False)}</h1>" in page and "The plant" in headings(page)


def test_thinning_a_long_line_keeps_its_peaks():
    values = np.random.default_rng(0).normal(size=200_000)
    values[[1234, 150_001]] = 9, -9
    rows = thinned_rows(values, 4000, stepped=False)
    assert len(rows) <= 4002 and {0, 1234, 150_001, 199_999} <= set(rows)


def test_what_was_assumed_of_the_data_stays_with_each_result_and_is_told_once():
    case = store_case({"costs.buy.price.gaps": "hold"}, prices=(10, "", 20, 80, 1, 1, 1, 1))
    heatloop.compare(case, output="out")
    stored = [heatloop.load_result(path).summary.notices for path in Path("out").glob("*/result.h5")]
    gap = 'prices.csv, column "price": the gap from 1 h to 2 h is filled by the last value.'
    assert [gap in notices for notices in stored] == [True, True]
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert re.findall(r'<p class="(warning|assurance)">(.*?)</p>', page) == [
        ("warning", gap),
        ("assurance", "plan: The model is linear, so the plan is the global optimum."),
    ]


def text_of(path):
    page = re.sub(r"<(script|style).*?</\1>", "", Path(path).read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


@pytest.mark.parametrize("change", [{"time.duration": "2 h"}, {"costs.buy.price": "50 NOK/MWh"}])
def test_no_saving_is_claimed_between_runs_of_different_lengths_or_currencies(change):
    for name, changes in (("one", {}), ("other", change)):
        heatloop.run(store_case(changes), controller=Following(), output=name)
    text = text_of(cli_json("report", "other", "one", "-o", "both.html")["report"])
    assert "their totals cannot be compared" in text and not re.search("less than|more than", text)


def test_a_headline_compares_the_same_elements_of_an_array_and_the_cost_is_shown_by_signal():
    fixed = {"type": "pi", "fixed": {"buy": "200 kW"}}
    changes = {"controls": {"buy": {}}, "controllers.flat": fixed, "limits.E.max": "0 MWh"}
    case = store_case(changes | {"costs": {"buy[1]": {"price": "50 EUR/MWh"}, "load": {"price": "10 EUR/MWh"}}})
    Path("Store.mo").write_text(
        STORE.replace("buy(", "buy[2](")
        .replace("= buy", "= sum(buy)")
        .replace('unit="W", min=0, max=1e6', 'each unit="W", each min=0, each max=1e6')
    )
    heatloop.compare(case, output="out")
    text = text_of("out/report.html")
    assert "buy 1.600 MWh the same as flat" in text
    assert "What the cost is paid for buy EUR 0.00 40.00 0.00 load EUR 16.00 16.00 16.00" in text
    assert "Settings that are fixed" in text


def test_a_plan_that_only_starts_beyond_a_limit_is_not_blamed_on_the_plant():
    assert "departs" not in str(heatloop.plan(store_case({"limits.E.min": "0.3 MWh"})).summary.notices)


def test_the_report_s_command_repeats_the_run():
    result = heatloop.run(example("tutorial", {"model.parameters": {"V": "20 m3"}, "time.duration": "9 h"}))
    page = result.path.with_name("report.html").read_text(encoding="utf-8")
    command = html.unescape(re.search(r"<pre>heatloop (.*?)</pre>", page)[1])
    assert cli_json(*shlex.split(command))["cost"] == result.summary.cost


@pytest.mark.parametrize(
    ("scale", "words"), [(0.5, "50 % of load"), ("50 %", "50 % of load"), ("0.5 W/W", "50 % of load")]
)
def test_a_limit_that_follows_a_signal_is_told_with_its_scale_however_that_is_written(scale, words):
    result = heatloop.run(store_case({"limits.buy": {"min": {"signal": "load", "scale": scale}}}))
    assert f"at least {words}" in result.path.with_name("report.html").read_text(encoding="utf-8")


def test_a_scale_with_a_dimension_is_told_as_it_is_written():
    result = heatloop.run(store_case({"limits.E.max": {"signal": "load", "scale": "2 h"}}))
    assert "at most 2 h times load" in result.path.with_name("report.html").read_text(encoding="utf-8")
