"""The report of one run, or of several side by side: the answer first, then the evidence."""

import json
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from heatloop.reports import display, foresight, plots, table
from heatloop.reports.page import Part, Table, write_page
from heatloop.reports.table import Row
from heatloop.reports.verdict import step_savings, verdict
from heatloop.results.record import Record
from heatloop.results.result import Result, record_of
from heatloop.results.summary import totals


def write_report(results: Sequence[Result], path: Path, repeats: Sequence[Result] = ()) -> None:
    """`repeats` are the same controllers' runs with other seeds."""
    record = record_of(results[-1 if step_savings(results) else 0])
    parts = [answer(results), *_over_repeats(results, repeats), *evidence(results), reproduction(results)]
    write_page(path, record.about["title"], period(record), parts)


def period(record: Record) -> str:
    start, stop = record.time[0], record.about["stop"]
    return (
        f"{display.duration(stop - start)} from {display.moment(record, start)}, on the plant {record.about['plant']}"
    )


def answer(results: Sequence[Result]) -> Part:
    labels, summaries, drawn = table.labels(results), [result.summary for result in results], []
    if figures := step_savings(results):
        costs = {label: summary.cost_corrected for label, summary in zip(labels, summaries, strict=True)}
        heading, drawn = "What each step saves", [plots.steps_figure(costs, summaries[0].currency or "")]
    else:
        heading, figures = verdict(results)
    is_corrected = any(summary.cost != summary.cost_corrected for summary in summaries)
    text = "The corrected cost subtracts the worth of what the store gained, so that emptying it is no saving."
    rows = Table(labels, list(table.rows(results)))
    return Part(heading, figures, list(table.warnings(results)), text * is_corrected, rows, drawn)


def _over_repeats(results: Sequence[Result], repeats: Sequence[Result]) -> Iterator[Part]:
    if repeats:
        from heatloop.reports.repeats import interval_rows, intervals  # SciPy is slow to import.

        found = intervals([*results, *repeats])
        text = "Means with their 95 % confidence intervals. The rest of this report shows the first seed."
        heading = f"Over {1 + len(repeats) // len(results)} seeds"
        yield Part(heading, text=text, table=Table(list(found), list(interval_rows(found))))


def evidence(results: Sequence[Result]) -> Iterator[Part]:
    records, labels = [record_of(result) for result in results], table.labels(results)
    summaries = dict(zip(labels, (result.summary for result in results), strict=True))
    if len(results) > 1 and any(summary.violations and summary.currency for summary in summaries.values()):
        points = {label: ([sum(s.violation_hours.values())], [s.cost_corrected]) for label, s in summaries.items()}
        cost = f"Corrected cost ({results[0].summary.currency})"
        yield Part(
            "Cost against violations",
            plots=[plots.scatter_figure(points, "Hours out of limits", cost, size=14)],
        )

    views = {"Side by side": plots.overlay_figure(records, labels)} if len(results) > 1 else {}
    views |= {label: plots.run_figure(record) for label, record in zip(labels, records, strict=True)}
    yield Part(
        "Over time",
        text="Dashed lines are limits. Drag to zoom all panels, and double-click to go back.",
        views=views,
    )

    if errors := dict(foresight.error_figures(results, labels)):
        text = "The root mean square over the run, by how far ahead the forecast looked."
        yield Part("How wrong the forecasts were", text=text, views=errors)

    if results[0].summary.energy_MWh:
        energies = {
            label: totals(summary.energy_MWh | _stored(record))
            for (label, summary), record in zip(summaries.items(), records, strict=True)
        }
        yield Part("Where the heat went", plots=[plots.bar_figure(energies, "MWh")])
    if any(summary.total_variation for summary in summaries.values()):
        yield Part("Solver health", table=Table(labels, list(_health(records))))


def _stored(record: Record) -> dict[str, float]:
    return {f"Gain of {name}": signal.gain / 3.6e9 for name, signal in record.signals.items() if signal.unit == "J"}


def _health(records: Sequence[Record]) -> Iterator[Row]:
    steps = [
        {key: values[record.steps["status"] != "planned"] for key, values in record.steps.items()} for record in records
    ]
    yield Row("Decisions", "", [f"{len(step['time']):,}" for step in steps])
    for label, pick in (("median", np.median), ("worst", np.max)):
        yield Row(
            f"Time, {label}",
            "",
            [display.duration(pick(s["seconds"])) if len(s["time"]) else "" for s in steps],
        )
        yield Row(
            f"Iterations, {label}",
            "",
            [f"{pick(s['iterations']):g}" if s["iterations"].any() else "" for s in steps],
        )
    counts = [Counter(step["status"]) for step in steps]
    for status in dict.fromkeys(status for count in counts for status in count):
        yield Row(f"Ended: {status}", "", [f"{count[status]:,}" for count in counts])


def reproduction(results: Sequence[Result]) -> Part:
    about = record_of(results[0]).about
    facts = {"Run at": about["created"], "Seed": str(about["seed"]), "FMU (SHA-256)": about["fmu_sha256"]}
    facts |= {f"{Path(name).name} (SHA-256)": digest for name, digest in json.loads(about["data_sha256"]).items()}
    facts["Versions"] = ", ".join(f"{name} {number}" for name, number in json.loads(about["versions"]).items())
    case = json.dumps(json.loads(about["case"]), indent=2, ensure_ascii=False)
    commands = "\n".join(dict.fromkeys(_command(record_of(result)) for result in results))
    return Part(
        "How to reproduce it",
        facts=facts,
        code=commands,
        folded={"The case, with its defaults filled in": case},
    )


def _command(record: Record) -> str:
    about = record.about
    words = ["heatloop", "plan" if about["kind"] == "plan" else "run", about["case_file"]]
    if about["kind"] in ("predictive", "conventional"):
        words += ["--controller", about["controller"]]
    if about["plant_file"]:
        words += ["--plant", about["plant_file"]]
    for key, value in json.loads(about["changes"]).items():
        words += ["--set", f"{key}={value if isinstance(value, str) else _toml(value)}"]
    return shlex.join(words)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)
