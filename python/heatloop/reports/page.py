"""A self-contained HTML page of figures, tables and plots. Every study's report is one."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from heatloop.reports.plots import TEMPLATE, Figure
from heatloop.reports.table import Row
from heatloop.reports.verdict import Headline
from heatloop.results.record import write_whole
from heatloop.results.summary import GLOBAL_OPTIMUM


@dataclass(frozen=True)
class Table:
    heads: Sequence[str]
    rows: Sequence[Row]


@dataclass(frozen=True)
class View:
    """What one tab shows."""

    figures: Sequence[Figure] = ()
    picture: str = ""
    """SVG, in which all text is escaped already."""
    caption: str = ""
    table: Table | None = None


@dataclass(frozen=True)
class Part:
    """A section, with its pieces in the order of these fields. One without a heading goes on from the one before."""

    heading: str
    headlines: Sequence[Headline] = ()
    warnings: Sequence[str] = ()
    text: str = ""
    table: Table | None = None
    plots: Sequence[Figure] = ()
    views: Mapping[str, View] = field(default_factory=dict)
    """Each gets a tab, if there are several or if `names_its_view`."""
    items: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    code: str = ""
    listings: Mapping[str, str] = field(default_factory=dict)
    """Long texts, each folded by itself. They are printed only if the reader has opened them."""
    is_folded: bool = False
    names_its_view: bool = False


def tabs(figures: Mapping[str, Figure]) -> dict[str, View]:
    return {name: View([figure]) for name, figure in figures.items()}


@functools.cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["unbroken"] = lambda text: re.sub(r"(?<=\d) (?=\S+\))", "\N{NO-BREAK SPACE}", text)
    return environment.get_template(name)


def write_page(path: Path, title: str, subtitle: str, parts: Sequence[Part]) -> None:
    here = files("heatloop.reports")
    texts = {
        "plotly": files("plotly") / "package_data" / "plotly.min.js",
        "style": here / "page.css",
        "script": here / "page.js",
    }
    page = template("page.html").render(
        {key: file.read_text(encoding="utf-8") for key, file in texts.items()},
        title=title,
        subtitle=subtitle,
        parts=parts,
        good_news=GLOBAL_OPTIMUM,
        plot_template=TEMPLATE,
        version=version("heatloop"),
    )
    write_whole(path, page.encode())
