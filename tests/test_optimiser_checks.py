"""The optimiser checks itself, takes a surer way where a check fails, and says what it could not do."""

import re
from pathlib import Path

import numpy as np
import pytest

import heatloop
from heatloop.controllers.choice import strategy_for
from heatloop.prediction.survey import survey
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.results.result import record_of
from heatloop.studies.execution import set_up
from support import HOUR, cli_json, example, refusal, store_case, write_case, write_series


def case_of(model, text, changes=None):
    Path("M.mo").write_text(f"model M {model} end M;")
    return write_case(f'model = {{ name = "M", sources = ["M.mo"] }}\n{text}', changes)


def statuses(result):
    return record_of(result).steps["status"].tolist()


def said(result):
    return " ".join(result.summary.notices)


@pytest.mark.parametrize("method", ["collocation", "shooting"])
@pytest.mark.parametrize(("end", "cost"), [("0.5 MWh", 22 + 0.4 * 20 + 0.1 * 50), ("start", 22)])
def test_a_plan_ends_where_it_is_asked_to(method, end, cost):
    result = heatloop.plan(store_case({"controllers.nmpc.end.E": end, "controllers.nmpc.method": method}))
    assert result.summary.cost == pytest.approx(cost, rel=1e-3)
    assert "gives way" not in said(result)


def test_a_cyclic_store_ends_at_its_own_start():
    changes = {"controllers.nmpc.end.E": "start", "model.parameters.E_start": "0.3 MWh"}
    assert heatloop.plan(store_case(changes)).signals["E"][-1] == pytest.approx(0.3 * 3.6e9)


@pytest.mark.parametrize("method", ["collocation", "shooting"])
def test_an_end_that_cannot_be_reached_gives_way_before_a_limit_does_and_is_told(method):
    result = heatloop.plan(store_case({"controllers.nmpc.end.E": "2 MWh", "controllers.nmpc.method": method}))
    assert result.signals["E"][-1] == pytest.approx(3.6e9, rel=1e-3)
    assert "the end of E gives way" in said(result)


@pytest.mark.parametrize("method", ["collocation", "shooting"])
def test_a_limit_holds_however_dear_that_is(method):
    """Only a ten-thousandth of the heater's power reaches the room, so the limit's price is far above the heat's."""
    result = heatloop.plan(
        case_of(
            """input Real Q(unit="W"); output Real T(unit="K", start=293, fixed=true);
            equation 1e9*der(T) = 1e-4*Q - 2e4;""",
            """time = { duration = "6 h", step = "1 h" }
            controls.Q = { min = "0 W", max = "1 GW" }
            limits.T = { min = "293 K", tolerance = "0.01 K" }
            costs.Q.price = "50 EUR/MWh"
            controllers.nmpc.type = "nmpc\"""",
            {"controllers.nmpc.method": method},
        )
    )
    assert (result.summary.violations, result.summary.cost) == ([], pytest.approx(6 * 200 * 50, rel=2e-3))


def test_a_start_value_is_no_paid_peak():
    costs = [
        heatloop.run(store_case({"costs.buy.peak": "60 EUR/MW", "controls.buy.start": start})).summary.cost
        for start in ("0 MW", "1 MW")
    ]
    assert costs[0] == pytest.approx(costs[1])


def test_nmpc_raises_a_peak_that_pays_only_over_the_whole_run():
    """Buying at night for the day saves 20 EUR a cycle, and twelve cycles pay for the 120 EUR that one does not."""
    changes = {"time.duration": "24 h", "controllers.nmpc.horizon": "2 h", "costs.buy.peak": "300 EUR/MW"}
    summary = heatloop.run(store_case(changes, prices=[10, 60] * 14)).summary
    assert summary.cost == pytest.approx(12 * 8 + 0.8 * 300, rel=1e-3)


def test_persistence_sees_nothing_of_a_row_that_is_not_over():
    decided = []
    for later in (100, 900):
        write_series("loads.csv", load=[300, later, 100, 100])
        load = {"file": "loads.csv", "column": "load", "unit": "kW"}
        changes = {"disturbances.load": load, "time.step": "15 min", "controllers.nmpc.forecast": "persistence"}
        outlook = strategy_for(set_up(store_case(changes)), "nmpc").outlook
        decided.append(
            [outlook.forecaster.forecast(q * 900.0, outlook.horizon(q * 900.0)).paths["load"][0, 0] for q in range(9)]
        )
    assert decided[0][:8] == decided[1][:8] == [3e5] * 8
    assert (decided[0][8], decided[1][8]) == (1e5, 9e5)


