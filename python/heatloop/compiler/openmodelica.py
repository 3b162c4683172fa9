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
from heatloop.compiler.source import WRAPPER, files_read, fingerprint, package_name, roots, wrapper
from heatloop.errors import InputError, notice

# Without CVODE, a co-simulation step is one Euler step. Its tolerance is fixed when the FMU is built.
_BUILD = (
    'setCommandLineOptions("--fmiFlags=s:cvode")',
    'setCommandLineOptions("-n=2")',  # In a container, omc would start a job for every core of the host.
    f'buildModelFMU({WRAPPER}, version="2.0", fmuType="me_cs", fileNamePrefix="Plant", platforms={{"static"}})',
)
_WITH_DERIVATIVES = 'setCommandLineOptions("-d=-disableDirectionalDerivatives")'
"""Its saved states stay off: they lack the earlier values and the relations, and are refused between events."""
_EXPERIMENT = "annotation (experiment(Tolerance=1e-8));"
_LOAD_RESOURCE = """within ModelicaServices.ExternalReferences;
function loadResource
  input String uri;
  output String fileReference;
algorithm
  fileReference := OpenModelica.Scripting.uriToFilename(uri);
  annotation (Inline=true);
end loadResource;"""
"""The Standard Library leaves it to each tool to resolve `modelica://`, and a copy from elsewhere lacks omc's way."""
_DECLARATION = re.compile(
    r"^ +(?:(?:final|protected) )*parameter (?:(\w+)|enumeration\((.*?)\)) (\S+?)(?:\[([\d,]+)\])?"
    r"(?:\((.*?)\))?(?: = (\S+?)(?: .*)?| \".*)?;?$",
    re.MULTILINE,
)


def build(name: str, sources: Sequence[Path], parameters: Mapping[str, Any]) -> Path:
    changes = modifiers_for(parameters, lambda shaping: declared_parameters(name, sources, shaping))
    return _made(name, sources, changes, (_WITH_DERIVATIVES, *_BUILD), "Plant.fmu")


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


def loading(found: Sequence[Path]) -> list[str]:
    """The calls that load these files and packages."""
    packages = set(map(package_name, found))
    # Told of no Standard Library, omc takes its own. Given one, it must not go looking online.
    uses = "false" if "Modelica" in packages else "true"
    calls = [f"loadFile({omc.quoted(root / 'package.mo' if root.is_dir() else root)}, uses={uses})" for root in found]
    return calls + [f"loadString({omc.quoted(_LOAD_RESOURCE)})"] * ("ModelicaServices" in packages)


def _made(name: str, sources: Sequence[Path], changes: str, calls: Sequence[str], product: str) -> Path:
    """omc's warnings are kept beside the product, and given again whenever it is used."""
    found, text = roots(sources), wrapper(name, changes, _EXPERIMENT)

    def plain(message: str) -> str:
        return re.sub(r"<interactive>:\d+: ", "", message).replace(WRAPPER, name)

    def make(folder: Path) -> None:
        with tempfile.TemporaryDirectory(prefix="heatloop-") as scratch:
            made = Path(scratch, product)
            said = omc.run_script([*loading(found), f"loadString({omc.quoted(text)})", *calls], Path(scratch))
            if not made.exists() or not made.stat().st_size:
                raise InputError(f"omc cannot build {name}: {plain(said.errors) or 'it gave no reason.'}")
            folder.mkdir()
            shutil.copyfile(made, folder / product)
        (folder / "warnings.json").write_text(
            json.dumps([plain(line) for line in (said.errors, *said.warnings) if line])
        )

    key = [omc.version(omc.executable()), fingerprint(files_read(found, changes)), text, product]
    folder = cached_build(key, ".omc", make)
    for warning in json.loads((folder / "warnings.json").read_text()):
        notice(f"omc warns: {warning}")
    return folder / product
