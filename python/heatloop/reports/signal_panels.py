"""The recorded signals as they are, with their limits and their prices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heatloop.data import units
from heatloop.data.series import HOUR, Array
from heatloop.problem import stem
from heatloop.reports import display
from heatloop.reports.names import Names
from heatloop.reports.plots import COLOURS
from heatloop.reports.time_plots import Line, Panel
from heatloop.results.record import Record

_TITLES = {
    "W": "Heat and power",
    "K": "Temperatures",
    "J": "Stored energy",
    "m3/s": "Flows",
    "kg/s": "Mass flows",
    "m3": "Volumes",
    "Pa": "Pressures",
}
_MOST_PANELS = 14


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def run_panels(record: Record) -> list[Panel]:
    """A panel for each kind of signal. Power is split by role, since there is usually much of it."""
    panels: dict[tuple[str, str], Panel] = {}
    order, names = list(_TITLES), Names([record])
    for name, signal in sorted(record.signals.items(), key=lambda item: [*order, item[1].unit].index(item[1].unit)):
        shown = display.shown(record, name)
        title = _TITLES.get(signal.unit, "Other signals")
        if signal.role == "control":
            title = f"Controls: {title.lower()}" if signal.unit in _TITLES else "Controls"
        panel = panels.setdefault((title, shown.label), Panel(title, shown.label))
        line = signal_line(record, name, names.with_name(name), colour(len(panel.entries)), shown)
        limits = limit_lines(record, name, shown)
        panel.lines += [line, *(replace(limit, colour=line.colour, group=line.label) for limit in limits)]
    return [*panels.values(), *price_panels(record, names)]


def key_signals(records: Sequence[Record]) -> list[str]:
    """What is priced, stored, limited or controlled. Of an array, the first two elements."""
    first = max(records, key=lambda record: len(record.signals))
    controls = [name for name, signal in first.signals.items() if signal.role == "control"]
    wanted = dict.fromkeys([*first.costs, *(bound.signal for bound in first.bounds), *controls] or first.signals)
    return [name for name in wanted if name == stem(name) or name.endswith(("[1]", "[2]"))][:_MOST_PANELS]


def overlay_panels(records: Sequence[Record], labels: Sequence[str], signals: Sequence[str]) -> list[Panel]:
    """A panel for each signal, and a line for each run that has it."""
    panels, names = [], Names(records)
    for name in signals:
        runs = [(i, record) for i, record in enumerate(records) if name in record.signals]
        shown = display.shown(max((r for _, r in runs), key=lambda r: _largest(r, name)), name)
        panel = Panel(names.with_name(name), shown.label)
        for i, record in runs:
            line = signal_line(record, name, labels[i], colour(i), shown)
            hides_another = record.about["kind"] == "plan" and panel.lines  # A good controller's line lies under it.
            panel.lines.append(replace(line, dash="dot") if hides_another else line)
        limits = [limit for _, record in runs for limit in limit_lines(record, name, shown)]
        panel.lines += {(line.values[0], line.values.min(), line.values.max()): line for line in limits}.values()
        panels.append(panel)
    return panels


def move_together(record: Record, name: str, other: str) -> bool:
    """As a tank's temperature and its energy do."""
    pair = [record.signals[each].values for each in (name, other) if each in record.signals]
    return len(pair) == 2 and all(np.ptp(values) > 0 for values in pair) and float(np.min(np.corrcoef(pair))) > 0.9999


def _largest(record: Record, name: str) -> float:
    return float(np.abs(record.signals[name].numbers).max(initial=0.0))


def signal_line(record: Record, name: str, label: str, colour: str, shown: display.Shown) -> Line:
    signal = record.signals[name]
    return Line(label, record, shown.unit.from_si(signal.values), colour, signal.role != "output")


def limit_lines(record: Record, name: str, shown: display.Shown) -> Iterator[Line]:
    for bound in record.bounds:
        if bound.signal == name:
            values = shown.unit.from_si(bound.values)
            yield Line("Limit", record, values, "#5b6878", True, "dash", 1)


def prices(record: Record) -> dict[str, tuple[Array, str]]:
    """At each row, with its unit. An array whose elements have one price counts as one."""
    paid = {name: terms["price"] for name, terms in record.costs.items() if "price" in terms}
    found = {}
    for name, price in paid.items():
        alike = [np.array_equal(price, paid.get(other, ())) for other in record.signals if stem(other) == stem(name)]
        unit = record.signals[name].unit
        per = {"W": "MWh", "m3/s": "m3", "kg/s": "t"}.get(unit)
        label = display.pretty(f"{record.about['currency']}/{per or (f'({unit} h)' if unit not in ('', '1') else 'h')}")
        found[stem(name) if all(alike) else name] = price * (units.unit(per).factor if per else HOUR), label
    return found


def price_panels(record: Record, names: Names) -> list[Panel]:
    panels: dict[str, Panel] = {}
    for name, (values, unit) in prices(record).items():
        panel = panels.setdefault(unit, Panel("Prices", unit, least_height=120))
        panel.lines.append(Line(names(name), record, values, colour(6 + len(panel.lines)), stepped=True))
    return list(panels.values())
