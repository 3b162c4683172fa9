"""The cluster of Knudsen et al., with and without its tank."""

from pathlib import Path

import numpy as np
import pytest

import heatloop
from heatloop.results.summary import totals
from support import cli_json, example, write_case


@pytest.mark.parametrize("study", [heatloop.plan, heatloop.run])
@pytest.mark.parametrize(
    ("name", "least", "most"), [("industry-cluster", 0.94, 1), ("industry-cluster-no-tank", 0.73, 0.8)]
)
def test_surplus_heat_covers_the_published_share_with_delivery_in_its_band(study, name, least, most):
    result = study(example(name, {"controllers.nmpc.method": "collocation"}))
    signals, energy = result.signals, totals(result.summary.energy_MWh)
    assert least < 1 - energy["Q_peak"] / energy["Q_demand"] < most
    for sink in ("[1]", "[2]"):
        assert np.abs(signals[f"Q_delivered{sink}"] / signals[f"Q_demand{sink}"] - 1).max() <= 0.025
    assert signals.get("T_tank", np.zeros(1)).max() < 371
    assert (result.summary.violations, result.summary.solver_failures) == ([], 0)


def test_the_sizing_rules_give_the_paper_s_pumps():
    class Flat:
        def decide(self, observation):
            return {name: high for name, (_, high) in observation.bounds.items()}

    signals = heatloop.run(example("industry-cluster", {"time.duration": "1 min"}), controller=Flat()).signals
    assert (signals["q_pump[1]"][0], signals["q_pump[2]"][0]) == pytest.approx((29.9e-3, 41.8e-3), rel=2e-3)


def test_ten_sources_and_ten_sinks_run_from_a_case_file_alone():
    write_case("""
        time = { duration = "1 h", step = "15 min", record = "1 min" }
        model.name = "HeatLoop.Plants.IndustryCluster"
        model.parameters = { n_sources = 10, n_sinks = 10, V_tank = "860 m3", Q_sink_nominal = "2 MW" }
        disturbances = { Q_supply = "1 MW", Q_demand = "1.2 MW", "Q_demand[7]" = "3.5 MW" }
        controls = { q_pump = { linear = true }, Q_peak = { linear = true }, Q_dump = {} }
        limits.Q_delivered = { min = { signal = "Q_demand", scale = 0.975 } }
        costs.Q_peak = { price = "60 EUR/MWh" }
        controllers.nmpc = { type = "nmpc", horizon = "1 h" }""")
    summary = cli_json("run", "case.toml")
    buyers = [name for name, energy in summary["energy_MWh"].items() if name.startswith("Q_peak") and energy > 0.001]
    assert (buyers, summary["violations"], summary["solver_failures"]) == (["Q_peak[7]"], [], 0)
    assert "Q_delivered[10]" in Path(summary["report"]).read_text(encoding="utf-8")
