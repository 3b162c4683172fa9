"""Run the studies, and write docs/published.md."""

import contextlib
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

from heatloop.errors import HeatLoopError
from heatloop.executor import Executor
from published import campus, exchanger, real_forecasts, storage, supply_temperature

PAGE = Path(__file__).resolve().parents[2] / "docs" / "published.md"
SECTIONS = (
    *(real_forecasts.section, storage.knudsen, campus.thombre, storage.mdoe, storage.zotica, campus.hedging),
    *(exchanger.section, supply_temperature.section, campus.mismatch),
)
INTRODUCTION = """# Published results, and ours

`scripts/reproduce` computes our figures and writes this page. "Recomputed" marks a value that was worked out from a
publication's equations, apart from HeatLoop. Times are from the machine in [Speed](speed.md), with both cores busy."""


def _in_scratch(section: Callable[[], str]) -> str:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return section().strip()


def main() -> None:
    with Executor() as executor:
        texts = dict(executor.map(_in_scratch, SECTIONS))
    PAGE.write_text("\n\n".join([INTRODUCTION, *(str(texts[i]) for i in sorted(texts))]) + "\n", encoding="utf-8")
    for failure in (text for text in texts.values() if isinstance(text, HeatLoopError)):
        raise failure
