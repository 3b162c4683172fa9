"""Stepping OpenModelica's FMUs, on what mocks can only imitate."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import heatloop
from support import write_case

pytestmark = pytest.mark.skipif(not shutil.which("omc"), reason="OpenModelica's omc is not on the PATH")

# One model of independent parts, since each build takes ten seconds.
PARTS = """
model Parts
  function heatCapacity
    input Real T;
    output Real c;
  algorithm
    assert(T < 363.2, "The water boils");
    c := 4180;
  end heatCapacity;
  input Real Q_load(unit="W");
  input Real T_most(unit="K");
  input Real T_done(unit="K");
  output Real T_celsius(unit="degC") = 70;
  Real T_out(unit="K", start=330, fixed=true);
  output Real T_far(unit="K");
  output Real T_user(unit="K", start=330, fixed=true);
  output Real T_steady(unit="K");
  output Real T_pot(unit="K", start=333.15, fixed=true);
  output Real T(unit="K", start=335.15, fixed=true);
  output Integer starts(start=0, fixed=true);
  Boolean cut(start=false, fixed=true);
  Boolean on(start=false, fixed=true);
initial equation
  der(T_steady) = 0;
equation
  120*der(T_out) = 360 - T_out;
  T_far = delay(T_out, 600);
  1800*der(T_user) = T_far - T_user;
  4e6*der(T_steady) = Q_load - 2e3*(T_steady - 290);
  when T_pot > 363.15 then cut = true; end when;
  1000*heatCapacity(T_pot)*der(T_pot) = if cut then 0 else Q_load;
  on = T < 333.15 or (pre(on) and T < 338.15);
  when on then starts = pre(starts) + 1; end when;
  4.18e6*der(T) = (if on then 100e3 else 0) - Q_load;
  assert(T_user < 350, "The user is warm", AssertionLevel.warning);
  assert(T_user < T_most, "The user is scalded");
  when T_pot > T_done then terminate("The batch is done"); end when;
end Parts;
"""


def run(changes):
    Path("Parts.mo").write_text(PARTS)
    text = """
        time = { duration = "24 h", record = "1 h" }
        plant = { name = "Parts", sources = ["Parts.mo"], compiler = "openmodelica" }
        disturbances = { Q_load = "40 kW", T_most = "400 K", T_done = "400 K" }
        limits = { T_far.max = "400 K", T = { min = "59 degC", max = "66 degC" } }
    """
    return heatloop.run(write_case(text, changes))


@pytest.mark.parametrize("record", ["1 min", "1 h"])
def test_a_delay_a_steady_start_a_cut_out_and_a_thermostat_are_right_whatever_the_rows(record):
    result = run({"time.record": record})
    signals, left = result.signals, (1800 * math.exp(-3000 / 1800) - 120 * math.exp(-3000 / 120)) / 1680
    assert np.interp(3600, result.time, signals["T_user"]) == pytest.approx(360 - 30 * left, abs=0.01)
    assert signals["T_far"] == pytest.approx(360 - 30 * np.exp(-np.maximum(result.time - 600, 0) / 120), abs=0.03)
    assert (signals["T_steady"], signals["T_celsius"]) == (pytest.approx(310), pytest.approx(343.15))
    assert (signals["T_pot"][-1], signals["starts"][-1], result.summary.violations) == (pytest.approx(363.15), 99, [])
    assert any("The user is warm" in notice for notice in result.summary.notices)


def test_a_failed_assertion_ends_the_run_with_its_words():
    with pytest.raises(heatloop.HeatLoopError, match="The user is scalded"):
        run({"disturbances.T_most": "355 K"})


@pytest.mark.parametrize(("interface", "end"), [("model-exchange", 1045), ("co-simulation", 1020)])
def test_terminate_ends_the_run_without_a_fault(interface, end):
    """10 K take 1,045 s. A co-simulation ends with its last whole step."""
    result = run({"disturbances.T_done": "343.15 K", "plant.interface": interface})
    assert (result.time[-1], result.signals["T_pot"][-1]) == pytest.approx((end, 333.15 + end / 104.5))
    assert any("ended the simulation itself" in text and "The batch is done" in text for text in result.summary.notices)


def test_as_a_co_simulation_the_thermostat_gets_a_notice_that_names_the_step():
    notices = run(
        {"plant.interface": "co-simulation", "time.duration": "40 min", "plant.step": "1 min"}
    ).summary.notices
    assert any("depend on the plant's step of 60 s" in notice for notice in notices)
