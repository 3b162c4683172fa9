"""Turn C into a shared library with whichever C compiler the machine has."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from heatloop.errors import HeatLoopError


def c_compiler() -> list[str]:
    if chosen := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(chosen[0]):
            raise HeatLoopError(f"CC names the C compiler {chosen[0]}, which is not found. Correct it, or unset it.")
        return chosen
    if found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
        return [found]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise HeatLoopError(
        "building an FMU needs a C compiler, and none was found. Run `pip install ziglang`, "
        "or install gcc or clang (Debian: `apt install gcc`; macOS: `xcode-select --install`)."
    )


def compile_library(sources: Sequence[Path], library: Path, flags: Sequence[str]) -> None:
    command = [*c_compiler(), "-shared", "-fPIC", *flags, *map(str, sources), "-o", str(library), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise HeatLoopError(f"the C compiler {command[0]} failed:\n{done.stderr[-2000:]}")
