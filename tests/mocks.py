"""Real FMUs from a few lines of C, around fmus/mock.c."""

import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import fmpy

import heatloop
from heatloop.compiler.native import compile_library
from support import write_case

_HOOKS = {
    "compute": "void",
    "on_start": "void",
    "on_event": "void",
    "on_completed": "void",
    "on_step": "double h",
    "on_free": "void",
}
_ROOM = 10
"""For the elements of each variable."""


@dataclass
class Var:
    """`size` is a number, or the name of a structural parameter. `more` and `inside` are XML."""

    causality: str
    unit: str = ""
    start: float = 0
    type: str = "Float64"
    size: int | str = 0
    more: str = ""
    inside: str = ""
    is_state: bool = False


def given(unit="", start=0, **more):
    return Var("input", unit, start, **more)


def output(unit="", start=0, **more):
    return Var("output", unit, start, **more)


def state(unit="", start=0):
    """An output whose rate is `der_NAME`."""
    return Var("output", unit, start, is_state=True)


def mock(variables, *, version=3, indicators=0, flags=None, xml="", **hooks):
    """Write mock.fmu. With `on_step` it is Co-Simulation, and else Model Exchange.

    Each hook is C that sees the variables by name, `t`, `z[]`, `next`, `has_ended`, `say(status, text)` and, in
    `on_step`, `h`. It may return a status. `flags` are the interface's attributes, and `xml` follows it.
    """
    is_exchange = "on_step" not in hooks
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.h").write_text(_header(variables, hooks))
        library = Path(scratch, "mock" + fmpy.sharedLibraryExtension)
        options = ["-w", "-std=gnu11", f"-I{scratch}", f"-DVERSION={version}", f"-DIS_EXCHANGE={int(is_exchange)}"]
        compile_library([Path(__file__).parent / "fmus" / "mock.c"], library, options)
        usual = (
            'needsCompletedIntegratorStep="true"' if is_exchange else 'canHandleVariableCommunicationStepSize="true"'
        )
        tag = "ModelExchange" if is_exchange else "CoSimulation"
        head = f'<{tag} modelIdentifier="mock" {usual if flags is None else flags}/>{xml}'
        with zipfile.ZipFile("mock.fmu", "w") as fmu:
            fmu.writestr("modelDescription.xml", (_fmi2 if version == 2 else _fmi3)(variables, indicators, head))
            fmu.write(library, f"binaries/{fmpy.platform if version == 2 else fmpy.platform_tuple}/{library.name}")


def mock_case(duration, record, changes=None):
    """A plain simulation of mock.fmu, in case.toml."""
    return write_case(f'time = {{ duration = "{duration}", record = "{record}" }}\nplant.fmu = "mock.fmu"', changes)


def simulate(duration, record, changes=None):
    return heatloop.run(mock_case(duration, record, changes))


def _header(variables, hooks):
    places = {name: _ROOM * i for i, name in enumerate(variables)}
    states = [name for name, var in variables.items() if var.is_state]
    lines = [
        f"#define {name} {'(v + {})' if var.size else 'v[{}]'}".format(places[name]) for name, var in variables.items()
    ]
    lines += [f"#define der_{name} v[{places[name] + 1}]" for name in states]
    sizes = "".join(f"r == {i} ? {var.size or 1} : " for i, var in enumerate(variables.values()))
    structural = "".join(f"r == {i} || " for i, var in enumerate(variables.values()) if "structural" in var.causality)
    starts = "".join(f"v[{places[name]} + i] = {var.start};" for name, var in variables.items())
    lines += [
        f"static const int PLACES[] = {{{''.join(f'{place}, ' for place in places.values())}}};",
        f"static const int STATE_COUNT = {len(states)}, STATES[] = {{{''.join(f'{places[n]}, ' for n in states)}0}};",
        f"static int size_of(unsigned r) {{ return {sizes}1; }}",
        f"static int is_structural(unsigned r) {{ return {structural}0; }}",
        f"static void set_starts(void) {{ for (int i = 0; i < {_ROOM}; i++) {{ {starts} }} }}",
        hooks.pop("declarations", ""),
        *(f"static int {hook}({takes}) {{ {hooks.pop(hook, '')}; return OK; }}" for hook, takes in _HOOKS.items()),
        *(f"#undef {name}" for name in variables),
    ]
    assert not hooks
    return "\n".join(lines)


def _attributes(var):
    start = str(bool(var.start)).lower() if var.type == "Boolean" else var.start
    unit = f'unit="{var.unit}"' if var.unit else ""
    return f"{unit} {var.more}" + (f' start="{start}"' if var.causality not in ("output", "local") else "")


def _kind(var):
    is_parameter = var.causality.endswith("arameter")
    variability = "fixed" if is_parameter else "continuous" if var.type.startswith("Float") else "discrete"
    return f'causality="{var.causality}" variability="{variability}"'


def _fmi2(variables, indicators, head):
    entries, derivatives = [], []
    for i, (name, var) in enumerate(variables.items()):
        tag = {"Float64": "Real", "Int32": "Integer"}.get(var.type, var.type)
        entries.append(f'name="{name}" valueReference="{i}" {_kind(var)}><{tag} {_attributes(var)}/>')
        if var.is_state:
            entries.append(f'name="der({name})" valueReference="{100 + i}"><Real derivative="{len(entries)}"/>')
            derivatives += [f'<Unknown index="{len(entries)}"/>'] * 2  # Twice, as OpenModelica sometimes has it.
    scalars = "".join(f"<ScalarVariable {entry}</ScalarVariable>" for entry in entries)
    return f"""<fmiModelDescription fmiVersion="2.0" modelName="Mock" guid="1" numberOfEventIndicators="{indicators}">
        {head}<ModelVariables>{scalars}</ModelVariables>
        <ModelStructure><Derivatives>{"".join(derivatives)}</Derivatives></ModelStructure></fmiModelDescription>"""


def _fmi3(variables, indicators, head):
    entries, structure = [], []
    for i, (name, var) in enumerate(variables.items()):
        size = f'valueReference="{list(variables).index(var.size)}"' if var.size in variables else f'start="{var.size}"'
        inside = (f"<Dimension {size}/>" if var.size else "") + var.inside
        attributes = f'name="{name}" valueReference="{i}" {_kind(var)} {_attributes(var)}'
        entries.append(f"<{var.type} {attributes}>{inside}</{var.type}>")
        if var.is_state:
            entries.append(f'<Float64 name="der({name})" valueReference="{100 + i}" derivative="{i}"/>')
            structure.append(f'<ContinuousStateDerivative valueReference="{100 + i}"/>')
    for i in range(200, 200 + indicators):
        entries.append(f'<Float64 name="indicator{i}" valueReference="{i}"/>')
        structure.append(f'<EventIndicator valueReference="{i}"/>')
    return f"""<fmiModelDescription fmiVersion="3.0" modelName="Mock" instantiationToken="1">{head}
        <ModelVariables>{"".join(entries)}</ModelVariables>
        <ModelStructure>{"".join(structure)}</ModelStructure></fmiModelDescription>"""
