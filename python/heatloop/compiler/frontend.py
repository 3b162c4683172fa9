"""All contact with rumoca: parse and flatten Modelica, and translate its flat format to `syntax`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import rumoca

from heatloop.compiler import syntax as s
from heatloop.compiler.source import WRAPPER, Unsupported, modelica_files, package_name, wrapper
from heatloop.errors import InputError, suggest

Node = dict[str, Any]

_OPERATORS = {
    "Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Exp": "^",
    "AddElem": "+", "SubElem": "-", "MulElem": ".*", "DivElem": "/", "ExpElem": ".^",
    "Eq": "==", "Neq": "<>", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=", "And": "and", "Or": "or",
}  # fmt: skip
_ARRAYS = {"Array": "{}", "Horizontal": "[,]", "Vertical": "[;]"}
_NAMED_ARGUMENT = "__rumoca_named_arg__."


def flatten(name: str, sources: Sequence[Path], modifiers: str = "") -> s.FlatModel:
    """The class `name` with `modifiers` applied, as flat variables and equations."""
    files = modelica_files(sources)
    try:
        session = rumoca.Session([str(source) for source in sources])
        # rumoca loads a library only if the text that it compiles mentions the library's name.
        mentions = f"// {' '.join(map(package_name, sources))}\n"
        flat = session.loads(mentions + wrapper(name, modifiers), model=WRAPPER).to_dict("flat")
    except rumoca.RumocaError as error:
        raise _diagnose(str(error), name, files) from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # A Rust panic, whose class cannot be imported.
            raise
        raise Unsupported(f"{name}: the Modelica front end gave up ({error})") from None
    return _Translator(flat, files).model(name)


def _diagnose(message: str, name: str, files: Sequence[Path]) -> InputError:
    """rumoca's errors seldom carry a line, so look for the place in the sources."""
    if "source root" in message:
        for file in files:
            try:
                file.read_text(encoding="utf-8")
            except UnicodeDecodeError:
                return InputError(f"{file}: Modelica files must be UTF-8. Save it again in that encoding.")
            for found in rumoca.validate(file):
                if found.level == "error":
                    position = re.search(r":(\d+):\d+\]", found.message)
                    cause = re.search(r"× (.*)", found.message)
                    line = position[1] if position else found.line
                    return InputError(f"{file}:{line}: syntax error: {cause[1] if cause else found.message}.")
    cause_text = re.sub(rf"^.*?{WRAPPER} (could not be compiled|failed in \w+): ", "", message.splitlines()[0])
    cause_text = cause_text.replace(WRAPPER, name)
    if counts := re.search(r"unbalanced model: (\d+) equations, (\d+) unknowns", cause_text):
        return InputError(f"{name} has {counts[1]} equations for {counts[2]} unknowns. They must be as many.")
    texts = {file: file.read_text(encoding="utf-8", errors="replace") for file in files}
    unresolved = re.search(r"(?:unresolved|not found|unknown)[^'`]*['`]([^'`]+)['`]", cause_text)
    if unresolved and unresolved[1] == name:
        return InputError(f"no source holds a model {name}. {suggest(name, _model_names(texts))}")
    if unresolved:
        pattern = re.compile(rf"(?<![\w.]){re.escape(unresolved[1])}\b")
        declares = re.compile(rf"\b(model|block)\s+{re.escape(name.rpartition('.')[2])}\b")
        hint = ""
        if unresolved[1].startswith(("Modelica.", "SI.")):
            hint = " Add the Modelica Standard Library's folder to sources or to MODELICAPATH."
        for file in sorted(texts, key=lambda file: not declares.search(texts[file])):
            code = re.sub(r'"[^"]*"|//.*', lambda match: "\n" * match[0].count("\n"), texts[file])
            if found_at := pattern.search(code):
                line_number = code.count("\n", 0, found_at.start()) + 1
                return InputError(f"{file}:{line_number}: {unresolved[1]} is not declared.{hint}")
    if function := re.search(r"`([\w.]+)` contains a statement without", cause_text):
        return Unsupported(f"{name}: {function[1]} has a while-loop of varying length, a break or an early return")
    if "shape mismatch" in cause_text:
        return Unsupported(
            f"{name}: arrays of different sizes are combined, or an array of components is modified with an "
            "expression such as `k = a/b`, which needs a parameter array of its own"
        )
    if "todae" in message.lower() or "unsupported" in message.lower():
        return Unsupported(f"{name}: {cause_text}")
    return InputError(f"{name}: {cause_text}")


