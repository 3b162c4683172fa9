"""Panels of lines on one time axis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatloop.data.series import DAY, HOUR, Array
from heatloop.reports.plots import Figure, rounded, text, wrapped
from heatloop.results.periods import date_index, origin
from heatloop.results.record import Record

_MOST_POINTS = 4000
_POINTS_IN_A_FIGURE = 60_000
"""Lines are thinned to these, for one line and for all together, so that a browser draws them quickly."""
_PANEL_GAP, _TALLEST_PANEL, _LEGEND_LINE = 60, 420, 19
_TIME_UNITS = (("days", DAY, 8 * DAY), ("hours", HOUR, HOUR), ("seconds", 1.0, 0.0))
"""Each with the shortest run that it is used for."""
_TALLEST_FIGURE = 1250
"""In pixels: what a printed page holds under a heading."""


@dataclass(frozen=True)
class Line:
    label: str
    record: Record
    values: Array
    colour: str
    stepped: bool = False
    dash: str = "solid"
    width: float = 1.6
    time: Array | None = None
    """Default: the record's. Such a line is never thinned."""
    stack: str = ""
    """Lines of one stack are drawn as areas on top of each other."""
    group: str = ""
    """Lines of one group share the first one's entry in the legend. Default: those of one label."""
    extra: Mapping[str, Any] = field(default_factory=dict)
    """Further attributes of Plotly's trace."""


@dataclass
class Panel:
    title: str
    unit: str
    lines: list[Line] = field(default_factory=list)
    least_height: int = 170
    range: tuple[float, float] | None = None

    @property
    def entries(self) -> list[Line]:
        firsts = {line.group or line.label: line for line in reversed(self.lines)}
        return [line for line in self.lines if firsts[line.group or line.label] is line]

    @property
    def height(self) -> int:
        """With room for its legend, since a printed one cannot be scrolled."""
        lines = sum(wrapped(line.label).count("<br>") + 1 for line in self.entries)
        return min(max(self.least_height, _LEGEND_LINE * lines + 14), _TALLEST_PANEL)


class _TimeAxis:
    """One for all the records in some panels. It has dates only if they all do."""

    def __init__(self, panels: Sequence[Panel], span: tuple[float, float] | None) -> None:
        records = list({id(line.record): line.record for panel in panels for line in panel.lines}.values())
        longest = max((record.about["stop"] - record.time[0] for record in records), default=0.0)
        name, self._unit = next((name, unit) for name, unit, least in _TIME_UNITS if longest >= least)
        self.span, self._has_dates = span, all(map(origin, records))
        self.title = "" if self._has_dates else f"Time ({name})"
        ends = [end for r in records for end in self.positions(r, np.array(span or (r.time[0], r.about["stop"])))]
        self.layout: dict[str, Any] = {"type": "date" if self._has_dates else "linear"}
        self.layout |= {"range": [min(ends), max(ends)]} if ends else {}

    def positions(self, record: Record, times: Array) -> list[float]:
        """With dates, in milliseconds of local clock time."""
        if self._has_dates and (dates := date_index(record, times)) is not None:
            return dates.tz_localize(None).as_unit("ms").astype("int64").tolist()
        return np.round(times / self._unit, 6).tolist()


def time_figures(panels: Sequence[Panel], span: tuple[float, float] | None = None) -> list[Figure]:
    """As few as will each fit on a printed page. The page zooms them together. `span` is the time to show."""
    pages: list[list[Panel]] = []
    for panel in panels:
        if not pages or sum(each.height + _PANEL_GAP for each in (*pages[-1], panel)) > _TALLEST_FIGURE:
            pages.append([])
        pages[-1].append(panel)
    axis = _TimeAxis(panels, span)
    return [_figure(page, axis, _POINTS_IN_A_FIGURE * len(page) // len(panels)) for page in pages]


def time_figure(panels: Sequence[Panel]) -> Figure:
    """All in one, however tall."""
    return _figure(panels, _TimeAxis(panels, None), _POINTS_IN_A_FIGURE)


def _figure(panels: Sequence[Panel], axis: _TimeAxis, points: int) -> Figure:
    """Panels above each other, so that zooming one zooms all."""
    height = sum(panel.height + _PANEL_GAP for panel in panels)
    layout: dict[str, Any] = {"height": height + 46, "annotations": [], "hovermode": "x unified", "showlegend": True}
    layout |= {"margin": {"t": 0}, "meta": "time"}
    most = int(np.clip(points / max(sum(len(panel.lines) for panel in panels), 1), 500, _MOST_POINTS))
    traces, above = [], 0
    for i, panel in enumerate(panels):
        suffix = str(i + 1) if i else ""
        top = 1 - (above + _PANEL_GAP) / height
        above += panel.height + _PANEL_GAP
        layout[f"xaxis{suffix}"] = axis.layout | {"anchor": f"y{suffix}"}
        layout[f"xaxis{suffix}"] |= {"matches": "x"} if i else {}
        layout[f"xaxis{suffix}"] |= {"title": {"text": axis.title}} if panel is panels[-1] else {}
        layout[f"yaxis{suffix}"] = {"domain": [max(1 - above / height, 0), top], "title": {"text": text(panel.unit)}}
        layout[f"yaxis{suffix}"] |= {"range": panel.range} if panel.range else {}
        layout[f"legend{suffix}"] = {"y": top, "yanchor": "top", "x": 1.01, "maxheight": panel.height}
        layout[f"legend{suffix}"] |= {"tracegroupgap": 0, "traceorder": "normal"}
        heading = {"text": f"<b>{text(panel.title)}</b>", "x": 0, "y": top, "showarrow": False}
        layout["annotations"].append(
            heading | {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        )
        axes = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "legend": f"legend{suffix}"}
        entries = set(map(id, panel.entries))
        for line in panel.lines:
            legend = {"legendgroup": f"{i} {line.group or line.label}", "showlegend": id(line) in entries}
            traces.append(_trace(line, most, axis) | axes | legend)
    return {"data": traces, "layout": layout}


def _trace(line: Line, most: int, axis: _TimeAxis) -> dict[str, Any]:
    time, values = line.record.time if line.time is None else line.time, line.values
    if span := axis.span:
        inside = slice(max(time.searchsorted(span[0], "right") - 1, 0), time.searchsorted(span[1]) + 1)
        time, values = time[inside], values[inside]
    rows = thinned_rows(values, most, line.stepped) if line.time is None else slice(None)
    style = {"color": line.colour, "width": 0 if line.stack else line.width, "dash": line.dash}
    trace = {"x": axis.positions(line.record, time[rows]), "y": rounded(values[rows]), "name": wrapped(line.label)}
    trace |= {"mode": "lines", "line": style | {"shape": "hv" if line.stepped else "linear"}}
    return trace | ({"stackgroup": line.stack, "fillcolor": line.colour} if line.stack else {}) | dict(line.extra)


def thinned_rows(values: Array, most: int, stepped: bool) -> Any:
    """Thin a long line out to each stretch's lowest and highest point, so that no peak is lost."""
    rows = np.arange(len(values))
    if stepped and len(values):
        rows = np.union1d(np.flatnonzero(np.diff(values)) + 1, rows[[0, -1]])
    if len(rows) <= most:
        return rows
    length = math.ceil(len(values) / (most // 2))
    stretches = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    extremes = [length * np.arange(len(stretches)) + pick(stretches, axis=1) for pick in (np.argmin, np.argmax)]
    return np.union1d(extremes, rows[[0, -1]])
