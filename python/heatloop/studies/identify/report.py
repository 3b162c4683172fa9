"""A fit as tables, as a case file's text, and as a report: the values first, then the evidence."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from heatloop.data import units
from heatloop.data.series import DAY, Array
from heatloop.problem import Variable
from heatloop.reports import display, plots
from heatloop.reports.names import quantity
from heatloop.reports.page import Part, Table, tabs, write_page
from heatloop.reports.table import Row
from heatloop.reports.verdict import Headline
from heatloop.studies.identify.findings import Estimated, Evidence, Identification

_MOST_POINTS = 5000
_METHODS = {
    "multi-step": "The model is simulated from the inputs alone, over the whole period.",
    "one-step": "Where it is fitted, a Kalman filter predicts each sample from those before. "
    "Over the data held out, the model is simulated from the inputs alone.",
}


def as_toml(result: Identification) -> str:
    lines = [f"# {warning}" for warning in result.warnings] + ["[model.parameters]"]
    for name, value in result.values.items():
        key = name if re.fullmatch(r"\w+", name, re.ASCII) else json.dumps(name)
        lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


def parameter_table(result: Identification) -> Table:
    return _table(result, result.parameters, "Value", 1.0)


def trend_table(result: Identification) -> Table:
    return _table(result, result.trends, "Change in a day", DAY)


def misfit_table(result: Identification) -> Table:
    rows = [
        Row(name, m.unit or "", ["" if rms is None else display.number(rms, 3) for rms in (m.rms, m.rms_held_out)])
        for name, m in result.outputs.items()
    ]
    return Table([f"RMS error, fitted ({result.method})", "RMS error, held out (simulated)"], rows)


def _table(result: Identification, entries: Mapping[str, Estimated], head: str, period: float) -> Table:
    """`period` is 1 for values, and for rates the time over which they are shown."""
    rows = []
    for name, entry in entries.items():
        label = _written_unit(result, name)
        unit = units.unit(label)
        error = entry.standard_error * period / unit.factor
        levels = [unit.from_si(v) if period == 1 else v * period / unit.factor for v in (entry.value, *entry.interval)]
        is_finite = 0 < error < math.inf
        digits = int(np.clip(math.log10(abs(levels[0]) / error) + 3, 2, 8)) if is_finite and levels[0] else 4
        value, low, high = (display.number(level, digits) for level in levels)
        cells = [value, display.number(error, 2), f"{low} to {high}", "yes" if entry.determined else "no"]
        rows.append(Row(name, label, cells))
    return Table([head, "Standard error", "95 % interval", "Determined"], rows)


def _written_unit(result: Identification, name: str) -> str:
    value = result.values.get(name)
    if value is None:  # An array's element.
        return result.parameters[name].unit or ""
    return units.split(value)[1]


def write_fit_report(result: Identification, evidence: Evidence) -> None:
    figures = [
        Headline(
            f"{name}, held out", f"{display.number(m.rms_held_out, 3)} {m.unit or ''}", "RMS error of a simulation"
        )
        for name, m in result.outputs.items()
        if m.rms_held_out is not None
    ]
    count, total = sum(entry.determined for entry in result.parameters.values()), len(result.parameters)
    figures.append(Headline("Parameters determined", f"{count} of {total}", f"by {result.method} error", count < total))
    correlations = [
        Row(name, "", [f"{value:.2f}" if math.isfinite(value) else "" for value in row.values()])
        for name, row in result.correlations.items()
    ]
    parts = [
        Part(
            "The fitted values",
            figures,
            result.warnings,
            "The intervals allow for noise and for errors that persist. They assume that the model's form is right "
            "and that the inputs are measured exactly.",
            parameter_table(result),
        ),
        *_trend(result, evidence),
        Part(
            "Model and measurement",
            text=f"{_METHODS[result.method]} The shaded data are held out.",
            table=misfit_table(result),
            views=tabs(dict(_comparisons(evidence))),
        ),
        Part(
            "Residuals",
            text="Measured minus predicted. If only noise is left, they show no pattern and no autocorrelation.",
            plots=list(_residuals(evidence)),
        ),
        Part("Correlations of the estimates", table=Table(list(result.correlations), correlations)),
        Part("For the case file", code=as_toml(result)),
        Part("How to reproduce it", facts=evidence.facts, listings={"The case, with its defaults": evidence.case}),
    ]
    subtitle = f"{evidence.model} fitted to a record of {display.duration(float(np.ptp(evidence.times)))}"
    write_page(result.report, evidence.title, subtitle, parts)


def _trend(result: Identification, evidence: Evidence) -> Iterator[Part]:
    if not result.windows:
        return
    views = {}
    for name in result.windows[0].parameters:
        label, windows = _written_unit(result, name), result.windows
        middles = np.array([(window.start + window.stop) / 2 for window in windows])
        levels = np.array([[w.parameters[name].value, *w.parameters[name].interval] for w in windows])
        value, low, high = units.unit(label).from_si(levels).T
        figure = _over_time(evidence, {name: (middles, value)}, f"{name} ({label})" if label else name, "markers", 7)
        bars = {"array": plots.rounded(high - value), "arrayminus": plots.rounded(value - low), "thickness": 1}
        figure["data"][0]["error_y"] = bars | {"color": plots.COLOURS[0]}
        figure["layout"]["shapes"] = []
        views[name] = figure
    length = display.duration(result.windows[0].stop - result.windows[0].start)
    text = f"Each point is a fit to {length} of the record, with its 95 % interval."
    yield Part("Over a moving window", text=text, table=trend_table(result), views=tabs(views))


def _comparisons(evidence: Evidence) -> Iterator[tuple[str, plots.Figure]]:
    for i, variable in enumerate(evidence.outputs):
        label = _shown_unit(variable)
        lines = {"Measured": evidence.measured[:, i], "Model": evidence.predicted[:, i]}
        series = {name: (evidence.times, units.unit(label).from_si(values)) for name, values in lines.items()}
        words = quantity(variable.name, variable.description, variable.unit)
        figure = _over_time(evidence, series, f"{words} ({display.pretty(label)})" if label else words, "markers", 4)
        figure["data"][1] |= {"mode": "lines", "line": {"color": plots.COLOURS[1], "width": 1}}
        yield variable.name, figure


def _residuals(evidence: Evidence) -> Iterator[plots.Figure]:
    for unit in dict.fromkeys(variable.unit for variable in evidence.outputs):
        series = {
            variable.name: (evidence.times, values)
            for variable, values in zip(evidence.outputs, evidence.residuals.T, strict=True)
            if variable.unit == unit
        }
        figure = _over_time(evidence, series, f"Residual ({unit})" if unit else "Residual", "markers", 3)
        figure["layout"]["showlegend"] = True
        yield figure
    lags = {name: (np.arange(1, len(values)), values[1:]) for name, values in evidence.autocorrelations.items()}
    figure = plots.scatter_figure(lags, "Lag (samples)", "Autocorrelation where fitted", "lines+markers", 4)
    figure["layout"]["yaxis"]["range"] = [-1, 1]
    yield figure


def _shown_unit(variable: Variable) -> str:
    fits = variable.display_unit and units.si_name(variable.display_unit) == variable.unit
    return (variable.display_unit if fits else variable.unit) or ""


def _over_time(
    evidence: Evidence, series: Mapping[str, tuple[Array, Array]], title: str, mode: str, size: int
) -> plots.Figure:
    span = np.ptp(evidence.times)
    name, length = ("d", DAY) if span > 5 * DAY else ("h", 3600.0) if span > 3 * 3600 else ("s", 1.0)

    def axis(times: Any) -> list[Any]:
        if not (zero := evidence.origin):
            return [time / length for time in times]
        return [f"{datetime.fromtimestamp(zero.timestamp() + t, zero.tzinfo):%Y-%m-%d %H:%M:%S.%f}" for t in times]

    points = {}
    for label, (times, values) in series.items():
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows) > _MOST_POINTS:  # Each stretch's extremes, so that no outlier is lost.
            stretches = np.array_split(rows, _MOST_POINTS // 2)
            rows = np.unique([part[pick(values[part])] for part in stretches for pick in (np.argmin, np.argmax)])
        points[label] = axis(times[rows]), values[rows]
    figure = plots.scatter_figure(points, "" if evidence.origin else f"Time ({name})", title, mode, size)
    if evidence.split < evidence.times[-1]:
        start, stop = axis([evidence.split, evidence.times[-1]])
        shade = {"type": "rect", "layer": "below", "fillcolor": "rgba(91,104,120,0.12)", "line": {"width": 0}}
        figure["layout"]["shapes"] = [shade | {"x0": start, "x1": stop, "yref": "paper", "y0": 0, "y1": 1}]
    return figure
