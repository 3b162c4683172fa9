"""The sectioned exchanger against Pálsson (1993) and the NTU formulas, and its fit to generated and measured data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import heatloop
from heatloop import bundled
from heatloop.compiler.embedded import compile_model
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.studies.identify.study import identify
from support import ZERO, example

RIG = "HeatLoop.Plants.ExchangerRig"
OUTLETS = ["hot_out_degC", "cold_out_degC"]
# Paper A3, two sections, case 4: alpha = 0.77, tau_h = 1.94 s, beta = 0.81, tau_c = 1.71 s. In SI.
A3 = {
    "UA": 2 * 0.77 * 0.15 * 4180,
    "V_hot": 2 * 1.94 * 1.5e-4,
    "V_cold": 2 * 1.71 * 1.5e-4 * 0.77 / 0.81,
    "meter_factor": 0.77 / 0.81,
    "flow_exponent": 0.63,
    "temperature_slope": 0.0058,
}
UNITS = {"UA": "W/K", "V_hot": "m3", "V_cold": "m3", "temperature_slope": "1/K"}


def rig(parameters, hot_flow=0.15, cold_flow=0.15):
    """The model, its inputs for inlets at 70 and 30 degC, and its first state."""
    dynamics = SymbolicDynamics(compile_model(RIG, parameters=parameters))
    inlets = {"T_hot_in": 70 + ZERO, "T_cold_in": 30 + ZERO, "q_hot": hot_flow / 1000, "q_cold": cold_flow / 1000}
    inputs = dynamics.vector(inlets)
    return dynamics, inputs, dynamics.initial(0, inputs).full().ravel()


def steady_outlets(parameters, **flows):
    dynamics, inputs, first = rig(parameters, **flows)
    return dynamics.measure(0, dynamics.simulate(0, 600, first, inputs, inputs), inputs).full().ravel() - ZERO


def thesis_rates(_, state, hot_in, cold_in, hot_flow, cold_flow):
    """A3's equations in its own terms. Each side is numbered along its own flow."""
    hot, cold = state[:2], state[2:]
    hot_before, cold_before = np.array([hot_in, hot[0]]), np.array([cold_in, cold[0]])

    def conductance(m_hot, m_cold, t_hot, t_cold):
        return 1 / (1 / ((1 + 0.0058 * t_hot) * m_hot**0.63) + 1 / ((1 + 0.0058 * t_cold) * m_cold**0.63))

    drive = (hot_before + hot) / 2 - (cold_before + cold)[::-1] / 2
    drive *= conductance(hot_flow, cold_flow, hot, cold[::-1]) / conductance(0.15, 0.15, 61, 45)
    return np.append(
        (hot_before - hot - 0.77 * 0.15 / hot_flow * drive) / (1.94 * 0.15 / hot_flow),
        (cold_before - cold + 0.81 * 0.15 / cold_flow * drive[::-1]) / (1.71 * 0.15 / cold_flow),
    )


@pytest.fixture(scope="module")
def record():
    """The example's record, and its outlets by the thesis's equations."""
    table = pd.read_csv(bundled.examples()["exchanger-fit"].with_name("record.csv"))
    rows = table[["hot_in_degC", "cold_in_degC", "hot_flow_L_per_s", "cold_flow_L_per_s"]].to_numpy()
    states = [solve_ivp(thesis_rates, (0, 100), np.full(4, 50.0), args=tuple(rows[0]), rtol=1e-8).y[:, -1]]
    for row in rows[:-1]:
        states.append(solve_ivp(thesis_rates, (0, 1), states[-1], args=tuple(row), rtol=1e-7).y[:, -1])
    return table, np.array(states)[:, [1, 3]]


@pytest.mark.parametrize(("hot_flow", "expected"), [(0.15, [45.6932, 54.9221]), (0.27, [53.5986, 60.2700])])
def test_steady_outlets_match_those_of_the_estimates_in_paper_a1(hot_flow, expected):
    values = {"UA": f"{2 * 0.79 * 0.15 * 4180} W/K", "meter_factor": 0.79 / 0.81, "flow_exponent": 0.6}
    assert steady_outlets(values, hot_flow=hot_flow) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("sections", "wall"), [(1, False), (2, True), (3, False)])
def test_balanced_counterflow_has_the_ntu_effectiveness_for_any_number_of_sections(sections, wall):
    outlets = steady_outlets({"UA": "1003.2 W/K", "n_sections": sections, "wall": wall})
    assert outlets == pytest.approx([70 - 40 * 1.6 / 2.6, 30 + 40 * 1.6 / 2.6], abs=1e-4)


