"""What HeatLoop sees in an FMU, a data file or a result."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heatloop.data.describe import describe
from heatloop.plant import archive
from heatloop.plant.interface import Interface
from heatloop.reports import display
from heatloop.reports.runs import period
from heatloop.results.result import load_result, record_of


@dataclass(frozen=True)
class Findings:
    """`document` is for programs. The rest is for people: sentences, a table, and lines to paste into a case."""

    document: dict[str, Any]
    sentences: list[str]
    heads: list[str]
    rows: list[list[str]]
    lines: list[str] = field(default_factory=list)


def inspect(path: Path, **keys: str | None) -> Findings:
    """`keys` are those of a series, and apply to a data file."""
    if path.suffix.lower() == ".fmu":
        return _fmu(path)
    if path.suffix.lower() in (".h5", ".hdf5") or path.is_dir():
        return _result(path)
    found = describe(path, **keys)
    document = found.document
    rows = [
        [name, column["unit"] or "", f"{column['count']:,}", *(_number(column[key]) for key in ("mean", "min", "max"))]
        for name, column in document["columns"].items()
    ]
    sentences = [f"{document['rows']:,} rows, from {document['start']} to {document['end']}.", *found.understood]
    return Findings(document, sentences, ["Column", "Unit", "Values", "Mean", "Min", "Max"], rows, found.lines)


def _fmu(path: Path) -> Findings:
    interface = Interface(path)
    description, ports = interface.description, interface.ports
    groups = {
        "inputs": interface.named("input"),
        "outputs": interface.outputs(),
        "parameters": [
            name
            for name in (*interface.named("structuralParameter"), *interface.named("parameter"))
            if ports[name].settable
        ],
    }
    variables = {
        group: {
            name: {key: getattr(ports[name].variable, key) for key in ("unit", "start", "min", "max", "description")}
            for name in names
        }
        for group, names in groups.items()
    }
    document = {
        "model": description.modelName,
        "fmi_version": description.fmiVersion,
        "interfaces": interface.kinds,
        "platforms": archive.platforms(path),
        "tool": description.generationTool,
        "states": interface.sizes()[0],
    }
    sentences = [
        f"{description.modelName}, by {description.generationTool or 'an unnamed tool'}: FMI {description.fmiVersion}, "
        f"{' and '.join(interface.kinds)}, with {document['states']} states.",
        f"Binaries: {', '.join(document['platforms']) or 'none'}.",
    ]
    if not interface.named("output"):
        sentences.append("It declares no outputs, so a run records the inner variables below.")
    rows = [
        [name, group[:-1], facts["unit"] or "", facts["description"], _number(facts["start"])]
        for group, members in variables.items()
        for name, facts in members.items()
    ]
    return Findings(document | variables, sentences, ["Name", "Kind", "Unit", "Description", "Start"], rows)


def _result(path: Path) -> Findings:
    result = load_result(path)
    record = record_of(result)
    rows, signals = [], {}
    for name, signal in record.signals.items():
        shown, ends = display.shown(record, name), dict(zip(("min", "max"), signal.extremes, strict=True))
        signals[name] = {"unit": signal.unit, "role": signal.role} | ends
        rows.append([name, signal.role, shown.label, *(_number(shown.unit.from_si(end)) for end in ends.values())])
    about = record.about
    sentences = [f"{about['title']}, under {about['controller']}: {period(record)}. {len(record.time):,} rows."]
    if not about["complete"]:
        sentences.append(f"It stopped at {display.moment(record, record.time[-1])}. `heatloop run --resume` goes on.")
    document = {"format": about["format"], "rows": len(record.time), "signals": signals} | vars(result.summary)
    return Findings(document, sentences, ["Signal", "Role", "Unit", "Min", "Max"], rows)


def _number(value: float | None) -> str:
    return "" if value is None else display.number(value, 5)
