"""Parameter values as a case file gives them, in the type and unit that the model declares."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from heatloop.compiler.source import CLASS_NAME
from heatloop.data import units
from heatloop.errors import InputError, suggest, under


@dataclass(frozen=True)
class Parameter:
    type: str
    unit: str | None
    shape: Sequence[int] = ()
    literals: list[str] = field(default_factory=list)
    """Of an enumeration, fully qualified."""

    def convert(self, value: Any) -> Any:
        """One scalar."""
        if isinstance(value, list | dict):
            raise InputError("this takes a single value.")
        if self.literals:
            short = {literal.rpartition(".")[2]: literal for literal in self.literals}
            if (chosen := str(value).rpartition(".")[2]) not in short:
                raise InputError(f"{value} is not one of its values. {suggest(chosen, short)}")
            return short[chosen]
        if self.type == "Real":
            return units.unit(self.unit).from_si(units.quantity(value, self.unit))
        expected, wording = {"Boolean": (bool, "true or false"), "String": (str, "text in quotes")}.get(
            self.type, (int, "a whole number")
        )
        if type(value) is not expected:
            raise InputError(f"this takes {wording}, not {json.dumps(value, default=str)}.")
        return value


def modifiers_for(values: Mapping[str, Any], declared: Callable[[str], Mapping[str, Parameter]]) -> str:
    """`declared` gives the model's parameters under some modifiers.

    One value for a whole array takes its size from the model as the other values shape it.
    """
    if not values:
        return ""
    known = declared("")
    shaping = {key: v for key, v in values.items() if key not in known or not known[key].shape or isinstance(v, list)}
    if len(shaping) < len(values):
        known = declared(_modifiers(shaping, known))
    return _modifiers(values, known)


def _modifiers(values: Mapping[str, Any], declared: Mapping[str, Parameter]) -> str:
    """Modelica text such as `n = 3, tank.V = 500.0`. Nothing of the user's enters it unchecked."""
    texts = {}
    for name, value in sorted(values.items()):
        with under("parameters"), under(name):
            if name not in declared:
                whole, bracket, _ = name.partition("[")
                if bracket and whole in declared:
                    raise InputError(f"give the whole array, as {whole} = [...].")
                raise InputError(f"the model has no such parameter. {suggest(name, declared)}")
            if not CLASS_NAME.fullmatch(name):
                raise InputError("a parameter inside an array of components cannot be set from outside.")
            shape = declared[name].shape
            if shape and not isinstance(value, list):
                texts[name] = f"fill({_text(value, declared[name], 0)}, {', '.join(map(str, shape))})"
            else:
                texts[name] = _text(value, declared[name], len(shape))
    return ", ".join(f"{name} = {text}" for name, text in texts.items())


def _text(value: Any, parameter: Parameter, dimensions: int) -> str:
    if dimensions:
        if not isinstance(value, list) or not value:
            raise InputError("this is an array: give a list in square brackets.")
        return "{" + ", ".join(_text(item, parameter, dimensions - 1) for item in value) + "}"
    converted = parameter.convert(value)
    if isinstance(converted, float) and not math.isfinite(converted):
        raise InputError("the value must be finite.")
    return str(converted) if parameter.literals else json.dumps(converted, ensure_ascii=False)
