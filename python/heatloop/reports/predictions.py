"""What a predictive controller expected, beside what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatloop.data.series import INSTANT
from heatloop.reports import display, signal_panels
from heatloop.reports.names import Names
from heatloop.reports.page import Part, View
from heatloop.reports.time_plots import Line, Panel, time_figures
from heatloop.results.record import Prediction, Record

_HORIZONS_SHOWN = 7
_FEWEST_OF_A_LONG_RUN, _FEWEST, _MOST = 4, 6, 14
"""Predictions in a panel. More would be a tangle."""
_OF_EACH_ROLE = 2
_ACTUAL, _COLOURS = "#8e9aa8", ("#c43c00", "#f08c00")
_LABELS = {"output": "Expected", "disturbance": "Forecast", "control": "Planned"}


def prediction_parts(records: Sequence[Record], labels: Sequence[str], since: float | None = None) -> Iterator[Part]:
    """Of a long run only a stretch is drawn, from `since` or else from its start."""
    views = {
        label: _view(record, since)
        for label, record in sorted(zip(labels, records, strict=True), key=lambda run: _is_perfect(run[1]))
        if record.predictions and record.about["kind"] == "predictive"
    }
    if views := {label: view for label, view in views.items() if view.figures}:
        text = (
            "Each orange line begins at a decision, and shows what the controller then expected. The grey line is "
            "what happened. They part where the forecast or the controller's model was wrong, and where a later "
            "decision, which saw further, changed the plan. Only some of the decisions are drawn."
        )
        yield Part("What the controller expected, and what happened", text=text, views=views, names_its_view=True)


def _is_perfect(record: Record) -> bool:
    return bool(record.foresight and record.foresight.is_perfect)


def _view(record: Record, since: float | None) -> View:
    made = np.array([prediction.time[0] for prediction in record.predictions])
    horizon, (first, last) = float(np.ptp(record.predictions[0].time)), record.time[[0, -1]]
    length = min(max(_HORIZONS_SHOWN * horizon, _FEWEST_OF_A_LONG_RUN * (last - first) / len(made)), last - first)
    start = min(first if since is None else since, last - length)
    gap, chosen = float(np.clip(horizon / 2, length / _MOST, length / _FEWEST)), list[Prediction]()
    for time, prediction in zip(made, record.predictions, strict=True):
        if start <= time < start + length and (not chosen or time > chosen[-1].time[0] + gap - INSTANT):
            chosen.append(prediction)
    names = Names([record])
    panels = [_panel(record, name, names, chosen) for name in _signals(record)] if chosen else []
    return View(time_figures(panels, (start, start + length)))


def _signals(record: Record) -> list[str]:
    """Those that vary: stores and other limited outputs, the largest uncertain loads, and the dearest controls."""
    signals, limited = record.signals, {bound.signal for bound in record.bounds}
    numbers = {name: signals[name].numbers for name in record.predictions[0].signals if name in signals}
    varying = [name for name, found in numbers.items() if len(found) and np.ptp(found) > 1e-6 * np.abs(found).max()]

    stores = [name for name in varying if signals[name].unit == "J" or "final" in record.costs.get(name, {})]

    def rank(name: str) -> tuple[bool, ...] | tuple[bool, float]:
        is_power, terms = signals[name].unit == "W", record.costs.get(name, {})
        if signals[name].role == "output":
            is_store = any(signal_panels.move_together(record, name, store) for store in stores)
            return is_power, not is_store, name not in limited
        return not is_power, -signals[name].numbers.std() * (1 + ("price" in terms))

    shown: list[str] = []
    for role in _LABELS:
        if role != "disturbance" or not _is_perfect(record):
            count = len(shown) + _OF_EACH_ROLE
            for name in sorted((name for name in varying if signals[name].role == role), key=rank):
                if len(shown) < count and not any(signal_panels.move_together(record, name, other) for other in shown):
                    shown.append(name)
    return shown


def _panel(record: Record, name: str, names: Names, predictions: Sequence[Prediction]) -> Panel:
    shown = display.shown(record, name)
    actual = replace(signal_panels.signal_line(record, name, "What happened", _ACTUAL, shown), width=3)
    lines, label = [actual], _LABELS[record.signals[name].role]
    for i, prediction in enumerate(predictions):
        colour, values = _COLOURS[i % 2], shown.unit.from_si(prediction.signals[name])
        dot = {"mode": "lines+markers", "marker": {"size": [6] + [0] * (len(values) - 1), "opacity": 1}}
        lines.append(Line(label, record, values, colour, actual.stepped, width=1.3, time=prediction.time, extra=dot))
    return Panel(names.with_name(name), shown.label, [*lines, *signal_panels.limit_lines(record, name, shown)], 140)
