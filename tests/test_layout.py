"""A run loads what its case uses, and no more."""

import subprocess
import sys

import heatloop

LOADED = "import sys, heatloop; heatloop.run('tutorial'); print(*sys.modules)"


def test_with_a_warm_cache_a_run_loads_no_compiler_and_no_controller_that_its_case_does_not_name():
    heatloop.run("tutorial")
    modules = set(subprocess.check_output([sys.executable, "-c", LOADED], text=True).split())
    assert "heatloop.controllers.predictive" in modules
    unused = {
        "heatloop.compiler.language",
        "pint",
        "loky",
        "scipy.optimize",
        "scipy.signal",
        "scipy.stats",
        "heatloop.controllers.gpc",
    }
    assert modules & unused == set()


def test_every_public_name_is_found():
    assert [getattr(heatloop, name).__name__ for name in heatloop.__all__] == heatloop.__all__
