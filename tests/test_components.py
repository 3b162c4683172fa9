"""Each component of the library, as an FMU in plain FMPy, against a closed form."""

import math
from pathlib import Path

import fmpy
import numpy as np
import pytest
from scipy.stats import erlang

import heatloop
from support import ZERO

RHO_CP = 4.18e6


def simulated(name, stop, **parameters):
    fmu = heatloop.build(f"HeatLoop.Validation.{name}", parameters=parameters)
    return fmpy.simulate_fmu(str(fmu), stop_time=stop, output_interval=stop / 50, relative_tolerance=1e-9)


def test_a_volume_is_a_first_order_lag():
    result = simulated("Volume", 600)
    assert result["T"] - ZERO == pytest.approx(80 - 60 * np.exp(-result["time"] / 100), abs=1e-4)


@pytest.mark.parametrize("loss", [0, 2000])
def test_a_step_through_a_pipe_follows_the_erlang_distribution(loss):
    result = simulated("Pipe", 1000, UA_loss=f"{loss} W/K")
    cell_time, leak = 100 * math.pi * 0.075**2 / 6 / 0.01, 1 + loss / (6 * 0.01 * RHO_CP)
    expected = 20 + 60 * leak**-6 * erlang.cdf(result["time"], 6, scale=cell_time / leak)
    assert result["T"] - ZERO == pytest.approx(expected, abs=1e-4)


def test_pump_heater_and_dump_store_the_net_heat_and_settle_apart():
    result = simulated("HeatedLoop", 1000)
    mean, difference = (result["T_hot"] + result["T_cold"]) / 2, result["T_hot"] - result["T_cold"]
    assert mean - ZERO == pytest.approx(20 + 2e5 * result["time"] / (2 * RHO_CP), abs=1e-4)
    assert difference == pytest.approx(2e5 / (0.01 * RHO_CP) * (1 - np.exp(-result["time"] / 50)), abs=1e-4)


def effectiveness(result):
    return (90 + ZERO - result["T_hot"][-1]) / 70


def test_exchanger_effectiveness_tends_to_the_ntu_formula():
    coarse, fine = (effectiveness(simulated("CounterflowExchanger", 600, n_cells=n)) for n in (20, 40))
    decay = math.exp(-2 * (1 - 0.5))
    # The error is of first order in the cells' length, so Richardson's extrapolation removes it.
    assert 2 * fine - coarse == pytest.approx((1 - decay) / (1 - 0.5 * decay), abs=1e-3)


@pytest.mark.parametrize("cells", [1, 5])
def test_a_balanced_exchanger_of_few_cells_has_its_closed_form(cells):
    result = simulated("CounterflowExchanger", 600, n_cells=cells, q_cold="10 L/s")
    assert effectiveness(result) == pytest.approx(2 / (1 + 2 + 2 / cells), abs=1e-6)
    assert result["T_cold"][-1] - ZERO - 20 == pytest.approx(70 * effectiveness(result), abs=1e-4)


def test_a_mixed_tank_approaches_the_weighted_mean_of_what_it_touches():
    result = simulated("MixedTank", 10000)
    conductances = np.array([0.01 * RHO_CP, 0.03 * RHO_CP, 5000])
    steady = conductances @ [90, 40, 10] / conductances.sum()
    expected = steady + (70 - steady) * np.exp(-result["time"] * conductances.sum() / (100 * RHO_CP))
    assert result["T"] - ZERO == pytest.approx(expected, abs=1e-4)
    assert result["E"] == pytest.approx(100 * RHO_CP * expected, rel=1e-6)


def test_coils_keep_the_share_of_the_difference_that_their_ntu_gives():
    end = simulated("Coil", 200)[-1]
    kept = np.array([1.5**-4, math.exp(-2)])
    assert [end["T_coil"] - ZERO, end["T_steady"] - ZERO] == pytest.approx(20 + 60 * kept, abs=1e-4)
    assert end["Q_wall"] == pytest.approx(0.01 * RHO_CP * 60 * (1 - kept).sum(), rel=1e-5)


