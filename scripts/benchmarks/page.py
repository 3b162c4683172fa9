"""Run the benchmarks, and write docs/speed.md."""

import logging
import multiprocessing
import os
import platform
import re
import tempfile
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import heatloop
from benchmarks import release, site
from benchmarks.measurements import FACTORS, Figures, closed_loop, cluster
from heatloop.reports.display import duration
from published.campus_runs import CAMPUS
from published.markdown import table

PAGE = Path(__file__).resolve().parents[2] / "docs" / "speed.md"
TOOLS = ("HeatLoop", "do-mpc, same equations", "do-mpc, reduced by hand")
TREES: list[tuple[dict[str, list[float]], str, str]] = [
    ({}, "5232 h", "168 h"),
    ({"Q_demand": FACTORS}, "5376 h", "12 h"),
    ({"Q_demand": FACTORS, "Q_supply": FACTORS}, "5376 h", "2 h"),
]


def measured(*arguments: Any) -> Figures:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        figures = pool.apply(closed_loop, arguments)
    print(arguments[1:], {key: round(value, 4) for key, value in figures.items()}, flush=True)
    return figures


def campus(start: str, length: str, **controller: str) -> heatloop.Case:
    changes = {f"controllers.nmpc.{key}": value for key, value in controller.items()}
    return heatloop.load_case(CAMPUS).with_values({"time.start": start, "time.duration": length} | changes)


def against_do_mpc() -> str:
    rows = []
    for factors, start, length in TREES:
        tools = TOOLS if len(factors) < 2 else TOOLS[::2]
        found = [measured(campus(start, length), factors, tool) for tool in tools]
        for tool, run in zip(tools, found, strict=True):
            times = [duration(run[key]) for key in ("set-up", "median", "worst")]
            rest = [f"{run['median'] / found[0]['median']:.1f}", f"{run['memory']:.0f}", f"{run['cost']:,.0f}"]
            rows.append(
                [
                    f"{5 ** len(factors)}, {length}",
                    tool,
                    *times,
                    *rest,
                    f"{run['violation']:.2f}",
                    f"{run['failures']:.0f}",
                ]
            )
    heads = ["Scenarios, run", "Controller", "Set-up", "Median step", "Worst step", "Ratio", "MB", "Corrected NOK"]
    return table([*heads, "Violation, K h", "Failed"], rows)


def against_release() -> str:
    rows = []
    for label, (changes, key) in release.cases().items():
        before, now = release.side_by_side(changes, key)
        times = [duration(before[key]), duration(now[key]), f"{before[key] / now[key]:.2f}"]
        rows.append(
            [label, *times, f"{before['cost']:,.0f}, {now['cost']:,.0f}", f"{before['hours']:.2f}, {now['hours']:.2f}"]
        )
    return table(["", release.COMMIT, "This release", "Ratio", "Corrected NOK", "Out of limits, h"], rows)


def against_oemof() -> str:
    week, rows = heatloop.load_case(site.WEEK), []
    runs = [(site.by_heatloop(week, "plan"), site.by_oemof()) for _ in range(6)][1:]  # The first warms up.
    for tool, found in zip(("HeatLoop", f"oemof.solph {version('oemof.solph')}"), zip(*runs, strict=True), strict=True):
        times = (duration(np.median([run[key] for run in found])) for key in ("solver", "whole"))
        rows.append([tool, *times, f"{found[0]['cost']:,.0f}"])
    return table([f"On HiGHS {version('highspy')}", "Build and solve", "From the files to the result", "EUR"], rows)


def site_year() -> str:
    labels = {"plan": "Plan", "nmpc": "NMPC, 36 h, perfect forecast", "real": "The same with regression and `react`"}
    labels |= {"careful": "Merit order, electric boiler off", "today": "Merit order, blind to the peak charge"}
    runs, rows = {name: site.by_heatloop(site.year(), name) for name in labels}, []
    for label, run in zip(labels.values(), runs.values(), strict=True):
        above = f"{100 * (run['cost'] / runs['plan']['cost'] - 1):.1f} %"
        rows.append(
            [
                label,
                f"{run['cost']:,.0f}",
                above,
                f"{run['hours']:.1f}",
                f"{run['failures']:.0f}",
                duration(run["whole"]),
            ]
        )
    bound = runs["plan"]["bound"]
    rows.insert(0, ["Relaxed bound", f"{bound:,.0f}", f"{100 * (bound / runs['plan']['cost'] - 1):.1f} %", "", "", ""])
    return table(["", "EUR", "Above the plan", "Out of limits, h", "Failed", "Whole run"], rows)


