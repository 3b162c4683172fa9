"""Build models with both compilers, and compare every parameter, start value and trajectory.

    scripts/differential.py --source FOLDER            each file's model
    scripts/differential.py HeatLoop.Plants --stop 600 the models of a package

OpenModelica simulates with its own solver, so the two sides share nothing. The exit status is 1 if a model differs, or
fails after it has been built. A refusal is only listed.
"""

import argparse
import logging
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
from scipy.io import loadmat

from heatloop.cache import cached
from heatloop.compiler import omc
from heatloop.compiler.embedded import build_fmu, compile_model
from heatloop.compiler.language import library
from heatloop.compiler.language.instances import Type
from heatloop.compiler.model import Model
from heatloop.compiler.openmodelica import loading
from heatloop.compiler.source import files_read, fingerprint, modelica_files, roots
from heatloop.data.series import Array
from heatloop.errors import InputError
from heatloop.problem import Variable

TOLERANCE = 1e-4
"""As a share of a variable's largest value."""
SOLVER_TOLERANCES = 1e-9, 1e-11
"""The second is tried where the first differs, since a flow between nearly equal temperatures magnifies errors."""
INTERVALS = 23
"""A prime, so that the times compared are seldom those of events."""
SETTINGS = 'setCFlags(getCFlags() + " -O0")', 'setCommandLineOptions("--preOptModules+=introduceOutputAliases")'
"""The second is on when omc builds an FMU, and changes which start values it takes."""
UNUSED = ".nextTimeEvent", ".nextTimeEventScaled"
"""A time table announces its events with these. The embedded compiler finds them by itself."""
HELPERS = {"Utilities", "BaseClasses"}


def models_in(name: str, sources: Sequence[Path]) -> Iterator[str]:
    found = Type(library.top_level(roots(sources), ""), None)
    for identifier in name.split("."):
        member = found.content.member(identifier)
        assert isinstance(member, Type)
        found = member
    if found.definition.kind == "model" and "partial" not in found.definition.prefixes:
        yield name
    elif found.definition.kind == "package" and found.definition.name not in HELPERS:
        for inner in found.content.names:
            if isinstance(found.content.member(inner), Type):
                yield from models_in(f"{name}.{inner}", sources)


def typical(variable: Variable) -> float:
    """An input's value that moves the plant."""
    if variable.start is not None or variable.unit == "K":
        return 330.0 if variable.start is None else variable.start
    return 0.4 * variable.max if variable.max < np.inf else 0.8 * (variable.nominal or 1)


def by_openmodelica(
    name: str, sources: Sequence[Path], inputs: Mapping[str, float], stop: float | None, tolerance: float
) -> dict[str, Array]:
    """Each variable over time, or one value for a parameter."""
    found = roots(sources)
    flags = "-emit_protected -overrideFile=inputs.txt" if inputs else "-emit_protected"
    options = f'numberOfIntervals={INTERVALS}, tolerance={tolerance:g}, fileNamePrefix="m", simflags="{flags}"'
    call = f"simulate({name}, {f'stopTime={stop}, ' if stop else ''}{options})"

    def make(path: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "inputs.txt").write_text("".join(f"{key}={value}\n" for key, value in inputs.items()))
            said = omc.run_script([*loading(found), *SETTINGS, call], folder)
            log = folder / "m.log"
            if not log.exists() or "finished successfully" not in log.read_text().splitlines()[-1]:
                raise InputError(said.errors or (log.read_text() if log.exists() else "no result"))
            shutil.copyfile(folder / "m_res.mat", path)

    stored = loadmat(
        cached([fingerprint(files_read(found)), *SETTINGS, call, str(inputs)], ".mat", make), chars_as_strings=False
    )
    names = ["".join(letters).rstrip("\0") for letters in stored["name"].T]
    return {
        key: np.sign(row) * (stored["data_1"][abs(row) - 1, :1] if table == 1 else stored["data_2"][abs(row) - 1])
        for key, (table, row, *_) in zip(names, stored["dataInfo"].T, strict=True)
    }


