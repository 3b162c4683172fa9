"""The answer that a report opens with: each controller against the baseline and against perfect foresight."""

from collections.abc import Sequence
from dataclasses import dataclass

from heatloop.problem import stem
from heatloop.reports import display, foresight
from heatloop.reports.names import Names
from heatloop.reports.table import are_comparable, labels
from heatloop.results.result import Result, record_of
from heatloop.results.summary import totals


@dataclass(frozen=True)
class Headline:
    """A figure in large type at the top of a section."""

    label: str
    value: str
    remark: str = ""
    is_bad: bool = False


def verdict(results: Sequence[Result]) -> tuple[str, list[Headline]]:
    """A heading and its figures. The subject is the first predictive controller with a real forecast, if there is one.

    The baseline is the first conventional one.
    """
    names = dict(zip(results, labels(results), strict=True))
    by_kind = {
        kind: [result for result in results if record_of(result).about.get("kind") == kind]
        for kind in ("predictive", "conventional", "plan")
    }
    subject = min(by_kind["predictive"], key=foresight.is_perfect, default=results[0])
    alike = [result for result in results if result is not subject and are_comparable(result, subject)]
    others = [result for result in alike if result not in by_kind["plan"]]
    others = [result for result in others if foresight.is_perfect(subject) or not foresight.is_perfect(result)]
    baseline = next((result for result in by_kind["conventional"] + others if result in alike), None)
    plan = next((result for result in alike if foresight.is_bound_among(result, results)), None)
    summary, record = subject.summary, record_of(subject)

    def against(label: str, unit: str, value: float, other: float | None) -> Headline:
        remark = ""
        if baseline and other is not None:
            ours, theirs = display.column([value, other])
            change = _change(value, other, unit) if ours != theirs else "the same as"
            remark = f"{change} {names[baseline]} ({theirs} {unit})"
        return Headline(label, f"{display.column([value, other])[0]} {unit}", remark)

    figures = []
    before = baseline.summary if baseline else None
    if summary.currency:
        label = "Cost" if summary.cost == summary.cost_corrected else "Cost, corrected for the store"
        figures.append(
            against(label, summary.currency, summary.cost_corrected, before.cost_corrected if before else None)
        )
    priced = summary.cost_by_signal.keys() & record.costs.keys()  # Not a unit that only pays for its starts.
    # An array's label stands for all its elements, also where only some have a price.
    bought = {name: energy for name, energy in totals(summary.energy_MWh).items() if name in map(stem, priced)}
    for name, energy in list(bought.items())[:3]:
        figures.append(
            against(Names([record])(name), "MWh", energy, totals(before.energy_MWh).get(name) if before else None)
        )
    if summary.co2_t is not None:
        figures.append(against("CO₂", "t", summary.co2_t, before.co2_t if before else None))
    if (share := foresight.share_kept(subject, results)) is not None and baseline:
        figures.append(
            Headline("Kept of perfect foresight's saving", f"{100 * share:.0f} %", f"over {names[baseline]}")
        )
    elif plan and summary.currency:
        ours, best = summary.cost_corrected, plan.summary.cost_corrected
        gap = display.column([ours - best, ours])[0]
        remark = f"the plan costs {display.column([best, ours])[0]} {summary.currency}"
        figures.append(Headline("Above perfect foresight", f"{gap} {summary.currency}", remark))
    if record.bounds:
        hours = sum(summary.violation_hours.values())
        remark = (
            f"{names[baseline]}: {display.number(sum(before.violation_hours.values()), 3)} h"
            if baseline and before
            else ""
        )
        value = f"{display.number(hours, 3)} h" if summary.violations else "None"
        if (count := sum(map(bool, summary.violation_hours.values()))) > 1:
            remark = f"added up over {count} limits; {remark}".removesuffix("; ")
        figures.append(Headline("Limits broken", value, remark, is_bad=bool(summary.violations)))
    if not summary.total_variation:
        return "The simulation", figures
    if not summary.complete:
        return f"What {names[subject]} did until the run stopped", figures
    if subject in by_kind["plan"] and not foresight.is_bound_among(subject, results):
        return f"What {names[subject]} achieves with a perfect forecast", figures
    if foresight.is_perfect(subject):
        return f"An {foresight.UPPER_BOUND}: what {names[subject]} achieves with a perfect forecast", figures
    return f"What {names[subject]} achieves" + f" (forecast: {foresight.forecast_of(subject)})" * bool(
        summary.forecast
    ), figures


def step_savings(results: Sequence[Result]) -> list[Headline]:
    """What the first variant costs, and what each later one saves. There are none unless all results are variants."""
    currency = results[0].summary.currency
    are_variants = all(
        "variant" in record_of(result).about and are_comparable(results[0], result) for result in results
    )
    if not (currency and len(results) > 1 and are_variants):
        return []
    costs, figures = [result.summary.cost_corrected for result in results], []
    for i, (label, result) in enumerate(zip(labels(results), results, strict=True)):
        cost, change, _ = display.column([costs[i], abs(costs[i] - costs[i - 1]), max(map(abs, costs))])
        value, remark = f"Costs {cost} {currency}", ""
        if i:
            value = f"{'Saves' if costs[i] <= costs[i - 1] else 'Adds'} {change} {currency}"
            remark = f"costs {cost} {currency}, {_change(costs[i], costs[i - 1], currency)} the step before"
            if foresight.is_perfect(result) and costs[i] <= costs[i - 1]:
                value = f"Saves at most {change} {currency}"
        if result.summary.forecast:
            remark = f"{remark}; forecast: {foresight.forecast_of(result)}".removeprefix("; ")
        if hours := sum(result.summary.violation_hours.values()):
            remark = f"{remark}; out of limits for {display.number(hours, 3)} h".removeprefix("; ")
        figures.append(Headline(label, value, remark, is_bad=bool(hours)))
    return figures


def _change(value: float, other: float, unit: str) -> str:
    direction = "less than" if value < other else "more than"
    if min(value, other) < 0 or other < 1e-3 * value:  # A percentage would mislead.
        return f"{display.number(abs(value - other))} {unit} {direction}"
    return f"{display.number(100 * abs(value - other) / other, 3)} % {direction}"