def growth() -> str:
    series: dict[str, dict[int, Any]] = {
        "Horizon, steps": {n: (campus("5376 h", "48 h", horizon=f"{n} h"), {}) for n in (24, 72, 240)},
        "Scenarios": {
            n: (campus("5376 h", "12 h"), {"Q_demand": np.linspace(0.96, 1.04, n).tolist()}) for n in (5, 15, 50)
        },
        "Plants in the cluster": {n: (cluster(n), {}) for n in (4, 12, 40)},
    }
    rows = []
    for name, cases in series.items():
        medians = [measured(*arguments)["median"] for arguments in cases.values()]
        steps = ", ".join(f"{size}: {duration(median)}" for size, median in zip(cases, medians, strict=True))
        rows.append([name, steps, f"{np.polyfit(np.log(list(cases)), np.log(medians), 1)[0]:.2f}"])
    return table(["What grows", "Median step", "Fitted power"], rows)


def year() -> str:
    run = measured(campus("0 h", "8760 h"), {})
    rows = [
        ["Whole run", duration(run["whole"])],
        ["Share outside the controller", f"{100 * (1 - run['solver'] / run['whole']):.0f} %"],
        ["Median and worst step", f"{duration(run['median'])}, {duration(run['worst'])}"],
        ["Failed solves", f"{run['failures']:.0f}"],
        ["Violation", f"{run['violation']:.2f} K h"],
        [
            "Memory after a tenth, after nine tenths, and at most",
            ", ".join(f"{run[key]:.0f} MB" for key in ("early memory", "late memory", "memory")),
        ],
    ]
    return table(["", ""], rows)


def sweeps() -> str:
    import distributed

    case, vary = campus("4800 h", "25 d"), {"model.parameters.V_tank": [f"{v} m3" for v in range(900, 1300, 50)]}

    def timed(**how: Any) -> tuple[float, list[float]]:
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            costs = heatloop.sweep(case, vary, output=folder, **how)["cost_corrected"].tolist()
            return time.perf_counter() - began, costs

    def on_dask(count: int) -> tuple[float, list[float]]:
        with distributed.LocalCluster(
            n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as local:
            return timed(scheduler=local.scheduler_address)

    heatloop.sweep(campus("0 h", "1 h"), vary, output=tempfile.mkdtemp())  # Fills the build cache.
    runs = {"Local processes": [timed(workers=1), timed(workers=2)], "Dask on loopback": [on_dask(1), on_dask(2)]}
    first = runs["Local processes"][0][1]
    rows = [
        [
            name,
            duration(one[0]),
            duration(two[0]),
            f"{one[0] / two[0]:.2f}",
            "yes" if one[1] == two[1] == first else "no",
        ]
        for name, (one, two) in runs.items()
    ]
    return table(["", "One worker", "Two workers", "Speed-up", "Same results"], rows)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = ", ".join(f"{name} {version(name)}" for name in ("casadi", "do-mpc", "fmpy"))
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores. Python {platform.python_version()}, {versions}."


def sections(names: list[str]) -> Iterator[tuple[str, str]]:
    for part in (machine, sweeps, year, growth, against_oemof, site_year, against_release, against_do_mpc):
        if part.__name__ in names or not names:
            yield part.__name__, part()


def main(names: list[str]) -> None:
    """Each part replaces what lies between its two marks on the page."""
    logging.disable(logging.WARNING)
    for name, text in sections(names):
        before, _, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
        PAGE.write_text(
            f"{before}<!-- {name} -->\n{text}\n<!-- end -->{rest.partition('<!-- end -->')[2]}", encoding="utf-8"
        )
