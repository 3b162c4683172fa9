"""The manual's examples run, and its generated and copied parts are current."""

import re
import tomllib
from pathlib import Path

import pytest

import case_reference
import heatloop
import library_reference
from heatloop import bundled
from manual import ROOT, blocks, follow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "name", ["README.md", "docs/plant.md", "docs/sizing.md", "docs/fmus.md", "docs/forecasts.md", "docs/results.md"]
)
def test_a_page_s_commands_succeed_in_order(name):
    follow(name)


def test_the_python_page_runs_and_names_all_that_is_public():
    page, names = ROOT / "docs/python.md", {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["result"].summary.cost_corrected < names["mine"].summary.cost_corrected
    assert names["measurements"]["T"] == pytest.approx(names["result"].signals["T"][-1], abs=1e-5)
    assert [name for name in heatloop.__all__ if f"`{name}`" not in page.read_text(encoding="utf-8")] == []


def test_the_tutorial_shows_the_bundled_files():
    page, case = ROOT / "docs/plant.md", bundled.examples()["tutorial"]
    assert blocks(page, "toml") == [case.read_text(encoding="utf-8")]
    (dairy,), (loop,) = blocks(page, "modelica"), blocks(ROOT / "docs/library.md", "modelica")
    assert dairy == case.with_name("Dairy.mo").read_text(encoding="utf-8")
    Path("Loop.mo").write_text(loop)
    assert heatloop.build("Loop", sources=["Loop.mo"]).is_file()


def test_the_case_reference_is_that_of_the_schema():
    assert (ROOT / "docs/case.md").read_text(encoding="utf-8") == case_reference.page()


def test_the_table_of_components_is_that_of_the_library():
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    assert page == library_reference.page()
    assert all(f"| `{name}` |" in page for name in (bundled.LIBRARY / "Components/package.order").read_text().split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_is_valid(page):
    targets = re.findall(r"\]\(([^)#]+)", re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))
