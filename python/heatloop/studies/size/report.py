"""The report of a sizing study: the recommendation, worth against size, and where the gain comes from."""

import re
from collections.abc import Iterator, Mapping

from heatloop.data import units
from heatloop.reports import display, plots
from heatloop.reports.appendix import appendix
from heatloop.reports.explanations import what_it_is
from heatloop.reports.names import Names, in_a_sentence, quantity
from heatloop.reports.page import Part, Table, write_page
from heatloop.reports.runs import evidence, subtitle
from heatloop.reports.table import Row
from heatloop.reports.verdict import Headline
from heatloop.results.result import Result, record_of
from heatloop.studies.size.findings import Point, Sizing, Split
from heatloop.studies.size.investment import Investment, Option

_TERMS = {
    "Net present value": "All the years' savings, discounted to today, less the investment. Above zero, it pays.",
    "Payback": "The investment over a year's saving, without interest.",
    "Internal rate of return": "The interest at which the investment would only just pay.",
}


def write_sizing(found: Sizing, investment: Investment, chosen: Result) -> None:
    """`chosen` is the run at the best sizes."""
    record = record_of(chosen)
    labels = {name: quantity(name, o.variable.description, o.variable.unit) for name, o in investment.options.items()}
    if len(set(labels.values())) < len(labels):
        labels = {name: f"{label} ({name})" for name, label in labels.items()}
    heads, rows = point_rows(found, investment, labels)
    notices = [_in_words(notice, labels) for notice in map(Names([record]).within, found.notices)]
    meanings = {found.controller: what_it_is(chosen)} | (_TERMS if found.best != investment.today else {})
    meanings |= {name: f"{label}, as the model names it." for name, label in labels.items() if label != name}
    basis = (
        f"Savings are against the plant as it stands, with both run under “{found.controller}”. They come for "
        f"{display.number(investment.years)} years, at {display.number(100 * investment.interest)} % interest."
    )
    note = "“Return” is the internal rate of return. A size that is out of limits is not recommended."
    if any(point.doubt is not None for point in found.points):
        note += " “Plan above its bound” is the most that a still better schedule could add to the worth."
    parts = [
        Part("What to build", headlines(found, investment, labels), notices, basis, facts=meanings),
        Part("Worth against size", plots=[_worth(found, investment, *item) for item in labels.items()]),
        *([_split(found, found.split)] if found.split else []),
        Part("The sizes that were tried", table=Table(heads, [Row("", "", row) for row in rows]), note=note),
        *evidence([chosen], " at the best size"),
        *appendix([chosen]),
    ]
    write_page(found.report, record.about["title"], subtitle(record), parts)


def headlines(found: Sizing, investment: Investment, labels: Mapping[str, str] | None = None) -> list[Headline]:
    """Without `labels`, as in the terminal, parameters keep their names."""
    labels = labels or {name: name for name in investment.options}
    best, currency = _best(found), found.currency
    if found.best == investment.today:
        return [Headline("Best", "Build nothing", "no size that holds the limits pays back with interest")]
    figures = [
        Headline(
            f"Best {in_a_sentence(labels[name], name)}",
            _size(option, found.best[name]),
            f"today {_size(option, option.today)}",
        )
        for name, option in investment.options.items()
    ]
    figures += [
        Headline("Net present value", f"{_money(found.npv)} {currency}", is_bad=found.npv < 0),
        Headline(
            "Investment", f"{_money(best.investment)} {currency}", f"saves {_money(best.saving)} {currency} a year"
        ),
    ]
    if found.payback_years is not None:
        remark = "" if found.irr is None else f"internal rate of return {display.number(100 * found.irr, 3)} %"
        figures.append(Headline("Payback", f"{display.number(found.payback_years, 2)} years", remark))
    return figures


def point_rows(
    found: Sizing, investment: Investment, labels: Mapping[str, str] | None = None
) -> tuple[list[str], list[list[str]]]:
    """Heads, and a row for each point."""
    money = [f"{label} ({found.currency})" for label in ("Investment", "Saving a year", "Net present value")]
    heads = [
        *(labels.values() if labels else investment.options),
        *money,
        "Payback (years)",
        "Return (%)",
        "Out of limits (h)",
    ]
    has_doubts = any(point.doubt is not None for point in found.points)
    heads += [f"Plan above its bound, discounted ({found.currency})"] * has_doubts + [""]
    rows = [
        [
            *(_size(option, point.values[name]) for name, option in investment.options.items()),
            *map(_money, (point.investment, point.saving, point.npv)),
            *("" if x is None else f"{x:.1f}" for x in (point.payback_years, point.irr and 100 * point.irr)),
            "failed" if point.violation_hours is None else display.number(point.violation_hours, 3),
            *[_money(point.doubt)] * has_doubts,
            "best" if point.values == found.best else "today" if point.values == investment.today else "",
        ]
        for point in found.points
    ]
    return heads, rows


