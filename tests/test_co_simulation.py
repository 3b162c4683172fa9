"""Stepping Co-Simulation FMUs: fixed and suggested steps, and the check with half the step."""

import math
from pathlib import Path

import pytest

import heatloop
from mocks import Var, given, mock, mock_case, output, simulate
from support import cli_json, write_series

both_versions = pytest.mark.parametrize("version", [2, 3])
EVERY_OTHER_HOUR = {
    "disturbances.u": {"file": "day.csv", "column": "u", "unit": "MW"},
    "costs.Q.price": {"file": "day.csv", "column": "price", "unit": "EUR/MWh"},
}


def heater(**keys):
    """It passes its input on, and counts the energy."""
    write_series("day.csv", u=[0, 1] * 12, price=[100, 10] * 12)
    step = keys.pop("require", "") + "; Q = u; E += u * h"
    mock({"u": given("W"), "Q": output("W"), "E": output("J")}, on_step=step, **keys)


def lag(**keys):
    """One Euler step of a lag of 100 s towards a million."""
    mock({"Q": output()}, on_step="Q += h * (1e6 - Q) / 100", **keys)


@both_versions
@pytest.mark.parametrize("record", ["7 min", "1 h"])
@pytest.mark.parametrize("step", [None, 900, 3600])
def test_a_power_in_every_other_hour_costs_the_price_of_those_hours(version, record, step):
    fixed = {"flags": "", "xml": f'<DefaultExperiment stepSize="{step}"/>', "require": f"REQUIRE(h == {step})"}
    heater(version=version, **(fixed if step else {}))
    result = simulate("1 d", record, EVERY_OTHER_HOUR)
    assert (result.summary.cost, result.signals["E"][-1] / 3.6e9) == pytest.approx((120, 12))
    assert result.summary.notices == []


def test_a_fixed_step_longer_than_the_data_s_keeps_their_energy_and_says_what_it_loses():
    heater(flags='fixedInternalStepSize="7200"', require="REQUIRE(h == 7200)")
    result = simulate("1 d", "1 h", EVERY_OTHER_HOUR)
    assert (result.summary.energy_MWh["Q"], result.signals["E"][-1] / 3.6e9) == pytest.approx((12, 12))
    assert "Inputs change inside the plant's fixed steps of 7200 s" in result.summary.notices[0]
    assert "The run ends inside one of" in simulate("5 h", "1 h", {"disturbances.u": "1 MW"}).summary.notices[0]
    with pytest.raises(heatloop.InputError, match=r"plant\.step: the FMU steps by 7200 s inside"):
        simulate("1 d", "1 h", {"plant.step": "1 h"})


@both_versions
def test_the_step_that_an_fmu_suggests_bounds_its_steps(version):
    mock(
        {"longest": output()},
        version=version,
        xml='<DefaultExperiment stepSize="7"/>',
        on_step="longest = fmax(longest, h)",
    )
    assert simulate("1 d", "1 h").signals["longest"][-1] == 7


def test_a_suggested_step_that_would_take_hours_is_lengthened_with_a_notice(caplog, monkeypatch):
    monkeypatch.setitem(heatloop.plant.step_size._MOST_STEPS, "co-simulation", 1000)
    lag(xml='<DefaultExperiment stepSize="1e-6"/>')
    assert simulate("100 s", "100 s").signals["Q"][-1] == pytest.approx(1e6 * (1 - math.exp(-1)), rel=1e-3)
    assert "suggests steps of 1e-06 s" in caplog.text


def test_where_half_the_step_changes_the_answer_the_result_says_so():
    lag()
    mock_case("1 d", "2 min")
    answer = cli_json("run", "case.toml")
    (notice,) = answer["notices"]
    assert "depend on the plant's step of 60 s" in notice and "Q changes by up to 80,100" in notice  # 0.7^4 - 0.4^2
    assert "Set a shorter plant.step" in Path(answer["report"]).read_text(encoding="utf-8")
    assert heatloop.load_result("runs/case").summary.notices == [notice]
    assert simulate("20 min", "2 min", {"plant.step": "0.2 s"}).summary.notices == []


def test_a_thermostat_that_switches_only_between_steps_is_found_out():
    mock(
        {"T": output("K", 335.15), "starts": output(type="Int32"), "on": Var("local")},
        version=2,
        on_step="T += h * (on * 1e5 - 4e4) / 4.18e6; if (on ? T > 338.15 : T < 333.15) starts += on = !on",
    )
    (notice,) = simulate("24 h", "15 min").summary.notices
    assert "step of 60 s" in notice and "T changes by up to" in notice


def test_a_smooth_power_is_integrated_to_second_order():
    mock({"Q": output("W", 1e6)}, on_step="Q *= exp(-h / 3600)")
    summary = simulate("1 d", "1 h").summary
    assert (summary.energy_MWh["Q"], summary.notices) == (pytest.approx(1, rel=2e-4), [])


@both_versions
def test_a_refused_step_is_named(version):
    mock({"Q": output("W")}, version=version, on_step='if (h > 30) return say(DISCARD, "too long")')
    with pytest.raises(heatloop.HeatLoopError, match=r"(?s)refused a step of 60 s.*plant\.step.*too long"):
        simulate("1 d", "1 h")
