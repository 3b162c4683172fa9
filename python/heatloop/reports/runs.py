"""The report of one run, or of several side by side: the answer first, then the evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from heatloop.reports import display, explanations, foresight, plots, table
from heatloop.reports.appendix import appendix
from heatloop.reports.diagram import diagram_parts
from heatloop.reports.heat_chart import HeatChart
from heatloop.reports.heat_part import heat_parts
from heatloop.reports.long_runs import long_run_parts
from heatloop.reports.names import Names
from heatloop.reports.page import Part, Table, tabs, write_page
from heatloop.reports.predictions import prediction_parts
from heatloop.reports.verdict import step_savings, verdict
from heatloop.results.periods import origin
from heatloop.results.record import Record
from heatloop.results.result import Result, record_of


def write_report(results: Sequence[Result], path: Path, repeats: Sequence[Result] = ()) -> None:
    """`repeats` are the same controllers' runs with other seeds."""
    record = record_of(results[-1 if step_savings(results) else 0])
    parts = [_answer(results), *_over_repeats(results, repeats), *evidence(results), *appendix(results)]
    write_page(path, record.about["title"], subtitle(record), parts)


def period(record: Record) -> str:
    start, stop = record.time[0], record.about["stop"]
    return (
        f"{display.duration(stop - start)} from {display.moment(record, start)}, on the plant {record.about['plant']}"
    )


def subtitle(record: Record) -> str:
    start = f" from {display.moment(record, record.time[0])}" if origin(record) else ""
    return f"A simulation of {display.spelt_duration(record.about['stop'] - record.time[0])}{start}"


def evidence(results: Sequence[Result], where: str = "") -> Iterator[Part]:
    """`where` ends the headings of the parts that give figures."""
    records, labels = [record_of(result) for result in results], table.labels(results)
    chart = HeatChart(records, labels)
    yield from heat_parts(chart, where)
    yield from diagram_parts(chart)
    yield from long_run_parts(chart)
    yield from _figures(results, where)
    week = chart.busiest_week()
    yield from prediction_parts(records, labels, week[0] if week else None)
    if errors := dict(foresight.error_figures(results, labels)):
        text = "The typical error (root mean square) over the run, by how far ahead the forecast looked."
        yield Part("How wrong the forecasts were", text=text, views=tabs(errors), names_its_view=True)


def _answer(results: Sequence[Result]) -> Part:
    labels, summaries, drawn = table.labels(results), [result.summary for result in results], []
    names = Names([record_of(result) for result in results])
    if figures := step_savings(results):
        costs = {label: summary.cost_corrected for label, summary in zip(labels, summaries, strict=True)}
        heading, drawn = "What each step saves", [plots.steps_figure(costs, summaries[0].currency or "")]
    else:
        heading, figures = verdict(results)
    runs = {label: explanations.what_it_is(result, results) for label, result in zip(labels, results, strict=True)}
    is_corrected = any(summary.cost != summary.cost_corrected for summary in summaries)
    note = "Costs are corrected for the store: the worth of what it gained is subtracted, so emptying it is no saving."
    warnings = list(table.warnings(results, names))
    notes = [note] * is_corrected + ["A negative cost is an income."] * any(s.cost_corrected < 0 for s in summaries)
    return Part(heading, figures, warnings, plots=drawn, facts=runs, note=" ".join(notes))


def _over_repeats(results: Sequence[Result], repeats: Sequence[Result]) -> Iterator[Part]:
    if repeats:
        from heatloop.reports.repeats import interval_rows, intervals  # SciPy is slow to import.

        found, names = intervals([*results, *repeats]), Names([record_of(result) for result in results])
        rows = [replace(row, label=names.at_the_start_of(row.label)) for row in interval_rows(found)]
        text = "Means with their 95 % confidence intervals. The rest of this report shows the first seed."
        yield Part(f"Over {1 + len(repeats) // len(results)} seeds", text=text, table=Table(list(found), rows))


def _figures(results: Sequence[Result], where: str) -> Iterator[Part]:
    records, labels = [record_of(result) for result in results], table.labels(results)
    names = Names(records)
    rows = [*table.figures(results, names), *table.costs(results, names)]
    meanings = explanations.terms([row.label for row in rows])
    note = explanations.hidden_costs(records, names)
    yield Part(f"The figures in full{where}", table=Table(labels, rows), facts=meanings, note=note)
    if limits := list(explanations.limits(records)):
        yield Part("", text="The limits that were to be kept:", items=limits)
    summaries = dict(zip(labels, (result.summary for result in results), strict=True))
    if len(results) > 1 and any(summary.violations and summary.currency for summary in summaries.values()):
        points = {label: ([sum(s.violation_hours.values())], [s.cost_corrected]) for label, s in summaries.items()}
        cost = f"Corrected cost ({results[0].summary.currency})"
        figure = plots.scatter_figure(points, "Hours out of limits", cost, size=14)
        figure["layout"]["xaxis"]["rangemode"], figure["layout"]["height"] = "tozero", 260
        text = "A run that breaks a limit may be cheaper for that very reason."
        yield Part("Cost against broken limits", text=text, plots=[figure])
