"""Events, nonlinear loops, tied states and tables in the embedded compiler, and what its FMUs offer."""

import os
import re
from pathlib import Path

import fmpy
import numpy as np
import pytest

import heatloop
from heatloop.errors import HeatLoopError, InputError
from support import write_case, write_series

MODELS = Path(__file__).parent / "modelica" / "simulated"
MSL = Path(os.environ.get("HEATLOOP_TEST_MSL", "absent")) / "Modelica"
needs_msl = pytest.mark.skipif(not MSL.is_dir(), reason="HEATLOOP_TEST_MSL names no folder with the Standard Library")


def stated_in(file, sources=(), marks=()):
    models = re.findall(r'^  model (\w+) "(.*)"', file.read_text(encoding="utf-8"), re.MULTILINE)
    return [pytest.param(f"{file.stem}.{name}", text, [file, *sources], id=name, marks=marks) for name, text in models]


def built(body):
    Path("M.mo").write_text(f"model M\n{body}\nend M;\n")
    return heatloop.build("M", sources=["M.mo"])


@pytest.mark.parametrize(
    ("name", "description", "sources"),
    stated_in(MODELS / "Hybrid.mo") + stated_in(MODELS / "Tables.mo", [MSL], needs_msl),
)
def test_a_model_gives_the_values_that_it_states_in_plain_fmpy(name, description, sources):
    stated = re.findall(r"([\w\[\]]+) = (-?[\d.]+) at t = ([\d.]+)", description)
    fmu, stop = heatloop.build(name, sources=sources), max(float(time) for *_, time in stated) or 1
    rows = fmpy.simulate_fmu(str(fmu), stop_time=stop, output_interval=0.5, relative_tolerance=1e-9)
    for key, value, time in stated:
        assert rows[key][np.isclose(rows["time"], float(time))][-1] == pytest.approx(float(value), abs=1e-5), key


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("input Real u; Real T, Q;\nequation der(T) = Q;\nT = u;", r"M\.mo:4: the input u fixes the state T"),
        ("Real a, b, q;\nequation der(a) = q; der(b) = 1 - q;\na^2 + b^2 = 1;", r"M\.mo:4: .* tied nonlinearly"),
        ("Real x, y;\nequation x = 1;\nx = 2;", r"M\.mo:\d: this equation has no unknown left"),
        ("Real x = time;\nequation when time > 1 then\nreinit(x, 0); end when;", r"M\.mo:4: reinit\(\) takes a state"),
        ("Real x, y;\nequation\nwhen time > 1 then x + y = 1; y = 2; end when;", r"M\.mo:4: each equation in a when"),
        (
            "Real x, y;\nequation\nwhen time > 1 then x = 1; elsewhen time > 2 then y = 1; end when;",
            r"M\.mo:4: all branches",
        ),
        ('Real x = time;\nequation when x > 1 then\nterminate("done"); end when;', r"M\.mo:4: terminate.*OpenModelica"),
    ],
)
def test_what_has_no_meaning_or_cannot_be_built_is_refused_at_its_line(body, message):
    with pytest.raises(InputError, match=message):
        built(body)


CASE = """
[time]
duration = "{}"
step = "1 h"
[plant]
name = "M"
sources = ["M.mo"]
"""


def test_a_loop_that_loses_its_solution_stops_the_run():
    built("output Real x(start=1);\nequation\nx^2 = 1 - time/1800;")
    with pytest.raises(HeatLoopError, match=r"M\.mo:4: no solution is found for x"):
        heatloop.run(write_case(CASE.format("1 h")))


def test_a_sampler_reads_the_input_that_begins_at_its_tick():
    built("input Real u; output Real y(start=0, fixed=true); equation when sample(0, 3600) then y = u; end when;")
    write_series("u.csv", u=[1, 2, 3, 4])
    result = heatloop.run(write_case(CASE.format("3 h") + '[disturbances]\nu = { file = "u.csv", column = "u" }'))
    assert result.signals["y"][:3] == pytest.approx([1, 2, 3])


@pytest.fixture
def instance():
    """Its flow is the root of q^2 = u x, and it counts how often x has fallen below 3."""
    fmu = built(
        "input Real u(start=9); Real x(start=4, fixed=true); output Real q(start=1), falls(start=0, fixed=true);"
        "equation q^2 = u*x; der(x) = -q; when x < 3 then falls = pre(falls) + 1; end when;"
    )
    description = fmpy.read_model_description(fmu, validate_model_structure=True)
    model = fmpy.instantiate_fmu(fmpy.extract(fmu, Path("unpacked").absolute()), description, "ModelExchange")
    model.enterInitializationMode()
    model.exitInitializationMode()
    model.updateDiscreteStates()
    model.enterContinuousTimeMode()
    yield model, {variable.name: variable.valueReference for variable in description.modelVariables}
    model.freeInstance()


def test_directional_derivatives_pass_through_a_nonlinear_loop(instance):
    model, at = instance
    found = model.getDirectionalDerivative([at["q"], at["der(x)"]], [at["x"], at["u"]], [1.0, 10.0])
    assert found == pytest.approx(np.array([1, -1]) * (9 + 10 * 4) / (2 * 6))


def test_a_saved_state_has_the_discrete_memory(instance):
    model, at = instance
    saved = model.deserializeFMUState(model.serializeFMUState(model.getFMUState()))
    model.setFloat64([at["x"]], [1.0])
    model.enterEventMode()
    while model.updateDiscreteStates()[0]:
        pass
    assert model.getFloat64([at["q"], at["falls"]]) == pytest.approx([3, 1])
    model.setFMUState(saved)
    assert model.getFloat64([at["q"], at["falls"]]) == pytest.approx([6, 0])
