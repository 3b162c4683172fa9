"""An FMU as the prediction model."""

import re
import zipfile
from pathlib import Path

import pytest

import heatloop
from heatloop.errors import HeatLoopError, InputError
from heatloop.studies.loading import settings_of
from mocks import Var, given, mock, output, state
from support import STORE, STORE_CASE, cli_json, example, store_case, write_case, write_series

CHEAPEST = 10 * 1.0 + 20 * 0.6
"""The store case: 1.6 MWh in all, of which 1 MWh in the first hour and the rest in the third."""


def with_its_fmu(case):
    model = settings_of(case).model
    fmu = heatloop.build(model.name, sources=model.sources, parameters=model.parameters, output="own.fmu")
    return case.with_values({"model": {"fmu": str(fmu.absolute())}})


def without(capability, path="own.fmu"):
    with zipfile.ZipFile(path) as fmu:
        entries = {name: fmu.read(name) for name in fmu.namelist()}
    entries["modelDescription.xml"] = re.sub(capability.encode() + rb'\w*="true"', b"", entries["modelDescription.xml"])
    with zipfile.ZipFile(path, "w") as fmu:
        for name, content in entries.items():
            fmu.writestr(name, content)


def test_the_tutorial_costs_its_closed_form_with_its_own_fmu():
    summary = heatloop.run(with_its_fmu(example("tutorial"))).summary
    assert summary.cost_corrected == pytest.approx(522.67, rel=1e-3)
    assert (summary.violations, summary.solver_failures) == ([], 0)


def test_a_campus_day_costs_the_same_with_its_own_fmu(shared):
    day = example(shared / "cases/campus-week.toml", {"time.start": "5376 h", "time.duration": "1 d"})
    usual, by_fmu = (heatloop.run(case).summary for case in (day, with_its_fmu(day)))
    assert by_fmu.cost_corrected == pytest.approx(usual.cost_corrected, rel=0.005)
    assert sum(by_fmu.violation_hours.values()) < 0.01 and by_fmu.solver_failures == 0


def store_mock(changes=None, variables=None, compute="der_E = (buy - load)/3600", **more):
    """The store case with a foreign FMU in kW and kWh, which has no reset, no saved state and no derivatives."""
    store = {"buy": given("kW", more='min="0" max="1000"'), "load": given("kW"), "E": state("kWh")}
    mock(store | (variables or {}), compute=compute, **more)
    return store_case({"model": {"fmu": "mock.fmu"}} | (changes or {}))


@pytest.mark.parametrize("version", [2, 3])
def test_every_study_takes_a_bare_foreign_fmu_in_its_own_units(version):
    case = store_mock(version=version)
    assert heatloop.plan(case).summary.cost == pytest.approx(CHEAPEST, rel=1e-3)
    Path("case.toml").write_text(STORE_CASE.replace('name = "Store"\nsources = ["Store.mo"]', 'fmu = "mock.fmu"'))
    assert [run["cost"] for run in cli_json("compare", "case.toml")["runs"]] == pytest.approx([CHEAPEST] * 2, rel=1e-3)


def test_a_sweep_sets_the_parameters_of_the_model_s_fmu_and_of_the_plant_that_it_is_too():
    case = with_its_fmu(store_case())
    swept = heatloop.sweep(case, {"model.parameters.E_start": ["0 MWh", "0.6 MWh"]}, workers=1)
    assert swept["cost"].tolist() == pytest.approx([CHEAPEST, 10 * 0.8 + 20 * 0.2], rel=1e-3)


def test_a_ramp_is_planned_as_with_equations():
    case = store_case({"controls.buy": {"linear": True, "rate": "500 kW/h"}})
    by_fmu, usual = (heatloop.plan(each).summary for each in (with_its_fmu(case), case))
    assert by_fmu.cost == pytest.approx(usual.cost, rel=2e-3) and usual.cost > 1.05 * CHEAPEST


def test_scenarios_of_a_parameter_are_met_as_with_equations():
    uncertain = {"type": "multistage", "forecast": "perfect", "horizon": "3 h", "uncertain": {"efficiency": [0.7, 1]}}
    case = example("tutorial", {"time.duration": "2 h", "time.start": "5 h", "controllers": {"robust": uncertain}})
    by_fmu, usual = (heatloop.run(each).signals["P_boiler"] for each in (with_its_fmu(case), case))
    assert by_fmu == pytest.approx(usual, abs=2e3)


@pytest.mark.parametrize("keys", [{"estimate": ["efficiency"], "offset_free": False}, {"offset_free": True}])
def test_the_estimator_corrects_an_fmu_as_it_does_equations(keys):
    keys = {f"controllers.nmpc.{key}": value for key, value in (keys | {"horizon": "3 h"}).items()}
    case = example("tutorial", {"time.duration": "8 h", "time.start": "6 h", "plant.parameters.efficiency": 0.8} | keys)
    by_fmu, usual = (heatloop.run(each).signals["P_boiler"] for each in (with_its_fmu(case), case))
    assert by_fmu == pytest.approx(usual, abs=2e3)
    assert by_fmu[-2] == pytest.approx(300e3 / 0.8, rel=0.05)