def test_twenty_quick_cells_are_a_slow_pipe():
    def fast(cells):
        case = case_of(
            f"""input Real Q(unit="W"); Real T[{cells}](each unit="K", each start=300, each fixed=true);
            equation 500*der(T) = cat(1, {{300 + Q/1e5}}, T[1:end - 1]) - T;""",
            'time = { duration = "2 h", step = "1 h" }\ncontrols.Q = { min = 0, max = "1 MW" }',
        )
        setup = set_up(case)
        return survey(SymbolicDynamics(setup.model), setup.problem, HOUR).fast

    assert fast(2).all() and not fast(20)[4:].any()


DRAINING = """input Real u; output Real h(start=1e-4, fixed=true); equation der(h) = u - 0.1*sqrt(h);"""
TRACKING = """time = { duration = "60 s", step = "10 s" }
    controls.u = { min = 0.01, max = 1 }
    costs.h = { quadratic = "1 EUR/s", setpoint = 14 }
    controllers.nmpc = { type = "nmpc", horizon = "60 s" }"""


def test_a_state_that_is_fast_only_at_first_is_found_out():
    """From empty the tank looks fast. The best is full flow until it is at its setpoint, after more than 10 s."""
    result = heatloop.run(case_of(DRAINING, TRACKING))
    assert "by shooting" in statuses(result)[0]
    assert result.signals["u"][0] == pytest.approx(1) and result.signals["h"][-1] == pytest.approx(14, abs=0.05)


def test_collocation_that_is_insisted_on_says_that_it_is_in_doubt():
    result = heatloop.plan(case_of(DRAINING, TRACKING, {"controllers.nmpc.method": "collocation"}))
    assert "the optimum is in doubt (the full model has another cost)" in said(result)
    assert not record_of(result).about["is_bound"]


def test_tie_breakers_are_shrunk_where_they_cost_too_much():
    """A dear unit that is never used makes them large. Without them the store is filled in the cheap hours."""
    changes = {"costs.Q_boiler.price": "1e6 EUR/MWh", "time.duration": "1 d"}
    costs = [
        heatloop.plan(example("heat-pump", changes | {"controllers.nmpc.method": method})).summary.cost_corrected
        for method in ("collocation", "shooting")
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1.5e-3)


def test_a_second_opinion_finds_tie_breakers_so_heavy_that_shrinking_them_shows_nothing(monkeypatch):
    case = example("heat-pump", {"time.duration": "1 d"})
    best = heatloop.plan(case).summary.cost_corrected
    monkeypatch.setattr("heatloop.optimiser.collocation.tie_breakers.NONLINEAR_START_VALUE_WEIGHT", 1e9)
    monkeypatch.setattr("heatloop.optimiser.starts._MOST_TO_COLLOCATE", 0)
    result = heatloop.plan(case)
    assert "by shooting" in statuses(result)[0]
    assert result.summary.cost_corrected == pytest.approx(best, rel=1e-3)


def test_a_kink_that_rewards_both_of_its_sides_at_once_is_not_cheated():
    """At a negative price, charging and discharging together would burn energy that the plant cannot burn."""
    write_series("prices.csv", price=[-50, -50])
    result = heatloop.plan(
        case_of(
            'input Real Q(unit="W"); output Real E(unit="J", start=0); equation der(E) = Q - abs(Q)/2;',
            """time = { duration = "2 h", step = "1 h" }
            controls.Q = { min = "-3 MW", max = "3 MW" }
            limits.E = { min = "0 MWh", max = "1 MWh" }
            costs.Q.price = { file = "prices.csv", column = "price", unit = "EUR/MWh" }""",
        )
    )
    assert (result.summary.cost, result.summary.violations) == (pytest.approx(-100, rel=1e-3), [])


def test_a_kink_across_two_controls_is_followed():
    """All of the 1 MW of solar power goes to the heat pump, and the rest of the 4 MW comes from the boiler's gas."""
    result = heatloop.plan(
        case_of(
            """input Real a(unit="W"), b(unit="W"), gas(unit="W");
            output Real bought(unit="W") = max(a + b - 1e6, 0), heat(unit="W") = a + 3*b + gas;""",
            """time = { duration = "2 h", step = "1 h" }
            controls.a = { min = 0, max = "2 MW", start = "1 MW" }
            controls.b = { min = 0, max = "2 MW" }
            controls.gas.min = 0
            limits.heat.min = "4 MW"
            costs = { bought.price = "200 EUR/MWh", gas.price = "50 EUR/MWh" }""",
        )
    )
    assert result.summary.cost == pytest.approx(100, rel=1e-4)


