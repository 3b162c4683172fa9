"""The network of Zotică et al., with its hours and its store a tenth as large."""

import numpy as np
import pytest

import heatloop
from heatloop.results.result import record_of
from support import example

HOUR = 360.0
pytestmark = pytest.mark.xdist_group("network")  # One worker makes the runs, for all of these tests.
FLOWS = ("q_direct", "q_dump", "q_discharge", "q_boiler")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    (folder / "steps.csv").write_text(
        "time,supply_m3_per_h,demand_m3_per_h\n"
        + "".join(
            f"{h * HOUR},{s},{d}\n"
            for h, s, d in [
                (0, 500, 500),
                (1, 1000, 500),
                (12, 1000, 1000),
                (15, 500, 1000),
                (30, 500, 750),
                (40, 500, 750),
            ]
        )
    )
    changes = {f"disturbances.{name}.file": str(folder / "steps.csv") for name in ("q_supply", "q_demand")}
    changes |= {
        "time.duration": "3.6 h",
        "time.step": "12 s",
        "time.record": "12 s",
        "controllers.mpc.horizon": "1 min",
    }
    changes |= {"model.parameters.V_start": "250 m3", "limits.V.max": "500 m3"}
    changes |= {f"controllers.{loop}.setpoint": "490 m3" for loop in ("split-range.loops.1", "three-pi.loops.3")}
    case = example("supply-network", changes)
    return {
        name: heatloop.run(case, controller=name, output=folder / name) for name in ("mpc", "split-range", "three-pi")
    }


@pytest.mark.parametrize("name", ["mpc", "split-range", "three-pi"])
def test_every_controller_gives_the_recomputed_timeline(runs, name):
    result = runs[name]
    hours, volume = result.time / HOUR, result.signals["V"]
    flows = np.array([result.signals[flow] for flow in FLOWS]) * 3600
    expected = {
        3: (500, 0, 0, 0),
        9: (500, 500, 0, 0),
        14: (1000, 0, 0, 0),
        20: (500, 0, 500, 0),
        28: (500, 0, 0, 500),
        33: (500, 0, 0, 250),
    }
    for hour, wanted in expected.items():
        assert flows[:, np.searchsorted(hours, hour)] == pytest.approx(wanted, abs=2)
    assert (hours[volume > 490][0], hours[volume < 10][0]) == pytest.approx((5.8, 24.8), abs=0.15)
    assert flows[1, :-1] @ np.diff(hours) == pytest.approx(3000, rel=0.02)
    assert -0.01 < volume.min() < volume.max() < 500.01


def test_the_mpc_s_steep_squares_need_neither_ipopt_nor_shooting_in_more_than_a_few_steps(runs):
    statuses = record_of(runs["mpc"]).steps["status"]
    assert np.mean(statuses == "ok") > 0.95


def test_three_controllers_move_more_than_split_range_or_mpc(runs):
    moves = {name: sum(result.summary.total_variation.values()) * 3600 for name, result in runs.items()}
    assert moves["three-pi"] > max(moves["split-range"], moves["mpc"])
    assert min(moves.values()) > 0.99 * (1000 + 1000 + 1000 + 750)  # What the steps themselves need.


@pytest.mark.parametrize("name", ["mpc", "split-range", "three-pi"])
def test_the_mass_balance_closes(runs, name):
    signals, time = runs[name].signals, runs[name].time
    net = signals["q_supply"] + signals["q_boiler"] - signals["q_dump"] - signals["q_demand"]
    in_network = 1.5 * (signals["p"][-1] / 5e5 - 1)
    assert signals["V"][-1] - 250 + in_network == pytest.approx(net[:-1] @ np.diff(time), abs=1e-3)


def test_a_plan_that_fills_the_store_holds_the_pressure_and_dumps_evenly():
    """500 m3/h are left over for seven hours, and there is room for 2500 m3. Spreading the rest costs least."""
    result = heatloop.plan(example("supply-network", {"time.duration": "8 h"}))
    assert result.signals["p"] == pytest.approx(5e5, abs=500)
    assert result.signals["q_dump"][:-1] * 3600 == pytest.approx(1000 / 8, rel=0.02)


def test_shooting_that_cannot_resolve_steep_squares_says_so():
    result = heatloop.plan(
        example(
            "supply-network",
            {
                "time.duration": "14 h",
                "time.step": "5 min",
                "time.record": "5 min",
                "controllers.mpc.method": "shooting",
            },
        )
    )
    is_right = np.abs(result.signals["p"] - 5e5).max() < 500
    assert is_right or any("in doubt" in notice for notice in result.summary.notices)
