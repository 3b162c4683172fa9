"""The manual's code blocks, and a reader who types its commands."""

import os
import re
import shlex
from pathlib import Path

from support import cli

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def follow(page):
    lines = [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith(("heatloop ", "cd "))
    ]
    assert lines
    for line in lines:
        if line.startswith("cd "):
            os.chdir(line.removeprefix("cd "))
            continue
        done = cli(*shlex.split(line, comments=True)[1:])
        assert done.exit_code == 0, f"{line}\n{done.output}"
