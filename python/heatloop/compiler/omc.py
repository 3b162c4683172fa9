"""Run a script in OpenModelica's compiler, with a time limit."""

import functools
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from heatloop.errors import HeatLoopError, InputError, notice

TIME_LIMIT = "HEATLOOP_OMC_SECONDS"
_DEFAULT_SECONDS = 900.0
_MOST_LETTERS = 4000
_OLDEST_VERSION, _FIRST_SOUND_VERSION = (1, 25), (1, 27)

# OMPython can neither time out nor be interrupted, so it gets a process of its own.
_THROUGH_OMPYTHON = """
import sys, OMPython
session = OMPython.OMCSessionLocal(timeout=60, omhome=sys.argv[1])
session.sendExpression('runScript("script.mos")', parsed=False)
"""


def executable() -> Path:
    home = os.environ.get("OPENMODELICAHOME")
    if not (found := shutil.which("omc", path=str(Path(home, "bin")) if home else None)):
        raise InputError(
            "OpenModelica's compiler, omc, is not found. Install it from openmodelica.org, and put it on the PATH "
            "or set OPENMODELICAHOME; or use the image in HeatLoop's docker/ folder."
        )
    return Path(found)


@functools.cache
def version(omc: Path) -> str:
    text = _run([str(omc), "--version"], Path()).strip()
    if not (match := re.search(r"(\d+)\.(\d+)\.\d+", text)):
        raise HeatLoopError(f"{omc} --version does not give a version: {text[:200]}")
    if (int(match[1]), int(match[2])) < _OLDEST_VERSION:
        raise InputError(f"omc is {match[0]}, whose co-simulation FMUs give wrong results. Install 1.27 or later.")
    if (int(match[1]), int(match[2])) < _FIRST_SOUND_VERSION:
        notice(f"omc is {match[0]}, whose FMUs leak memory, and may crash at assert or terminate. 1.27 mends that.")
    return text


def quoted(text: object) -> str:
    """As a Modelica string, which no name can break out of."""
    return '"' + str(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


@dataclass(frozen=True)
class Messages:
    errors: str
    warnings: list[str]


def run_script(calls: Sequence[str], folder: Path) -> Messages:
    """Run the calls in `folder`, and return what omc says. Its exit status says nothing."""
    omc = executable()
    # Inside another call, getErrorString() finds nothing.
    lines = [f'{call};\nsaid := getErrorString();\nwriteFile("errors.txt", said, append=true);\n' for call in calls]
    (folder / "script.mos").write_text("".join(lines), encoding="utf-8")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # omc will not serve OMPython as root.
        printed = _run([str(omc), "script.mos"], folder)
    else:
        printed = _run([sys.executable, "-c", _THROUGH_OMPYTHON, str(omc.parents[1])], folder)
    if not (folder / "errors.txt").exists():
        raise HeatLoopError(f"omc did not run its script:\n{printed[-2000:]}")
    messages = (folder / "errors.txt").read_text(encoding="utf-8", errors="replace")
    messages = re.sub(r"\[([^\n]*?):(\d+):\d+-\d+:\d+:\w+\]", r"\1:\2:", messages)
    entries = re.split(r"^(?=(?:[^\n]*:\d+: )?(?:Error|Warning|Notification): )", messages, flags=re.MULTILINE)
    errors, warnings = (
        dict.fromkeys(_shortened(entry.replace(level, "", 1)) for entry in entries if level in entry.partition("\n")[0])
        for level in ("Error: ", "Warning: ")
    )
    return Messages("\n".join(errors)[:_MOST_LETTERS], list(warnings))


def _shortened(message: str) -> str:
    """Of a failed build's log, which is long, only what the C compiler or the linker complains of."""
    first, *log = message.strip().splitlines()
    complaints = [line.strip() for line in log if re.search(r"\berror\b:|undefined reference|cannot find", line)]
    return "\n".join([first, *(dict.fromkeys(complaints) or log)])


def _run(command: Sequence[str], folder: Path) -> str:
    try:
        limit = float(os.environ.get(TIME_LIMIT, _DEFAULT_SECONDS))
    except ValueError:
        raise InputError(f"{TIME_LIMIT} must be a number of seconds.") from None
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        text=True, errors="replace", start_new_session=True,
    ) as process:  # fmt: skip
        try:
            return process.communicate(timeout=limit)[0]
        except BaseException as error:
            _kill(process)
            if isinstance(error, subprocess.TimeoutExpired):
                raise HeatLoopError(f"omc was stopped after {limit:g} s. Set {TIME_LIMIT} to allow more.") from None
            raise


def _kill(process: "subprocess.Popen[str]") -> None:
    """With the C compilers that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        os.killpg(process.pid, signal.SIGKILL)
