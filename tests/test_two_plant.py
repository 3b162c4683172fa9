"""The two plants of Mdoe's thesis."""

import pytest

import heatloop
from published.storage import worst_of_random_starts
from support import HOUR, ZERO, example, write_case


def test_without_a_tank_12_mwh_are_dumped_and_bought_at_the_recomputed_flows():
    result = heatloop.run("two-plant-no-tank")
    energy, flow = result.summary.energy_MWh, result.to_dataframe()["q_consumer"] * 1000
    assert (energy["Q_dump"], energy["Q_peak"]) == pytest.approx((12, 12), abs=0.01)
    assert (flow[6 * HOUR], flow[18 * HOUR]) == pytest.approx((4.7786, 8.1186), abs=0.005)


@pytest.mark.parametrize(("threshold", "balance", "sign"), [(66.39, "Q_dump", 1), (60.06, "Q_peak", -1)])
def test_the_tank_s_thresholds_are_the_recomputed_ones(threshold, balance, sign):
    case = write_case("""
        time = { duration = "10 min" }
        model = { name = "HeatLoop.Plants.TwoPlant", parameters = { V_tank = "1e9 m3" } }
        disturbances = { Q_supply = "2500 kW", Q_demand = "3500 kW", Q_solar = 0 }""")
    case = case.with_values({"disturbances.q_supplier": "50 L/s", "disturbances.q_consumer": "50 L/s"})
    below, above = (
        heatloop.run(case.with_values({"model.parameters.T_start": f"{threshold + offset} degC"})).signals[balance][-1]
        for offset in (-0.02, 0.02)
    )
    assert sign * below < 0 < sign * above


@pytest.mark.parametrize("name", ["two-plant", "two-plant-no-tank"])
def test_the_optimiser_converges_from_random_starts(name):
    """`scripts/reproduce` tries 50."""
    assert worst_of_random_starts(name, 8) < 2e-3


def test_buying_starts_about_six_hours_after_the_step_and_later_with_a_larger_tank():
    def delay(volume):
        result = heatloop.run(example("two-plant", {"model.parameters.V_tank": volume}))
        short = (result.signals["T_tank"] < 60.06 + ZERO) & (result.time > 12 * HOUR)
        assert result.signals["Q_peak"][-1] > 1e5
        return result.time[short][0] / HOUR - 12

    assert delay("300 m3") < delay("1000 m3") == pytest.approx(6, abs=1)


def test_solar_heat_stays_within_its_hourly_bound_and_fills_the_tank_before_the_evening():
    result = heatloop.run("two-plant-solar")
    frame = result.to_dataframe()
    assert frame["Q_solar"][: 5 * HOUR].max() == frame["Q_solar"][18 * HOUR :].max() == 0
    assert frame["Q_solar"][12 * HOUR] == pytest.approx(690e3, rel=0.01)
    assert frame["T_tank"].idxmax() / HOUR == pytest.approx(17, abs=1)