def test_parallel_flow_with_constant_transfer_approaches_the_ntu_formula():
    values = {"UA": "627 W/K", "n_sections": 8, "counterflow": False, "transfer": "Constant"}
    drop = 40 * (1 - np.exp(-1.5)) / 1.5
    assert steady_outlets(values, cold_flow=0.3) == pytest.approx([70 - drop, 30 + drop / 2], abs=0.05)


def test_water_and_wall_store_what_the_streams_leave_behind():
    dynamics, inputs, first = rig({"UA": "1003.2 W/K", "n_sections": 2, "wall": True}, hot_flow=0.27)
    state = first + np.arange(6)
    capacities = [250 if "wall" in variable.name else 0.25 * 4180 for variable in dynamics.states]
    hot, cold = dynamics.measure(0, state, inputs).full().ravel() - ZERO
    stored = capacities @ dynamics.rates(0, state, inputs).full().ravel()
    assert stored == pytest.approx(4180 * (0.27 * (70 - hot) + 0.15 * (30 - cold)))


def test_the_example_runs_as_a_simulation_and_follows_the_equations_of_the_thesis(record):
    values = {f"model.parameters.{name}": f"{value} {UNITS.get(name, '')}" for name, value in A3.items()}
    signals = heatloop.run(example("exchanger-fit", values)).signals
    outlets = np.column_stack([signals["T_hot_out"], signals["T_cold_out"]]) - ZERO
    assert outlets[60:600] == pytest.approx(record[1][60:], abs=2e-3)


def test_the_examples_record_is_the_thesis_model_with_a_tenth_of_a_kelvin_of_noise(record):
    table, exact = record
    assert np.sqrt(np.nanmean((table[OUTLETS] - exact) ** 2)) == pytest.approx(0.1, rel=0.06)


def test_the_intervals_cover_the_values_of_a3_over_seeded_repeats(record):
    table, exact = record
    files = {
        f"identify.measured.{name}.file": str(Path("noisy.csv").absolute()) for name in ("T_hot_out", "T_cold_out")
    }
    misses = []
    for seed in range(12):
        noisy = exact + np.random.default_rng(seed).normal(0, 0.1, exact.shape)
        table.assign(**dict(zip(OUTLETS, noisy.T, strict=True))).to_csv("noisy.csv", index=False)
        found = identify(example("exchanger-fit", files | {"time.duration": "5 min"})).parameters
        misses += [(found[name].value - true) / found[name].standard_error for name, true in A3.items()]
    assert np.mean(np.abs(misses) < 1.96) > 0.87  # Three binomial deviations below 95 %.
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(1, abs=0.25)


def test_the_variants_score_in_the_order_of_paper_a3():
    def score(sections, transfer, *more):
        changes = {
            "time.duration": "4 min",
            "identify.method": "one-step",
            "identify.parameters": ["UA", "V_hot", "V_cold", "meter_factor", *more],
            "model.parameters.n_sections": sections,
            "model.parameters.transfer": transfer,
        }
        return sum(misfit.rms**2 for misfit in identify(example("exchanger-fit", changes)).outputs.values())

    assert (
        score(2, "Constant")
        > score(1, "Flow", "flow_exponent")
        > score(2, "Flow", "flow_exponent")
        > score(2, "FlowAndTemperature", "flow_exponent", "temperature_slope")
    )


def test_a_measured_exchanger_is_predicted_to_half_a_kelvin_and_far_better_than_by_a_steady_constant_ua(shared):
    def column(name):
        file = str(shared / "data" / "rse_3001_Test2.mat")
        return {"file": file, "column": name, "unit": "K" if name.startswith("TT") else "m3/h"}

    def held_out(values, fitted):
        inputs = {"T_hot_in": "TT712", "T_cold_in": "TT713", "q_hot": "FT711", "q_cold": "FT713"}
        changes = {
            "time.duration": "3950 s",  # Then the rig shuts down.
            "disturbances": {name: column(channel) for name, channel in inputs.items()},
            "identify.measured": {"T_hot_out": column("TT711"), "T_cold_out": column("TT714")},
            "model.parameters": values | {"q_nominal": "1.5 m3/h"},
            "identify.parameters": fitted,
        }
        return np.array(
            [misfit.rms_held_out for misfit in identify(example("exchanger-fit", changes)).outputs.values()]
        )

    fitted = held_out({"transfer": "FlowAndTemperature"}, list(A3))
    steady = held_out({"transfer": "Constant", "V_hot": "1e-9 L", "V_cold": "1e-9 L"}, ["UA", "meter_factor"])
    assert (fitted < 0.5).all()
    assert (fitted < steady / 2).all()
