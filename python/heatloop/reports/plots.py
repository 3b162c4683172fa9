"""Plotly figures, as the plain data that its script takes."""

import html
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatloop.data import units
from heatloop.data.series import DAY, HOUR, Array
from heatloop.problem import stem
from heatloop.reports import display
from heatloop.results.periods import origin
from heatloop.results.record import SIDES, Record

Figure = dict[str, Any]

COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#555555",
    "#8c6d31",
    "#6a3d9a",
    "#b2182b",
)
_MOST_POINTS = 4000
_POINTS_IN_A_FIGURE = 60_000
"""Lines are thinned to these, for one line and for all together, so that a browser draws them quickly."""
_PANEL_HEIGHT, _PANEL_GAP = 190, 46
_TITLES = {
    "W": "Heat and power",
    "K": "Temperatures",
    "J": "Stored energy",
    "m3/s": "Flows",
    "kg/s": "Mass flows",
}
_TITLES |= {"m3": "Volumes", "Pa": "Pressures"}


@dataclass(frozen=True)
class Line:
    name: str
    record: Record
    values: Array
    colour: int
    stepped: bool = False
    dashed: bool = False
    group: str = ""
    """Lines of one group share an entry in the legend."""


@dataclass
class Panel:
    title: str
    unit: str
    lines: list[Line] = field(default_factory=list)


def text(words: str) -> str:
    """Plotly takes some HTML tags in any text, so a user's names are escaped."""
    return html.escape(words, quote=False)


def run_figure(record: Record) -> Figure:
    """A panel for each kind of signal. Power is split by role, since there is usually much of it."""
    panels: dict[tuple[str, str], Panel] = {}
    order = list(_TITLES)
    for name, signal in sorted(record.signals.items(), key=lambda item: [*order, item[1].unit].index(item[1].unit)):
        shown = display.shown(record, name)
        title = _TITLES.get(signal.unit, "Other signals")
        if signal.role == "control":
            title = f"Controls: {title.lower()}" if signal.unit in _TITLES else "Controls"
        panel = panels.setdefault((title, shown.label), Panel(title, shown.label))
        panel.lines += signal_lines(record, name, name, len({line.colour for line in panel.lines}))
    return time_figure([*panels.values(), *_price_panels(record)])


def overlay_figure(records: Sequence[Record], labels: Sequence[str], names: Sequence[str] | None = None) -> Figure:
    """A panel for each signal, and a line for each run. Default: what is priced, stored, limited or controlled."""
    first = max(records, key=lambda record: len(record.signals))
    controls = [name for name, signal in first.signals.items() if signal.role == "control"]
    if names is None:
        wanted = dict.fromkeys([*first.costs, *(bound.signal for bound in first.bounds), *controls] or first.signals)
        names = [name for name in wanted if name == stem(name) or name.endswith(("[1]", "[2]"))][:14]
    panels = []
    for name in names:
        panel = Panel(name, display.shown(first, name).label)
        for colour, (record, label) in enumerate(zip(records, labels, strict=True)):
            if name in record.signals:
                panel.lines += signal_lines(record, name, label, colour, first)[: None if record is first else 1]
        panels.append(panel)
    return time_figure(panels)


def signal_lines(record: Record, name: str, label: str, colour: int, units_of: Record | None = None) -> list[Line]:
    """The signal, then its limits."""
    signal, unit = record.signals[name], display.shown(units_of or record, name).unit
    lines = [Line(label, record, unit.from_si(signal.values), colour, signal.role != "output", group=label)]
    for bound in record.bounds:
        if bound.signal == name:
            lines.append(
                Line(
                    f"{name} {SIDES[bound.sign]}",
                    record,
                    unit.from_si(bound.values),
                    colour,
                    True,
                    True,
                    label,
                )
            )
    return lines


def _price_panels(record: Record) -> Iterator[Panel]:
    panels: dict[str, Panel] = {}
    for name, terms in record.costs.items():
        if "price" in terms and (name == stem(name) or name.endswith("[1]")):
            unit = record.signals[name].unit
            per = {"W": "MWh", "m3/s": "m3", "kg/s": "t"}.get(unit)
            factor = units.unit(per).factor if per else HOUR
            label = f"{record.about['currency']}/{per or f'({unit} h)'}"
            panel = panels.setdefault(label, Panel("Prices", label))
            panel.lines.append(Line(stem(name), record, terms["price"] * factor, len(panel.lines), stepped=True))
    yield from panels.values()


