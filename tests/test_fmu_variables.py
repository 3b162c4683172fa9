"""An FMU's variables as a case meets them: aliases, units, whole numbers, arrays, and inputs that the model lacks."""

from types import SimpleNamespace

import pytest

import heatloop
from mocks import Var, given, mock, mock_case, output, simulate
from support import store_case, write_series

both_versions = pytest.mark.parametrize("version", [2, 3])
POWER = 'kg="1" m="2" s="-3"'


@pytest.mark.parametrize("name", ["u", "load"])
def test_an_alias_of_an_input_is_the_same_variable(name):
    mock({"u": given("W", 5, inside='<Alias name="load"/>'), "Q": output("W")}, on_step="Q = u")
    result = simulate("1 h", "1 h", {f"disturbances.{name}": "2 MW"})
    assert result.summary.energy_MWh == pytest.approx({name: 2, "Q": 2})
    with pytest.raises(heatloop.InputError, match="u and load are one and the same input"):
        simulate("1 h", "1 h", {"disturbances": {"u": "1 W", "load": "2 W"}})


@pytest.mark.parametrize(
    ("name", "base", "value", "raw"),
    [
        ("kWth", f'{POWER} factor="1000"', "2 MW", 2000),
        ("MBtu/h", f'{POWER} factor="293.07107"', "293.07107 kW", 1000),
        ("TR", f'{POWER} factor="3516.85"', "35.1685 kW", 10),
        ("GPM", 'm="3" s="-1" factor="6.30902e-5"', "0.630902 L/s", 10),
        ("C", 'K="1" offset="273.15"', "343.15 K", 70),
        ("degC", 'K="1"', "343.15 K", 70),
        ("kW", "", "2 MW", 2000),
    ],
)
def test_a_unit_is_what_the_fmu_defines_it_to_be(name, base, value, raw):
    mock(
        {"u": given(name), "p": Var("parameter", name), "y": output(name), "raw_u": output(), "raw_p": output()},
        version=2,
        xml=f'<UnitDefinitions><Unit name="{name}"><BaseUnit {base}/></Unit></UnitDefinitions>',
        compute="y = raw_u = u, raw_p = p",
    )
    signals = simulate("1 h", "1 h", {"disturbances.u": value, "plant.parameters.p": value}).signals
    assert (signals["raw_u"][-1], signals["raw_p"][-1], signals["y"][-1]) == pytest.approx((raw, raw, signals["u"][-1]))


@both_versions
@pytest.mark.parametrize("value", ["5 K", "5 degC", {"file": "lift.csv", "column": "lift", "unit": "degC"}])
def test_a_relative_temperature_takes_no_offset(version, value):
    relative = {"unit": "degC", "more": 'relativeQuantity="true"'}
    mock(
        {"u": given(**relative), "y": output(**relative), "raw": output()},
        version=version,
        compute="raw = u, y = 2 * u",
    )
    write_series("lift.csv", lift=[5, 5])
    signals = simulate("1 h", "1 h", {"disturbances.u": value}).signals
    assert [signals[name][-1] for name in ("u", "raw", "y")] == pytest.approx([5, 5, 10])


@pytest.mark.parametrize(
    ("variable", "good", "bad", "takes"),
    [
        (given(type="Int32"), -3, 2.5, "whole numbers"),
        (given(type="Boolean"), True, 0.4, "0 or 1"),
        (given(type="UInt8"), 255, 300, "from 0 to 255"),
        (given(type="UInt8", more='max="3"'), 3, 4, "from 0 to 3"),
    ],
)
def test_a_discrete_input_takes_only_what_it_can_hold(variable, good, bad, takes):
    mock({"u": variable, "y": output()}, compute="y = u")
    assert simulate("1 h", "1 h", {"disturbances.u": good}).signals["y"][-1] == good
    with pytest.raises(heatloop.InputError, match=rf"disturbances\.u: the plant's u .*{takes}.*not {bad}"):
        simulate("1 h", "1 h", {"disturbances.u": bad})
    controller = SimpleNamespace(decide=lambda _: {"u": bad})
    case = mock_case("1 h", "1 h", {"time.step": "1 h", "controls.u": {"min": 0, "max": 1000}})
    with pytest.raises(heatloop.InputError, match=f"u at 0 s: .*{takes}"):
        heatloop.run(case, controller=controller)


@pytest.mark.parametrize("hook", ["compute", "on_step"])
def test_a_structural_parameter_sizes_the_arrays(hook):
    mock(
        {
            "cells": Var("structuralParameter", start=2, type="UInt64"),
            "gain": Var("parameter", start=1, size="cells"),
            "u": given("W", size="cells"),
            "Q": output("W", size="cells"),
            "single": output("W", type="Float32"),
        },
        **{hook: "for (int i = 0; i < cells; i++) Q[i] = gain[i] * u[i]; single = u[0]"},
    )
    parameters = {"cells": 3, "gain": [1, 2, 3]}
    summary = simulate(
        "1 h", "1 h", {"plant.parameters": parameters, "disturbances": {"u": "1 MW", "u[3]": "2 MW"}}
    ).summary
    assert [summary.energy_MWh[name] for name in ("Q[1]", "Q[2]", "Q[3]", "single")] == pytest.approx([1, 2, 6, 1])


@pytest.mark.parametrize("table", ["disturbances", "plant.parameters"])
def test_an_input_that_only_the_plant_has_is_set_from_the_case(table):
    mock(
        {"buy": given("W"), "load": given("W"), "buy_activate": given(type="Boolean"), "E": output("J")},
        version=2,
        on_step="E += h * (buy_activate * buy - load)",
    )
    case = store_case({"plant.fmu": "mock.fmu", f"{table}.buy_activate": True})
    found = heatloop.validate(case)
    assert (found.plant.summary.cost, found.plant.summary.violations) == (pytest.approx(22, abs=0.01), [])


def test_a_function_that_is_missing_and_needed_is_named():
    mock({"u": given(type="Int16"), "y": output()})
    with pytest.raises(heatloop.HeatLoopError, match="lacks the function fmi3SetInt16"):
        simulate("1 h", "1 h")