def by_reference(name: str, folder: Path) -> dict[str, Array]:
    """From a checkout of the Standard Library's reference results, at the times that are compared."""
    file = folder.joinpath(*name.split("."), f"{name.rpartition('.')[2]}.csv")
    if not file.exists():
        raise InputError("it has no reference result")
    table = pd.read_csv(file)
    stored = table.pop(table.columns[0]).to_numpy()
    times = np.linspace(stored[0], stored[-1], INTERVALS + 1)
    return {"time": times} | {key: np.interp(times, stored, table[key]) for key in table}


def differences(
    model: Model, inputs: Mapping[str, float], theirs: Mapping[str, Array], tolerance: float
) -> Iterator[str]:
    groups = (model.parameters, model.calculated, model.inputs, model.states, model.algebraics)
    names = [variable.name for group in groups for variable in group if variable.name in theirs]
    names = [name for name in names if not name.endswith(UNUSED)]
    times = theirs["time"]
    ours = fmpy.simulate_fmu(
        str(build_fmu(model)), start_time=times[0], stop_time=times[-1], relative_tolerance=tolerance,
        start_values=inputs, output_interval=(times[-1] - times[0]) / INTERVALS, output=names, logger=lambda *_: None,
    )  # fmt: skip
    if not names:
        yield "no variable has the same name on both sides"
    for name in names:
        values = np.broadcast_to(theirs[name], times.shape)
        allowed = TOLERANCE * np.abs(values).max() + 1e-7
        for time in np.linspace(times[0], times[-1], INTERVALS + 1):
            # At an event each side has a value before it and one after, and one pair must agree.
            near = 1e-7 * times[-1]
            a, b = ours[name][np.abs(ours["time"] - time) < near], values[np.abs(times - time) < near]
            if len(b) and not (np.abs(np.subtract.outer(a, b)) <= allowed).any():
                yield f"{name} is {a[0]:.8g} at {time:g} s, and {b[0]:.8g} on the other side"
                break


def compare(name: str, sources: Sequence[Path], stop: float | None, references: Path | None) -> tuple[str, str]:
    """A verdict, and its reason."""
    try:
        model = compile_model(name, sources)
    except InputError as error:
        return "refused", str(error).partition(". The embedded")[0]
    inputs = {variable.name: typical(variable) for variable in model.inputs}
    for tolerance in SOLVER_TOLERANCES:
        try:
            theirs = (
                by_reference(name, references)
                if references
                else by_openmodelica(name, sources, inputs, stop, tolerance)
            )
        except InputError as error:
            return "no other result", str(error).strip().partition("\n")[0]
        try:
            found = list(differences(model, inputs, theirs, tolerance))
        except Exception as error:  # FMPy raises plain exceptions.
            return "FAILED", str(error)
        if not found:
            return "same", ""
    return "DIFFERENT", "; ".join(found[:3])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="models or packages")
    parser.add_argument("--source", type=Path, action="append", default=[], help="a file, a package or a folder")
    parser.add_argument("--stop", type=float, help="seconds to simulate (default: the model's own)")
    parser.add_argument("--references", type=Path, help="the Standard Library's reference results, in place of omc")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.names:
        jobs = [(name, arguments.source) for name in arguments.names]
    else:
        jobs = [(file.stem, [file]) for file in modelica_files(arguments.source)]
    verdicts: Counter[str] = Counter()
    for package, sources in jobs:
        for name in models_in(package, sources):
            verdict, reason = compare(name, sources, arguments.stop, arguments.references)
            verdicts[verdict] += 1
            print(f"{verdict:17}{name}  {reason}".rstrip(), flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    sys.exit(1 if verdicts["DIFFERENT"] or verdicts["FAILED"] else 0)


if __name__ == "__main__":
    main()
