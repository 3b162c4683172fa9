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


def _find_compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(chosen[0]):
            raise HeatLoopError(f"CC names the C compiler {chosen[0]}, which is not found. Correct it, or unset it.")
        return chosen
    if found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
        return [found]
    return [sys.executable, "-m", "ziglang", "cc"] if importlib.util.find_spec("ziglang") else []


def compile_library(sources: Sequence[Path], library: Path, flags: Sequence[str]) -> None:
    if not (compiler := _find_compiler()):
        raise HeatLoopError(
            "building an FMU needs a C compiler, and none was found. Run `pip install ziglang`, "
            "or install gcc or clang (Debian: `apt install gcc`; macOS: `xcode-select --install`)."
        )
    command = [*compiler, "-shared", "-fPIC", *flags, *map(str, sources), "-o", str(library), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise HeatLoopError(f"the C compiler {command[0]} failed:\n{done.stderr[-2000:]}")


def compiled(function: ca.Function) -> ca.Function:
    """The same function as machine code, kept in the cache. It stays as it is where that cannot pay or be done."""
    if function.n_instructions() > _MOST_INSTRUCTIONS:
        return function
    generator = ca.CodeGenerator("function.c")
    generator.add(function)
    library = cached_library(generator.dump())
    return ca.external(function.name(), str(library)) if library else function


def cached_library(code: str) -> Path | None:
    """None where there is no C compiler."""

    def make(library: Path) -> None:
        library.with_suffix(".c").write_text(code, encoding="utf-8")
        compile_library([library.with_suffix(".c")], library, ["-O1"])

    return cached_build([code], ".dll" if sys.platform == "win32" else ".so", make) if _find_compiler() else None
