"""A self-contained HTML page of figures, tables and plots. Every study's report is one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from heatloop.reports.plots import Figure
from heatloop.reports.table import Row
from heatloop.reports.verdict import Headline
from heatloop.results.record import write_whole


@dataclass(frozen=True)
class Table:
    heads: Sequence[str]
    rows: Sequence[Row]


@dataclass(frozen=True)
class Part:
    """A section, with its pieces in the order of these fields. Several `views` get a tab each."""

    heading: str
    headlines: Sequence[Headline] = ()
    warnings: Sequence[str] = ()
    text: str = ""
    table: Table | None = None
    plots: Sequence[Figure] = ()
    views: dict[str, Figure] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    code: str = ""
    folded: dict[str, str] = field(default_factory=dict)


def write_page(path: Path, title: str, subtitle: str, parts: Sequence[Part]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    page = environment.get_template("page.html").render(
        title=title, subtitle=subtitle, parts=parts, plotly=plotly, version=version("heatloop")
    )
    write_whole(path, page.encode())
