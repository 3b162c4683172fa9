"""Plotly figures, as the plain data that its script takes."""

import html
import itertools
import textwrap
from typing import Any

import numpy as np

from heatloop.reports import display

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
INK = "#1d2733"
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 72, "r": 270, "t": 16, "b": 46},
        "xaxis": {"gridcolor": "#e9edf2", "zeroline": False, "linecolor": "#9aa7b5", "showline": True},
        "yaxis": {"gridcolor": "#e9edf2", "zerolinecolor": "#c4ced9", "ticklabelstandoff": 4, "title": {"standoff": 12}}
        | {"exponentformat": "e", "minexponent": 8, "separatethousands": True},
        "hoverlabel": {"namelength": -1},
    }
}
_LEGEND_WIDTH = 33
"""In letters: what fits into the right margin."""


def text(words: str) -> str:
    """Plotly takes some HTML tags in any text, so a user's names are escaped."""
    return html.escape(words, quote=False)


def wrapped(words: str, width: int = _LEGEND_WIDTH) -> str:
    return "<br>".join(map(text, textwrap.wrap(words, width)))


def rounded(values: Any) -> list[float | None]:
    """Six digits of the largest, which hides a solver's dust on a control at its bound."""
    array = np.asarray(values, dtype=float)
    largest = np.abs(array[np.isfinite(array)]).max(initial=0.0)
    decimals = int(np.clip(5 - np.floor(np.log10(largest)), 0, 7)) if largest else 0
    return [value if np.isfinite(value) else None for value in (np.round(array, decimals) + 0.0).tolist()]


def steps_figure(costs: dict[str, float], unit: str) -> Figure:
    """A bar for each cost, with what it saves against the one before on top."""
    names, values = [wrapped(name, 110 // len(costs)) for name in costs], list(costs.values())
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
    return {"data": traces, "layout": {"height": 250, "barmode": "relative", **axes}}


def scatter_figure(
    series: dict[str, tuple[Any, Any]], x_title: str, y_title: str, mode: str = "markers", size: int = 7
) -> Figure:
    traces = [
        {
            "name": wrapped(label),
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
        "yaxis": {"title": {"text": wrapped(y_title, 44)}, "automargin": True},
    }
    return {"data": traces, "layout": {"height": 340, "showlegend": len(series) > 1, **axes}}
