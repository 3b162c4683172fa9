"""Runs side by side, as rows of text for the terminal and the report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatloop.data.series import HOUR
from heatloop.reports import display, foresight
from heatloop.reports.names import Names
from heatloop.results.money import peak_charge
from heatloop.results.result import Result, record_of
from heatloop.results.summary import Summary, totals


@dataclass(frozen=True)
class Row:
    label: str
    unit: str
    cells: list[str]
    """None at all make it the heading of the rows below."""
    name: str = ""
    """Of the signal that it is about."""


def labels(results: Sequence[Result]) -> list[str]:
    """The variants' or the controllers' names, or where those repeat, the folders'."""
    names = [record_of(result).about.get("variant", result.summary.controller) for result in results]
    for candidates in (names, [r.path.parent.name for r in results], [str(r.path) for r in results]):
        if len(set(candidates)) == len(results):
            return candidates
    return [f"{name} ({i})" for i, name in enumerate(names, start=1)]


def currencies(results: Sequence[Result]) -> str:
    return " / ".join(dict.fromkeys(result.summary.currency or "" for result in results))


def rows(results: Sequence[Result], names: Names | None = None) -> Iterator[Row]:
    """With the solver's health. Without `names`, as in the terminal, signals keep those that the case uses."""
    yield from figures(results, names or Names())
    summaries = [result.summary for result in results]
    if any(summary.total_variation for summary in summaries):
        yield Row("Failed solves", "", [str(summary.solver_failures) for summary in summaries])
        yield Row("Time for a decision", "", [display.duration(summary.seconds_per_step) for summary in summaries])


def figures(results: Sequence[Result], names: Names) -> Iterator[Row]:
    summaries = [result.summary for result in results]
    records = [record_of(result) for result in results]

    def each(pick: Callable[[Summary], Mapping[str, float]], factor: float = 1.0) -> dict[str, list[float | None]]:
        picked = [pick(summary) for summary in summaries]
        keys = dict.fromkeys(name for found in picked for name in found)
        return {name: [found[name] * factor if name in found else None for found in picked] for name in keys}

    def about(phrase: str, name: str) -> str:
        """A description does not fit into a phrase as a name does, so it goes before."""
        if names(name) == name:
            return phrase.format(name)
        return f"{names(name)}: {phrase.format('').strip().removesuffix(' of').lower()}"

    if any(summary.forecast for summary in summaries):
        yield Row("Forecast", "", [foresight.forecast_of(result) for result in results])
    if any(summary.currency for summary in summaries):
        currency = currencies(results)
        yield Row("Cost", currency, display.column(summary.cost for summary in summaries))
        if any(summary.cost != summary.cost_corrected for summary in summaries):
            yield Row("Cost, corrected for the store", currency, display.column(s.cost_corrected for s in summaries))
        shares = [foresight.share_kept(result, results) for result in results]
        if any(share is not None for share in shares):
            cells = ["" if share is None else f"{100 * share:.0f}" for share in shares]
            yield Row("Kept of perfect foresight's saving", "%", cells)
        if any(summary.relaxed_bound is not None for summary in summaries):
            yield Row("Relaxed bound", currency, display.column(summary.relaxed_bound for summary in summaries))
        if any("peak" in terms for record in records for terms in record.costs.values()):
            charges = (sum(peak_charge(record, name) for name in record.costs) for record in records)
            yield Row("Of the cost, peak charges", currency, display.column(charges))
    if any(summary.co2_t is not None for summary in summaries):
        yield Row("CO₂", "t", display.column(summary.co2_t for summary in summaries))
    largest = max((abs(value) for summary in summaries for value in summary.energy_MWh.values()), default=0.0)
    unit, factor = ("MWh", 1.0) if largest >= 2 else ("kWh", 1000.0)
    energies = each(lambda summary: totals(summary.energy_MWh), factor)
    cells = display.column(value for values in energies.values() for value in values)
    for i, name in enumerate(energies):
        yield Row(names(name), unit, cells[i * len(results) : (i + 1) * len(results)], name)
    charged = {name for record in records for name, terms in record.costs.items() if "peak" in terms}
    for name, values in each(lambda summary: summary.peak_MW).items():
        if name in charged:
            yield Row(about("Highest {}", name), "MW", display.column(values), name)
    for name, values in each(lambda summary: summary.starts).items():
        hours = each(lambda summary: summary.running_hours)[name]
        yield Row(about("Starts of {}", name), "", ["" if n is None else f"{n:,.0f}" for n in values], name)
        yield Row(about("{} running", name), "h", ["" if h is None else display.number(h) for h in hours], name)
    if any(any(summary.start_costs.values()) for summary in summaries):
        yield Row(
            "Cost of starts",
            summaries[0].currency or "",
            display.column(sum(s.start_costs.values()) for s in summaries),
        )
    broken = {name: hours for name, hours in each(lambda summary: summary.violation_hours).items() if any(hours)}
    for name, hours in broken.items():
        yield Row(about("{} out of limits", name), "h", display.column(hours), name)
    if not broken and any(record.bounds for record in records):
        yield Row("Out of limits", "h", ["0"] * len(results))
    if not any(summary.currency for summary in summaries):  # Then smoothness is what tells controllers apart.
        for name, values in each(lambda summary: summary.total_variation).items():
            shown = display.shown(next(record for record in records if name in record.signals), name)
            yield Row(
                about("Total variation of {}", name),
                shown.label,
                display.column(v and v / shown.unit.factor for v in values),
                name,
            )


