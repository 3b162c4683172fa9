"""Write the table of components in docs/library.md from the library, so that the two cannot differ."""

import re
from pathlib import Path

from heatloop.compiler.language import library
from heatloop.compiler.language.instances import Component, Type
from heatloop.compiler.source import roots
from published.markdown import table

PAGE = Path(__file__).resolve().parents[1] / "docs" / "library.md"
_EVERYWHERE = {"rho", "cp"}


def _row(kind: Type) -> list[str]:
    ports, inputs, parameters = [], [], []
    for component in (item for item in kind.content.components() if "protected" not in item.prefixes):
        if component.primitive and "input" in component.prefixes:
            inputs.append(_name(component))
        elif component.type.content.is_a("connector"):
            ports.append(_name(component))
        elif "parameter" in component.prefixes and "final" not in component.prefixes:
            parameters += [_name(component)] * (component.name.rpartition(".")[2] not in _EVERYWHERE)
    return [f"`{kind.definition.name}`", kind.definition.description, *map(", ".join, (ports, inputs, parameters))]


def _name(component: Component) -> str:
    return f"`{component.name.rpartition('.')[2]}{'[i]' * bool(component.dimensions)}`"


def _member(owner: Type, name: str) -> Type:
    found = owner.content.member(name)
    assert isinstance(found, Type)
    return found


def page() -> str:
    package = _member(_member(Type(library.top_level(roots([]), ""), None), "HeatLoop"), "Components")
    rows = [_row(_member(package, name)) for name in sorted(package.content.names)]
    components = table(["Component", "What it is", "Ports", "Inputs", "Parameters"], rows)
    return re.sub(r"(?s)(?<=<!-- components -->\n).*(?=\n<!-- end -->)", components, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
