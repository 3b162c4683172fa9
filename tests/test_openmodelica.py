"""The OpenModelica driver: always against a stand-in for omc, and against the real one where it is installed."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

import heatloop
from heatloop import bundled
from heatloop.compiler import omc
from heatloop.compiler.embedded import compile_model
from manual import blocks, follow
from support import STORE, cli, cli_json, example, refusal, store_case, write_case

needs_omc = pytest.mark.skipif(not shutil.which("omc"), reason="OpenModelica's omc is not on the PATH")
MSL = os.environ.get("HEATLOOP_TEST_MSL")
needs_msl = pytest.mark.skipif(not MSL, reason="HEATLOOP_TEST_MSL names no folder with the Modelica Standard Library")
CLASSES = [
    f"HeatLoop.{file.parent.name}.{file.stem}"
    for part in ("Plants", "Validation")
    for file in sorted((bundled.LIBRARY / part).glob("[A-Z]*.mo"))
]
BUILD = "build", "M", "--source", "M.mo", "--compiler", "openmodelica"

FLAT = """class HeatLoopPlant
  final parameter Integer n(min = 1) = 2 "Cells (at least one)";
  parameter Real Q[1](unit = "kW", nominal = 1e3) = 1.0 "Load";
  parameter Real Q[2](unit = "kW", nominal = 1e3) = 2.0 * k "Load";
  parameter enumeration(Slow, Fast) mode = M.Mode.Slow;
end HeatLoopPlant;"""
STAND_IN = f"""#!{sys.executable}
import os, pathlib, shutil, sys, time
mode, here = os.environ["STAND_IN"], pathlib.Path(__file__).parent
if "--version" in sys.argv:
    sys.exit(print("v1.24.5" if mode == "old" else "v1.27.0-cmake"))
script = pathlib.Path("script.mos").read_text()
(here / "seen.mos").write_text(script)
time.sleep(3600 * (mode == "hang"))
errors = "Warning: never mind\\n[/x/M.mo:4:3-4:16:writable] Error: Variable k not found in scope M.\\n"
pathlib.Path("errors.txt").write_text(errors if mode == "fail" else "Warning: mind the gap\\n")
if mode != "fail":
    pathlib.Path("flat.txt" if "instantiateModel" in script else "Plant.fmu").write_text({FLAT!r})
