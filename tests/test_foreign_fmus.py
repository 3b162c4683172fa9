"""An FMU from another exporter, pythonfmu, with names and units of its own."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import heatloop
from heatloop.plant import archive
from support import HOUR, cli, cli_json, example, refusal, write_case

SOURCES = Path(__file__).parent / "fmus"
NAMES = {
    "kW": {"Q_supply": "surplus", "Q_demand": "load", "Q_dump": "cooler", "Q_peak": "boiler"},
    "m3/h": {"q_hot": "tank_pump", "q_cold": "net_pump"},
    "kWh": {"E_stored": "tes.E"},
    "m3": {"V_tank": "volume"},
    "degC": {"T_tank": "tes.T", "T_supplier_process": "works.out", "T_supplier_return": "works.back"}
    | {"T_consumer_return": "town.feed", "T_consumer_process": "town.out"},
}
MAPPING = {ours: {"name": theirs, "unit": unit} for unit, names in NAMES.items() for ours, theirs in names.items()}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run(
        [sys.executable, "-m", "pythonfmu", "build", "-f", SOURCES / "foreign_site.py", "-d", folder], check=True
    )
    return folder / "Site.fmu"


@pytest.fixture
def mapped(site):
    """The bundled example with the mapping, in case.toml."""
    text = Path(cli_json("init", "supplier-consumer", ".")["case"]).read_text().replace('"3 d"', '"6 h"')
    lines = [f'{ours} = {{ name = "{link["name"]}", unit = "{link["unit"]}" }}' for ours, link in MAPPING.items()]
    return write_case("\n".join([text, "[plant]", f"fmu = '{site}'", "[plant.signals]", *lines]))


def altered(source, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile("altered.fmu", "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in change({name: old.read(name) for name in old.namelist()}).items():
            new.writestr(name, content)
    return "altered.fmu"


def test_the_campus_week_costs_the_same_on_another_exporter_s_fmu(shared, site):
    week = example(shared / "cases/campus-week.toml", {"plant.signals": MAPPING})
    native, foreign = (heatloop.run(week, plant=plant).summary for plant in (None, site))
    assert foreign.cost_corrected == pytest.approx(native.cost_corrected, rel=0.005)
    assert (foreign.violations, foreign.solver_failures) == ([], 0)


def test_validation_passes_on_the_same_physics_and_fails_on_a_smaller_tank(mapped):
    limits = "--set", "validation.error=0.01 K", "--set", "validation.cost=0.5 %", "--set", "validation.violation=1 min"
    assert cli_json("validate", "case.toml", *limits)["errors"]["T_tank"]["max"] < 0.001
    answer = cli_json("validate", "case.toml", *limits, "--set", "plant.parameters.V_tank=800 m3", status=1)
    assert answer["errors"]["T_tank"]["max"] == pytest.approx(0.25 * 11, rel=0.15)  # A quarter more than the rise.
    assert any("T_tank differs by up to" in failure for failure in answer["failures"])
    assert "Under the same controller" in Path(answer["report"]).read_text(encoding="utf-8")
    assert "the plant is the model itself" in refusal("validate", "supplier-consumer")


def test_an_fmu_keeps_the_parameters_that_it_was_built_with(caplog):
    smaller = heatloop.build("HeatLoop.Plants.SupplierConsumer", parameters={"V_tank": "500 m3"})
    found = heatloop.validate(example("supplier-consumer", {"time.duration": "1 h"}), plant=smaller)
    assert found.replay.signals["E_stored"][0] == pytest.approx(found.model.signals["E_stored"][0] / 2)
    assert "keeps its own V_tank, not the model's" in caplog.text


def test_inspect_shows_an_fmu_s_interface_and_a_result(mapped, site):
    seen = cli_json("inspect", site)
    assert (seen["fmi_version"], seen["interfaces"]) == ("2.0", ["co-simulation"])
    assert (len(seen["inputs"]), len(seen["outputs"]), seen["parameters"]["volume"]["start"]) == (6, 6, 1000)
    assert "T_tank" in cli("inspect", heatloop.run(mapped).path).stdout


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            "plant.signals.T_tank.name=tes.Temp",
            "plant.signals.T_tank: the plant Site.fmu has no variable tes.Temp. Did you mean tes.T?",
        ),
        ("plant.signals.T_tank.unit=kW", "plant.signals.T_tank: kW does not convert to K"),
        ("plant.signals.Q_peak.name=tes.T", "not a numeric input"),
        ("plant.signals.T_tnak=tes.T", "Did you mean T_tank?"),
        ("plant.parameters.tes.T=3", "does not let this be set"),
        ("plant.interface=model-exchange", "offers co-simulation"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(mapped, change, message):
    assert message in refusal("run", "case.toml", "--set", change)


def test_a_unit_that_contradicts_the_fmu_s_is_refused():
    fmu = heatloop.build("HeatLoop.Plants.SupplierConsumer")
    message = refusal("run", "supplier-consumer", "--plant", fmu, "--set", "plant.signals.T_tank.unit=degC")
    assert "is in degC, but the FMU declares K" in message


@pytest.mark.parametrize(("parameter", "message"), [("fail_at", "the pump has run dry"), ("explode_at", "diverged")])
def test_a_failing_fmu_is_reported_and_the_record_so_far_is_kept(mapped, parameter, message):
    error = cli_json("run", "case.toml", "--set", f"plant.parameters.{parameter}=7200", status=1)["error"]
    assert "record up to 2 h" in error and message in error
    kept = heatloop.load_result("runs/case")
    assert (kept.time[-1], kept.summary.complete) == (2 * HOUR, False)
    assert "stopped after 2 h" in cli("report", kept.path).stdout


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda files: {name: data for name, data in files.items() if "linux" not in name},
            "Export it again for linux64",
        ),
        (lambda files: files | {"../outside.txt": b"x"}, "points outside the FMU"),
        (lambda files: files | {"/outside.txt": b"x"}, "points outside the FMU"),
        (lambda files: files | {"resources/zeros": bytes(30 << 20)}, "would unpack to more than"),
        (lambda files: files | {"modelDescription.xml": b"<fmiModel"}, "modelDescription.xml cannot be read"),
        (lambda files: files | {"binaries/linux64/Site.so": b"text"}, "cannot be loaded"),
        (lambda files: {}, "holds no modelDescription.xml"),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="the archives are altered for Linux")
def test_a_bad_archive_is_refused(mapped, site, monkeypatch, change, message):
    monkeypatch.setattr(archive, "MOST_BYTES", 20 << 20)
    assert message in refusal("run", "case.toml", "--plant", altered(site, change))


def test_a_truncated_archive_is_refused(mapped, site):
    Path("cut.fmu").write_bytes(site.read_bytes()[:5000])
    assert "It may be cut short" in refusal("run", "case.toml", "--plant", "cut.fmu")
