"""PI loops against the responses that their tuning promises."""

from pathlib import Path

import numpy as np
import pytest

import heatloop
from heatloop.controllers.pi.law import simc
from support import write_case, write_series

LAG = """
model Lag
  input Real u(unit="W", min=0, max=1e4);
  output Real T(unit="K", start=300, fixed=true);
equation
  100*der(T) = 300 - T + 2e-3*u;
end Lag;
"""
CASE = """
time = { duration = "400 s", step = "0.5 s" }
model = { name = "Lag", sources = "Lag.mo" }
controls.u = {}
[controllers.pi]
type = "pi"
loops = [{ control = "u", measure = "T", setpoint = "304 K" }]
"""
SIMC = {"process": {"gain": "2 K/kW", "time_constant": "100 s"}, "closed_loop_time": "40 s"}


def run_loop(**keys):
    Path("Lag.mo").write_text(LAG)
    return heatloop.run(write_case(CASE, {f"controllers.pi.loops.0.{key}": value for key, value in keys.items()}))


def test_simc_gives_the_closed_loop_time_that_was_asked_for():
    result = run_loop(**SIMC)
    assert result.signals["T"] == pytest.approx(304 - 4 * np.exp(-result.time / 40), abs=0.02)


def test_a_proportional_loop_leaves_the_textbook_offset():
    assert run_loop(gain="2 kW/K").signals["T"][-1] == pytest.approx(300 + 4 * 4 / (1 + 4), abs=1e-4)


def test_the_control_leaves_its_bound_as_soon_as_the_setpoint_is_within_reach():
    write_series("target.csv", step=300, T=[400, 310])
    result = run_loop(setpoint={"file": "target.csv", "column": "T", "unit": "K"}, **SIMC)
    assert result.signals["u"][result.time < 300] == pytest.approx(1e4)
    assert result.signals["u"][result.time == 300] < 1e3


def test_simc_gives_the_gains_that_zotica_published():
    slope = 5 * 1000 / (15000 * 0.1) * 10 / 3600  # bar/s for one per cent of 1000 m3/h
    assert simc(slope, np.inf, 0, 2) == pytest.approx((54, 8))
