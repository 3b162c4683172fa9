"""The detailed plants, and control of them from a few noisy sensors."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import heatloop
from heatloop.controllers.choice import strategy_for
from heatloop.results.summary import totals
from heatloop.studies.execution import execute, set_up
from support import HOUR, example, store_case, write_case

SENSORS = ["T_tank", "T_supplier_process", "T_supplier_return", "T_consumer_process", "T_consumer_return"]
DETAILED = {"name": "HeatLoop.Plants.SupplierConsumerDetailed", "measured": SENSORS, "noise": "0.2 K"}


def estimates(case):
    """The run, and what its controller was told at each step."""
    setup, told = set_up(case), []
    strategy = strategy_for(setup, None)
    decide = strategy.controller.decide
    strategy.controller.decide = lambda seen: told.append(seen.estimate) or decide(seen)
    return execute(setup, strategy, Path("out")), told


def test_the_filter_s_error_is_that_of_the_steady_kalman_gain():
    changes = {"plant.noise": "0.1 MWh", "time.step": "30 s", "time.duration": "8 h", "limits": {}}
    result, told = estimates(
        store_case(changes | {"controllers.nmpc.offset_free": False, "controllers.nmpc.horizon": "1 min"})
    )
    errors = (np.array([estimate.state[0] for estimate in told]) - result.signals["E"][:-1]) / 3.6e9
    before = solve_discrete_are([[1.0]], [[1.0]], [[0.02**2]], [[0.1**2]])[0, 0]
    gain = before / (before + 0.1**2)
    assert errors[50:].std() == pytest.approx(0.1 * np.sqrt(gain / (2 - gain)), rel=0.12)


@pytest.mark.parametrize(("offset_free", "offset"), [(False, -0.1), (True, 0)])
def test_a_leak_that_the_model_lacks_leaves_no_offset(offset_free, offset):
    case = store_case(
        {"time.duration": "2 d", "model.parameters.E_start": "0.5 MWh", "limits.E.min": "0.5 MWh"}, range(200, 100, -1)
    )
    Path("Leaky.mo").write_text(
        Path("Store.mo").read_text().replace("Store", "Leaky").replace("- load", "- load - 1e5")
    )
    changes = {"plant": {"name": "Leaky", "sources": "Leaky.mo"}, "controllers.nmpc.offset_free": offset_free}
    result = heatloop.run(
        case.with_values(changes | {"controllers.nmpc.back_off": 0, "controllers.nmpc.horizon": "1 h"})
    )
    # Without the leak's estimate, the controller refills within a third of a step, and so overshoots by turns.
    assert (np.abs(result.signals["E"][-10:] / 3.6e9 - 0.5).max() < 0.002) == (offset == 0)


def test_a_fouled_exchanger_s_conductance_is_found_on_line():
    plant = {"parameters": {"UA_hex": "2400 kW/K"}, "measured": SENSORS, "noise": "0.05 K"}
    changes = {"plant": plant, "controllers.nmpc.estimate": "UA_hex", "controllers.nmpc.offset_free": False}
    _, told = estimates(example("supplier-consumer", changes | {"time.duration": "2 d"}))
    assert told[-1].unknowns["UA_hex"] == pytest.approx(2.4e6, rel=0.03)


def test_disturbance_states_cut_the_violation_on_the_fouled_plant_to_a_fifth(shared):
    week = example(shared / "cases/campus-week.toml", {"plant": DETAILED})
    with_them, without = (
        heatloop.run(week.with_values({"controllers.nmpc.offset_free": flag})).summary for flag in (True, False)
    )
    kelvin_hours = [sum(violation.integral for violation in summary.violations) for summary in (with_them, without)]
    assert 5 * kelvin_hours[0] <= kelvin_hours[1] > 0
    assert with_them.solver_failures == 0
    assert with_them.cost_corrected < without.cost_corrected


def test_the_pipe_follows_the_measured_step(shared):
    file = str(shared / "data/PipeDataULg150801.mos")
    inlet = {"file": file, "column": 6, "unit": "degC"}
    changes = {"model.name": "HeatLoop.Validation.WalledPipe", "disturbances.T_in": inlet}
    result = heatloop.run(write_case('time = { duration = "875 s", record = "1 s" }', changes))
    measured = np.loadtxt(file, delimiter=",", skiprows=2)
    errors = np.interp(measured[:, 0], result.time, result.signals["T_out"]) - 273.15 - measured[:, 3]
    assert np.sqrt(np.mean(errors**2)) < 0.02 * np.ptp(measured[:, 3])


def test_the_detailed_cluster_conserves_energy():
    watched = ["plant[1].T", "plant[2].T", "dump[1].T", "dump[2].T"]
    cells = [f"{part}[{i}].T_{side}" for part in ("charger", "discharger") for i in (1, 2) for side in ("hot", "cold")]
    pipes = [f"{part}Pipe[{i}].E" for part in ("source", "sink") for i in (1, 2)]
    inputs = {"Q_supply": "1 MW", "Q_demand": 0, "Q_dump": "0.1 MW", "Q_peak": 0, "q_pump": "10 L/s"}
    changes = {"model.name": "HeatLoop.Plants.IndustryClusterDetailed", "disturbances": inputs}
    changes["limits"] = {name: {"min": "1 J" if name in pipes else "1 K"} for name in watched + cells + pipes}
    result = heatloop.run(write_case('time = { duration = "2 h", record = "10 s" }', changes))
    rise = {name: values[-1] - values[0] for name, values in result.signals.items()}
    water = 0.2 * sum(rise[name] for name in watched) + 0.02 * sum(v for name, v in rise.items() if name[:-3] in cells)
    energy = totals(result.summary.energy_MWh)
    net = energy["Q_supply"] - energy["Q_dump"] - energy["Q_delivered"] - energy["Q_loss"]
    assert (rise["E_stored"] + sum(rise[name] for name in pipes) + 4.18e6 * water) / 3.6e9 == pytest.approx(
        net, abs=4e-5
    )


def test_the_detailed_supplier_and_consumer_lose_only_what_their_walls_let_through():
    inputs = {
        "Q_supply": "8 MW",
        "Q_demand": "7 MW",
        "Q_dump": "1 MW",
        "Q_peak": 0,
        "q_hot": "0.2 m3/s",
        "q_cold": "0.3 m3/s",
    }
    losses = ["tank.Q_loss", "supplierPipe.Q_loss", "consumerPipe.Q_loss"]
    changes = {"model.name": DETAILED["name"], "disturbances": inputs, "limits": {name: {"min": 0} for name in losses}}
    frame = heatloop.run(write_case('time = { duration = "20 h", record = "1 h" }', changes)).to_dataframe()
    others = 4.8 + 2 * 50 * np.pi * (0.2**2 + (0.204**2 - 0.2**2) * 3.74 / 4.18)  # As m3 of water.
    cooling = (frame["E_stored"][18 * HOUR] - frame["E_stored"][20 * HOUR]) / (2 * HOUR) * (1 + others / 1000)
    assert cooling == pytest.approx(frame[losses].sum(axis=1)[19 * HOUR], rel=1e-3)