def time_figure(panels: Sequence[Panel]) -> Figure:
    """Panels above each other on one time axis, so that zooming one zooms all."""
    height = len(panels) * (_PANEL_HEIGHT + _PANEL_GAP)
    layout: dict[str, Any] = {"height": height + 60, "annotations": [], "hovermode": "x unified"}
    points = int(np.clip(_POINTS_IN_A_FIGURE / max(sum(len(panel.lines) for panel in panels), 1), 500, _MOST_POINTS))
    traces, axis_title = [], ""
    for i, panel in enumerate(panels):
        suffix = str(i + 1) if i else ""
        top = 1 - (i * (_PANEL_HEIGHT + _PANEL_GAP) + _PANEL_GAP) / height
        layout[f"yaxis{suffix}"] = {
            "domain": [max(top - _PANEL_HEIGHT / height, 0), top],
            "title": {"text": text(panel.unit)},
        }
        layout[f"legend{suffix}"] = {
            "y": top,
            "yanchor": "top",
            "x": 1.01,
            "maxheight": _PANEL_HEIGHT,
            "tracegroupgap": 0,
        }
        heading = {"text": f"<b>{text(panel.title)}</b>", "x": 0, "y": top, "showarrow": False}
        layout["annotations"].append(
            heading | {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        )
        for line in panel.lines:
            rows = _thinned_rows(line.values, points, line.stepped)
            times, axis_title = _times(line.record, line.record.time[rows])
            layout[f"xaxis{suffix}"] = {
                "anchor": f"y{suffix}",
                "type": "linear" if axis_title else "date",
            } | ({"matches": "x"} if i else {})
            style = {"color": COLOURS[line.colour % len(COLOURS)], "width": 1 if line.dashed else 1.6}
            style |= {"shape": "hv" if line.stepped else "linear", "dash": "dash" if line.dashed else "solid"}
            if line.record.about["kind"] == "plan" and panel.lines[0].record is not line.record:
                style["dash"] = "dot"  # It would hide a good controller's line.
            traces.append(
                {
                    "x": times,
                    "y": rounded(line.values[rows]),
                    "name": text(line.name),
                    "mode": "lines",
                    "line": style,
                }
                | {
                    "xaxis": f"x{suffix}",
                    "yaxis": f"y{suffix}",
                    "legend": f"legend{suffix}",
                    "showlegend": not line.dashed,
                }
                | {"legendgroup": f"{i} {line.group or line.name}"}
            )
    if traces:
        layout[f"xaxis{len(panels) if len(panels) > 1 else ''}"]["title"] = {"text": axis_title}
    return {"data": traces, "layout": layout}


def rounded(values: Any) -> list[float | None]:
    """Six digits of the largest, which hides a solver's dust on a control at its bound."""
    array = np.asarray(values, dtype=float)
    largest = np.abs(array[np.isfinite(array)]).max(initial=0.0)
    decimals = int(np.clip(5 - np.floor(np.log10(largest)), 0, 7)) if largest else 0
    return [value if np.isfinite(value) else None for value in (np.round(array, decimals) + 0.0).tolist()]


def _times(record: Record, times: Array) -> tuple[list[Any], str]:
    """Milliseconds of local clock time for a date axis, which needs no title."""
    if zero := origin(record):
        import pandas as pd

        local = pd.to_datetime(zero.timestamp() + times, unit="s", utc=True).tz_convert(zero.tzinfo).tz_localize(None)
        return local.as_unit("ms").astype("int64").tolist(), ""
    in_days = record.about["stop"] - record.time[0] > 30 * DAY
    return np.round(times / (DAY if in_days else HOUR), 6).tolist(), "Time (d)" if in_days else "Time (h)"


def _thinned_rows(values: Array, most: int, stepped: bool) -> Any:
    """Thin a long line out to each stretch's lowest and highest point, so that no peak is lost."""
    rows = np.arange(len(values))
    if stepped and len(values):
        rows = np.union1d(np.flatnonzero(np.diff(values)) + 1, rows[[0, -1]])
    if len(rows) <= most:
        return rows
    edges = np.linspace(0, len(values), most // 2 + 1).astype(int)
    extremes = [
        start + pick(values[start:stop]) for start, stop in itertools.pairwise(edges) for pick in (np.argmin, np.argmax)
    ]
    return np.union1d(extremes, rows[[0, -1]])


def bar_figure(series: dict[str, dict[str, float]], unit: str) -> Figure:
    """A group of bars for each inner key, and a colour for each outer one."""
    traces = [
        {
            "type": "bar",
            "name": text(label),
            "x": list(map(text, values)),
            "y": rounded(list(values.values())),
        }
        | {
            "marker": {"color": COLOURS[i % len(COLOURS)]},
            "texttemplate": "%{y:,.4~r}",
            "textposition": "outside",
            "cliponaxis": False,
        }
        for i, (label, values) in enumerate(series.items())
    ]
    layout = {"height": 320, "yaxis": {"title": {"text": text(unit)}}, "xaxis": {"type": "category"}}
    return {"data": traces, "layout": layout | {"showlegend": len(series) > 1}}


def steps_figure(costs: dict[str, float], unit: str) -> Figure:
    """A bar for each cost, with what it saves against the one before on top."""
    names, values = list(map(text, costs)), list(costs.values())
    saved = [None, *(max(before - after, 0.0) for before, after in itertools.pairwise(values))]
    common = {"type": "bar", "x": names, "textposition": "auto", "cliponaxis": False, "textangle": 0}
    traces = [
        common
        | {
            "name": name,
            "y": ys,
            "text": [label if y else "" for y, label in zip(ys, display.column(ys), strict=True)],
            "marker": {"color": colour},
        }
        for name, ys, colour in (("Cost", values, COLOURS[0]), ("Saved by this step", saved, "#9fdcc8"))
    ]
    axes = {
        "yaxis": {"title": {"text": text(unit)}, "tickformat": ",~f", "automargin": True},
        "xaxis": {"type": "category"},
    }
    return {"data": traces, "layout": {"height": 320, "barmode": "relative", **axes}}


def scatter_figure(
    series: dict[str, tuple[Any, Any]], x_title: str, y_title: str, mode: str = "markers", size: int = 7
) -> Figure:
    traces = [
        {
            "name": text(label),
            "x": x if any(isinstance(item, str) for item in x) else rounded(x),
            "y": rounded(y),
            "mode": mode,
        }
        | {
            "marker": {"color": COLOURS[i % len(COLOURS)], "size": size},
            "line": {"color": COLOURS[i % len(COLOURS)]},
        }
        for i, (label, (x, y)) in enumerate(series.items())
    ]
    axes = {
        "xaxis": {"title": {"text": text(x_title)}},
        "yaxis": {"title": {"text": text(y_title)}, "automargin": True},
    }
    return {"data": traces, "layout": {"height": 340, "showlegend": len(series) > 1, **axes}}
