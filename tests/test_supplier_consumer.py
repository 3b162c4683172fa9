"""The plant of Thombre et al. against recomputed values, and the measured campus week."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import heatloop
from support import ZERO, cli_json, example, worst_excess, write_case

LOOP_VOLUMES = ["supplier.T", "dump.T", "peak.T", "consumer.T"]
CELLS = [f"{side}.T_{stream}" for side in ("charger", "discharger") for stream in ("hot", "cold")]
LIMITS = {
    "T_supplier_return": {"high": 85 + ZERO},
    "T_supplier_process": {"high": 100 + ZERO},
    "T_consumer_return": {"low": 60 + ZERO},
    "T_consumer_process": {"low": 50 + ZERO},
}


def held(duration, parameters=None, **inputs):
    text = '[time]\nduration = "1 h"\nrecord = "5 min"\n[model]\nname = "HeatLoop.Plants.SupplierConsumer"'
    changes = {"time.duration": duration, "disturbances": inputs, "model.parameters": parameters or {}}
    return heatloop.run(write_case(text, changes))


def test_process_temperatures_settle_at_the_recomputed_values():
    flows = {"q_hot": "0.3 m3/s", "q_cold": "0.3 m3/s", "Q_peak": 0, "Q_dump": 0}
    result = held("1 h", {"V_tank": "1e9 m3"}, Q_supply="16 MW", Q_demand="16 MW", **flows)
    final = [result.signals[name][-1] - ZERO for name in ("T_supplier_process", "T_consumer_process")]
    assert final == pytest.approx([91.274, 49.986], abs=0.01)


def test_a_day_of_constant_inputs_ends_at_the_recomputed_values():
    flows = {"q_hot": "0.3 m3/s", "q_cold": "0.2 m3/s", "Q_peak": "1 MW", "Q_dump": "0.5 MW"}
    result = held("24 h", Q_supply="12 MW", Q_demand="12 MW", **flows)
    names = ["T_tank", "T_supplier_process", "T_supplier_return", "T_consumer_process", "T_consumer_return"]
    final = [result.signals[name][-1] - ZERO for name in names]
    assert final == pytest.approx([80.748, 95.585, 86.016, 63.662, 78.016], abs=0.01)


def test_the_energy_balance_closes_in_closed_loop():
    watched = {f'limits."{name}"': {"min": "1 K"} for name in LOOP_VOLUMES + CELLS}
    result = heatloop.run(example("supplier-consumer", watched | {"time.duration": "1 d"}))
    signals, energy = result.signals, result.summary.energy_MWh
    small = [name for name in signals if name.split("[")[0] in LOOP_VOLUMES + CELLS]
    gained = sum(
        4.18e6 * volume * (signals[n][-1] - signals[n][0])
        for n, volume in [("T_tank", 1000), *((n, 0.2) for n in small)]
    )
    lost = np.trapezoid(100 * (signals["T_tank"] - 268.15), result.time)
    net = energy["Q_supply"] + energy["Q_peak"] - energy["Q_demand"] - energy["Q_dump"]
    assert len(small) == 24
    assert (gained + lost) / 3.6e9 == pytest.approx(net, abs=1e-5 * energy["Q_supply"])


def test_the_campus_week_costs_what_was_recomputed_and_holds_its_limits(shared):
    plan, run = (cli_json(command, shared / "cases/campus-week.toml") for command in ("plan", "run"))
    assert plan["cost_corrected"] == pytest.approx(43_947, rel=0.01)
    assert run["cost_corrected"] == pytest.approx(plan["cost_corrected"], rel=0.015)
    assert (run["currency"], run["solver_failures"]) == ("NOK", 0)
    for summary in (plan, run):
        result = heatloop.load_result(summary["result"])
        assert len(result.time) == 7 * 24 * 12 + 1
        assert max(worst_excess(result, name, **limit) for name, limit in LIMITS.items()) < 0.1


@pytest.mark.parametrize("study", [heatloop.plan, heatloop.run])
def test_eliminated_and_full_formulations_agree_on_a_campus_day(shared, study):
    day = example(shared / "cases/campus-week.toml", {"time.start": "5376 h", "time.duration": "1 d"})
    reduced, full = (study(day.with_values({"controllers.nmpc.reduce": flag})).summary for flag in (True, False))
    assert reduced.energy_MWh["Q_peak"] > 5
    assert reduced.cost_corrected == pytest.approx(full.cost_corrected, rel=0.005)


def test_limits_hold_at_flows_so_low_that_the_exchangers_turn_slow():
    low = {"min": "0.2 L/s", "max": "3 L/s"}
    changes = {"controls.q_hot": low, "controls.q_cold": low, "controls.Q_peak.max": "300 kW", "time.duration": "1 d"}
    changes |= {"disturbances.Q_supply.scale": 0.008, "disturbances.Q_demand.scale": 0.012}
    result = heatloop.run(example("supplier-consumer", changes | {"model.parameters.V_tank": "10 m3"}))
    assert result.summary.energy_MWh["Q_peak"] > 0.3
    assert max(worst_excess(result, name, **limit) for name, limit in LIMITS.items()) < 0.1


def test_compare_sets_nmpc_between_the_plan_and_a_pi_baseline_that_holds_its_limits():
    answer = cli_json("compare", "supplier-consumer")
    runs = answer["runs"]
    nmpc, real, pi, plan = (summary["cost_corrected"] for summary in runs)
    assert [summary["controller"] for summary in runs] == ["nmpc", "real-forecast", "pi", "plan"]
    assert plan * 0.999 < nmpc < real < 0.7 * pi
    assert answer["share_kept"]["real-forecast"] == pytest.approx((pi - real) / (pi - plan))
    assert [summary["violations"] for summary in runs] == [[]] * 4
    assert "no upper bound" not in Path(answer["report"]).read_text()


def test_compare_says_when_a_faster_controller_beats_the_plan():
    answer = cli_json("compare", "supplier-consumer", "--set", "time.duration=12 h")
    *_, pi, plan = (summary["cost_corrected"] for summary in answer["runs"])
    assert pi < 0.95 * plan
    assert "no upper bound on the saving, since pi costs" in Path(answer["report"]).read_text()


def test_without_a_tank_the_campus_week_costs_what_the_energy_balance_gives(shared):
    path = shared / "cases/campus-week.toml"
    original = tomllib.loads(path.read_text())
    changes = {
        "model": {"name": "HeatLoop.Plants.SupplierConsumerNoTank"},
        "costs": {"Q_peak": original["costs"]["Q_peak"]},
    }
    week = example(path, changes | {"controls": {name: {} for name in ("Q_peak", "Q_dump", "q_cold")}})
    summary = heatloop.plan(week).summary
    assert (summary.cost, summary.energy_MWh["Q_peak"]) == pytest.approx((56_747, 94.2), rel=0.005)