"""


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    program = tmp_path / "bin" / "omc"
    program.parent.mkdir()
    program.write_text(STAND_IN)
    program.chmod(0o755)
    Path("M.mo").write_text("model M end M;")
    monkeypatch.setenv("OPENMODELICAHOME", str(tmp_path))
    monkeypatch.setenv("HEATLOOP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    return lambda mode: monkeypatch.setenv("STAND_IN", mode)


def test_the_script_asks_for_cvode_and_applies_parameters_in_the_model_s_units(stand_in):
    stand_in("work")
    cli_json(*BUILD, "--set", "n=3", "--set", "Q=2 MW", "--set", "mode=Fast")
    script = Path("bin/seen.mos").read_text()
    assert "extends M(Q = fill(2000.0, 2), mode = M.Mode.Fast, n = 3);" in script
    assert "--fmiFlags=s:cvode" in script and 'version="2.0", fmuType="me_cs"' in script


def test_names_stay_text_in_the_script(stand_in):
    stand_in("work")
    Path("M.mo").rename('a"); system("b.mo')
    cli_json("build", "M", "--source", 'a"); system("b.mo', "--compiler", "openmodelica")
    assert r'a\"); system(\"b.mo"' in Path("bin/seen.mos").read_text()
    assert "not the name of a Modelica class" in refusal("build", 'M); system("x', "--compiler", "openmodelica")


def test_omc_s_errors_are_relayed_with_file_and_line(stand_in):
    stand_in("fail")
    assert refusal(*BUILD).strip() == "omc cannot build M: /x/M.mo:4: Variable k not found in scope M."


def test_omc_s_warnings_are_relayed_also_from_the_cache(stand_in, caplog):
    stand_in("work")
    for _ in range(2):
        caplog.clear()
        heatloop.build("M", sources=["M.mo"], compiler="openmodelica")
        assert "omc warns: mind the gap" in caplog.text


@pytest.mark.parametrize(
    ("text", "file", "is_read"),
    [
        ('"modelica://Site/Resources/load%20a.txt"', "Site/Resources/load a.txt", True),
        ('"modelica://Site.Plant/data.txt"', "Site/data.txt", True),
        ('"modelica://Site/Resources/" + year + "/load.txt"', "Site/Resources/2026/load.txt", True),
        ('"{here}/elsewhere.txt"', "elsewhere.txt", True),
        ('""', "Site/Resources/Include/curve.c", True),
        ('""', "Site/runs/result.h5", False),
    ],
)
def test_a_build_is_made_again_when_a_file_that_it_reads_changes(stand_in, text, file, is_read):
    stand_in("work")
    for folder in (Path("Site"), Path(file).parent):
        folder.mkdir(parents=True, exist_ok=True)
    source = f"package Site model Plant parameter String file = {text}; end Plant; end Site;"
    Path("Site/package.mo").write_text(source.replace("{here}", Path.cwd().as_posix()))
    for content in "12":
        Path("bin/seen.mos").unlink(missing_ok=True)
        Path(file).write_text(content)
        heatloop.build("Site.Plant", sources=["Site"], compiler="openmodelica")
    assert Path("bin/seen.mos").exists() == is_read


def test_an_old_omc_is_refused(stand_in):
    stand_in("old")
    assert "Install 1.27 or later" in refusal(*BUILD)


def test_a_hung_omc_is_stopped(stand_in, monkeypatch):
    stand_in("hang")
    monkeypatch.setenv(omc.TIME_LIMIT, "2")
    assert "omc was stopped after 2 s" in cli_json(*BUILD, status=1)["error"]


def test_without_omc_the_message_says_how_to_get_it(stand_in):
    Path("bin/omc").unlink()
    assert "openmodelica.org" in refusal(*BUILD)


EVENTS = """model M parameter Real top(unit="m") = 1; output Real x(start=0, fixed=true);
discrete Real sign(start=1, fixed=true);
equation der(x) = sign; when x > top then sign = -1; end when; end M;"""


def test_what_the_embedded_compiler_refuses_points_to_openmodelica():
    Path("M.mo").write_text("model M output Real y = delay(time, 1); end M;")
    message = refusal("build", "M", "--source", "M.mo")
    assert "--compiler openmodelica" in message and 'compiler = "openmodelica" under [model]' in message


@needs_omc
def test_a_model_with_events_runs_as_a_plant():
    Path("M.mo").write_text(EVENTS)
    plant = {"name": "M", "sources": "M.mo", "compiler": "openmodelica", "parameters": {"top": "150 cm"}}
    result = heatloop.run(write_case('time = { duration = "2 s" }', {"plant": plant}))
    assert result.signals["x"] == pytest.approx(1.5 - abs(result.time - 1.5), abs=1e-5)


@needs_omc
def test_the_real_omc_s_error_has_its_file_and_line():
    Path("M.mo").write_text("model M\n  Real x;\nequation\n  der(x) = k;\nend M;")
    assert "M.mo:4: Variable k not found" in refusal(*BUILD)


def typical(variable):
    """An input's value that moves the plant."""
    if variable.unit == "K":
        return f"{variable.start or 330} K"
    value = variable.start or (0.4 * variable.max if variable.max < float("inf") else 0.8 * (variable.nominal or 1))
    return f"{value} {variable.unit or ''}"


@needs_omc
@pytest.mark.parametrize("name", CLASSES)
def test_a_library_model_agrees_between_the_compilers_in_both_interfaces(name):
    inputs = {variable.name: typical(variable) for variable in compile_model(name).inputs}
    case = write_case('time = { duration = "1 h", record = "1 min" }', {"model.name": name, "disturbances": inputs})
    embedded = heatloop.run(case).to_dataframe()
    for interface in ("model-exchange", "co-simulation"):
        other = heatloop.run(case.with_values({"plant": {"compiler": "openmodelica", "interface": interface}}))
        for signal, unit in embedded.attrs["units"].items():
            tolerance = 0.01 if unit == "K" else 1e-4 * embedded[signal].abs().max() + 1e-9
            assert other.signals[signal] == pytest.approx(embedded[signal].to_numpy(), abs=tolerance), signal


@needs_omc
def test_a_structural_parameter_is_applied_at_build_time():
    case = example("supplier-consumer", {"model.parameters.n_cells": 2, "time.duration": "12 h"})
    found = heatloop.validate(case.with_values({"plant.compiler": "openmodelica"}))
    assert found.errors["T_consumer_return"]["max"] < 0.01


ROOM = """model Room
  import Modelica.Thermal.HeatTransfer;
  parameter Modelica.Units.SI.HeatCapacity C = 1e6;
  Modelica.Blocks.Interfaces.RealInput Q(unit="W");
  Modelica.Blocks.Interfaces.RealOutput T(unit="K");
  HeatTransfer.Components.HeatCapacitor mass(C=C, T(start=280, fixed=true));
  HeatTransfer.Components.ThermalConductor wall(G=500);
  HeatTransfer.Sources.FixedTemperature outside(T=280);
  HeatTransfer.Sources.PrescribedHeatFlow heater;
  HeatTransfer.Sensors.TemperatureSensor sensor;
equation
  connect(Q, heater.Q_flow); connect(heater.port, mass.port); connect(mass.port, wall.port_a);
  connect(wall.port_b, outside.port); connect(sensor.port, mass.port); connect(sensor.T, T);
end Room;"""


