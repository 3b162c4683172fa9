"""The table and the report of a sweep."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatloop.data import units
from heatloop.errors import InputError
from heatloop.reports import display, plots
from heatloop.reports.csv_file import write_csv
from heatloop.reports.diagram import outline_of
from heatloop.reports.foresight import forecast_of
from heatloop.reports.key_figures import key_figures
from heatloop.reports.names import Names, in_a_sentence, quantity
from heatloop.reports.page import Part, Table, write_page
from heatloop.reports.table import Row, shared_notices
from heatloop.results.result import Result, record_of
from heatloop.results.summary import Summary, totals

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Point:
    """`key_figures` are those worth a plot, by label and unit."""

    values: Mapping[str, Any]
    summary: Summary | None
    error: str = ""
    title: str = ""
    key_figures: dict[tuple[str, str], float] = field(default_factory=dict)
    forecast: str = ""
    words: Mapping[str, str] = field(default_factory=dict)
    """What the report calls the key figures and the varied keys."""

    @classmethod
    def of(cls, values: Mapping[str, Any], result: Result) -> "Point":
        record, figures = record_of(result), key_figures(result)
        names, outline = Names([record]), outline_of(record)
        words = {label: names.at_the_start_of(label) for label, _ in figures}
        for name in map(_short_key, values):
            words[name] = quantity(name, outline.parameters.get(name, "") if outline else "", None)
        return cls(values, result.summary, "", record.about["title"], figures, forecast_of(result), words)

    @property
    def label(self) -> str:
        return ", ".join(f"{_short_key(key)} = {value}" for key, value in self.values.items())


def table_of(points: Sequence[Point]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame([dict(point.values) | _columns_of(point.summary) for point in points])
    return frame.assign(error=[point.error for point in points])


def key_rows(points: Sequence[Point], call: Callable[[str], str] = str) -> tuple[list[str], list[list[str]]]:
    """Heads, and a row for each point."""
    names = dict.fromkeys(name for point in points for name in point.key_figures)
    columns = [[str(point.values[key]) for point in points] for key in points[0].values]
    columns += [display.column(point.key_figures.get(name) for point in points) for name in names]
    heads = [
        *(call(_short_key(key)) for key in points[0].values),
        *(f"{call(label)} ({unit})" for label, unit in names),
    ]
    if any(point.summary and point.summary.forecast for point in points):
        heads, columns = [*heads, "Forecast"], [*columns, [point.forecast for point in points]]
    return heads, [list(row) for row in zip(*columns, strict=True)]


def failures(points: Sequence[Point]) -> Iterator[str]:
    yield from (shared := shared_notices([point.summary for point in points if point.summary]))
    for point in points:
        if point.error:
            yield f"{point.label} failed: {point.error}"
        elif point.summary:
            yield from (f"{point.label}: {notice}" for notice in point.summary.notices if notice not in shared)
            if point.summary.solver_failures:
                yield f"{point.label}: {point.summary.solver_failures} solves failed."


def write_sweep(points: Sequence[Point], table_path: Path, report_path: Path) -> None:
    frame = table_of(points)
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
    write_csv(table_path, rows)

    words = {name: label for point in points for name, label in point.words.items()}

    def call(name: str) -> str:
        return words.get(name, name)

    heads, cells = key_rows(points, call)
    table = Table(heads, [Row("", "", row) for row in cells])
    done = [point for point in points if point.summary]
    assert done[0].summary
    parts = [
        Part("The points", warnings=list(failures(points)), table=table),
        Part("Trends", plots=list(_trends(done, call))),
        Part(
            "The names in the model", facts={name: call(name) for name in words if call(name) != name}, is_folded=True
        ),
    ]
    varied = ", ".join(in_a_sentence(call(key), key) for key in map(_short_key, points[0].values))
    write_page(report_path, done[0].title, f"A sweep of {varied}, under {done[0].summary.controller}", parts)


def _trends(points: Sequence[Point], call: Callable[[str], str]) -> Iterator[plots.Figure]:
    """Against the first key, with a plot for each unit and a line for each value of the other keys."""
    first, *others = points[0].values
    positions, unit = _positions([point.values[first] for point in points])
    by_unit: dict[str, dict[str, list[tuple[Any, float]]]] = {}
    for point, position in zip(points, positions, strict=True):
        rest = [f"{_short_key(key)} = {point.values[key]}" for key in others]
        for (label, figure_unit), value in point.key_figures.items():
            by_unit.setdefault(figure_unit, {}).setdefault(", ".join([call(label), *rest]), []).append(
                (position, value)
            )
    for figure_unit, lines in by_unit.items():
        ordered = {name: pairs if isinstance(pairs[0][0], str) else sorted(pairs) for name, pairs in lines.items()}
        series = {name: ([x for x, _ in pairs], [y for _, y in pairs]) for name, pairs in ordered.items()}
        title = call(_short_key(first)) + f" ({display.pretty(unit)})" * bool(unit)
        figure = plots.scatter_figure(series, title, figure_unit, "lines+markers")
        figure["layout"]["showlegend"] = True
        yield figure


def _positions(values: Sequence[Any]) -> tuple[list[Any], str]:
    """Numbers in the first value's unit, or else text."""
    try:
        unit = units.split(values[0])[1]
        return [units.unit(unit).from_si(units.quantity(value, unit)) for value in values], unit
    except (InputError, TypeError):
        return [plots.text(str(value)) for value in values], ""


def _columns_of(summary: Summary | None) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in vars(summary).items() if summary else ():
        if key in ("violations", "complete", "forecast_leads", "forecast_errors"):
            continue
        if isinstance(value, dict):
            flat |= {
                f"{key}.{name}": number
                for name, number in ((totals(value) if key == "energy_MWh" else {}) | value).items()
            }
        else:
            flat[key] = value
    return flat


def _short_key(key: str) -> str:
    return key.removeprefix("model.parameters.")
