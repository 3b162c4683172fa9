"""The figures of a run that are worth a plot, in a sweep or over repeats."""

from heatloop.problem import stem
from heatloop.results.result import Result, record_of
from heatloop.results.summary import totals


def key_figures(result: Result) -> dict[tuple[str, str], float]:
    """By label and unit."""
    summary, record = result.summary, record_of(result)
    figures = {("Corrected cost", summary.currency): summary.cost_corrected} if summary.currency else {}
    if summary.co2_t is not None:
        figures["CO₂", "t"] = summary.co2_t
    limited = {bound.signal for bound in record.bounds}
    chosen = {
        name: energy
        for name, energy in summary.energy_MWh.items()
        if record.signals[name].role == "control" or name in record.costs or (name in limited and name == stem(name))
    }
    figures |= {(name, "MWh"): energy for name, energy in totals(chosen or summary.energy_MWh).items()}
    for name, hours in summary.hours_at_limit.items():
        if name not in summary.energy_MWh:
            figures[f"{stem(name)} at its limit", "h"] = max(
                hours, figures.get((f"{stem(name)} at its limit", "h"), 0.0)
            )
    if limited:
        figures["Out of limits", "h"] = sum(summary.violation_hours.values())
    return figures
