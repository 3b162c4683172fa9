"""The Modelica Association's Reference FMUs against the results that they carry."""

import io
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heatloop
from support import write_case

FOLDER = os.environ.get("HEATLOOP_TEST_REFERENCE_FMUS")
pytestmark = pytest.mark.skipif(not FOLDER, reason="HEATLOOP_TEST_REFERENCE_FMUS names no folder with 2.0/ and 3.0/")

EULER_ERRORS = {"BouncingBall": 0.05, "Dahlquist": 0.02, "VanDerPol": 0.4, "StateSpace": 0.0051}
"""The results come from the FMUs' own Euler steps, and miss the solution by up to this share of a signal's size."""
MODELS = [
    (version, name)
    for version in ("2.0", "3.0")
    for name in ("BouncingBall", "Dahlquist", "Feedthrough", "Resource", "Stair", "VanDerPol", "StateSpace")
    if (version, name) != ("2.0", "StateSpace")
]


def run(version, name, interface, duration, record):
    text = f'time = {{ duration = "{duration} s", record = "{record} s" }}'
    plant = {"fmu": str(Path(FOLDER, version, f"{name}.fmu")), "interface": interface}
    return heatloop.run(write_case(text, {"plant": plant}))


def reference(version, name):
    with zipfile.ZipFile(Path(FOLDER, version, f"{name}.fmu")) as fmu:
        entry = next(entry for entry in fmu.namelist() if entry.endswith("_out.csv"))
        table = pd.read_csv(io.BytesIO(fmu.read(entry)))
    if name == "StateSpace":
        table[["y[1]", "y[2]", "y[3]"]] = table.pop("y").str.split(expand=True).astype(float)
    return table


@pytest.mark.parametrize("interface", ["co-simulation", "model-exchange"])
@pytest.mark.parametrize(("version", "name"), MODELS)
def test_a_reference_fmu_gives_its_own_result(version, name, interface):
    table = reference(version, name)
    result = run(version, name, interface, 10 if name == "Stair" else table.time.iloc[-1], table.time[1])
    share = EULER_ERRORS.get(name, 0) if interface == "model-exchange" else 0
    assert result.time == pytest.approx(table.time.to_numpy())
    compared = table.columns.intersection(list(result.signals)).tolist()
    assert compared
    for column in compared:
        found, expected = result.signals[column], table[column].to_numpy(float)
        if (name, column, interface) != ("BouncingBall", "v", "model-exchange"):  # It jumps at slightly other times.
            assert found == pytest.approx(expected, rel=1e-9, abs=1e-9 + share * np.abs(expected).max())


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_model_exchange_gives_the_closed_forms(version):
    decay, ball = (
        run(version, "Dahlquist", "model-exchange", 10, 1),
        run(version, "BouncingBall", "model-exchange", 1, 1),
    )
    assert decay.signals["x"] == pytest.approx(np.exp(-decay.time), abs=1e-7)
    fall = (2 / 9.81) ** 0.5
    assert ball.signals["v"][-1] == pytest.approx(9.81 * (0.7 * fall - (1 - fall)), rel=1e-6)
