"""The compiled loop against closed forms, and against the loop in Python with CVode."""

import math
from pathlib import Path

import numpy as np
import pytest

import heatloop
from heatloop import loop
from heatloop.errors import HeatLoopError
from heatloop.plant.closed_loop import ClosedLoop
from heatloop.results.result import record_of
from heatloop.studies.loading import document_of
from support import example, write_case, write_series

MODEL = """
model Room
  input Real u(unit="W", min=0, max=1e4);
  input Real load(unit="W");
  output Real T(unit="K", start=300, fixed=true);
  output Real Q(unit="W");
  Real T_wall(unit="K", start=300, fixed=true);
equation
  50*der(T_wall) = u - 400*(T_wall - T);
  2e4*der(T) = 400*(T_wall - T) - load - Q;
  %s;
end Room;
"""
CASE = """
time = { duration = "2 h", step = "12 s" }
model = { name = "Room", sources = "Room.mo" }
disturbances.load = { file = "load.csv", column = "load", unit = "W" }
controls.u = {}
limits.T = { max = "306 K" }
costs.u = { price = "100 EUR/MWh", peak = "1 EUR/kW" }
[controllers.pi]
type = "pi"
loops = [{ control = "u", measure = "T", setpoint = "305 K", gain = "500 W/K", integral_time = "1 min" }]
"""
LOSS = "Q = 100*(T - 290)"
SERIES = {"file": "load.csv", "column": "level", "unit": "K"}


@pytest.fixture
def compiled_steps(monkeypatch):
    """Every run is compiled, however short. The list gets the number of steps of each call."""
    counts, run = [], ClosedLoop.run

    def counted(*arguments):
        steps = run(*arguments)
        counts.append(len(steps.seconds))
        return steps

    monkeypatch.setattr(loop, "STEPS_WORTH_COMPILING", 0)
    monkeypatch.setattr(ClosedLoop, "run", counted)
    return counts


def room(equation=LOSS, changes=None, load_step=600):
    rows = np.random.default_rng(1).uniform(size=(2, 7200 // load_step + 2))
    write_series("load.csv", step=load_step, load=3000 * rows[0], level=303 + 4 * rows[1])
    Path("Room.mo").write_text(MODEL % equation)
    return write_case(CASE, changes)


def assert_same_in_python(case, monkeypatch):
    compiled = heatloop.run(case, output="compiled")
    monkeypatch.setattr(loop, "STEPS_WORTH_COMPILING", math.inf)
    usual = heatloop.run(case, output="usual")
    assert compiled.time == pytest.approx(usual.time)
    for name, values in usual.signals.items():
        assert compiled.signals[name] == pytest.approx(values, abs=3e-5 * max(np.ptp(values), 1)), name
    assert compiled.summary.cost == pytest.approx(usual.summary.cost, rel=1e-4)
    assert compiled.summary.violation_hours == pytest.approx(usual.summary.violation_hours, abs=2e-3)
    assert len(compiled.summary.notices) == len(usual.summary.notices)
    ours, theirs = (record_of(result) for result in (compiled, usual))
    assert ours.steps["time"] == pytest.approx(theirs.steps["time"])
    for name, signal in theirs.signals.items():
        if signal.means is not None:
            assert ours.signals[name].held == pytest.approx(signal.held, abs=3e-4 * max(np.abs(signal.held).max(), 1))


def test_a_sampled_proportional_loop_on_a_lag_follows_its_difference_equation(compiled_steps):
    Path("Lag.mo").write_text(
        "model Lag input Real u; output Real y(start=0, fixed=true); equation 7*der(y) = u - y; end Lag;"
    )
    text = """
    time = { duration = "100 s", step = "2 s" }
    model = { name = "Lag", sources = "Lag.mo" }
    controls.u = { min = 0, max = 100 }
    controllers.p = { type = "pi", loops = [{ control = "u", measure = "y", setpoint = 1, gain = 0.5 }] }
    """
    pole = math.exp(-2 / 7) - 0.5 * (1 - math.exp(-2 / 7))
    assert heatloop.run(write_case(text)).signals["y"] == pytest.approx((1 - pole ** np.arange(51)) / 3, abs=1e-7)
    assert sum(compiled_steps) == 49


@pytest.mark.parametrize(
    ("equation", "changes", "load_step"),
    [
        pytest.param(LOSS, {}, 600, id="linear"),
        pytest.param("Q = 5e-7*(T^4 - 280^4)*u/5000", {}, 600, id="nonlinear"),
        pytest.param("Q + 1e-6*Q^3 = 200*(T - 290)", {}, 600, id="algebraic loop"),
        pytest.param("Q = 1000 + 900*sin(time/5)", {}, 600, id="fast in time"),
        pytest.param("Q = noEvent(abs(T - 305))*300", {}, 600, id="kink"),
        pytest.param("Q = if T > 305.5 then 500*(T - 305.5) else 0", {}, 600, id="state events"),
        pytest.param("Q = if time > 1001 and time < 1002 then 4e4 else 0", {}, 600, id="time events in a step"),
        pytest.param("Q = if time >= 1200 then 2000 else 0", {}, 600, id="time event at a decision"),
        pytest.param(f'{LOSS}; assert(T < 305.5, "Warm", AssertionLevel.warning)', {}, 600, id="warning"),
        pytest.param(LOSS, {}, 175, id="loads between decisions"),
        pytest.param(LOSS, {"time.duration": "7195 s"}, 600, id="short last step"),
        pytest.param(LOSS, {"controls.u.rate": "5 W/s"}, 600, id="rate"),
        pytest.param(LOSS, {"controls.u.max": {"signal": "load", "scale": 2}}, 600, id="bound that follows a load"),
        pytest.param(LOSS, {"controllers.pi.loops.0.setpoint": SERIES}, 175, id="setpoint from a file"),
    ],
)
def test_it_gives_what_the_loop_in_python_gives(compiled_steps, monkeypatch, equation, changes, load_step):
    assert_same_in_python(room(equation, changes, load_step), monkeypatch)
    assert sum(compiled_steps) > 400


def test_it_gives_the_same_on_the_campus_plant(compiled_steps, monkeypatch):
    case = example("robust-month", {"time.duration": "12 h"})
    pi = document_of(case).tables["controllers"]["pi"]
    assert_same_in_python(case.with_values({"controllers": {"pi": pi}}), monkeypatch)
    assert sum(compiled_steps) == 12 * 120 - 1


def test_an_assertion_ends_the_run_where_it_would_in_python(compiled_steps, monkeypatch):
    case, messages = room(f'{LOSS}; assert(noEvent(T < 305.5), "Too warm")'), []
    for least in (0, math.inf):
        monkeypatch.setattr(loop, "STEPS_WORTH_COMPILING", least)
        with pytest.raises(HeatLoopError, match="Too warm") as error:
            heatloop.run(case, output=f"from-{least}")
        messages.append(str(error.value).partition(" is in ")[0])
        assert np.isfinite(heatloop.load_result(f"from-{least}").summary.cost)
    assert messages[0] == messages[1]
    assert sum(compiled_steps) > 3


def test_a_plant_with_an_event_in_every_step_is_soon_left_to_python(compiled_steps):
    heatloop.run(room("Q = if sin(time) > 0 then 1000 else 0"))
    assert len(compiled_steps) < 12


@pytest.mark.parametrize("changes", [{"plant.noise.T": "0.1 K"}, {"controls.u.min_on": "1 kW"}])
def test_noise_and_on_off_rules_stay_in_python(compiled_steps, changes):
    heatloop.run(room(changes=changes))
    assert not compiled_steps
