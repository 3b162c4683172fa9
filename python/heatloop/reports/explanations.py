"""What a reader who knows neither the model nor HeatLoop must be told: the runs, the limits and the terms."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from heatloop.data import units
from heatloop.problem import stem
from heatloop.reports import display, foresight
from heatloop.reports.names import Names, in_a_sentence
from heatloop.results.record import Bound, Record
from heatloop.results.result import Result, record_of

_CONTROLLERS = {
    "nmpc": "Predictive control (NMPC), which plans ahead on a model of the plant, and plans anew at every step.",
    "multistage": "Predictive control (NMPC), which plans ahead on a model of the plant, and plans anew at every step.",
    "gpc": "Predictive control (GPC), which plans ahead on a model that is fitted to measurements.",
    "pi": "Conventional feedback (PI) control, which holds set points and does not look ahead.",
    "split-range": "Conventional feedback (PI) control, which holds set points and does not look ahead.",
    "merit-order": "Operating rules that use the cheapest source first, and do not look ahead.",
}
_FORECASTS = {
    "persistence": "Its forecast (persistence) rests only on the loads that it measures now.",
    "history": "Its forecast (history) is the usual day, learnt from the days before.",
    "regression": "Its forecast of the loads is a regression on past data.",
    "own": "It is given forecasts of the loads that were made elsewhere.",
}
_ADDITIONS = {
    "weather ±": "It is also told the coming weather, with the error given.",
    "exact weather": "It is also told the coming weather without error, which flatters it.",
    "scenarios": "It plans for several scenarios at once.",
    "reacting": "It reacts at once when the loads depart from the forecast.",
}
"""By what the result's words for its forecast hold."""
_TERMS = {
    "Cost, corrected for the store": "The cost less the worth of what the store gained during the run.",
    "Kept of perfect foresight's saving": "Its saving over conventional control, as a share of what could be saved "
    "with the future known.",
    "Relaxed bound": "The cost if on/off units could be partly on. No schedule costs less.",
    "Total variation": "The sum of all a control's moves. Less means smoother operation.",
}
_SIDES = {-1: "at least", 1: "at most"}


def what_it_is(result: Result, others: Sequence[Result] = ()) -> str:
    record = record_of(result)
    if not result.summary.total_variation:
        return "A simulation with given inputs, and no controller."
    if record.about["kind"] == "plan":
        words = "One schedule for the whole period, optimised in advance."
    else:
        keys = json.loads(record.about["case"]).get("controllers", {}).get(record.about["controller"], {})
        words = _CONTROLLERS.get(keys.get("type"), "A controller that was written for this study.")
        if "fixed" in keys and not keys.get("loops") and keys.get("type") in ("pi", "split-range"):
            words = "Settings that are fixed, or follow a schedule or another signal, and do not look ahead."
    if not (told := record.foresight):
        return words
    if told.is_perfect:
        is_bound = record.about["kind"] != "plan" or foresight.is_bound_among(result, others)
        consequence = f", so its saving is an {foresight.UPPER_BOUND}" * is_bound
        return f"{words} It knows the future without error, as no real controller does{consequence}."
    additions = [sentence for key, sentence in _ADDITIONS.items() if key in told.words]
    return " ".join(filter(None, [words, _FORECASTS.get(told.kind), *additions]))


def terms(labels: Sequence[str]) -> dict[str, str]:
    """Those that a table's labels use."""
    return {term: meaning for term, meaning in _TERMS.items() if any(term.lower() in label.lower() for label in labels)}


def hidden_costs(records: Sequence[Record], names: Names) -> str:
    """What the prices that are shown do not account for."""
    sentences = []
    for record in records:
        if record.about["co2_price"] and any("co2" in terms for terms in record.costs.values()):
            price = display.number(1000 * record.about["co2_price"])
            sentences.append(f"The costs include CO₂ at {price} {record.about['currency']}/t.")
        sentences += [
            f"The cost of {names.inside(stem(name))} is charged on the square of its distance from a set point."
            for name, terms in record.costs.items()
            if terms.get("quadratic_is_money")
        ]
    return " ".join(dict.fromkeys(sentences))


def limits(records: Sequence[Record]) -> Iterator[str]:
    """The elements of an array that have the same limits are named together."""
    names, found = Names(records), dict[tuple[str, str], dict[str, None]]()
    for record in records:
        for name in dict.fromkeys(bound.signal for bound in record.bounds):
            shown = display.shown(next(first for first in records if name in first.signals), name)
            sides = " and ".join(_side(record, b, names, shown) for b in record.bounds if b.signal == name)
            found.setdefault((stem(name), sides), {})[name] = None
    for (array, sides), members in found.items():
        is_whole = all(name in members for record in records for name in record.signals if stem(name) == array)
        yield from (f"{names.of_each(name)}: {sides}" for name in ([array] if is_whole else members))


def _side(record: Record, bound: Bound, names: Names, shown: display.Shown) -> str:
    keys = json.loads(record.about["case"]).get("limits", {})
    written = (keys.get(bound.signal) or keys.get(stem(bound.signal), {})).get("min" if bound.sign < 0 else "max")
    if isinstance(written, dict) and "signal" in written:
        scale, other = written.get("scale", 1), written["signal"]
        return f"{_SIDES[bound.sign]} {_multiple(scale)}{in_a_sentence(names.of_each(other), other)}"
    values = bound.values[np.isfinite(bound.values)]
    levels = dict.fromkeys(shown.level(value) for value in (values.min(), values.max())) if len(values) else {}
    return f"{_SIDES[bound.sign]} {' to '.join(levels)}" + " (varying over time)" * (len(levels) > 1)


def _multiple(scale: str | float) -> str:
    """The words before the signal that a limit follows. The case may give the scale with a unit."""
    number, text = units.split(scale)
    if (unit := units.unit(text)).dimension:
        return f"{display.pretty(str(scale))} times "
    return f"{display.number(100 * number * unit.factor)} % of " * (number * unit.factor != 1)
