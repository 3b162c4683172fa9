"""The loop with a user's own controller and plant, and what it leaves on disk."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import heatloop
from support import HOUR, cli_json, store_case, write_series


class Constant:
    def __init__(self, **controls):
        self.controls, self.seen = controls, []

    def decide(self, observation):
        self.seen.append(observation)
        return self.controls


def test_figures_of_merit_follow_from_the_record_by_hand():
    costs = {"costs.E.final": "30 EUR/MWh", "costs.buy.co2": "200 kg/MWh", "costs.CO2.price": "50 EUR/t"}
    case = store_case(costs | {"costs.buy.peak": "0.1 EUR/kW", "time.record": "10 min"})
    summary = heatloop.run(case, controller=Constant(buy=9e5)).summary
    assert summary.energy_MWh == pytest.approx({"buy": 3.6, "load": 1.6})
    assert summary.co2_t == pytest.approx(0.72)
    assert summary.cost == pytest.approx(0.9 * 160 + 0.72 * 50 + 90)
    assert summary.cost_corrected == pytest.approx(summary.cost - 2 * 30)
    assert summary.violation_hours == pytest.approx({"E": 4 - 1.001 / 0.5})  # It gains 0.5 MWh an hour.


def test_a_control_is_clipped_to_its_bounds_and_its_rate():
    class Swing:
        def decide(self, observation):
            return {"buy": 5e6 if observation.time == 0 else -1.0}

    result = heatloop.run(store_case({"controls.buy.rate": "400 kW/h"}), controller=Swing())
    assert result.signals["buy"] == pytest.approx([1e6, 6e5, 2e5, 0, 0])


def test_data_finer_than_the_record_reach_the_plant_whole():
    write_series("loads.csv", step=900, load=[0, 400, 0, 0] * 4)
    case = store_case({"disturbances.load": {"file": "loads.csv", "column": "load", "unit": "kW"}})
    result = heatloop.run(case, controller=Constant(buy=1e5))
    assert result.summary.energy_MWh["load"] == pytest.approx(0.4)
    assert result.signals["E"][-1] == pytest.approx(0, abs=1e3)


def test_a_controller_sees_only_the_sensors_with_their_seeded_noise():
    case = store_case({"plant.noise": {"E": "10 kWh"}, "time.step": "30 s"})
    first, again, other, blind = (Constant(buy=4e5) for _ in range(4))
    for controller, changes in ((first, {}), (again, {}), (other, {"seed": 1})):
        heatloop.run(case.with_values(changes), controller=controller)
    heatloop.run(store_case({"plant.measured": []}), controller=blind)
    readings = [[observation.signals["E"] / 3.6e6 for observation in c.seen] for c in (first, again, other)]
    assert np.std(readings[0]) == pytest.approx(10, rel=0.1)
    assert readings[0] == readings[1] != readings[2]
    assert blind.seen[0].signals.keys() == {"buy", "load"}


def test_a_class_beside_the_case_file_gets_its_settings_and_a_forecast():
    store_case()
    Path("follower.py").write_text(
        "class Follower:\n"
        "    def __init__(self, share): self.share = share\n"
        "    def decide(self, seen):\n"
        "        print('noise')\n"
        "        return {'buy': self.share * seen.forecast.paths['load'][0].sum()}\n"
    )
    table = 'controllers.mine={type="follower:Follower", share=0.5, horizon="3 h"}'
    assert cli_json("run", "case.toml", "--set", table, "--controller", "mine")["energy_MWh"]["buy"] == pytest.approx(
        2.4
    )


def test_a_plant_written_in_python_drops_into_the_loop():
    class Store:
        def start(self, time, inputs):
            self.time, self.outputs = time, {"E": 0.0}
            return self.outputs

        def apply(self, inputs):
            self.net = inputs["buy"] - inputs["load"]
            return self.outputs

        def advance(self, time):
            self.time, self.outputs = time, {"E": self.outputs["E"] + self.net * (time - self.time)}
            return self.outputs

    assert heatloop.run(store_case(), plant=Store()).summary.cost == pytest.approx(22, abs=0.01)


@pytest.mark.parametrize(("answer", "message"), [({"by": 1}, "Did you mean buy"), ({"buy": np.nan}, "no finite value")])
def test_a_controller_s_bad_answer_is_named(answer, message):
    with pytest.raises(heatloop.HeatLoopError, match=message):
        heatloop.run(store_case(), controller=Constant(**answer))


def test_the_result_opens_with_h5py_alone():
    with h5py.File(heatloop.run(store_case({"time.record": "30 min"})).path) as file:
        assert file["time"][:] == pytest.approx(np.arange(9) * HOUR / 2)
        assert file["signals/buy"][:4] == pytest.approx([1e6, 1e6, 0, 0], abs=100)
        assert (file["signals/buy"].attrs["unit"], file["signals/E"].attrs["unit"]) == ("W", "J")
        assert file["steps/status"].asstr()[:].tolist() == ["ok"] * 4
        assert (file["steps/iterations"][:] > 0).all() and (file["steps/seconds"][:] > 0).all()
        assert (file.attrs["format"], file.attrs["seed"], len(file.attrs["fmu_sha256"])) == (1, 0, 64)
        assert json.loads(file.attrs["case"])["controllers"]["nmpc"]["reduce"] is True
        assert json.loads(file.attrs["versions"]).keys() >= {"heatloop", "casadi", "fmpy"}


def test_a_stored_result_gives_the_same_summary_and_frame():
    result = heatloop.run(store_case({"disturbances.load": "1.1 MW", "costs.E.final": "5 EUR/MWh"}))
    loaded = heatloop.load_result(result.path.parent)
    assert loaded.summary == result.summary
    assert loaded.to_dataframe().equals(result.to_dataframe())


def test_an_earlier_result_is_moved_aside_and_not_overwritten():
    costs = [heatloop.run(store_case(), controller=Constant(buy=power)).summary.cost for power in (1e5, 2e5, 3e5)]
    kept = [heatloop.load_result(f"runs/case/{folder}").summary.cost for folder in ("earlier-1", "earlier-2", ".")]
    assert kept == costs == pytest.approx([16, 32, 48])