def costs(results: Sequence[Result], names: Names) -> Iterator[Row]:
    """By signal, where there are several."""
    paid = [totals(result.summary.cost_by_signal) for result in results]
    signals = dict.fromkeys(name for by_signal in paid for name in by_signal)
    if len(signals) > 1:
        cells = iter(display.column(by_signal.get(name) for name in signals for by_signal in paid))
        currency = currencies(results)
        yield Row("What the cost is paid for", "", [])
        yield from (Row(names(name), currency, [next(cells) for _ in paid], name) for name in signals)


def are_comparable(one: Result, other: Result) -> bool:
    """They cover as long a time, and count in the same money."""
    lengths = [np.ptp(result.time) for result in (one, other)]
    return bool(np.isclose(lengths[0], lengths[1])) and one.summary.currency == other.summary.currency


def shared_notices(summaries: Sequence[Summary]) -> list[str]:
    """Those that each of several runs has, such as of their data. They are told once."""
    if len(summaries) < 2:
        return []
    return [notice for notice in summaries[0].notices if all(notice in other.notices for other in summaries)]


def warnings(results: Sequence[Result], names: Names | None = None) -> Iterator[str]:
    """What a reader must know before trusting the figures."""
    names, shared = names or Names(), shared_notices([result.summary for result in results])
    if not all(are_comparable(results[0], result) for result in results):
        yield "These runs differ in their length or in their currency, so their totals cannot be compared."
    yield from map(names.within, shared)
    for label, result in zip(labels(results), results, strict=True):
        record, summary = record_of(result), result.summary
        prefix = f"{label}: " if len(results) > 1 else ""
        if not summary.complete:
            done = (record.time[-1] - record.time[0]) / HOUR if len(record.time) else 0
            cause = record.about.get("error", "")
            yield f"{prefix}The run stopped after {display.number(done)} h, and the figures end there. {cause}".strip()
        yield from (prefix + names.within(notice) for notice in summary.notices if notice not in shared)
        for violation in summary.violations:
            yield prefix + display.violation_text(record, violation, names.with_name(violation.signal))
        if summary.solver_failures:
            first = int(record.steps["failed"].argmax())
            when, why = display.moment(record, record.steps["time"][first]), record.steps["status"][first]
            count = f"{summary.solver_failures} of {len(record.steps['time'])}"
            yield f"{prefix}{count} solves failed, the first at {when} ({why})."
    yield from foresight.beaten_plans(results, labels(results))