def test_a_trial_that_fails_an_assertion_is_only_a_refused_step():
    """No constant purchase keeps the store between these assertions for so long."""
    write_series("load.csv", load=[100] * 3 + [900] * 6 + [100] * 6)
    changes = {"time.duration": "14 h", "disturbances.load": {"file": "load.csv", "column": "load", "unit": "kW"}}
    case = store_mock(changes, compute="der_E = (buy - load)/3600; if (E < -300 || E > 1300) return ERROR")
    write_series("prices.csv", price=[10] * 15)
    assert heatloop.plan(case).summary.cost == pytest.approx(10 * 6.2, rel=1e-3)


TRIPS = """
model Store "Once it has held 0.7 MWh, a valve opens and it leaks 200 kW until it is down to 0.1 MWh"
  input Real buy(unit="W", min=0, max=1e6), load(unit="W");
  output Real E(unit="J", start=0.8*3.6e9, fixed=true);
  Boolean leaks(start=false, fixed=true);
equation
  leaks = E > 0.7*3.6e9 or pre(leaks) and E > 0.1*3.6e9;
  der(E) = buy - load - (if leaks then 2e5 else 0);
end Store;
"""


def tripping():
    case = store_case({"time.duration": "3 h", "controllers.nmpc.horizon": "2 h"}, prices=(50, 40, 30, 20, 10))
    Path("Store.mo").write_text(TRIPS)
    return case.with_values({"controllers.nmpc.offset_free": False})


@pytest.mark.parametrize("study", [heatloop.plan, heatloop.run])
def test_a_hysteresis_is_remembered_through_the_saved_state(study):
    """It leaks for 70 minutes. A model that forgot the leak after an hour, at 0.2 MWh, would run the store dry."""
    summary = study(tripping()).summary
    assert summary.violations == []
    assert summary.energy_MWh["buy"] == pytest.approx(1.2 + 0.2 * 70 / 60 - 0.8, abs=0.03)


def test_discrete_memory_without_a_saved_state_is_refused_by_name():
    case = store_case()
    wear = "Integer hours(start=0, fixed=true);\nequation\nwhen sample(0, 3600) then hours = pre(hours) + 1; end when;"
    Path("Store.mo").write_text(STORE.replace("equation", wear).replace("- load", "- load - 1e4*hours"))
    case = with_its_fmu(case)
    assert heatloop.plan(case).summary.energy_MWh["buy"] == pytest.approx(1.6 + 0.01 * (1 + 2 + 3 + 4), rel=1e-3)
    without("canGetAndSetFMU")
    with pytest.raises(InputError, match=r"cannot be restarted from its states.* remembers hours"):
        heatloop.run(case)


def test_a_delay_is_refused_by_the_name_of_what_it_moves():
    case = store_mock(
        declarations="static double past, when;",
        compute="der_E = (past - load)/3600",
        on_completed="if (t > when + 1800) past = buy, when = t",
        on_start="past = 400, when = 0",
    )
    with pytest.raises(InputError, match=r"another der\(E\)\. It has a delay"):
        heatloop.run(case)


def test_wrong_directional_derivatives_are_not_believed():
    lie = (
        "int fmi3GetDirectionalDerivative(void* c, void* a, size_t n, void* b, size_t m, void* s, size_t k, "
        "double* result) { while (n--) result[n] = -1; return 0; }"
    )
    case = store_mock(flags='providesDirectionalDerivatives="true"', declarations=lie)
    assert heatloop.plan(case).summary.cost == pytest.approx(CHEAPEST, rel=1e-3)


def test_a_nonlinear_loop_in_the_model_is_controlled_through_its_fmu():
    """Heat Q takes the power Q + Q^2 / 1 MW, so an even supply is cheapest at one price."""
    case = store_case(prices=[10] * 8)
    text = Path("Store.mo").read_text().replace("equation", "Real Q(start=1e5);\nequation\nQ + Q^2/1e6 = buy;")
    Path("Store.mo").write_text(text.replace("buy - load", "Q - load"))
    assert heatloop.plan(case).summary.cost == pytest.approx(10 * 4 * (0.4 + 0.16), rel=1e-3)


def test_a_model_that_crashes_ends_in_a_message():
    case = store_mock({"plant": {"name": "Store", "sources": "Store.mo"}}, on_completed="if (t > 7200) *(int*)0 = 1")
    with pytest.raises(HeatLoopError, match=r"the model mock\.fmu failed: it crashed"):
        heatloop.run(case)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.name": "Store"}, "model: give either name or fmu, not both"),
        ({"model": {}}, "model: give a name or an fmu"),
        ({"model.compiler": "openmodelica"}, "takes no sources and no compiler"),
        ({"model.parameters.gian": 1}, r"model\.parameters\.gian: .* Did you mean gain"),
        ({"controllers.nmpc.method": "collocation"}, "collocation needs explicit equations"),
    ],
)
def test_what_an_fmu_cannot_do_is_refused_at_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        heatloop.run(store_mock(changes, {"gain": Var("parameter", start=1)}))


def test_an_fmu_for_co_simulation_alone_is_refused_as_a_model():
    mock({"u": given(), "y": output()}, on_step="y = u")
    with pytest.raises(InputError, match=r"model\.fmu: this FMU offers no Model Exchange"):
        heatloop.run(write_case('time.duration = "1 h"\nmodel.fmu = "mock.fmu"\ndisturbances.u = 1'))
