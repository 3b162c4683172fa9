"""The manual's examples run, and its generated and copied parts are current."""

import os
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import case_reference
import heatloop
from heatloop import bundled
from support import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "name", ["README.md", "docs/plant.md", "docs/sizing.md", "docs/fmus.md", "docs/controllers.md"]
)
def test_a_page_s_commands_succeed_in_order(name):
    lines = [
        line
        for block in blocks(ROOT / name, "sh")
        for line in block.splitlines()
        if line.startswith(("heatloop ", "cd "))
    ]
    assert lines
    for line in lines:
        if line.startswith("cd "):
            os.chdir(line.removeprefix("cd "))
            continue
        done = cli(*shlex.split(line, comments=True)[1:])
        assert done.exit_code == 0, f"{line}\n{done.output}"


def test_the_python_page_runs_and_names_all_that_is_public():
    page, names = ROOT / "docs/python.md", {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["result"].summary.cost_corrected < names["mine"].summary.cost_corrected
    assert [name for name in heatloop.__all__ if f"`{name}`" not in page.read_text(encoding="utf-8")] == []


def test_the_tutorial_shows_the_bundled_files():
    page, case = ROOT / "docs/plant.md", bundled.examples()["tutorial"]
    assert blocks(page, "toml") == [case.read_text(encoding="utf-8")]
    dairy, loop = blocks(page, "modelica")
    assert dairy == case.with_name("Dairy.mo").read_text(encoding="utf-8")
    Path("Loop.mo").write_text(loop)
    assert heatloop.build("Loop", sources=["Loop.mo"]).is_file()


def test_the_case_reference_is_that_of_the_schema():
    assert (ROOT / "docs/case.md").read_text(encoding="utf-8") == case_reference.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_is_valid(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))
