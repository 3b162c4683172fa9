"""The district network, and `gpc` on it from a case file."""

import shutil
from pathlib import Path

import fmpy
import h5py
import numpy as np
import pandas as pd
import pytest

import heatloop
from heatloop import bundled
from support import ZERO, example, refusal

NAME, GPC = "supply-temperature", "controllers.gpc"
POINTS = ("T_at_centre", "T_at_east", "T_at_north")
LOG = bundled.examples()[NAME].with_name("log.csv")


def test_a_district_settles_at_the_closed_form_and_the_source_gives_demand_and_loss():
    fmu = heatloop.build("HeatLoop.Validation.District")
    end = fmpy.simulate_fmu(str(fmu), stop_time=2e5, output_interval=1e4, relative_tolerance=1e-9)[-1]
    arrives = end["T"] - ZERO
    assert arrives == pytest.approx(8 + 72 * (1 + 0.9 * 5000 / (12 * end["m_flow"] * 4180)) ** -12, abs=1e-4)
    assert end["m_flow"] * 4180 * (arrives - 42 + 0.2 * (arrives - 75)) == pytest.approx(4e6, rel=1e-5)
    assert end["Q_source"] == pytest.approx(6e6 + end["Q_loss"], rel=1e-6)


def test_the_network_s_energy_balance_closes():
    result = heatloop.run(example(NAME, {"time.duration": "1 d", "time.record": "2 min"}), controller="curve")
    energy, stored = result.summary.energy_MWh, result.signals["E_stored"]
    taken = sum(energy[name] for name in ("Q_centre", "Q_east", "Q_north", "Q_loss"))
    assert (stored[-1] - stored[0]) / 3.6e9 == pytest.approx(energy["Q_plant"] - taken, abs=1e-5 * taken)


@pytest.mark.parametrize("load", [4e6, 12e6])
def test_a_front_reaches_the_centre_when_the_trunk_s_water_has_been_displaced(load):
    changes = {f"disturbances.Q_{name}": f"{load} W" for name in ("centre", "east", "north")}
    changes |= {"time.duration": "12 h", "time.record": "1 min", "plant.parameters.U_loss": 0}
    changes |= {"controllers.curve.fixed.T_supply": "81 degC"}
    result = heatloop.run(example(NAME, changes), controller="curve")
    still_to_come = 81 + ZERO - result.signals["T_at_centre"]
    mass = np.trapezoid(still_to_come * result.signals["m_flow"], result.time)
    assert mass == pytest.approx(1000 * 5000 * np.pi * 0.2**2, rel=1e-3)


def share_too_cold(result):
    signals = result.signals
    return np.any([signals[name] < signals["T_minimum"] - 0.1 for name in POINTS], axis=0).mean()


def test_gpc_runs_colder_and_loses_less_than_a_curve_that_is_too_cold_as_often():
    gpc, curve = heatloop.compare(NAME)
    assert share_too_cold(gpc) <= share_too_cold(curve) <= 0.01
    assert gpc.signals["T_supply"].mean() < curve.signals["T_supply"].mean() - 1
    assert gpc.summary.energy_MWh["Q_loss"] < curve.summary.energy_MWh["Q_loss"]


def test_without_foresight_each_point_is_too_cold_no_more_often_than_the_risk():
    result = heatloop.run(example(NAME, {f"{GPC}.forecast": "persistence", f"{GPC}.risk": 0.05}))
    assert 0.01 < max(result.summary.violation_hours[name] for name in POINTS) / (28 * 24) < 0.05


def test_the_flow_sub_controller_takes_over_where_the_flow_would_pass_its_limit():
    delays = [["1.6 h", 0.5], ["4 h", 0.2], ["5.3 h", 0.3]]  # The pipes' water over each district's share of 110 kg/s.
    case = example(NAME, {f"{GPC}.forecast": "perfect", f"{GPC}.flow.delays": delays})
    free, held = heatloop.run(case), heatloop.run(case.with_values({"limits.m_flow.max": "110 kg/s"}))
    assert (held.signals["m_flow"] > 110).mean() < 0.02 < 0.2 < (free.signals["m_flow"] > 110).mean()
    with h5py.File(held.path) as file:
        assert "m_flow" in file["steps/status"].asstr()[:]