@needs_msl
@pytest.mark.parametrize("route", ["sources", "MODELICAPATH", pytest.param("openmodelica", marks=needs_omc)])
def test_a_model_from_the_standard_library_s_parts_follows_its_closed_form(monkeypatch, route):
    Path("Room.mo").write_text(ROOM)
    plant = {"name": "Room", "sources": ["Room.mo"], "parameters": {"C": "2 MJ/K"}}
    if route == "sources":
        plant["sources"].append(f"{MSL}/Modelica")
    else:
        monkeypatch.setenv("MODELICAPATH", MSL)
    plant |= {"compiler": route} if route == "openmodelica" else {}
    result = heatloop.run(write_case('time.duration = "4000 s"\ndisturbances.Q = "5 kW"', {"plant": plant}))
    assert result.signals["T"][-1] == pytest.approx(280 + 10 * 0.632121, abs=1e-4)


@needs_omc
def test_the_c_compiler_s_error_reaches_the_user():
    Path("M.mo").write_text("""model M
        function f input Real x; output Real y;
        external "C" annotation (Include="double f(double x) { return x + no_such_name; }"); end f;
        output Real y = f(time); end M;""")
    assert "no_such_name" in refusal(*BUILD)


TABLE = """package Site
  model Plant
    Modelica.Blocks.Sources.CombiTimeTable load(tableOnFile=true, tableName="load",
      fileName=Modelica.Utilities.Files.loadResource("modelica://Site/Resources/load.txt"),
      smoothness=Modelica.Blocks.Types.Smoothness.ConstantSegments);
    output Real E(unit="J", start=0, fixed=true);
  equation
    der(E) = load.y[1];
  end Plant;
end Site;"""


@needs_omc
@needs_msl
def test_a_table_in_a_package_s_resources_is_found_and_its_changes_are_seen():
    Path("Site/Resources").mkdir(parents=True)
    Path("Site/package.mo").write_text(TABLE)
    plant = {"name": "Site.Plant", "sources": ["Site", f"{MSL}/Modelica"], "compiler": "openmodelica"}
    for peak in (3000, 5000):
        Path("Site/Resources/load.txt").write_text(f"#1\ndouble load(4,2)\n0 1000\n1000 {peak}\n1500 1000\n7200 1000\n")
        result = heatloop.run(write_case('time = { duration = "1 h", record = "30 min" }', {"plant": plant}))
        assert result.signals["E"][-1] == pytest.approx(1000 * 3100 + peak * 500)


@needs_omc
@needs_msl
def test_the_manual_takes_a_plant_of_modelica_fluid_to_a_validated_controller(monkeypatch):
    """It is the tutorial's dairy, so it costs about the same."""
    monkeypatch.setenv("MODELICAPATH", MSL)
    cli("init", "tutorial")
    case, ((model,), (table,)) = (
        Path("tutorial/tutorial.toml"),
        (blocks("docs/own-model.md", x) for x in ("modelica", "toml")),
    )
    Path("tutorial/FluidStore.mo").write_text(model)
    case.write_text(re.sub(r"(?s)\[model\].*?\n\n", table + "\n", case.read_text()))
    follow("docs/own-model.md")
    for name in ("plan", "nmpc"):
        summary = heatloop.load_result(f"runs/tutorial/compare/{name}/result.h5").summary
        assert summary.cost_corrected == pytest.approx(522.7, rel=0.005)
        assert (summary.violations, summary.solver_failures) == ([], 0)


@needs_omc
@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("der(E) = delay(buy, 1800) - load;", r"another der\(E\)\. It has a delay"),
        ("when sample(0, 3600) then n = pre(n) + 1; end when; der(E) = buy - load - 1e4*n;", "remembers n"),
    ],
)
def test_what_openmodelica_cannot_restart_is_refused_by_name(equations, message):
    case = store_case({"model.compiler": "openmodelica"})
    counter = "Integer n(start=0, fixed=true);" * ("pre(n)" in equations)
    Path("Store.mo").write_text(STORE.replace("equation\n  der(E) = buy - load;", f"{counter} equation {equations}"))
    with pytest.raises(heatloop.InputError, match=message):
        heatloop.run(case)
