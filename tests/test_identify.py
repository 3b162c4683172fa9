"""Fitting, on a tank whose response is known in closed form."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
import scipy.signal

import heatloop
from heatloop.studies.identify.setup import FitSetup
from heatloop.studies.identify.study import identify
from heatloop.studies.identify.uncertainty import covariance
from support import ZERO, cli, cli_json, refusal, write_case

TANK = """
model Tank
  parameter Real C(unit="J/K", min=0) = 1e5;
  parameter Real UA(unit="W/K", min=0) = 100;
  parameter Real gain[2](each unit="1") = {1, 1};
  parameter Real idle(unit="m") = 1;
  parameter Integer count = 1;
  parameter Real tau(unit="s") = C/UA;
  input Real P(unit="W");
  output Real T(unit="K", start=293.15, fixed=true);
  Real loss(unit="W") = UA*(T - 293.15);
equation
  C*der(T) = gain[1]*gain[2]*P - loss;
end Tank;
"""
CASE = """
[time]
duration = "400 min"
[model]
name = "Tank"
sources = ["Tank.mo"]
parameters = { UA = "0.1 kW/K" }
[disturbances]
P = { file = "power.csv", column = "P", unit = "W" }
[identify]
parameters = ["C", "UA"]
measured.T = { file = "record.csv", column = "T", unit = "degC" }
"""
C, UA = 6e4, 50.0
POWER = np.random.default_rng(0).choice([0.0, 2000.0], 41)
EVEN = np.arange(0, 24000, 60.0)
METHODS = ["multi-step", "one-step"]


def response(times, capacity=C, conductance=UA, first=45.0):
    """In degC, as a sum of step responses. The power changes every ten minutes."""
    since = np.maximum(times[:, None] - 600 * np.arange(len(POWER)), 0)
    rises = -np.expm1(-since * conductance / capacity) @ np.diff(POWER, prepend=0) / conductance
    return 20 + (first - 20) * np.exp(-times * conductance / capacity) + rises


def tank(changes=None, times=EVEN, values=None, noise=0.1):
    Path("Tank.mo").write_text(TANK)
    pd.DataFrame({"time": 600 * np.arange(len(POWER)), "P": POWER}).to_csv("power.csv", index=False)
    values = (response(times) if values is None else values) + np.random.default_rng(1).normal(0, noise, len(times))
    pd.DataFrame({"time": times, "T": values}).to_csv("record.csv", index=False)
    return write_case(CASE, changes)


@pytest.mark.parametrize("method", METHODS)
def test_exact_data_give_the_true_values_despite_gaps_uneven_times_and_a_wrong_first_state(method):
    random = np.random.default_rng(2)
    times = np.sort(random.choice(24000, 300, replace=False)).astype(float)
    values = np.where((random.random(300) < 0.1) | (abs(times - 9000) < 1500), np.nan, response(times))
    found = identify(tank({"identify.method": method}, times, values, noise=0))
    assert [entry.value for entry in found.parameters.values()] == pytest.approx([C, UA], rel=1e-4)
    assert found.outputs["T"].rms_held_out < 2e-3
    assert found.warnings == []


def test_values_errors_and_correlation_match_a_fit_of_the_closed_form():
    found = identify(tank({"identify.held_out": 0}))
    values, spread = scipy.optimize.curve_fit(response, EVEN, pd.read_csv("record.csv")["T"], [C, UA, 45])
    errors = np.sqrt(np.diag(spread))
    for entry, value, error in zip(found.parameters.values(), values, errors, strict=False):
        assert entry.value == pytest.approx(value, abs=0.2 * error)
        assert entry.standard_error == pytest.approx(error, rel=0.25)
    assert found.correlations["C"]["UA"] == pytest.approx(spread[0, 1] / errors[0] / errors[1], abs=0.15)
    assert found.warnings == ["No value of T is held out, so nothing tests its fit."]


@pytest.mark.parametrize("method", METHODS)
def test_the_derivatives_match_central_differences(method):
    setup = FitSetup(tank({"identify.method": method}))
    unknowns = np.array([C, UA, 0.5])
    slopes = setup.predictor.slopes(setup.samples, unknowns, 60, 2)
    for i, step in enumerate(np.diag(1e-5 * unknowns)):
        ahead, behind = (setup.predictor.predict(setup.samples, unknowns + s, 60, 2) for s in (step, -step))
        expected = (ahead - behind) / (2 * step[i])
        assert slopes[:, :, i] == pytest.approx(expected, abs=1e-5 * abs(expected).max())


def test_one_step_errors_are_as_small_as_the_riccati_equation_allows():
    decay, random = np.exp(-60 * UA / C), np.random.default_rng(3)
    wander = scipy.signal.lfilter([1], [1, -decay], random.normal(0, 0.05, len(EVEN)))
    case = tank({"identify.method": "one-step"}, values=response(EVEN) + wander)
    least = np.sqrt(scipy.linalg.solve_discrete_are(decay, 1, 0.05**2, 0.1**2)[0, 0] + 0.1**2)
    assert identify(case).outputs["T"].rms == pytest.approx(least, rel=0.1)


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_intervals_of_a_line_cover_the_truth_95_times_in_100_also_where_errors_persist(memory):
    random, basis = np.random.default_rng(4), np.column_stack([np.ones(1000), np.sin(np.arange(1000) / 30)])
    hits = []
    for _ in range(300):
        errors = scipy.signal.lfilter([1], [1, -memory], random.normal(size=1000))
        miss = np.linalg.lstsq(basis, errors)[0]
        residuals = (errors - basis @ miss)[:, None]
        spread, _ = covariance(residuals, basis[:, None], np.ones((1000, 1), bool), np.zeros((0, 2)))
        hits.append(abs(miss) < 1.96 * np.sqrt(np.diag(spread)))
    assert np.mean(hits) == pytest.approx(0.95, abs=0.03)


def test_a_stiff_model_is_fitted_as_its_steady_state():
    times = EVEN + 30
    case = tank({"model.parameters.C": "1e-3 J/K", "identify.parameters": ["UA"]}, times, response(times, 1e-3), 0)
    assert identify(case).parameters["UA"].value == pytest.approx(UA, rel=1e-5)


def test_an_inner_variable_can_be_the_measurement():
    measured = {"loss": {"file": "record.csv", "column": "T", "unit": "kW"}}
    case = tank({"identify.measured": measured}, values=UA * (response(EVEN) - 20) / 1000, noise=1e-3)
    found = identify(case).parameters
    assert not found["C"].determined and not found["UA"].determined  # The loss depends on their ratio alone.
    assert found["C"].value / found["UA"].value == pytest.approx(C / UA, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_data_held_out_change_neither_the_fit_nor_the_prediction(method):
    plain = identify(tank({"identify.method": method}))
    shifted = identify(tank({"identify.method": method}, values=response(EVEN) + 8 * (EVEN >= 18000)))
    assert shifted.parameters == plain.parameters
    assert shifted.outputs["T"].rms_held_out == pytest.approx(8, abs=0.1)
    assert "far worse on the data held out" in shifted.warnings[0]


def test_parameters_without_an_effect_of_their_own_are_named_and_the_others_still_determined():
    found = identify(tank({"model.parameters.UA": "50 W/K", "identify.parameters": ["C", "gain", "idle"]}))
    determined = {name: entry.determined for name, entry in found.parameters.items()}
    assert determined == {"C": True, "gain[1]": False, "gain[2]": False, "idle": False}
    assert [warning.split()[5] for warning in found.warnings] == ["gain[1]:", "gain[2]:", "idle:"]
    assert found.parameters["idle"].standard_error == np.inf
    assert np.prod(found.values["gain"]) == pytest.approx(1, abs=0.01)


def test_a_bound_holds_and_is_reported():
    found = identify(tank({"identify.parameters": {"C": {}, "UA": {"min": "55 W/K"}}}))
    assert found.parameters["UA"].value == pytest.approx(55)
    assert "UA: it ended on a bound" in found.warnings[0]


def test_a_moving_window_finds_the_rate_at_which_a_conductance_falls():
    rate, values = -10 / 24000, [45.0]
    for time in EVEN[:-1]:
        conductance = UA + rate * (time + 30)
        steady = 20 + POWER[int(time // 600)] / conductance
        values.append(steady + (values[-1] - steady) * np.exp(-60 * conductance / C))
    window = {"identify.window": {"length": "50 min", "parameters": "UA"}}
    found = identify(tank(window, values=np.array(values)))
    middles = np.array([(window.start + window.stop) / 2 for window in found.windows])
    assert middles == pytest.approx(1500 * np.arange(1, 16))
    assert [window.parameters["UA"].value for window in found.windows] == pytest.approx(UA + rate * middles, rel=0.02)
    assert found.trends["UA"].determined
    assert found.trends["UA"].value == pytest.approx(rate, rel=0.1)
    assert not identify(tank(window)).trends["UA"].determined


def test_a_window_without_data_is_left_out_with_a_warning():
    values = np.where(abs(EVEN - 9000) <= 3000, np.nan, response(EVEN))
    found = identify(tank({"identify.window.length": "100 min"}, values=values))
    assert [window.start for window in found.windows] == [0, 3000, 9000, 12000, 15000, 18000]
    assert found.warnings[0].startswith("1 of 7 windows are left out")


def test_dated_records_with_different_first_rows_share_a_time_axis():
    case = tank({"identify.window.length": "200 min"}, EVEN[7:], noise=0)
    for name in ("power.csv", "record.csv"):
        table = pd.read_csv(name)
        table.assign(time=pd.Timestamp("2024-01-15") + pd.to_timedelta(table.time, "s")).to_csv(name, index=False)
    assert identify(case).parameters["C"].value == pytest.approx(C, rel=1e-4)


def test_the_written_values_make_a_run_follow_the_truth_and_are_never_overwritten():
    case = tank()
    answer = cli_json("identify", "case.toml", "-o", "out")
    written = tomllib.loads(Path("out/parameters.toml").read_text())["model"]["parameters"]
    assert written == answer["values"]
    assert written["UA"].endswith(" kW/K")
    signals = heatloop.run(case.with_values({"model.parameters": written})).signals
    assert signals["T"][-1] - ZERO == pytest.approx(response(np.array([24000.0]))[0], abs=0.05)
    before = Path("out/report.html").read_bytes()
    assert "95 % interval" in cli("identify", "case.toml", "-o", "out").stdout
    assert Path("out/earlier-1/report.html").read_bytes() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('identify.parameters=["Ua"]', "identify.parameters.Ua: the model has no such parameter. Did you mean UA?"),
        ('identify.parameters=["count"]', "identify.parameters.count: only a Real parameter"),
        ('identify.parameters=["tau"]', "identify.parameters.tau: the model calculates this"),
        ("identify.parameters=[]", "identify.parameters: name the parameters to fit"),
        ('identify.parameters={UA={max="1 kg"}}', "identify.parameters.UA.max: kg does not convert to W/K"),
        ('identify.parameters={UA={max="-1 W/K"}}', "identify.parameters.UA: min must be below max"),
        ('identify.measured.TT={file="record.csv",column="T"}', "identify.measured.TT: the model has no such output"),
        ('identify.measured.P={file="power.csv",column="P"}', "identify.measured.P: this is an input"),
        ("identify.measured.T.unit=kW", "kW does not convert to K"),
        ("identify.held_out=1", "identify.held_out: this must be less than 1"),
        ("identify.method=kalman", "identify.method: this must be 'multi-step' or 'one-step'"),
        ("identify.window.length=1 d", "identify.window.length: this must be at most two thirds"),
        ("identify.window.length=1 min", "identify.window: 1 measured values are too few"),
        ('identify.window={length="1 h",parameters="idle"}', "identify.window.parameters: idle is not fitted"),
        ("time.duration=3 min", "identify: 3 measured values are too few"),
        ("controls.P={}", "controls: a fit needs every input as it was recorded"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(change, message):
    tank()
    assert message in refusal("identify", "case.toml", "--set", change)
    assert not Path("runs").exists()


def test_a_case_without_the_table_is_refused():
    assert "tutorial.toml: identify: this is missing" in refusal("identify", "tutorial")


def test_a_model_that_cannot_be_simulated_fails_with_a_message():
    tank()
    assert (
        "cannot be simulated" in cli_json("identify", "case.toml", "--set", "model.parameters.C=0", status=1)["error"]
    )


SHAPES = """
model Part
  parameter Real k(unit="K/W") = 0.002;
