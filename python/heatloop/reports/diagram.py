"""The plant as a picture: its components and connections, or where it has none, the paths that its heat takes."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from heatloop.compiler.outline import Block, Outline
from heatloop.problem import stem
from heatloop.reports.graph import Edge, Node, picture
from heatloop.reports.heat_chart import HeatChart
from heatloop.reports.names import Names, described, in_a_sentence
from heatloop.reports.page import Part, View
from heatloop.results.record import Record

_MOST_BLOCKS = 60
_MEDIA = {
    "fluid": ("#0072b2", "Blue lines carry water."),
    "heat": ("#c8401f", "Red lines carry heat."),
    "signal": ("#5b6878", "Dashed lines carry signals."),
    "other": ("#7d8896", "Grey lines are connections."),
}
_ROLES = {"control": "Controlled", "disturbance": "Given"}


def outline_of(record: Record) -> Outline | None:
    return Outline.from_json(record.about["outline"]) if record.about.get("outline") else None


def diagram_parts(chart: HeatChart) -> Iterator[Part]:
    """Runs with the same picture share it."""
    views: dict[str, tuple[list[str], View]] = {}
    for label, record in chart.records.items():
        view = _components(record)
        if label in chart.balances and (not view or _is_mostly_equations(record)):
            view = _heat_paths(chart, label)
        if view:
            views.setdefault(view.picture, ([], view))[0].append(label)
    if views:
        tabs = {" · ".join(labels): view for labels, view in views.values()}
        is_partial = sum(len(labels) for labels, _ in views.values()) < len(chart.labels)
        yield Part("The plant", views=dict(reversed(tabs.items())), names_its_view=is_partial)


def _is_mostly_equations(record: Record) -> bool:
    """Whether most inputs act on no component, so that the components alone would not look like the plant."""
    outline = outline_of(record)
    placed = {name for block in outline.blocks for name in block.inputs} if outline else set()
    inputs = {stem(name) for name, signal in record.signals.items() if signal.role in _ROLES}
    return 0 < len(placed & inputs) < len(inputs) / 3


def _components(record: Record) -> View | None:
    outline = outline_of(record)
    joined = {end for line in outline.connections for end in (line.first, line.second)} if outline else set()
    if not outline or not 0 < len(joined) <= _MOST_BLOCKS:
        return None
    names, blocks = Names([record]), [block for block in outline.blocks if block.name in joined]
    roles = {stem(name): signal.role for name, signal in record.signals.items() if signal.role in _ROLES}
    edges = [
        Edge(line.first, line.second, _MEDIA[line.medium][0], line.is_directed, line.medium == "signal")
        for line in outline.connections
    ]
    words = [f"{described(outline.description, '')}."] * bool(outline.description)
    if outline.name != record.about["plant"]:
        words.append(f"This is the controller's model. The plant that was simulated is {record.about['plant']}.")
    words += dict.fromkeys(_MEDIA[line.medium][1] for line in outline.connections)
    if any(name in roles for block in blocks for name in block.inputs):
        words.append("The controller sets what is “controlled”, and what is “given” comes from the data.")
    apart = [in_a_sentence(_title(block), "") for block in outline.blocks if block.name not in joined]
    apart += [names.inside(name) for name in roles if not any(name in block.inputs for block in blocks)]
    if apart:
        words.append(f"Also in the model, but with no connection to draw: {'; '.join(apart)}.")
    nodes = {block.name: _node(block, names, roles) for block in blocks}
    return View(picture=picture(nodes, edges), caption=" ".join(words))


def _title(block: Block) -> str:
    """Without a description, the class's name in words, as "Mixed tank"."""
    kind = re.sub(r"(?<=[a-z])[A-Z](?=[a-z])", lambda match: f" {match[0].lower()}", block.kind)
    return described(block.description, kind) or kind


def _node(block: Block, names: Names, roles: Mapping[str, str]) -> Node:
    notes = [
        f"{word}: {'; '.join(labels)}"
        for role, word in _ROLES.items()
        if (labels := [in_a_sentence(names.of_each(name), name) for name in block.inputs if roles.get(name) == role])
    ]
    count = "" if block.count == 1 else f" ({block.count or 'several'})"
    return Node(_title(block) + count, block.name, notes, is_many=block.count != 1)


def _heat_paths(chart: HeatChart, label: str) -> View:
    """It has no amounts, so that the runs of one plant share it."""
    layers, outline = chart.layers, outline_of(chart.records[label])
    plant = chart.records[label].about["plant"]
    balances = [balance for key, balance in chart.balances.items() if chart.records[key].about["plant"] == plant]
    gives = {layer.name: layer for balance in balances for layer in layers.supplies(balance)}
    takes = {layer.name: layer for balance in balances for layer in layers.others(balance) if layer.name not in gives}
    nodes = {name: Node(layer.label, name, colour=layer.colour) for name, layer in gives.items()}
    demands = dict.fromkeys(flow.name for balance in balances for flow in balance.demands)
    nodes |= {name: Node(layers.names(name), name, colour="#1d2733") for name in demands if name not in gives}
    nodes |= {name: Node(layer.label, name, colour=layer.colour) for name, layer in takes.items()}
    stores = ", ".join(dict.fromkeys(name for balance in balances for name in balance.stores))
    ranks = [list(gives), [""], [name for name in nodes if name not in gives]]
    nodes[""] = Node("Network and storage" if stores else "Network", stores, colour="#3c8dc5")
    colour = _MEDIA["heat"][0]
    edges = [*(Edge(name, "", colour, True) for name in ranks[0]), *(Edge("", n, colour, True) for n in ranks[2])]
    description = f"{described(outline.description, '')}. " if outline and outline.description else ""
    caption = (
        f"{description}The model is not given as connected components, so this shows the paths that {layers.word} "
        "took in the simulation, and not the pipes. A unit that never ran is not in it."
    )
    nodes = {key: replace(node, name="") if node.name == node.title else node for key, node in nodes.items()}
    return View(picture=picture(nodes, edges, [rank for rank in ranks if rank]), caption=caption)
