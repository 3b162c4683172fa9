import math
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session", autouse=True)
def build_cache(tmp_path_factory):
    """One new cache for the whole test run, shared by its workers."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEATLOOP_CACHE", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"))
        yield


@pytest.fixture(scope="session", autouse=True)
def no_default_time_limit():
    """A slow machine must give the same decisions as a quick one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("heatloop.controllers.predictive.setup._SECONDS_FOR_A_DECISION", math.inf)
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the measured data, ../shared/data beside the checkout, are absent")
    return SHARED
