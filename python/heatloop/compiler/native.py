"""Turn C into a shared library with whichever C compiler the machine has."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import casadi as ca

from heatloop.compiler.builds import cached_build
from heatloop.errors import HeatLoopError

_MOST_INSTRUCTIONS = 20_000
"""A larger function takes longer to compile than a run gains by it."""


class NoCompiler(HeatLoopError):
    """No C compiler did the job."""


def _compilers() -> list[list[str]]:
    """The one that CC names, or else all that the machine has."""
    if chosen := os.environ.get("CC", "").strip():
        words = [chosen] if shutil.which(chosen) else shlex.split(chosen.replace("\\", "\\\\"))
        if not shutil.which(words[0]):
            raise HeatLoopError(f"CC names the C compiler {words[0]}, which is not found. Correct it, or unset it.")
        return [words]
    found = [[path] for path in map(shutil.which, ("cc", "gcc", "clang")) if path]
    return found + ([[sys.executable, "-m", "ziglang", "cc"]] if importlib.util.find_spec("ziglang") else [])


def compile_library(sources: Sequence[Path], library: Path, flags: Sequence[str]) -> None:
    """A compiler that fails is passed over for the next, as the `cc` of a Mac without its developer tools must be."""
    before, after = ([], []) if sys.platform == "win32" else (["-fPIC"], ["-lm"])
    failures = []
    for compiler in _compilers():
        command = [*compiler, "-shared", *before, *flags, *map(str, sources), "-o", str(library), *after]
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        except OSError as error:
            failures.append(f"the C compiler {command[0]} cannot be started: {error.strerror}.")
            continue
        if not done.returncode:
            return
        failures.append(f"the C compiler {command[0]} failed:\n{(done.stdout + done.stderr)[-2000:].strip()}")
    cause = failures[0] if failures else "building an FMU needs a C compiler, and none was found."
    raise NoCompiler(
        f"{cause}\nFor a C compiler that works, run `pip install ziglang`, "
        "or install gcc or clang (Debian: `apt install gcc`; macOS: `xcode-select --install`)."
    )


def is_worth_optimising(functions: Sequence[ca.Function]) -> bool:
    return sum(function.n_instructions() for function in functions) <= _MOST_INSTRUCTIONS


def library_of(*functions: ca.Function) -> Path | None:
    """With each under its own name. None where that cannot pay or be done."""
    if not is_worth_optimising(functions):
        return None
    generator = ca.CodeGenerator("function.c")
    for function in functions:
        generator.add(function)
    return cached_library(generator.dump())


def cached_library(code: str, optimisation: str = "-O1") -> Path | None:
    """None where no C compiler works, so it is for code that only saves time."""

    def make(library: Path) -> None:
        library.with_suffix(".c").write_text(code, encoding="utf-8")
        compile_library([library.with_suffix(".c")], library, [optimisation])

    try:
        return cached_build([code, optimisation], ".dll" if sys.platform == "win32" else ".so", make)
    except NoCompiler:
        return None