def split_lines(split: Split, currency: str) -> Iterator[Headline]:
    yield Headline("A year costs today", f"{_money(split.cost_today)} {currency}", f"under {split.rules}")
    yield Headline("The investment saves", f"{_money(split.by_investment)} {currency}", "a year, under the same rules")
    if split.by_control is not None:
        remark = f"a year, under {split.predictive}"
        yield Headline("Predictive control then saves", f"{_money(split.by_control)} {currency}", remark)


def _in_words(notice: str, labels: Mapping[str, str]) -> str:
    """With the parameters' descriptions, where a notice can only mean the parameter."""
    for name, label in labels.items():
        escaped = re.escape(name)
        places = rf"(?<=best ){escaped}(?= is)|(?<=follow ){escaped}\b|(?<![\w.]){escaped}(?= = )"
        notice = in_a_sentence(label, name).join(re.split(places, notice))
    return notice


def _split(found: Sizing, split: Split) -> Part:
    currency, costs = found.currency, {"Today": split.cost_today}
    costs["Best size, today's rules"] = after = split.cost_today - split.by_investment
    if split.by_control is not None:
        costs["Best size, predictive control"] = after - split.by_control
    text = "First the plant changes and the rules stay. Then the plant stays and the control changes."
    if split.by_control_alone is not None:
        text += (
            f" In the other order, predictive control saves {_money(split.by_control_alone)} {currency} on today's "
            f"plant, and the investment then {_money(_best(found).saving)} {currency}. The net present value counts "
            "only that last saving."
        )
    figure = plots.steps_figure(costs, f"{currency} a year")
    forecasts = [notice for notice in found.notices if notice.startswith(f"Under {split.predictive},")]
    return Part("Where the gain comes from", list(split_lines(split, currency)), forecasts, text, plots=[figure])


def _worth(found: Sizing, investment: Investment, name: str, label: str) -> plots.Figure:
    """With several parameters, each size has the best of the others that were tried with it."""
    option, tops = investment.options[name], dict[float, Point]()
    for point in sorted(found.points, key=lambda point: (point.holds_limits, point.npv or 0.0)):
        if point.npv is not None:
            tops[point.values[name]] = point
    unit, points = units.unit(option.shown_in), [tops[size] for size in sorted(tops)]

    def line(chosen: list[Point], values: list[float]) -> tuple[list[float], list[float]]:
        return [unit.from_si(point.values[name]) for point in chosen], values

    held, broken = ([point for point in points if point.holds_limits is holds] for holds in (True, False))
    series = {
        "Net present value": line(held, [point.npv or 0.0 for point in held]),
        "Savings, discounted": line(points, [(point.npv or 0.0) + point.investment for point in points]),
        "Investment": line(points, [point.investment for point in points]),
        "Best": line([_best(found)], [found.npv]),
    } | ({"Breaks a limit": line(broken, [point.npv or 0.0 for point in broken])} if broken else {})
    title = f"{label} ({display.pretty(option.shown_in)})" if option.shown_in not in ("", "1") else label
    figure = plots.scatter_figure(series, title, found.currency, "lines+markers")
    marks = [{"symbol": "star", "size": 16, "color": plots.COLOURS[0]}, {"symbol": "x", "size": 11, "color": "#b3261e"}]
    for trace, mark in zip(figure["data"][3:], marks, strict=False):
        trace |= {"mode": "markers", "marker": mark}
    figure["layout"]["yaxis"]["tickformat"] = ",.0f"
    return figure


def _best(found: Sizing) -> Point:
    return next(point for point in found.points if point.values == found.best)


def _size(option: Option, size: float) -> str:
    unit = display.pretty(option.shown_in)
    return f"{display.number(units.unit(option.shown_in).from_si(size))} {unit}".strip()


def _money(amount: float | None) -> str:
    return "" if amount is None else f"{round(amount):,}"
