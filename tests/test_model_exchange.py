"""Stepping Model Exchange FMUs: events, pulses and trial steps, against closed forms."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest

import heatloop
from mocks import Var, given, mock, mock_case, output, simulate, state
from support import HOUR, write_case, write_series

MWH = 3.6e9
both_versions = pytest.mark.parametrize("version", [2, 3])
both_records = pytest.mark.parametrize("record", ["1 min", "1 h"])


@pytest.fixture(params=["C", "Python", "SciPy"])
def each_walk(request, monkeypatch):
    """As on a usual machine, on one without a C compiler, and on one where FMPy's SUNDIALS does not load.

    The FMU runs in this process, so that the patches reach it.
    """
    monkeypatch.setattr("heatloop.plant.fmu.Process", lambda listener, *_: heatloop.plant.fmu.Simulation(listener))
    if request.param == "Python":
        monkeypatch.setattr("heatloop.plant.fmu.compiled_walk", lambda: None)
    if request.param == "SciPy":
        monkeypatch.setitem(sys.modules, "heatloop.plant.cvode", None)
        monkeypatch.delattr("heatloop.plant.cvode", raising=False)


def test_two_hours_of_heating_in_a_week_reach_the_tank():
    Path("Tank.mo").write_text("""
        model Tank
          output Real T(unit="K", start=353.15, fixed=true);
          output Real Q(unit="W");
        equation
          Q = if time > 54*3600 and time < 56*3600 then 5e6 else 0;
          4e9*der(T) = Q - 500*(T - 283.15);
        end Tank;""")
    text = 'time = { duration = "7 d", record = "1 d" }\nmodel = { name = "Tank", sources = ["Tank.mo"] }'
    result, lag = heatloop.run(write_case(text)), 8e6 / HOUR
    heated = 1e4 * (math.exp(-112 / lag) - math.exp(-114 / lag))
    assert result.signals["T"][-1] == pytest.approx(283.15 + 70 * math.exp(-168 / lag) + heated, abs=1e-3)
    assert (result.summary.energy_MWh["Q"], result.summary.peak_MW["Q"]) == pytest.approx((10, 5))


def test_state_and_time_events_of_an_fmu_without_outputs_fall_at_their_times(each_walk):
    mock(
        {"x": Var("local", is_state=True), "up": Var("local", start=1), "ticks": Var("local", type="Int32")},
        version=2,
        indicators=1,
        compute="der_x = 0.4 * up; z[0] = up > 0 ? 1 - x : x",
        on_event="if (up > 0 ? x >= 1 : x <= 0) up = -up; if (t >= next) ticks++; next = 1.5 * (ticks + 1)",
    )
    result = simulate("12 s", "0.3 s", {"costs.ticks.final": "1 EUR"})
    assert result.signals["x"] == pytest.approx(1 - np.abs(0.4 * result.time % 2 - 1), abs=1e-6)
    assert result.signals["ticks"].tolist() == ((result.time + 1e-9) // 1.5).tolist()


def test_a_thermostat_starts_99_times_and_keeps_its_band(each_walk):
    """4.18 MJ/K between 60 and 65 degC, with 100 kW against 40 kW: first after 209 s, then every 870.8 s."""
    mock(
        {"T": state("K", 335.15), "Q": output("W"), "starts": output(type="Int32"), "on": Var("local")},
        indicators=1,
        compute="Q = on * 1e5; der_T = (Q - 4e4) / 4.18e6; z[0] = T - (on ? 338.15 : 333.15)",
        on_event="if (on ? z[0] >= 0 : z[0] <= 0) starts += on = !on",
    )
    result = simulate("24 h", "1 h", {"limits.T": {"max": "64 degC", "tolerance": "0 K"}})
    (violation,) = result.summary.violations
    assert result.signals["starts"][-1] == 99
    assert (violation.worst, violation.first) == pytest.approx((1, 209 + 4 * 4180 / 60), abs=1e-3)
    assert (violation.hours, violation.integral) == pytest.approx(
        np.array([1, 0.5]) * 99 * 870.833 / 5 / HOUR, rel=1e-4
    )
    assert result.summary.energy_MWh["Q"] == pytest.approx(99 * 5 * 4.18e6 / 0.6 / MWH, rel=1e-5)


@pytest.mark.parametrize("indicator", ["sin(w * t) - 0.99", "sin(w * t) > 0.99 ? 1 : -1"])
def test_a_condition_that_holds_for_less_than_a_step_is_found_each_time(indicator):
    """For 13.5 s in every five minutes. OpenModelica's indicators give only their sign."""
    mock(
        {"E": state("J"), "Q": output("W"), "w": Var("parameter", start=2 * math.pi / 300)},
        indicators=1,
        compute=f"der_E = Q; z[0] = {indicator}",
        on_event="Q = z[0] > 0 ? 1e6 : 0",
    )
    result, energy = simulate("24 h", "1 h"), 24 * math.acos(0.99) / math.pi
    assert (result.summary.energy_MWh["Q"], result.signals["E"][-1] / MWH) == pytest.approx((energy, energy), rel=1e-6)


