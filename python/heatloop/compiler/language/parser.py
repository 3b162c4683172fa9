"""From Modelica text to `syntax`, by Lark and the grammar in `modelica.lark`."""

import functools
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import lark

from heatloop.cache import cached
from heatloop.compiler.language import syntax as s
from heatloop.errors import InputError

_TEXT = r""""[^"\\]*(?:\\.[^"\\]*)*"|'(?:[^'\\\n]|\\.)+'"""
_LANDMARK = re.compile(rf"{_TEXT}|//[^\n]*|/\*.*?\*/|\bannotation\s*\(|[()]", re.DOTALL)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_SPELLINGS = {".+": "+", ".-": "-", "./": "/"}


@functools.lru_cache(maxsize=512)
def parse(text: str, file: str) -> tuple[tuple[str, ...], tuple[s.Class, ...]]:
    """The package that the text is `within`, and its classes. Text from no file has no places."""
    try:
        return _Builder(file).transform(_parser().parse(_code(text)))
    except lark.UnexpectedInput as error:
        raise InputError(f"{file}:{error.line}: syntax error: {_cause(error)}.") from None
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None


@functools.cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("modelica.lark").read_text(encoding="utf-8")

    def load(tables: Path) -> lark.Lark:
        return lark.Lark(grammar, start="file", parser="lalr", lexer="basic", cache=str(tables))

    return load(cached([grammar, lark.__version__], ".lark", load))


def _code(text: str) -> str:
    """Without comments and annotations, which are most of a library's text. Every line keeps its number."""
    pieces, kept_up_to, depth = [], 0, 0
    for match in _LANDMARK.finditer(text):
        first = match[0][0]
        if not depth and first in "/a":
            pieces.append(text[kept_up_to : match.start()])
            kept_up_to, depth = match.start(), int(first == "a")
        elif depth and first in "()a":
            depth += -1 if first == ")" else 1
        else:
            continue
        if not depth:
            dropped, kept_up_to = text[kept_up_to : match.end()], match.end()
            is_evaluated = first == ")" and re.search(r"[(,]\s*Evaluate\s*=\s*true\b", dropped)
            pieces.append((" @evaluate " if is_evaluated else " ") + "\n" * dropped.count("\n"))
    return "".join(pieces) + text[kept_up_to:]


def _cause(error: lark.UnexpectedInput) -> str:
    if not isinstance(error, lark.UnexpectedToken):
        return f"the character {getattr(error, 'char', '')} does not belong here"
    if error.token.type == "$END":
        return "the file ends inside a class"
    hint = ". A semicolon may be missing before it" if "SEMICOLON" in error.expected else ""
    return f"`{error.token[:40]}` does not belong here{hint}"


def _unquoted(token: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1], flags=re.DOTALL)


def _nodes(children: tuple[Any, ...]) -> list[Any]:
    return [child for child in children if not isinstance(child, lark.Token)]


