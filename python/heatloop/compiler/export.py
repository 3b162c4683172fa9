"""Write a Model as an FMI 3 Model Exchange FMU.

CasADi generates the equations' C code. The FMI layer is ours (`fmu_template`), because the one in
CasADi's `export_fmu` can neither compute start values from parameters nor report an assertion.
"""

import functools
import hashlib
import math
import re
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import casadi as ca
import fmpy
import jinja2

from heatloop.compiler.events import with_events
from heatloop.compiler.model import Model
from heatloop.compiler.native import compile_library, is_worth_optimising
from heatloop.compiler.slopes import directional, loop_jacobians
from heatloop.data import units
from heatloop.errors import InputError
from heatloop.problem import Variable

_TEMPLATES = Path(__file__).parent / "fmu_template"
_C_FILES = ("fmi3.c", "sizes.h", "unsupported.c", "instance.h", "loops.h", "slopes.h", "saved.h")
_HEADERS = Path(fmpy.__file__).parent / "c-code"
_FEW_INSTRUCTIONS = 150
"""Such rates take less time than the integrator's own work, so optimising them would only slow the build."""


def export_fmu(model: Model, target: Path) -> None:
    identifier = model.name.replace(".", "_")
    events = with_events(model)
    functions = [
        *vars(events).values(),
        model.checks,
        model.initial,
        loop_jacobians(model, events),
        directional(model, events),
    ]
    generator = ca.CodeGenerator("model.c", {"with_header": True})
    for function in functions:
        arguments = function.sx_in()
        generator.add(ca.Function(f"heatloop_{function.name()}", arguments, function.call(arguments)))
    interface = "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in _C_FILES)
    required = re.findall(r"FMI3_Export\s+\w+\s+(\w+);", (_HEADERS / "fmi3Functions.h").read_text(encoding="utf-8"))
    context = _description(model, events.indicators.nnz_out()) | {
        "switches": events.switches.nnz_out(),
        "indicators": events.indicators.nnz_out(),
        "model": model,
        "identifier": identifier,
        "token": hashlib.sha256(model.to_json().encode()).hexdigest()[:32],
        "work": max(function.sz_w() for function in functions),
        "unsupported": [name for name in required if not re.search(rf"\b{name}\b", interface)],
    }
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        generator.generate(f"{folder}/")
        for name in _C_FILES:
            (folder / name).write_text(_template(name).render(context), encoding="utf-8")
        library = folder / (identifier + fmpy.sharedLibraryExtension)
        sources = sorted(folder.glob("*.c"))
        optimises = events.derivatives.n_instructions() > _FEW_INSTRUCTIONS and is_worth_optimising(functions)
        compile_library(sources, library, ["-O1" if optimises else "-O0", f"-I{_HEADERS}"])
        entries = {
            "modelDescription.xml": _template("modelDescription.xml").render(context).encode(),
            f"binaries/{fmpy.platform_tuple}/{library.name}": library.read_bytes(),
        }
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in entries.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


@functools.cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=jinja2.select_autoescape(["xml"]),
        trim_blocks=True,
    )
    environment.filters["c_number"] = lambda number: repr(float(number)).replace("inf", "INFINITY")
    environment.filters["c_string"] = lambda text: '"' + "".join(f"\\{byte:03o}" for byte in text.encode()) + '"'
    return environment.get_template(name)


def _description(model: Model, indicators: int) -> dict[str, Any]:
    """The content of modelDescription.xml, in the order of value references that fmi3.c expects."""
    variables: list[dict[str, Any]] = [{"name": "time", "valueReference": 0, "causality": "independent"}]
    discretes = set(model.discretes)

    def add(group: Iterable[Variable], causality: str, *, settable: bool = False, **more: str) -> list[int]:
        first = len(variables)
        for variable in group:
            variables.append(
                {
                    "name": variable.name,
                    "valueReference": len(variables),
                    "causality": "output" if variable.name in model.outputs else causality,
                    "description": variable.description or None,
                    "unit": variable.unit,
                    "start": repr(variable.start or 0.0).replace("inf", "INF") if settable else None,
                    "min": variable.min if math.isfinite(variable.min) else None,
                    "max": variable.max if math.isfinite(variable.max) else None,
                    "nominal": variable.nominal,
                    "variability": "discrete" if variable.name in discretes else None,
                }
                | more
            )
        return list(range(first, len(variables)))

    states = add(model.states, "local", initial="calculated")
    hidden = add([Variable("")] * model.hidden, "local")
    types = {name: "Boolean" if kind == "Boolean" else "Int32" for name, kind in model.discrete_inputs.items()}
    for reference, variable in zip(add(model.inputs, "input", settable=True), model.inputs, strict=True):
        if variable.name in types:
            variables[reference] |= _discrete(variable, types[variable.name])
    add(model.parameters, "parameter", settable=True, variability="fixed")
    derivatives = add((Variable(f"der({state.name})") for state in model.states), "local")
    for derivative, state in zip(derivatives, states, strict=True):
        variables[derivative]["derivative"] = state
    calculated = add(model.calculated, "calculatedParameter", variability="fixed")
    algebraics = add(model.algebraics, "local")
    crossings = add((Variable(f"'event indicator'[{i + 1}]") for i in range(indicators)), "local")
    outputs = [variable["valueReference"] for variable in variables if variable["causality"] == "output"]
    return {
        "variables": [variable for variable in variables if variable["valueReference"] not in hidden],
        "algebraic_outputs": [reference for reference in calculated + algebraics if reference in outputs],
        "types": types,
        "units": {name: _base_unit(name) for name in sorted({v["unit"] for v in variables if v.get("unit")})},
        "structure": {
            "Output": outputs,
            "ContinuousStateDerivative": derivatives,
            "InitialUnknown": sorted({*outputs, *states, *derivatives, *calculated}),
            "EventIndicator": crossings,
        },
    }


def _discrete(variable: Variable, kind: str) -> dict[str, Any]:
    """The attributes in which an Integer or a Boolean differs from a Real."""
    low, high = (int(x) if abs(x) < 2**31 and kind == "Int32" else None for x in (variable.min, variable.max))
    start = str(bool(variable.start)).lower() if kind == "Boolean" else int(variable.start or low or 0)
    return {"variability": "discrete", "start": start, "min": low, "max": high, "unit": None, "nominal": None}


def _base_unit(name: str) -> dict[str, float] | None:
    try:
        unit = units.unit(name)
    except InputError:
        return None
    powers = units.base_powers(name)
    if unit.currency or any(power % 1 for power in powers.values()):
        return None
    return {base: int(power) for base, power in powers.items()} | {
        "factor": unit.factor,
        "offset": unit.offset,
    }