def test_a_smooth_pulse_of_seconds_reaches_the_state_and_the_figures(each_walk):
    mock({"E": state("J"), "Q": output("W")}, compute="der_E = Q = 1e6 * exp(-pow((t - 60000) / 12, 2))")
    result, energy = simulate("17 h", "1 h", {"costs.Q.quadratic": "1 EUR/(MW^2 s)"}), 12e6 * math.sqrt(math.pi)
    assert (result.summary.energy_MWh["Q"] * MWH, result.signals["E"][-1]) == pytest.approx((energy, energy), rel=2e-4)
    assert (result.summary.peak_MW["Q"], result.summary.cost) == pytest.approx((1, 12 * (math.pi / 2) ** 0.5), rel=2e-4)


def test_a_rate_that_jumps_without_an_event_is_got_past(each_walk):
    mock({"E": state("J")}, compute="der_E = t < 50000 ? 0 : 1e6")
    assert simulate("17 h", "17 h").signals["E"][-1] == pytest.approx(11_200e6)


def test_short_pulses_without_events_are_all_counted_once_one_is_found():
    mock({"E": state("J"), "Q": output("W")}, compute="der_E = Q = fmod(t + 100, 600) < 5 ? 1e6 : 0")
    result = simulate("24 h", "1 h")
    assert (result.summary.energy_MWh["Q"] * MWH, result.signals["E"][-1]) == pytest.approx((720e6, 720e6), rel=1e-4)


def test_an_output_that_is_noise_is_given_up_with_a_notice():
    mock({"Q": output("W")}, compute="Q = 1e6 + 1e3 * sin(1e12 * t)")
    summary = simulate("1 h", "1 h").summary
    assert summary.energy_MWh["Q"] == pytest.approx(1, rel=1e-3)
    assert "Q varies too fast to be followed" in summary.notices[0]


@both_records
def test_an_fmu_that_keeps_a_history_is_told_of_every_step(record):
    """A heater with a lag of 2 min steps by 30 K, and reaches a consumer with a lag of 30 min after 10 min."""
    mock(
        {"heater": state("K", 330), "user": state("K", 330)},
        version=2,
        declarations="static double times[9999], past[9999] = {330}; static int n = 1;",
        on_completed="times[n] = t, past[n++] = heater",
        compute="""int i = n - 1; while (i && times[i] > t - 600) i--;
            double share = (t - 600 - times[i]) / (times[i + 1] - times[i]);
            double far = t < 600 ? 330 : past[i] + share * (past[i + 1] - past[i]);
            der_heater = (360 - heater) / 120, der_user = (far - user) / 1800""",
    )
    left = (1800 * math.exp(-3000 / 1800) - 120 * math.exp(-3000 / 120)) / 1680
    assert simulate("1 h", record).signals["user"][-1] == pytest.approx(360 - 30 * left, abs=1e-3)


@both_versions
def test_an_assertion_that_fails_only_in_trial_steps_does_not_end_the_run(version, each_walk):
    mock(
        {"T": state("K", 333.15), "cut": Var("local")},
        version=version,
        indicators=1,
        compute='if (T > 363.2) return say(ERROR, "The water boils"); der_T = cut ? 0 : 0.1; z[0] = T - 363.15',
        on_event="cut = cut || z[0] >= 0",
    )
    result = simulate("3 h", "1 h")
    assert (result.signals["T"][-1], result.summary.notices) == (pytest.approx(363.15), [])


def test_an_assertion_that_fails_on_the_solution_ends_the_run_with_its_words(each_walk):
    mock({"T": state("K", 333.15)}, compute='if (T > 373.15) return say(ERROR, "The water boils"); der_T = 0.01')
    with pytest.raises(heatloop.HeatLoopError, match=r"(?s)on its way to 2 h.*The water boils.*record up to 1 h"):
        simulate("3 h", "1 h")


@both_versions
def test_the_fmu_is_told_the_stop_time_and_is_never_evaluated_beyond_it(version):
    mock({"x": state()}, version=version, on_start="REQUIRE(has_stop)", compute="if (t > 86400) abort(); der_x = 1")
    assert simulate("1 d", "1 d").signals["x"][-1] == pytest.approx(86400)


def test_a_sampler_of_a_tenth_of_a_second_runs_with_hourly_rows():
    mock({"ticks": output()}, on_event="if (t >= next) ticks++; next = 0.1 * (ticks + 1)")
    assert simulate("20 min", "1 h").signals["ticks"].tolist() == [0, 12_000]


def test_a_sampler_that_ticks_as_its_input_changes_reads_the_new_value():
    mock({"u": given("W"), "Q": output("W")}, on_start="next = 0", on_event="if (t >= next) Q = u, next += 3600")
    write_series("u.csv", u=[1, 2, 2, 4])
    result = simulate("4 h", "1 h", {"disturbances.u": {"file": "u.csv", "column": "u", "unit": "MW"}})
    assert result.signals["Q"] == pytest.approx([1e6, 2e6, 2e6, 4e6, 4e6])
    assert result.summary.energy_MWh["Q"] == pytest.approx(9)


def test_a_switch_without_hysteresis_is_refused_as_chatter():
    mock(
        {"T": state("K", 330), "on": Var("local")},
        indicators=1,
        compute="der_T = on ? 0.01 : -0.01; z[0] = T - 333",
        on_event="on = z[0] < 0",
    )
    with pytest.raises(heatloop.HeatLoopError, match=r"it chatters.*hysteresis"):
        heatloop.run(mock_case("1 h", "1 h"))
