"""Multistage NMPC, progressive hedging and the regulatory layer."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.stats import t as student

import heatloop
from heatloop.optimiser.hedging import tree_solver
from heatloop.optimiser.hedging.algorithm import hedge
from support import ZERO, cli_json, example, refusal, store_case, write_case, write_series

SOLVERS = [{"solver": "direct"}, {"solver": "hedging"}]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("weight", "first"), [(0.3, 2e5), (0.5, 8e5)])
def test_a_small_tree_gives_the_hand_s_answer(solver, weight, first):
    """Heat costs 20 now and 50 later, when the load is 200 or 800 kW: a reserve pays if that is over 40 % likely."""
    write_series("high.csv", load=[0, 800, 0])
    write_series("low.csv", load=[0, 200, 0])
    scenarios = [
        {"weight": share, "load": {"file": file, "column": "load", "unit": "kW"}}
        for share, file in ((weight, "high.csv"), (1 - weight, "low.csv"))
    ]
    controller = {"type": "multistage", "horizon": "2 h", "scenarios": scenarios} | solver
    result = heatloop.run(store_case({"controllers.nmpc": controller, "time.duration": "1 h"}, prices=(20, 50, 0)))
    assert result.signals["buy"][0] == pytest.approx(first, abs=1500)


def test_one_branch_is_nominal_nmpc():
    case = example("robust-month", {"time.duration": "1 d", "controllers.multistage.scenarios": [{"weight": 3}]})
    one, nominal = (heatloop.run(case, controller=name).to_dataframe() for name in ("multistage", "nominal"))
    assert one.equals(nominal)


def test_nominal_nmpc_breaks_mdoe_s_limit_and_multistage_pays_to_hold_it():
    nominal, multistage = (heatloop.run("two-plant-robust", controller=name) for name in ("nominal", "multistage"))
    assert multistage.signals["T_tank"].max() < 66.7 + ZERO < nominal.signals["T_tank"].max() - 0.1
    assert multistage.summary.cost_corrected > nominal.summary.cost_corrected
    assert multistage.summary.solver_failures == 0
    (dip,) = multistage.summary.violations  # While the exchanger answers the jump of the load at noon.
    assert (dip.signal, dip.first, dip.last) == ("Q_peak", *[pytest.approx(12 * 3600, abs=5)] * 2)


@pytest.mark.parametrize(
    "changes",
    [
        {"controls": {"q_consumer": {}}, "disturbances.q_supplier": "40 L/s"},
        {
            "controllers.multistage.uncertain": {
                name: [{"scale": 0.9}, {}, {"scale": 1.1}] for name in ("Q_supply", "Q_demand")
            }
        },
        {
            "controllers.multistage.uncertain": {"UA_hex": ["120 kW/K", "150 kW/K", "180 kW/K"]},
            "controllers.multistage.robust_horizon": 2,
        },
        {"limits.T_tank.max": "55 degC", "time.start": "11 h", "time.duration": "2 h"},
    ],
    ids=["one flow", "heat flows", "conductance", "a limit that must give way"],
)
def test_the_cases_that_the_thesis_could_not_solve_converge(changes):
    assert heatloop.run(example("two-plant-robust", {"time.duration": "14 h"} | changes)).summary.solver_failures == 0


def settled(rounds):
    return next(latest for latest in rounds if max(latest.disagreement, latest.drift) < 1e-9)


def first_example(linear, quadratic):
    return np.clip((2 * np.array([[5.0], [2.0]]) - linear) / (2 + quadratic), 3, 6)


def test_hedging_follows_the_recomputed_iterates_of_the_first_example():
    rounds = hedge(first_example, np.array([0.6, 0.4]), np.zeros((2, 1), int), 1.0, adapt=False)
    assert [r.consensus[0, 0] for r in itertools.islice(rounds, 6)] == pytest.approx(
        [4.2, 4.04, 3.88, 3.8267, 3.8089, 3.803], abs=1e-4
    )
    assert settled(rounds).prices.ravel() == pytest.approx([2.4, -3.6])


def test_a_large_penalty_does_not_stop_hedging_early():
    rounds = hedge(first_example, np.array([0.6, 0.4]), np.zeros((2, 1), int), 100.0, adapt=False)
    assert next(r for r in rounds if max(r.disagreement, r.drift) < 5e-3).consensus[0, 0] == pytest.approx(
        3.8, abs=5e-3
    )


@pytest.mark.parametrize("penalty", [0.1, 1, 30])
def test_hedging_reaches_the_exact_optimum_of_the_second_example(penalty):
    demands = [(5, 6), (5, 5), (5, 2), (2, 4), (2, 7, 6), (2, 7, 4)]
    bundles = np.array([[0, 1, 4], [0, 1, 5], [0, 1, 6], [0, 2, 7], [0, 2, 3], [0, 2, 3]])

    def solve(linear, quadratic):
        decisions = np.zeros((6, 3))
        for s, demand in enumerate(demands):
            n = len(demand)
            moves = np.eye(n) - np.eye(n, k=-1)
            root = np.linalg.cholesky(moves.T @ moves + np.diag(2 + quadratic[s, :n]))
            pull = 2 * np.array(demand) + 4 * np.eye(n)[0] - linear[s, :n]
            decisions[s, :n] = lsq_linear(root.T, np.linalg.solve(root, pull), (3, 6), "bvls").x
        return decisions

    consensus = settled(hedge(solve, np.array([0.06, 0.15, 0.09, 0.42, 0.028, 0.252]), bundles, penalty)).consensus
    assert [*consensus[0, :2], *consensus[4, 1:]] == pytest.approx([3.562016, 4.054005, 4.616944, 4.338981], abs=2e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("power", "expected"), [(185, (284.6362, 157.0423, 248.3215)), (170, (284.6362, 186.1170, 219.2468))]
)
def test_the_three_stage_chp_test_has_its_recomputed_decisions(solver, power, expected):
    """Each hour solves what is left of the tree, so the run follows one path through it."""
    write_series(
        "day.csv",
        P=[150, power, 0.3 * power + 161, 180, 180],
        profile=[0, 200, 230, 180, 180],
        demand=[0, 220, 240, 230, 230],
    )
    power, profile, demand = ({"file": "day.csv", "column": name, "unit": "MW"} for name in ("P", "profile", "demand"))
    scenarios = [
        {"weight": weight, "P": {"share": share, "toward": profile}} for weight, share in ((0.2, 0.4), (0.8, 0.7))
    ]
    controller = {
        "type": "multistage",
        "forecast": "perfect",
        "scenarios": scenarios,
        "robust_horizon": 3,
        "end": {"E_stored": "1000 MWh"},
    }
    case = write_case(
        """time = { duration = "1 h", step = "1 h" }
        model.name = "HeatLoop.Plants.ChpStorage"
        controls.Q = {}
        limits.Q.max.signal = "Q_max"
        costs.Q_fuel.price = "13 DKK/GJ" """,
        {"disturbances": {"P": power, "Q_demand": demand}, "controllers.it": controller | solver},
    )
    stored, decisions = "1000 MWh", []
    for hour in (1, 2, 3):
        changes = {
            "time.start": f"{hour} h",
            "controllers.it.horizon": f"{4 - hour} h",
            "model.parameters.E_start": stored,
        }
        signals = heatloop.run(case.with_values(changes)).signals
        stored = f"{signals['E_stored'][-1]} J"
        decisions.append(signals["Q"][0] / 1e6)
    assert decisions == pytest.approx(expected, rel=1e-3)


def test_hedging_matches_the_direct_solve_of_the_64_scenario_tree_with_any_number_of_workers():
    case = example("chp-storage", {"time.start": "5 h", "time.duration": "4 h"})
    direct = heatloop.run(case, controller="direct")
    hedged, by_two = (
        heatloop.run(case.with_values({"controllers.hedging.workers": workers}), controller="hedging")
        for workers in (1, 2)
    )
    assert hedged.summary.solver_failures == 0
    assert hedged.summary.cost_corrected == pytest.approx(direct.summary.cost_corrected, rel=1e-4)
    assert hedged.signals["Q"] == pytest.approx(direct.signals["Q"], rel=0.01)
    assert by_two.to_dataframe().equals(hedged.to_dataframe())


@pytest.mark.parametrize("variables", [700, 1200, 1600, 5000])
def test_hedging_does_not_cycle_however_the_scenarios_are_grouped(monkeypatch, variables):
    """It takes about 30 rounds, and is allowed 60. Loosely solved subproblems go round for thousands."""
    monkeypatch.setattr(tree_solver, "_VARIABLES_IN_A_GROUP", variables)
    monkeypatch.setattr(tree_solver, "_ROUNDS_FOR_AN_ITERATION", 60 / 500)
    case = example("chp-storage", {"time.start": "5 h", "time.duration": "1 h"})
    assert heatloop.run(case, controller="hedging").summary.solver_failures == 0


def test_a_margin_and_a_trim_each_cut_the_violations_of_a_wrong_forecast():
    names = ("nominal", "margin", "multistage", "trimmed")
    changes = {"time.start": "40 d", "time.duration": "1 d", "controllers.trimmed.forecast": "history"}
    case = example("robust-month", changes | {f"controllers.{name}.react": False for name in names})
    hours = {name: sum(heatloop.run(case, controller=name).summary.violation_hours.values()) for name in names}
    assert hours["nominal"] > 10
    assert max(hours["margin"], hours["multistage"]) < 0.5 * hours["nominal"]
    assert hours["trimmed"] < 0.02 * hours["nominal"]


def test_repeats_give_student_s_interval():
    store_case({})
    answer = cli_json("compare", "case.toml", "--repeats", 3, "--set", "variation.load.size=50 kW", "--workers", 1)
    costs = [run["cost_corrected"] for run in answer["runs"] if run["controller"] == "nmpc"]
    found = answer["intervals"]["nmpc"]["Corrected cost (EUR)"]
    assert len(set(costs)) == 3
    assert (found["low"], found["high"]) == pytest.approx(
        student.interval(0.95, 2, np.mean(costs), np.std(costs, ddof=1) / 3**0.5)
    )
    assert "Over 3 seeds" in Path(answer["report"]).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("robust_horizon=9", "robust_horizon: the tree would have 387,420,489 scenarios"),
        ("uncertain={}", "there is nothing to make scenarios from"),
        ("uncertain.T_suplier=[1]", "Did you mean T_supplier?"),
        ("scenarios=[{Q_demand={scael=2}}]", "scenarios.0.Q_demand.scael: there is no such key. Did you mean scale?"),
    ],
)
def test_a_tree_that_cannot_be_built_is_refused(change, message):
    assert message in refusal("run", "two-plant-robust", "--set", f"controllers.multistage.{change}")