end Part;
model Static
  Part part;
  input Real P(unit="W");
  output Real T(unit="K") = 293.15 + part.k*P;
end Static;
model Driven
  parameter Real rate(unit="K/s") = 0.002;
  output Real T(unit="K", start=293.15, fixed=true);
equation
  der(T) = rate*cos(time/500);
end Driven;
"""


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "changes", "values"),
    [
        ("Static", {"identify.parameters": {"part": {"k": {}}}}, 20 + 0.01 * POWER[(EVEN // 600).astype(int)]),
        ("Driven", {"identify.parameters": ["rate"], "disturbances": {}}, 30 + 5 * np.sin(EVEN / 500)),
    ],
)
def test_a_model_without_states_or_without_inputs_is_fitted_too(method, name, changes, values):
    Path("Shapes.mo").write_text(SHAPES)
    model = {"model": {"name": name, "sources": "Shapes.mo"}, "identify.method": method}
    found = identify(tank(model | changes, values=values, noise=0))
    assert [entry.value for entry in found.parameters.values()] == pytest.approx([0.01], rel=1e-4)
    assert tomllib.loads(found.report.with_name("parameters.toml").read_text())["model"]["parameters"] == found.values


@pytest.mark.parametrize("method", METHODS)
def test_an_fmu_is_fitted_as_its_equations_are(method):
    case = tank({"identify.method": method, "time.duration": "150 min"})
    fmu = heatloop.build("Tank", sources=["Tank.mo"], parameters={"UA": "300 W/K"}, output="Tank.fmu")
    by_fmu = identify(case.with_values({"model": {"fmu": str(fmu), "parameters": {"UA": "0.1 kW/K"}}}))
    for ours, theirs, true in zip(by_fmu.parameters.values(), identify(case).parameters.values(), (C, UA), strict=True):
        assert ours.value == pytest.approx(true, abs=3 * ours.standard_error)
        assert ours.value == pytest.approx(theirs.value, abs=0.1 * theirs.standard_error)
        assert ours.standard_error == pytest.approx(theirs.standard_error, rel=0.05)
