"""The folded parts at the end of a report, for the engineer: every signal, the solver, and how to repeat the run."""

import json
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from heatloop.reports import display, signal_panels, table
from heatloop.reports.names import Names
from heatloop.reports.page import Part, Table, View
from heatloop.reports.table import Row
from heatloop.reports.time_plots import time_figures
from heatloop.results.record import Record
from heatloop.results.result import Result, record_of

_PERCENTAGE = re.compile(r"(?<=up to )\d+\.?\d*(?= %)")
"""Statuses that differ only in this share a row."""
_ROLES = {"disturbance": "given", "control": "controlled", "output": "simulated"}


def appendix(results: Sequence[Result]) -> Iterator[Part]:
    records, labels = [record_of(result) for result in results], table.labels(results)
    views = {label: signal_panels.run_panels(record) for label, record in zip(labels, records, strict=True)}
    if len(results) > 1:
        overlay = signal_panels.overlay_panels(records, labels, signal_panels.key_signals(records))
        views = {"Side by side": overlay} | views
    yield Part(
        "Every signal over time",
        text="Dashed lines are limits. Drag to zoom all panels, and double-click to go back.",
        views={label: View(time_figures(panels)) for label, panels in views.items()},
        is_folded=True,
    )
    yield Part("The signals' names in the model", facts=_glossary(records), is_folded=True)
    if any(result.summary.total_variation for result in results):
        yield Part("Solver health", table=Table(labels, list(_health(records))), is_folded=True)
    yield reproduction(results)


def _glossary(records: Sequence[Record]) -> dict[str, str]:
    names = Names(records)
    signals = {name: signal for record in records for name, signal in record.signals.items()}
    return {
        name: f"{names(name) if signal.description else 'No description'} ({_ROLES[signal.role]})"
        for name, signal in signals.items()
    }


def _health(records: Sequence[Record]) -> Iterator[Row]:
    steps = [
        {key: values[record.steps["status"] != "planned"] for key, values in record.steps.items()} for record in records
    ]
    yield Row("Decisions", "", [f"{len(step['time']):,}" for step in steps])
    yield Row("Failed solves", "", [f"{record.steps['failed'].sum():,}" for record in records])
    for label, pick in (("median", np.median), ("worst", np.max)):
        yield Row(
            f"Time for a decision, {label}",
            "",
            [display.duration(pick(s["seconds"])) if len(s["time"]) else "" for s in steps],
        )
        yield Row(
            f"Iterations, {label}",
            "",
            [f"{pick(s['iterations']):g}" if s["iterations"].any() else "" for s in steps],
        )
    counts = [Counter(step["status"]) for step in steps]
    alike: dict[str, list[str]] = {}
    for status in dict.fromkeys(status for count in counts for status in count):
        alike.setdefault(_PERCENTAGE.sub("", status), []).append(status)
    for statuses in alike.values():
        worst = max(statuses, key=lambda status: list(map(float, _PERCENTAGE.findall(status))))
        yield Row(f"Ended: {worst}", "", [f"{sum(count[status] for status in statuses):,}" for count in counts])


def reproduction(results: Sequence[Result]) -> Part:
    about = record_of(results[0]).about
    facts = {"Run at": about["created"], "Seed": str(about["seed"])}
    facts["Plant"] = ", ".join(dict.fromkeys(record_of(result).about["plant"] for result in results))
    facts["FMU (SHA-256)"] = ", ".join(dict.fromkeys(record_of(result).about["fmu_sha256"] for result in results))
    facts |= {f"{Path(name).name} (SHA-256)": digest for name, digest in json.loads(about["data_sha256"]).items()}
    facts["Versions"] = ", ".join(f"{name} {number}" for name, number in json.loads(about["versions"]).items())
    case = json.dumps(json.loads(about["case"]), indent=2, ensure_ascii=False)
    commands = "\n".join(dict.fromkeys(_command(record_of(result)) for result in results))
    return Part(
        "How to reproduce it",
        facts=facts,
        code=commands,
        listings={"The case, with its defaults filled in": case},
        is_folded=True,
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