def test_source_and_sink_loops_settle_where_their_exchangers_pass_the_net_heat():
    end, rate = simulated("Loops", 20000)[-1], 0.02 * RHO_CP
    glide = 8e5 / rate
    sink_return = 333 + glide / (math.exp(1e5 / rate) - 1)
    tank = sink_return + glide / (1 - math.exp(-2e5 / rate))
    assert end["T_tank"] == pytest.approx(tank, abs=1e-3)
    assert end["T_return"] == pytest.approx(tank + glide / ((1 + 2e5 / rate / 5) ** 5 - 1) - 2e5 / rate, abs=1e-3)


def test_a_heat_pump_has_half_of_carnot_s_coefficient_and_conserves_energy():
    result = simulated("HeatPump", 7200)
    assert result["T"] - ZERO == pytest.approx(50 + 2e5 * result["time"] / (10 * RHO_CP), abs=1e-4)
    assert 3e5 / result["P"] == pytest.approx(0.5 * (result["T"] + 5) / (result["T"] + 5 - 288.15), rel=1e-4)
    assert result["P"] + result["Q_source"] == pytest.approx(3e5)


@pytest.mark.parametrize(("mean", "expected"), [("Arithmetic", 0.8), ("Underwood", 0.7746), ("Chen", 0.7746)])
def test_a_lumped_exchanger_has_the_effectiveness_of_its_mean(mean, expected):
    assert effectiveness(simulated("LumpedExchanger", 200, mean=mean)) == pytest.approx(expected, abs=2e-4)


def test_a_stratified_tank_is_charged_like_volumes_in_series():
    result = simulated("StratifiedTank", 2000)
    for name, order in (("T_top", 1), ("T_bottom", 4)):
        # Layers that are equal to within a tenth of a kelvin mix a little, as if inverted.
        assert result[name] - ZERO == pytest.approx(20 + 70 * erlang.cdf(result["time"], order, scale=250), abs=0.1)


def test_a_fouled_exchanger_at_half_flow_has_its_resistances_in_series():
    ntu = 2e5 / (2**0.7 + 0.25) / (0.01 * RHO_CP)
    assert effectiveness(simulated("FouledExchanger", 600)) == pytest.approx(ntu / (1 + ntu + ntu / 5), abs=1e-5)


def test_a_split_stream_and_a_bypass_carry_their_heat_and_lose_no_water():
    last = simulated("Splitting", 600)[-1]
    temperatures = [last[name] - ZERO for name in ("T_branch", "T_boiler", "T_outlet")]
    assert temperatures == pytest.approx([60, 70, 55], abs=1e-4)
    assert (last["m_flow"], last["Q_fuel"]) == pytest.approx((10, 4.18e5 / 0.8))


def test_branches_in_parallel_add_their_flows_and_a_three_way_valve_draws_its_share():
    last = simulated("ParallelBranches", 600)[-1]
    assert (last["T_mixed"] - ZERO, last["T_return"] - ZERO, last["m_flow"]) == pytest.approx((50, 60, 15), abs=1e-4)


def test_a_tank_s_ports_pass_water_through_the_layers_between_them_alone():
    result = simulated("MultiportTank", 2000)
    assert result["T_outlet"] - ZERO == pytest.approx(20 + 70 * erlang.cdf(result["time"], 3, scale=250), abs=0.05)
    assert result["T_bottom"] - ZERO == pytest.approx(20, abs=0.01)


TEE = """
model Tee
  import HeatLoop.Components;
  model Wrapped
    extends HeatLoop.Interfaces.TwoPort;
    Components.{0} inside({1});
  equation
    connect(inlet, inside.inlet); connect(inside.outlet, outlet);
  end Wrapped;
  Components.Source source(T=330, V_flow=0.02);
  Components.Pump pump(V_flow=0.01);
  Wrapped other;
equation
  connect(source.outlet, pump.inlet);
  connect(source.outlet, other.inlet);
end Tee;
"""


@pytest.mark.parametrize(("kind", "modifier", "doubles"), [("Pipe", "", True), ("Pump", "V_flow=0.01", False)])
def test_an_outlet_that_feeds_two_inlets_is_named_if_that_makes_water(kind, modifier, doubles, caplog):
    Path("Tee.mo").write_text(TEE.format(kind, modifier))
    heatloop.build("Tee", sources=["Tee.mo"])
    assert ("Tee.mo:15: source.outlet feeds pump.inlet, other.inlet" in caplog.text) == doubles
