"""Any Modelica that omc accepts, as an FMI 2 FMU for Model Exchange and Co-Simulation."""

import json
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from heatloop.compiler import omc
from heatloop.compiler.builds import cached_build
from heatloop.compiler.parameters import Parameter, modifiers_for
from heatloop.compiler.source import WRAPPER, fingerprint, package_name, roots, wrapper
from heatloop.errors import InputError

# Without CVODE, a co-simulation step is one Euler step. Its tolerance is fixed when the FMU is built.
_BUILD = (
    'setCommandLineOptions("--fmiFlags=s:cvode")',
    'setCommandLineOptions("-n=2")',  # In a container, omc would start a job for every core of the host.
    f'buildModelFMU({WRAPPER}, version="2.0", fmuType="me_cs", fileNamePrefix="Plant", platforms={{"static"}})',
)
_EXPERIMENT = "annotation (experiment(Tolerance=1e-8));"
_DECLARATION = re.compile(
    r"^ +(?:(?:final|protected) )*parameter (?:(\w+)|enumeration\((.*?)\)) (\S+?)(?:\[([\d,]+)\])?"
    r"(?:\((.*?)\))?(?: = (\S+?)(?: .*)?| \".*)?;?$",
    re.MULTILINE,
)


def build(name: str, sources: Sequence[Path], parameters: Mapping[str, Any]) -> Path:
    changes = modifiers_for(parameters, lambda shaping: declared_parameters(name, sources, shaping))
    return _made(name, sources, changes, _BUILD, "Plant.fmu")


def declared_parameters(name: str, sources: Sequence[Path], changes: str = "") -> dict[str, Parameter]:
    """Read from the flat model, where an array's last element gives its size."""
    flat = _made(name, sources, changes, [f'writeFile("flat.txt", instantiateModel({WRAPPER}))'], "flat.txt")
    declared = {}
    for kind, literals, key, index, attributes, value in _DECLARATION.findall(flat.read_text(encoding="utf-8")):
        unit = re.search(r'\bunit = ("[^"]*")', attributes)
        declared[key] = Parameter(
            kind or "enumeration",
            (unit and json.loads(unit[1])) or None,
            json.loads(f"[{index}]"),
            [f"{value.rpartition('.')[0]}.{literal}" for literal in literals.split(", ") if literal],
        )
    return declared


def _made(name: str, sources: Sequence[Path], changes: str, calls: Sequence[str], product: str) -> Path:
    found, text = roots(sources), wrapper(name, changes, _EXPERIMENT)
    # Told of no Standard Library, omc takes its own. Given one, it must not go looking online.
    uses = "false" if "Modelica" in map(package_name, found) else "true"
    loads = [f"loadFile({omc.quoted(root / 'package.mo' if root.is_dir() else root)}, uses={uses})" for root in found]

    def make(path: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="heatloop-") as scratch:
            made = Path(scratch, product)
            errors = omc.run_script([*loads, f"loadString({omc.quoted(text)})", *calls], Path(scratch))
            if not made.exists() or not made.stat().st_size:
                cause = re.sub(r"<interactive>:\d+: ", "", errors).replace(WRAPPER, name) or "it gave no reason."
                raise InputError(f"omc cannot build {name}: {cause}")
            shutil.copyfile(made, path)

    return cached_build([omc.version(omc.executable()), fingerprint(found), text], Path(product).suffix, make)
