"""The optimiser on plants small enough for a hand calculation or a linear program."""

import itertools
import time

import numpy as np
import pytest
from scipy.optimize import linprog

import heatloop
from heatloop.optimiser.solvers.interior_point import InteriorPoint
from heatloop.optimiser.solvers.ipopt import Ipopt
from heatloop.optimiser.solvers.program import Outcome
from support import HOUR, cli, cli_json, example, store_case, write_series


def hourly(result, name):
    return result.signals[name][np.searchsorted(result.time, np.arange(0, result.time[-1], HOUR))]


def refuse(solver, instance, guess, deadline):
    return Outcome(guess, False, "refused", 0)


@pytest.mark.parametrize("study", [heatloop.run, heatloop.plan])
def test_a_store_buys_in_the_cheap_hours(study):
    result = study(store_case())
    assert hourly(result, "buy") == pytest.approx([1e6, 0, 6e5, 0], abs=100)
    assert result.summary.cost == pytest.approx(22, abs=0.01)


@pytest.mark.parametrize("study", [heatloop.run, heatloop.plan])
def test_the_tutorial_reaches_the_optimum_of_a_linear_program(study):
    is_day = (np.arange(24) >= 6) & (np.arange(24) < 22)
    price, demand = np.where(is_day, 0.12, 0.04), np.where(is_day, 300.0, 100.0)
    per_kelvin, worth = 40 * 4180 / 3600, 1.9555
    rise = np.tril(np.ones((24, 24))) / per_kelvin
    limits = np.vstack([0.95 * rise, -0.95 * rise]), np.append(30 + rise @ demand, -rise @ demand)
    best = linprog(price - worth * 0.95 * rise[-1], *limits, bounds=(0, 600))
    summary = study("tutorial").summary
    assert summary.cost_corrected == pytest.approx(best.fun + worth * rise[-1] @ demand, rel=1e-4)
    assert summary.violations == []


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_with_a_rate_limit_matches_a_linear_program(seed):
    random = np.random.default_rng(seed)
    prices, loads = random.uniform(-10, 100, 12).round(), random.uniform(0.3, 0.6, 12).round(2)
    write_series("loads.csv", load=loads)
    changes = {"time.duration": "12 h", "controls.buy.rate": "0.25 MW/h"}
    changes["disturbances.load"] = {"file": "loads.csv", "column": "load", "unit": "MW"}
    result = heatloop.plan(store_case(changes, prices))
    total, move = np.tril(np.ones((12, 12))), np.diff(np.eye(12), axis=0)
    room = np.concatenate([1 + total @ loads, -total @ loads, np.full(22, 0.25)])
    assert result.summary.cost == pytest.approx(
        linprog(prices, np.vstack([total, -total, move, -move]), room, bounds=(0, 1)).fun, abs=0.02
    )
    assert np.abs(np.diff(hourly(result, "buy"))).max() <= 0.25e6 + 1e-3


def test_persistence_expects_the_load_that_was_last_measured():
    write_series("loads.csv", load=[300, 100, 100, 100, 100])
    changes = {"disturbances.load": {"file": "loads.csv", "column": "load", "unit": "kW"}}
    result = heatloop.run(store_case(changes | {"controllers.nmpc.forecast": "persistence"}, prices=range(20, 10, -1)))
    # With falling prices it buys only the expected load that the store cannot cover.
    assert hourly(result, "buy") == pytest.approx([3e5, 3e5, 0, 0], abs=200)


def test_a_quadratic_cost_settles_where_its_slope_meets_the_price():
    cost = {"price": "30 EUR/MWh", "quadratic": "100 EUR/(MW^2 h)", "setpoint": "0.7 MW"}
    result = heatloop.plan(store_case({"costs.buy": cost}))
    assert hourly(result, "buy") == pytest.approx(0.55e6, rel=1e-3)
    assert result.summary.cost == pytest.approx(4 * (30 * 0.55 + 100 * 0.15**2), rel=1e-4)


def test_ipopt_finds_the_same_optimum_when_the_first_solver_gives_up(monkeypatch):
    case = example("supplier-consumer", {"time.duration": "1 d"})
    own = heatloop.plan(case).summary
    monkeypatch.setattr(InteriorPoint, "solve", refuse)
    assert heatloop.plan(case).summary.cost_corrected == pytest.approx(own.cost_corrected, rel=1e-3)


def test_a_demand_that_cannot_be_met_finishes_and_says_which_limit_gave_way():
    store_case()
    changes = "--set", "disturbances.load=1.25 MW", "--set", "limits.E.tolerance=1 kWh"
    summary = cli_json("run", "case.toml", *changes)
    (violation,) = summary["violations"]
    assert (violation["signal"], violation["limit"], violation["first"], violation["worst_at"]) == (
        "E",
        "min",
        pytest.approx(HOUR / 250),  # It falls by 250 kWh an hour.
        4 * HOUR,
    )
    assert violation["worst"] == pytest.approx(3.6e9, rel=1e-4)
    assert (summary["solver_failures"], summary["violation_hours"]) == (0, {"E": pytest.approx(4 - 1 / 250)})
    assert "E was below its minimum" in cli("run", "case.toml", *changes).stdout


def test_after_failed_solves_the_last_plan_takes_over_and_then_the_start_value(monkeypatch):
    def fail_from_now_on(_, share):
        if share > 0:
            monkeypatch.setattr(InteriorPoint, "solve", refuse)
            monkeypatch.setattr(Ipopt, "solve", refuse)

    case = store_case(
        {"time.duration": "6 h", "controls.buy.start": "450 kW", "controllers.nmpc.method": "collocation"}
    )
    result = heatloop.run(case, progress=fail_from_now_on)
    assert hourly(result, "buy") == pytest.approx([1e6, 0, 6e5, 0, 4.5e5, 4.5e5], abs=100)
    assert result.summary.solver_failures == 5


@pytest.mark.parametrize("setting", ["max_iterations=1", "time_limit=1 s"])
def test_a_solver_that_is_cut_short_is_never_applied(monkeypatch, setting):
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)  # Each look at the clock takes a second.
    more = "--set", f"controllers.nmpc.{setting}"
    summary = cli_json("run", "supplier-consumer", "--set", "time.duration=3 h", *more, status=1)
    assert (summary["solver_failures"], summary["energy_MWh"]["Q_peak"], summary["energy_MWh"]["Q_dump"]) == (3, 0, 0)


def test_a_plan_that_is_not_found_is_a_failure():
    error = cli_json("plan", "heat-pump", "--set", "controllers.nmpc.max_iterations=1", status=1)["error"]
    assert "no plan was found" in error


@pytest.mark.parametrize("study", [heatloop.run, heatloop.plan])
def test_a_charge_on_the_peak_matches_a_linear_program(study):
    prices, total = np.array([10, 50, 20, 80]), np.tril(np.ones((4, 4)))
    rows = np.block([[total, np.zeros((4, 1))], [-total, np.zeros((4, 1))], [np.eye(4), -np.ones((4, 1))]])
    room = np.concatenate([1 + total @ np.full(4, 0.4), -total @ np.full(4, 0.4), np.zeros(4)])
    best = linprog([*prices, 60], rows, room, bounds=(0, 1))
    assert study(store_case({"costs.buy.peak": "60 EUR/MW"})).summary.cost == pytest.approx(best.fun, abs=0.02)


def test_a_start_value_outside_the_bounds_does_not_move_the_optimum():
    plain, odd = (heatloop.plan(store_case({"controls.buy.start": start})).summary.cost for start in (0, "1e4 MW"))
    assert odd == pytest.approx(plain, abs=0.01)