def test_a_plan_says_whether_its_optimum_is_global():
    assert "the plan is the global optimum" in said(heatloop.plan(store_case()))
    result = heatloop.plan(
        case_of(
            "input Real u; output Real y = (u - 1)^2*(u - 8)^2/100 - u/10;",
            """time = { duration = "1 s", step = "1 s" }
            controls.u = { min = 0, max = 10 }
            costs = { y.price = "1 EUR/s" }""",
        )
    )
    assert result.signals["u"][0] == pytest.approx(8.1, abs=0.05)
    assert "the best of 3 starts" in said(result)


def test_the_plan_of_an_unstable_plant_is_not_shown_as_the_bound():
    case = case_of(
        "input Real u; output Real x(start=0.1, fixed=true); equation der(x) = 2*sin(x) + u;",
        """time = { duration = "20 s", step = "0.25 s" }
        controls.u = { min = -1, max = 1 }
        costs = { x.quadratic = "1 EUR/s", u.quadratic = "1 EUR/s" }
        controllers.nmpc = { type = "nmpc", horizon = "3 s" }""",
    )
    closed, planned = heatloop.compare(case, output="out")
    assert closed.summary.cost == pytest.approx((2 + 5**0.5) * 0.1**2, rel=0.05)  # Riccati's equation.
    assert "The replay departs from the plan" in said(planned)
    assert "Above perfect foresight" not in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (
            "output Real x(start=1, fixed=true); equation der(x) = -1 - sqrt(x) + u/10;",
            "der(x) is not a number, because of sqrt(x)",
        ),
        ("output Real x = log(u - 2);", "x is not a number, because of log("),
    ],
)
def test_a_model_that_cannot_be_simulated_is_named_with_its_expression(model, message):
    case = case_of(
        f"input Real u; {model}",
        'time = { duration = "4 s", step = "1 s" }\ncontrols.u = { min = 0, max = 1 }\ncosts.x.price = "1 EUR/s"',
    )
    setup = set_up(case)
    with pytest.raises(heatloop.HeatLoopError, match=re.escape(message)):
        heatloop.plan(case, plant=Idle(setup.problem.outputs))


class Idle:
    """A plant that gives numbers where the model has none."""

    def __init__(self, outputs):
        self.start = self.apply = self.advance = lambda *_: dict.fromkeys(outputs, 1.0)


def test_a_cost_without_a_floor_names_the_control():
    store_case({}, prices=[-5] * 8)
    Path("Store.mo").write_text(Path("Store.mo").read_text().replace(", max=1e6", ""))
    error = cli_json("plan", "case.toml", "--set", "limits.E.max=inf J", status=1)["error"]
    assert "the cost falls without end as buy grows" in error


def test_a_problem_too_large_for_memory_is_refused_before_it_is_built():
    message = refusal("plan", "industry-cluster", "--set", "time.step=2.4 s", "--set", "time.record=2.4 s")
    assert "36,000 intervals would need about" in message


@pytest.mark.parametrize("name", ["heat-pump", "two-plant-no-tank", "chp-storage", "tutorial"])
def test_collocation_and_shooting_agree_on_a_day_of_an_example(name):
    case = example(name, {"time.duration": "1 d"})
    first = next(iter(set_up(case).settings.controllers))
    costs = [
        heatloop.plan(case.with_values({f"controllers.{first}.method": method})).summary.cost_corrected
        for method in ("collocation", "shooting")
    ]
    assert costs[0] == pytest.approx(costs[1], rel=3e-3)


def test_shooting_gives_the_same_first_decision_on_a_tree_that_branches_twice():
    changes = {"time.start": "5 h", "time.duration": "1 h", "controllers.direct.robust_horizon": 2}
    decisions = [
        heatloop.run(example("chp-storage", changes | {"controllers.direct.method": method})).signals["Q"][0]
        for method in ("collocation", "shooting")
    ]
    assert decisions[0] == pytest.approx(decisions[1], rel=0.02)


def test_ramps_keep_their_rate_under_shooting():
    changes = {"controls.buy.linear": True, "controls.buy.rate": "0.3 MW/h"}
    costs = []
    for method in ("collocation", "shooting"):
        result = heatloop.plan(store_case(changes | {"controllers.nmpc.method": method}))
        assert np.abs(np.diff(result.signals["buy"])).max() <= 0.3e6 / 15 * 1.001
        costs.append(result.summary.cost)
    assert costs[1] == pytest.approx(costs[0], rel=0.02)


def test_a_model_with_too_many_states_is_refused_by_the_parameter_that_sizes_it(monkeypatch):
    monkeypatch.setattr("heatloop.controllers.predictive.estimator._MOST_STATES", 10)
    message = refusal("run", "industry-cluster", "--set", "model.parameters.n_cells=5")
    assert "the model has 15 states" in message and "Lower n_cells in [model]" in message