@lark.v_args(inline=True)
class _Builder(lark.visitors.Transformer_NonRecursive[lark.Token, Any]):
    """A method for each rule of the grammar."""

    def __init__(self, file: str) -> None:
        super().__init__(visit_tokens=False)
        self._file = file

    def _place(self, token: lark.Token) -> str:
        return f"{self._file}:{token.line}" if self._file else ""

    def _check_end(self, end: lark.Token, expected: str) -> None:
        if end.split(maxsplit=1)[1] != expected:
            raise InputError(f"{self._place(end)}: syntax error: `end {expected}` is expected here, not `{end}`.")

    # Classes and their elements

    def file(self, within: tuple[str, ...] | None, *classes: s.Class) -> Any:
        return within or (), classes

    def within(self, name: s.Name | None) -> tuple[str, ...]:
        return tuple(identifier for identifier, _ in name.parts) if name else ()

    def class_element(self, prefixes: frozenset[str], definition: s.Class, constraint: Any) -> s.Class:
        return replace(definition, prefixes=definition.prefixes | prefixes, constraint=constraint)

    def long_class(
        self, kind: str, name: lark.Token, comment: Any, content: dict[str, Any], end: lark.Token
    ) -> s.Class:
        self._check_end(end, name)
        if content.get("external") == "":
            content["external"] = str(name)
        return s.Class(
            name=str(name), place=self._place(name), kind=kind, description=comment["description"], **content
        )

    def extending_class(self, kind: str, name: lark.Token, arguments: Any, *rest: Any) -> s.Class:
        inherited = s.Modification(arguments=arguments or ())
        return replace(self.long_class(kind, name, *rest), inherited=inherited, prefixes=frozenset({"redeclare"}))

    def short_class(
        self, kind: str, name: lark.Token, prefixes: Any, base: s.Name, dimensions: Any, arguments: Any, _: Any
    ) -> s.Class:
        place = self._place(name)
        return s.Class(
            name=str(name), place=place, kind=kind, prefixes=prefixes, base=base, dimensions=dimensions or (),
            modification=s.Modification(arguments=arguments or (), place=place),
        )  # fmt: skip

    def enumeration(self, kind: str, name: lark.Token, *literals_and_comment: Any) -> s.Class:
        return s.Class(name=str(name), place=self._place(name), kind=kind, literals=literals_and_comment[:-1])

    def derivative_class(self, kind: str, name: lark.Token, function: s.Name, *_: Any) -> s.Class:
        return s.Class(name=str(name), place=self._place(name), kind=kind, external=f"der({function})")

    def literal(self, name: lark.Token, _: Any) -> str:
        return str(name)

    def kind(self, *words: lark.Token) -> str:
        return str(words[-1])

    def prefixes(self, *words: lark.Token) -> frozenset[str]:
        return frozenset(map(str, words))

    def constraint(self, name: s.Name, arguments: Any, _: Any) -> s.Modification:
        return s.Modification(arguments=arguments or (), place=name.place)

    def composition(self, public: list[Any], *sections: Any) -> dict[str, Any]:
        items = public + [item for section in sections for item in section]
        return {
            "elements": tuple(item for item in items if isinstance(item, s.Declaration | s.Extends)),
            "imports": tuple(item for item in items if isinstance(item, s.Import)),
            "sections": tuple(item for item in items if isinstance(item, s.Section)),
            "external": next((item for item in items if isinstance(item, str)), None),
        }

    def section(self, keyword: lark.Token, content: Any, *_: Any) -> list[Any]:
        match keyword:
            case "public":
                return content
            case "protected":
                return [
                    item if isinstance(item, s.Import) else replace(item, prefixes=item.prefixes | {"protected"})
                    for item in content
                ]
            case "external":
                return [content]
        return [s.Section(content, keyword.endswith("algorithm"), keyword.startswith("initial"))]

    def external(self, _language: Any, _result: Any, function: s.Name | None, *_: Any) -> str:
        return str(function or "")

    def elements(self, *children: Any) -> list[Any]:
        return [item for child in _nodes(children) for item in (child if isinstance(child, list) else [child])]

    def components(self, prefixes: Any, type_name: s.Name, dimensions: Any, *rest: Any) -> list[s.Component]:
        *declarations, constraint = rest
        return [
            s.Component(
                **fields
                | {"dimensions": fields["dimensions"] + (dimensions or ()), "prefixes": fields["prefixes"] | prefixes},
                type=type_name,
                constraint=constraint,
            )
            for fields in declarations
        ]

    def declaration(self, name: lark.Token, dimensions: Any, modification: Any, condition: Any, comment: Any) -> Any:
        place = self._place(name)
        return comment | {
            "name": str(name),
            "place": place,
            "dimensions": dimensions or (),
            "modification": replace(modification or s.Modification(), place=place),
            "condition": condition,
        }

    def comment(self, *tokens: lark.Token) -> dict[str, Any]:
        return {
            "description": "".join(_unquoted(token) for token in tokens if token.type == "STRING"),
            "prefixes": frozenset("evaluate" for token in tokens if token.type == "EVALUATE"),
        }

    def extends(self, base: s.Name, arguments: Any, *_: Any) -> s.Extends:
        return s.Extends(base, s.Modification(arguments=arguments or (), place=base.place))

    def renaming_import(self, alias: lark.Token, name: s.Name, _: Any) -> s.Import:
        return s.Import(str(alias), replace(name, is_global=True))

    def single_import(self, name: s.Name, _: Any) -> s.Import:
        return s.Import(name.parts[-1][0], replace(name, is_global=True))

    def whole_import(self, name: s.Name, _: Any) -> s.Import:
        return s.Import(None, replace(name, is_global=True))

    def list_import(self, package: s.Name, _: Any, *rest: Any) -> list[s.Import]:
        return [
            s.Import(str(item), s.Name((*package.parts, (str(item), ())), package.place, True)) for item in rest[:-1]
        ]

    # Modifications

    def modification(self, arguments: tuple[s.Modification, ...], value: Any) -> s.Modification:
        return s.Modification(arguments=arguments, value=value)

    def value_modification(self, value: Any) -> s.Modification:
        return s.Modification(value=value)

    def arguments(self, *arguments: s.Modification) -> tuple[s.Modification, ...]:
        return arguments

    def argument(self, prefixes: frozenset[str], name: s.Name, modification: Any, _: Any) -> s.Modification:
        """In a dotted name, `each` belongs to the first part and `final` to the last."""
        *owners, last = (identifier for identifier, _ in name.parts)
        nested = replace(modification or s.Modification(), name=last, prefixes=prefixes - {"each"}, place=name.place)
        for owner in reversed(owners):
            nested = s.Modification(owner, (nested,), place=name.place)
        return replace(nested, prefixes=nested.prefixes | (prefixes & {"each"}))

    def class_argument(self, prefixes: frozenset[str], definition: s.Class, constraint: Any) -> s.Modification:
        new = self.class_element(prefixes, definition, constraint)
        return s.Modification(new.name, prefixes=prefixes, redeclared=new, place=new.place)

    def component_argument(self, prefixes: frozenset[str], *rest: Any) -> s.Modification:
        (new,) = self.components(prefixes, *rest)
        return s.Modification(new.name, prefixes=prefixes, redeclared=new, place=new.place)

    # Equations and statements

    def body(self, *children: Any) -> tuple[s.Clause, ...]:
        return tuple(child for child in children if isinstance(child, s.Clause))

    def equality(self, left: Any, sign: lark.Token, right: Any) -> s.Clause:
        return s.Equality(left, right, place=self._place(sign))

    def assignment(self, target: Any, sign: lark.Token, value: Any) -> s.Clause:
        return s.Assignment(target, value, place=self._place(sign))

    def call_clause(self, call: s.Call) -> s.Clause:
        return s.CallClause(call, place=call.function.place)

    def connect(self, keyword: lark.Token, *rest: Any) -> s.Clause:
        first, second = _nodes(rest)
        return s.Connect(first, second, place=self._place(keyword))

    def if_clause(self, *children: Any) -> s.Clause:
        self._check_end(children[-1], "if")
        nodes = _nodes(children)
        otherwise: tuple[s.Clause, ...] = nodes.pop() if len(nodes) % 2 else ()
        for condition, body in reversed(list(zip(nodes[::2], nodes[1::2], strict=True))):
            otherwise = (s.If(condition, body, otherwise, place=self._place(children[0])),)
        return otherwise[0]

    def when_clause(self, keyword: lark.Token, *rest: Any) -> s.Clause:
        self._check_end(rest[-1], "when")
        nodes = _nodes(rest)
        otherwise: tuple[s.Clause, ...] = ()
        for condition, body in reversed(list(zip(nodes[::2], nodes[1::2], strict=True))):
            otherwise = (s.When(condition, body, otherwise, place=self._place(keyword)),)
        return otherwise[0]

    def for_clause(self, keyword: lark.Token, iterators: Any, _: Any, body: Any, end: lark.Token) -> s.Clause:
        self._check_end(end, "for")
        return s.For(iterators, body, place=self._place(keyword))

    def while_clause(self, keyword: lark.Token, condition: Any, _: Any, body: Any, end: lark.Token) -> s.Clause:
        self._check_end(end, "while")
        return s.While(condition, body, place=self._place(keyword))

    def exit_clause(self, keyword: lark.Token) -> s.Clause:
        return s.Exit(str(keyword), place=self._place(keyword))

    def iterators(self, *iterators: Any) -> s.Iterators:
        return iterators

    def iterator(self, name: lark.Token, over: Any) -> tuple[str, Any]:
        return str(name), over

    # Expressions

    def conditional(self, *nodes: Any) -> s.Apply:
        result = nodes[-1]
        for condition, value in reversed(list(zip(nodes[:-1:2], nodes[1::2], strict=True))):
            result = s.Apply("if", (condition, value, result))
        return result

    def range(self, *nodes: Any) -> s.Apply:
        return s.Apply(":", nodes if len(nodes) == 3 else (nodes[0], 1, nodes[1]))

    def binary(self, left: Any, operator: lark.Token, right: Any) -> s.Apply:
        return s.Apply(_SPELLINGS.get(operator, str(operator)), (left, right))

    def unary(self, operator: lark.Token, operand: Any) -> Any:
        return operand if operator.endswith("+") else s.Apply("not" if operator == "not" else "neg", (operand,))

    def number(self, token: lark.Token) -> float:
        return int(token) if token.isdigit() else float(token)

    def string(self, token: lark.Token) -> str:
        return _unquoted(token)

    def true(self) -> bool:
        return True

    def false(self) -> bool:
        return False

    def last(self) -> s.Apply:
        return s.Apply("end")

    def call(self, function: s.Name, arguments: tuple[Any, ...]) -> s.Call:
        named: dict[str, Any] = dict(argument for argument in arguments if isinstance(argument, tuple))
        positional = tuple(argument for argument in arguments if not isinstance(argument, tuple))
        if len(named) + len(positional) < len(arguments):
            raise InputError(f"{function.place}: an argument of {function} is named twice.")
        return s.Call(function, positional, named)

    def group(self, *items: Any) -> Any:
        return items[0] if len(items) == 1 and items[0] is not None else s.Apply("()", items)

    def indexed(self, value: Any, subscripts: tuple[Any, ...]) -> s.Apply:
        return s.Apply("index", (value, *subscripts))

    def array(self, *items: Any) -> s.Apply:
        return s.Apply("{}", items)

    def matrix(self, *rows: s.Apply) -> s.Apply:
        return s.Apply("[;]", rows)

    def row(self, *items: Any) -> s.Apply:
        return s.Apply("[,]", items)

    def comprehension(self, body: Any, iterators: s.Iterators) -> s.Comprehension:
        return s.Comprehension(body, iterators)

    def reduction(self, comprehension: s.Comprehension) -> s.Comprehension:
        return replace(comprehension, is_reduced=True)

    def keyword_function(self, keyword: lark.Token) -> s.Name:
        return self.name(keyword)

    def call_arguments(self, *arguments: Any) -> tuple[Any, ...]:
        return arguments

    def named(self, name: lark.Token, value: Any) -> tuple[str, Any]:
        return str(name), value

    def function_argument(self, function: s.Name, arguments: tuple[Any, ...]) -> s.Apply:
        return s.Apply("function", (self.call(function, arguments),))

    def reference(self, dot: lark.Token | None, *parts: tuple[lark.Token, Any]) -> s.Name:
        return s.Name(
            tuple((str(name), subscripts or ()) for name, subscripts in parts), self._place(parts[0][0]), bool(dot)
        )

    def part(self, name: lark.Token, subscripts: Any) -> tuple[lark.Token, Any]:
        return name, subscripts

    def name(self, *tokens: lark.Token) -> s.Name:
        return s.Name(
            tuple((str(token), ()) for token in tokens if token != "."), self._place(tokens[0]), tokens[0] == "."
        )

    def subscripts(self, *subscripts: Any) -> tuple[Any, ...]:
        return subscripts

    def colon(self) -> None:
        return None
