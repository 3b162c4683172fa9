"""Modifiers on their way from where they are written to the element that they change.

They are never merged. An element has a list of layers, the outermost first, and the first that says something wins.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from heatloop.compiler.language import syntax as s
from heatloop.compiler.language.operators import Record, Value, box, mapped
from heatloop.compiler.language.places import located
from heatloop.errors import InputError, suggest

if TYPE_CHECKING:
    from heatloop.compiler.language.instances import Scope

Subscript = tuple[int, int]
"""A position from zero, and the size of its dimension."""


@dataclass(frozen=True, eq=False)
class Layer:
    modification: s.Modification
    scope: "Scope"
    """Where the names in it are looked up."""
    path: tuple[Subscript | str, ...] = ()
    """The subscripts and record fields that lead from the written value to this element's share of it."""
    element: tuple[Subscript, ...] = ()
    """Which element of an array of components it is applied to."""

    @property
    def is_field(self) -> bool:
        """Whether it comes from a value for a whole record."""
        return bool(self.path) and isinstance(self.path[-1], str)


Layers = tuple[Layer, ...]


def written(modification: s.Modification | None, scope: "Scope") -> Layers:
    """No layer where nothing is written."""
    if modification is None or (modification.value is None and not modification.arguments):
        return ()
    return (Layer(modification, scope),)


def for_element(layers: Layers, index: Sequence[int], shape: Sequence[int]) -> Layers:
    return tuple(replace(layer, element=tuple(zip(index, shape, strict=True))) for layer in layers)


def inside(layers: Layers, name: str) -> Layers:
    """What the layers say about one element of the class that they modify."""
    found = []
    for layer in layers:
        modification, path = layer.modification, layer.path + layer.element
        if modification.value is not None:
            whole = s.Modification(name, value=modification.value, place=modification.place)
            found.append(Layer(whole, layer.scope, (*path, name)))
        found += [
            Layer(argument, layer.scope, layer.path if "each" in argument.prefixes else path)
            for argument in modification.arguments
            if argument.name == name
        ]
    return tuple(found)


def binding(layers: Layers) -> Layer | None:
    return next((layer for layer in layers if layer.modification.value is not None), None)


def in_force(layers: Layers, winner: Layer) -> Layers:
    """Of a declaration that is replaced, the modifiers after `constrainedby` stay.

    Where the original has no `constrainedby`, its own modifiers count as those.
    """
    kept: Layers = ()
    for layer in layers:
        if not (declaration := layer.modification.redeclared):
            if winner in layers[: layers.index(layer)]:
                _refuse_disputed(layer, kept)
            kept += (layer,)
            continue
        own_stay = layer is winner or (layer is layers[-1] and declaration.constraint is None)
        for modification in (declaration.modification if own_stay else None, declaration.constraint):
            kept += tuple(replace(new, path=layer.path) for new in written(modification, layer.scope))
    return kept


def _refuse_disputed(layer: Layer, outer: Layers) -> None:
    """The specification keeps a modifier of an element that is redeclared further out, and OpenModelica drops it."""
    overruled = {name for other in outer for name, _ in modified(other.modification)}
    if not layer.is_field and (disputed := [name for name, _ in modified(layer.modification) if name not in overruled]):
        name = layer.modification.name
        with located(layer.modification.place):
            raise InputError(
                f"{name}{disputed[0]} is modified here, and {name} is redeclared further out. Tools disagree on "
                "whether the modifier then holds. Write it in the redeclaration."
            )


def modified(modification: s.Modification) -> Iterator[tuple[str, object]]:
    """Each value and declaration in it, by a dotted name."""
    if modification.value is not None or modification.redeclared:
        yield "", modification.redeclared or modification.value
    for argument in modification.arguments:
        yield from ((f".{argument.name}{name}", what) for name, what in modified(argument))


def check_names(layers: Layers, known: Collection[str], owner: str) -> None:
    """A modifier that names nothing, or that another beside it overrules, would be lost without a word."""
    for layer in layers:
        for argument in layer.modification.arguments:
            if argument.name not in known:
                with located(argument.place):
                    raise InputError(f"{owner} has no {argument.name} to modify. {suggest(argument.name, known)}")
        _check_once(layer.modification.arguments, "")


def _check_once(arguments: Sequence[s.Modification], prefix: str) -> None:
    by_name: dict[str, list[s.Modification]] = {}
    for argument in arguments:
        by_name.setdefault(argument.name, []).append(argument)
    for name, same in by_name.items():
        if len(same) > 1:
            if sum(item.value is not None for item in same) > 1 or any(item.redeclared for item in same):
                with located(same[-1].place):
                    raise InputError(f"{prefix}{name} is modified twice. Say it once.")
            _check_once([inner for item in same for inner in item.arguments], f"{prefix}{name}.")


def check_final(layers: Layers, is_declared_final: bool, name: str) -> bool:
    """Whether the element is final, either by its declaration or by one of the modifiers."""
    outer: Layer | None = None
    for layer in (*layers, None):
        is_final = "final" in layer.modification.prefixes if layer else is_declared_final
        if is_final and outer:
            with located(outer.modification.place):
                raise InputError(f"{name} is final, so it cannot be modified. Change what it is calculated from.")
        if is_final:
            return True
        if layer and not outer and not layer.is_field:
            outer = layer
    return False


def share(value: Value, path: Sequence[Subscript | str], rank: int) -> Value:
    """The part of a written value that falls to an element with `rank` dimensions of its own."""
    subscripts: list[Subscript] = []
    for step in path:
        if isinstance(step, str):
            value, subscripts = mapped(_element(value, subscripts, 0), _field(step)), []
        else:
            subscripts.append(step)
    return _element(value, subscripts, rank)


def element_as_written(expression: s.Expression, path: Sequence[Subscript | str], rank: int) -> s.Expression:
    """Like `share`, but before evaluation, so that in `k = {1, 2*a[1].k}` one element can use another. Or None."""
    picked = expression
    for step in (*path, *[None] * rank):
        if isinstance(step, str) or not (isinstance(expression, s.Apply) and expression.operator == "{}"):
            return None
        if step and step[1] != len(expression.arguments):
            return None
        expression = expression.arguments[step[0] if step else 0]
        picked = expression if step else picked
    return picked


def _field(name: str) -> Callable[[Record], Value]:
    def of(record: Record) -> Value:
        if not isinstance(record, Record) or name not in record:
            raise InputError(f"the value is not a record with a field {name}.")
        return record[name]

    return of


def _element(value: Value, subscripts: Sequence[Subscript], rank: int) -> Value:
    """A value with too few dimensions is the same for all elements of the outer arrays, as if it had `each`."""
    shape = box(value).shape
    count = min(len(shape) - rank, len(subscripts))
    if count <= 0:
        return value
    index, sizes = zip(*subscripts[-count:], strict=True)
    if shape[:count] != sizes:
        raise InputError(f"a value of size {list(shape)} is given to an array of {list(sizes)} components.")
    return value[index]