def _model_names(texts: dict[Path, str]) -> list[str]:
    names = []
    for text in texts.values():
        within = re.search(r"^within\s+([\w.]+)", text, re.MULTILINE)
        package = re.search(r"^package\s+(\w+)", text, re.MULTILINE)
        prefix = "".join(f"{match[1]}." for match in (within, package) if match)
        names += [prefix + model for model in re.findall(r"^\s*(?:model|block)\s+(\w+)", text, re.MULTILINE)]
    return names


def _source_id(path: Path) -> int:
    """rumoca identifies a file by the FNV-1a hash of its path."""
    digest = 0xCBF29CE484222325
    for byte in path.as_posix().encode():
        digest = ((digest ^ byte) * 0x100000001B3) % 2**64
    return digest


class _Translator:
    def __init__(self, flat: Node, files: Sequence[Path]) -> None:
        self.flat = flat
        self.files = {_source_id(file): file for file in files}
        self.texts: dict[Path, bytes] = {}

    def model(self, name: str) -> s.FlatModel:
        flat = self.flat
        for chain in flat["when_chains"]:
            raise Unsupported(f"{self.place(_first_span(chain), name)}: a when-clause is an event")
        structural = {
            ".".join(reference) if isinstance(reference, list) else reference
            for selection in flat.get("parameter_branch_selections", ())
            for reference in selection["references"]
        }
        return s.FlatModel(
            name,
            {key: self.declaration(key, node, structural) for key, node in flat["variables"].items()},
            self.equations(""),
            self.equations("initial_"),
            tuple(self.assertion(node) for node in flat["assert_equations"] if _is_error(node)),
            {key: self.function(node) for key, node in flat["functions"].items()},
            flat["enum_literal_ordinals"],
        )

    def place(self, span: Node | None, fallback: str = "the model") -> str:
        if not span or not (file := self.files.get(span["source"])):
            return fallback
        if file not in self.texts:
            self.texts[file] = file.read_bytes()
        line = self.texts[file].count(b"\n", 0, span["start"]) + 1
        return f"{file}:{line}"

    def declaration(self, name: str, node: Node, structural: set[str]) -> s.Declaration:
        flat = self.flat
        variability, causality = _tag(node["variability"]), _tag(node["causality"])
        canonical = flat["effective_types"][str(node["type_id"])]["canonical_type"]
        builtin = {number: key.capitalize() for key, number in flat["predefined_types"].items()}
        kind = builtin.get(canonical, flat["variable_type_names"].get(name, "enumeration"))
        place = self.place(node["source_span"], name)
        if kind == "Clock":
            raise Unsupported(f"{place}: {name} is a clock")
        root = re.split(r"[.\[]", name)[0]
        on_interface = not node["is_protected"] and ("." not in name or root in flat["top_level_connectors"])
        role: Any = "local"
        if variability == "Parameter" and kind == "Real" and name not in structural:
            role = "parameter"
        elif variability in ("Parameter", "Constant"):
            role = "fixed"
        elif causality == "Input" and on_interface:
            role = "input"
        elif causality == "Output" and on_interface:
            role = "output"
        # rumoca fills in a start value where none is written, and gives it the declaration's own span.
        has_start = node["start"] and _first_span(node["start"]) != node["source_span"]
        return s.Declaration(
            name, role, kind, tuple(node["dims"]), place,
            binding=self.optional(node["binding"]),
            start=self.expression(node["start"]) if has_start else None,
            fixed=tuple(node["fixed"]) if node["fixed"] else None,
            min=self.optional(node["min"]),
            max=self.optional(node["max"]),
            nominal=self.optional(node["nominal"]),
            unit=node["unit"] or None,
            display_unit=node["display_unit"] or None,
            description=node["description"] or "",
            is_parameter=variability == "Parameter",
            final=bool(flat["variable_final_flags"].get(name) or node["evaluate"] or node["is_protected"]),
        )  # fmt: skip

    def equations(self, section: str) -> tuple[s.Equation | s.Algorithm, ...]:
        nodes = self.flat[f"{section}equations"]
        found: list[s.Equation | s.Algorithm] = []
        placeholders: set[int] = set()
        # A long for-loop is listed with placeholders (`der(x[3]) = 0`); its template holds the equations.
        for family in self.flat[f"{section}structured_equations"]:
            if family["interiors_materialized"]:
                continue
            first, count = family["first_equation_index"], family["equations_per_point"]
            binders = family["domain"]["binders"]
            for binder in binders:
                count *= (binder["upper"] - binder["lower"]) // binder["step"] + 1
            placeholders.update(range(first, first + count))
            for body in family["template"]["body"]:
                residual = self.expression(body)
                for binder in binders:
                    over = s.Apply(":", (binder["lower"], binder["step"], binder["upper"]))
                    residual = s.Comprehension(residual, binder["display_name"], over)
                found.append(s.Equation(residual, self.place(nodes[first]["span"])))
        for index, node in enumerate(nodes):
            if index not in placeholders:
                found.append(s.Equation(self.expression(node["residual"]), self.place(node["span"])))
        for node in self.flat[f"{section}algorithms"]:
            assigns = tuple(dict.fromkeys(output["name"] for output in node["outputs"]))
            found.append(s.Algorithm(self.statements(node["statements"]), assigns, self.place(_first_span(node))))
        return tuple(found)

    def assertion(self, node: Node) -> s.Assertion:
        message = node["message"]
        while "Binary" in message:
            message = message["Binary"]["lhs"]
        text = message.get("Literal", {}).get("value", {}).get("String", "an assertion failed")
        return s.Assertion(self.expression(node["condition"]), text)

    def function(self, node: Node) -> s.Function:
        def locals_of(key: str) -> tuple[s.Local, ...]:
            return tuple(
                s.Local(
                    local["name"],
                    self.subscripts(local.get("shape_expr")) or tuple(local["effective_type"].get("dimensions") or ()),
                    self.optional(local["default"]),
                )
                for local in node[key]
            )

        body = self.statements(node["body"])
        external = bool(node.get("external"))
        return s.Function(node["name"], *map(locals_of, ("inputs", "outputs", "locals")), body, external)  # type: ignore[call-arg, arg-type]

    def statements(self, nodes: Sequence[Node] | None) -> tuple[s.Statement, ...]:
        return tuple(statement for node in nodes or () for statement in self.statement(node))

    def statement(self, tagged: Node) -> tuple[s.Statement, ...]:
        ((tag, node),) = tagged.items()
        body: tuple[s.Statement, ...]
        match tag:
            case "Empty":
                return ()
            case "Return":
                return ("return",)
            case "Break":
                raise Unsupported(f"{self.place(_first_span(node))}: a break-statement")
            case "Assignment":
                return (s.Assign((self.target(node["comp"]),), self.expression(node["value"])),)
            case "Assert":
                return (self.assertion(node),) if _is_error(node) else ()
            case "FunctionCall":
                callee = node["comp"].get("name") or ".".join(part["ident"] for part in node["comp"]["parts"])
                if callee == "assert":
                    fields = dict(zip(("condition", "message", "level"), node["args"], strict=False))
                    return self.statement({"Assert": fields})
                targets = tuple(output and self.target(output) for output in node["outputs"])
                return (s.Assign(targets, self.call(callee, node["args"])),) if targets else ()
            case "While":
                block = node["block"]
                return (s.While(self.expression(block["cond"]), self.statements(block["stmts"])),)
            case "For":
                body = self.statements(node["equations"])
                for index in reversed(node["indices"]):
                    body = (s.For(index["ident"], self.expression(index["range"]), body),)
                return body
            case "If":
                body = self.statements(node["else_block"])
                for block in reversed(node["cond_blocks"]):
                    body = (s.Branch(self.expression(block["cond"]), self.statements(block["stmts"]), body),)
                return body
        raise Unsupported(f"{self.place(_first_span(node))}: a {tag.lower()}-statement is an event")

    def target(self, node: Node) -> s.Name:
        return s.Name(tuple((part["ident"], self.subscripts(part.get("subs"))) for part in node["parts"]))

    def subscripts(self, nodes: Sequence[Node] | None) -> tuple[s.Expression | None, ...]:
        def one(node: Node) -> s.Expression | None:
            if "Index" in node:
                return node["Index"]["value"]
            return self.expression(node["Expr"]["expr"]) if "Expr" in node else None

        return tuple(one(node) for node in nodes or ())

    def optional(self, node: Node | None) -> s.Expression | None:
        return self.expression(node) if node and "Empty" not in node else None

    def call(self, function: str, nodes: Sequence[Node]) -> s.Call:
        positional, named = [], {}
        for argument in map(self.expression, nodes):
            if isinstance(argument, s.Call) and argument.function.startswith(_NAMED_ARGUMENT):
                named[argument.function.removeprefix(_NAMED_ARGUMENT)] = argument.arguments[0]
            else:
                positional.append(argument)
        return s.Call(function, tuple(positional), named)

    def expression(self, tagged: Node) -> s.Expression:
        ((tag, node),) = tagged.items()
        each = self.expression
        result: s.Expression
        match tag:
            case "Literal":
                return next(iter(node["value"].values()))
            case "VarRef":
                return s.Name(((node["name"]["name"], self.subscripts(node.get("subscripts"))),))
            case "Binary":
                return s.Apply(_OPERATORS[node["op"]], (each(node["lhs"]), each(node["rhs"])))
            case "Unary" if node["op"] in ("Minus", "DotMinus", "Not"):
                return s.Apply("not" if node["op"] == "Not" else "neg", (each(node["rhs"]),))
            case "Unary":
                return each(node["rhs"])
            case "BuiltinCall":
                spelt = node["function"][0].lower() + node["function"][1:]
                return s.Apply(spelt, tuple(map(each, node.get("args", ()))))
            case "FunctionCall":
                return self.call(node["name"]["name"], node.get("args", ()))
            case "If":
                result = each(node["else_branch"])
                for condition, value in reversed(node["branches"]):
                    result = s.Apply("if", (each(condition), each(value), result))
                return result
            case "Array":
                return s.Apply(_ARRAYS[node["kind"]], tuple(map(each, node["elements"])))
            case "Tuple":
                return s.Apply("()", tuple(map(self.optional, node["elements"])))
            case "Range":
                step = self.optional(node.get("step"))
                return s.Apply(":", (each(node["start"]), 1 if step is None else step, each(node["end"])))
            case "ArrayComprehension" if not node.get("filter"):
                result = each(node["expr"])
                for index in node["indices"]:
                    result = s.Comprehension(result, index["name"], each(index["range"]))
                return result
            case "Index":
                base, subscripts = each(node["base"]), self.subscripts(node["subscripts"])
                if isinstance(base, s.Name) and not base.parts[-1][1]:
                    return s.Name((*base.parts[:-1], (base.parts[-1][0], subscripts)))
                return s.Apply("index", (base, *subscripts))
            case "FieldAccess" if isinstance(owner := each(node["base"]), s.Name):
                return s.Name((*owner.parts, (node["field"], ())))
        what = {"FieldAccess": "a field of a record-valued expression", "StringConversion": "String()"}
        return s.Apply(what.get(tag, tag), ())


def _tag(node: Node | str) -> str:
    return node if isinstance(node, str) else next(iter(node))


def _is_error(assertion: Node) -> bool:
    return "warning" not in str(assertion.get("level"))


def _first_span(node: Any) -> Node | None:
    if isinstance(node, dict) and "span" in node:
        return node["span"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next(filter(None, map(_first_span, children)), None)
