"""Jumps in a built FMU are events, so that plain FMPy, asked for the end alone, steps over none."""

import math

import fmpy
import fmpy.validation
import pytest

from heatloop.compiler.embedded import build_fmu
from test_language import compiled

DAY = 86400.0
TABLE = """function table input Real t; output Real y;
    algorithm y := 0; if t > 7000 and t < 7005 then y := 2; end if; end table;"""


def at_end(body, stop=DAY, **options):
    fmu = str(build_fmu(compiled(body)))
    assert fmpy.validation.validate_fmu(fmu) == []
    return fmpy.simulate_fmu(fmu, stop_time=stop, output_interval=stop, relative_tolerance=1e-9, **options)[-1]


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("if time >= 5000 and time <= 5001 then 3 else 0", 3),
        ("if mod(time, 3600) > 1000 and mod(time, 3600) < 1010 then 1 else 0", 240),
        ("if rem(1e5 - time, 7200) < 5 then 1 else 0", 60),
        ("if integer(time/10) == 777 then 1 else 0", 10),
        ("ceil(time/3600) - floor(time/3600 + 0.99)", 24 * 36),
        ("noEvent(if time > 100 and time < 101 then 1 else 0)", 1),
        ("table(time)", 10),
        ("if abs(time - 40000) < 2 then 1 else 0", 4),
        ("if (time - 40000)^2 < 4 then 1 else 0", 4),
        ("max(0, 1 - abs(time - 40000)/20)", 20),
        ("sign(time - 900) - sign(time - 903)", 6),
        ("if sin(8*atan(1)*time/600) > 0.999 then 1 else 0", DAY * math.acos(0.999) / math.pi),
        ("if time + 1e9 > 1e9 + 50 and time < 60 then 1 else 0", 10),
    ],
)
def test_a_short_pulse_in_time_has_its_area(rate, area):
    result = at_end(f"{TABLE} output Real E(start=0, fixed=true); equation der(E) = {rate};")
    assert result["E"] == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("if x > 400 and x < 400.1 then 1 else 0", 10),
        ("if floor(x) == 500 then 1 else 0", 100),
        ("if mod(x, 100) < 0.5 then 1 else 0", 9 * 50),
        ("if x < 100 then sqrt(100 - x) else 0", 100 * 2 / 3 * 1000),
    ],
)
def test_a_narrow_band_of_a_state_is_not_stepped_over(rate, area):
    body = f"Real x(start=0, fixed=true); output Real E(start=0, fixed=true); equation der(x) = 0.01; der(E) = {rate};"
    assert at_end(body)["E"] == pytest.approx(area, rel=1e-4)


def test_an_event_s_time_follows_a_parameter_that_is_set_in_the_fmu():
    body = """parameter Real at = 10; output Real E(start=0, fixed=true);
        equation der(E) = if time > at and time < at + 1 then time else 0;"""
    assert at_end(body, start_values={"at": 5000})["E"] == pytest.approx(5000.5)


def test_no_event_is_made_of_a_state_s_condition_in_no_event():
    fmu = build_fmu(compiled("output Real x(start=1); equation der(x) = noEvent(if x > 0 then -x else 0) - max(x, 2);"))
    assert fmpy.read_model_description(fmu).numberOfEventIndicators == 0


def test_a_warning_is_given_once_and_an_initial_assertion_binds_only_at_the_start():
    said = []
    body = """output Real x(start=0, fixed=true);
        initial equation assert(x < 1, "starts too high");
        equation der(x) = 1; assert(x < 2, "is high", level=AssertionLevel.warning);"""
    assert at_end(body, stop=9, logger=lambda *words: said.append(words[-1]))["x"] == pytest.approx(9)
    assert said == [b"M.mo:4: is high"]


def test_integer_and_boolean_inputs_keep_their_types():
    body = "input Boolean on; input Integer n(min=1, max=4); output Real y = if on then 10*n else 0;"
    variables = fmpy.read_model_description(build_fmu(compiled(body))).modelVariables
    assert [variable.type for variable in variables if variable.causality == "input"] == ["Boolean", "Int32"]
    assert at_end(body, start_values={"on": True, "n": 3})["y"] == 30