@pytest.mark.parametrize("settings", [{}, {"law": "lqg", "move_weight": 0.3}, {"control_horizon": "3 h"}])
def test_a_point_without_a_curve_stays_just_above_its_own_limit(settings):
    point = {"T_at_centre": {"log": {"file": str(LOG), "column": "centre_degC", "unit": "degC"}}}
    changes = {"time.duration": "4 d", "limits.T_at_centre.min": "76 degC", f"{GPC}.points": point}
    result = heatloop.run(example(NAME, changes | {f"{GPC}.{key}": value for key, value in settings.items()}))
    settled = result.signals["T_at_centre"][72:] - ZERO
    assert 76 < settled.min() < settled.mean() < 77


def test_a_dated_log_is_matched_by_its_time_of_day():
    shutil.copytree(LOG.parent, "dated")
    for name, first_row in (("weeks.csv", 0), ("log.csv", 5)):
        table = pd.read_csv(f"dated/{name}")
        table[first_row:].to_csv(f"dated/plain-{name}", index=False)
        table.insert(0, "date", pd.Timestamp("2024-01-01") + pd.to_timedelta(table.pop("time_h"), "h"))
        table[first_row:].to_csv(f"dated/{name}", index=False)
    # The regression takes its weekend from the dates, so it would differ for a reason that is not the log's.
    text = bundled.examples()[NAME].read_text(encoding="utf-8").replace('"regression"', '"perfect"')
    Path(f"dated/{NAME}.toml").write_text(text, encoding="utf-8")
    Path("dated/plain.toml").write_text(text.replace('file = "', 'file = "plain-'), encoding="utf-8")
    runs = [
        heatloop.run(
            heatloop.load_case(f"dated/{name}.toml").with_values({"time.duration": "1 d", "time.start": start})
        )
        for name, start in ((NAME, "2024-01-29T07:00:00"), ("plain", "679 h"))
    ]
    assert runs[0].signals["T_supply"] == pytest.approx(runs[1].signals["T_supply"], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("horizon=2 h", "horizon: a move takes 3 h to reach T_at_east"),
        ("horizon=30 d", "horizon: this is 720 steps"),
        ("step=10 min", "has a row every 60 min"),
        ("risk=5", "risk"),
        ("ambient=T_ambiant", "ambient: T_ambiant is not a disturbance. Did you mean T_ambient?"),
        ("ambient=Q_east", "ambient: Q_east is in W, and this must be a temperature"),
        ('points.T_at_east.curve=[["10 degC"]]', "points.T_at_east.curve: this must be a list of pairs"),
        ("points.T_at_east.curve=[[10, 70]]", "points.T_at_east.curve: 10 has no unit"),
        ("points.T_at_east.log.file=short.csv", "points.T_at_east.log: this log and that of the supply"),
        ("points.T_at_east.log.file=shuffled.csv", "for each kelvin of supply temperature"),
        ("flow.measure=Q_loss", "flow.measure: Q_loss is in W, and must be a mass or volume flow"),
        ("flow.load=Q_plant", "flow.load: Q_plant is not a disturbance"),
        ('flow.delays=[["1 h", 0.5]]', "flow.delays: the shares add up to 0.5"),
        ('flow.delays=[["20 h", 1]]', "flow.delays: a delay of 20 h needs a horizon"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cause(change, message, tmp_path):
    log = pd.read_csv(LOG)
    log[:48].to_csv("short.csv", index=False)
    log.assign(east_degC=np.random.default_rng(0).permutation(log["east_degC"])).to_csv("shuffled.csv", index=False)
    changes = "--set", f"{GPC}.forecast=perfect", "--set", f"{GPC}.{change.replace('file=', f'file={tmp_path}/')}"
    found = " ".join(refusal("run", NAME, *changes).split())
    assert f"{GPC}." in found
    assert message in found
