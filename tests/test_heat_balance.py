"""Who supplies the heat, as the report infers it. Each record is built from a balance that is known."""

import numpy as np
import plotly.graph_objects as go
import pytest

import heatloop
from heatloop.reports.balance_inference import balance_of
from heatloop.reports.heat_chart import main_figure
from heatloop.results.result import record_of
from records import integral, record, signal
from support import example

MW = 1e6
A, B, C, D = MW * np.random.default_rng(1).uniform(0.2, 1.0, size=(4, 120))


def roles(balance):
    return [{flow.name: round(flow.factor, 3) for flow in flows} for flows in vars(balance).values() if is_flows(flows)]


def is_flows(value):
    return isinstance(value, list) and value and hasattr(value[0], "watts")


def tank(watts, capacity=4e9):
    return signal(330 + integral(watts) / capacity, "output", unit="K")


def test_fuel_electricity_an_offer_and_a_total_are_not_stacked_beside_the_heat_that_they_stand_for():
    signals = {
        "fuel": signal(A / 0.92, "output"),
        "meter": signal(B / 0.99, "output"),
        "total": signal(A + B + C, "output"),
        "offer": signal(C, "disturbance"),
        "a": signal(A, "control"),
        "b": signal(B, "control"),
        "taken": signal(C, "control"),
        "cooler": signal(C / 4 * (D < 0.5 * MW), "control"),
        "town": signal(3 * D, "disturbance"),
        "E": signal(integral(A + B + C - C / 4 * (D < 0.5 * MW) - 3 * D), "output", unit="J"),
    }
    balance = balance_of(record(signals, {"fuel": 70, "meter": 90}))
    assert roles(balance) == [{"a": 1, "b": 1, "taken": 1}, {"town": 1}, {"cooler": 1}]
    assert balance.mismatch < 1e-9


@pytest.mark.parametrize("factor", [0.6, 0.95, 0.99, 3.2])
def test_where_only_the_fuel_is_recorded_its_heat_is_found_with_the_tank_s_capacity(factor):
    signals = {"P": signal(A / factor, "control"), "Q": signal(B, "disturbance"), "T": tank(A - B)}
    balance = balance_of(record(signals, {"P": 50}))
    assert roles(balance) == [{"P": factor}, {"Q": 1}]
    assert balance.supplies[0].watts == pytest.approx(A, rel=1e-6)
    assert balance.charging == pytest.approx(A - B, abs=10)


def test_a_heat_pump_s_electricity_is_not_stacked_where_its_cop_varies():
    signals = {"P": signal(A / (2 + 2 * C / MW), "control"), "Q": signal(B, "disturbance"), "T": tank(A - B)}
    assert balance_of(record(signals, {"P": 50})) is None


def test_a_supply_that_is_not_recorded_leaves_the_chart_out():
    store = signal(integral(A + C / 3 - B), "output", unit="J")
    assert balance_of(record({"a": signal(A, "control"), "b": signal(B, "disturbance"), "E": store})) is None


def test_a_loss_that_is_not_recorded_is_shown_as_unaccounted_and_not_blamed_on_a_pump():
    signals = {"a": signal(A, "control"), "b": signal(B, "disturbance"), "pump": signal(C / 20, "output")}
    balance = balance_of(record(signals | {"E": signal(integral(A - B - 30e3), "output", unit="J")}))
    assert roles(balance) == [{"a": 1}, {"b": 1}]
    assert balance.unaccounted == pytest.approx(30e3)


def test_a_steady_loss_is_not_taken_from_a_unit_that_runs_all_the_time():
    signals = {"a": signal(A, "control"), "base": signal(np.full(120, MW), "control")}
    signals |= {"b": signal(3 * B, "disturbance"), "E": signal(integral(A + MW - 3 * B - 30e3), "output", unit="J")}
    signals["meter"] = signal(np.full(120, MW / 3), "output")
    assert roles(balance_of(record(signals, {"meter": 90}))) == [{"a": 1, "base": 1}, {"b": 1}]


def test_a_meter_s_balance_of_electricity_is_not_taken_for_one_of_heat():
    signals = {"grid": signal(A + B, "output"), "boiler": signal(A, "control"), "load": signal(B, "disturbance")}
    assert balance_of(record(signals | {"T": tank(C - D)}, {"grid": 80})) is None
    heated = signals | {"town": signal(D, "disturbance"), "T": tank(A - D)}
    assert roles(balance_of(record(heated, {"grid": 80}))) == [{"boiler": 1}, {"town": 1}]


def test_a_meter_that_counts_the_heat_delivered_is_no_store():
    signals = {"P": signal((B + (A - B) / 50) / 0.9, "control"), "Q": signal(B, "disturbance"), "T": tank((A - B) / 50)}
    balance = balance_of(record(signals | {"meter": signal(integral(B), "output", unit="J")}, {"P": 50}))
    assert (roles(balance), balance.stores) == ([{"P": 0.9}, {"Q": 1}], ["T"])


def test_a_battery_is_no_store_of_heat():
    signals = {"a": signal(A, "control"), "b": signal(B, "disturbance")}
    assert balance_of(record(signals | {"E": signal(integral(A - B), "output", "Battery", "J")})) is None
    assert not balance_of(record(signals | {"E": signal(integral(A - B), "output", unit="J")})).is_heat


def test_without_a_store_only_the_descriptions_tell_a_demand_from_a_surplus():
    def signals(description):
        given = {"x": signal(A, "disturbance"), "y": signal(B, "disturbance", description)}
        return given | {"u": signal(np.maximum(B - A, 0), "control"), "v": signal(np.maximum(A - B, 0), "control")}

    assert balance_of(record(signals(""))) is None
    assert roles(balance_of(record(signals("Heat demand")))) == [{"x": 1, "u": 1}, {"y": 1}, {"v": 1}]


def test_steady_signals_do_not_determine_an_efficiency():
    steady = np.full(120, MW)
    signals = {"P": signal(steady, "control"), "Q": signal(0.8 * steady, "disturbance"), "T": tank(0.1 * steady)}
    assert balance_of(record(signals, {"P": 50})) is None


@pytest.mark.parametrize(("waste", "drawn"), [(0.6, True), (0.3, False), (0.5, True)])
def test_steady_flows_are_all_counted_and_equal_ones_leave_the_chart_out(waste, drawn):
    signals = {"a": signal(A, "control"), "b": signal(B, "disturbance")}
    signals |= {name: signal(np.full(120, size * MW), "disturbance") for name, size in (("in", waste), ("out", 0.3))}
    balance = balance_of(record(signals | {"E": signal(integral(A - B + (waste - 0.3) * MW), "output", unit="J")}))
    assert (balance and roles(balance)) == ([{"a": 1, "in": 1}, {"b": 1, "out": 1}] if drawn else None)


def test_the_heat_of_a_chp_comes_from_its_fuel_and_not_from_the_electricity_that_it_sells():
    signals = {"P": signal(A / 2.4, "output", "Electricity"), "wood": signal(A / 0.6, "output", "Fuel")}
    signals |= {"b": signal(B, "disturbance"), "E": signal(integral(A - B), "output", unit="J")}
    assert roles(balance_of(record(signals, {"P": -80, "wood": 25}))) == [{"wood": 0.6}, {"b": 1}]


def test_ten_boilers_are_each_told_from_their_fuel():
    heats = MW * np.random.default_rng(2).uniform(size=(10, 120))
    signals = {f"fuel{i}": signal(heat / 0.9, "output") for i, heat in enumerate(heats)}
    signals |= {f"heat{i}": signal(heat, "control") for i, heat in enumerate(heats)}
    signals |= {"town": signal(8 * A, "disturbance"), "E": signal(integral(heats.sum(0) - 8 * A), "output", unit="J")}
    assert roles(balance_of(record(signals))) == [{f"heat{i}": 1 for i in range(10)}, {"town": 1}]


def test_a_layered_tank_is_read_from_the_mean_of_its_layers():
    shares = np.random.default_rng(3).dirichlet(np.ones(50), size=120).T
    layers = {f"T[{i}]": tank(share * (A - B), 1e8) for i, share in enumerate(shares, start=1)}
    balance = balance_of(record({"a": signal(A, "control"), "b": signal(B, "disturbance")} | layers))
    assert (balance.stores, balance.charging) == (["T"], pytest.approx(A - B, abs=10))


def test_runs_of_different_lengths_share_one_time_axis():
    short, long = (record({"u": signal(np.ones(hours), "control")}) for hours in (48, 480))
    figure = main_figure([short, long], ["short", "long"])
    assert ([trace["x"][-1] for trace in figure["data"]], figure["layout"]["xaxis"]["range"]) == ([2, 20], [0, 20])


def test_the_dairy_s_stack_is_its_electricity_times_the_efficiency_and_adds_up_to_the_demand():
    result = heatloop.plan(example("tutorial"))
    figure = go.Figure(main_figure([record_of(result)], ["plan"]))
    stacked = [trace for trace in figure.data if trace.stackgroup]
    demand = next(trace for trace in figure.data if trace.name == "Heat drawn")
    assert stacked[0].name.replace("<br>", " ") == "Heat from electricity (× 0.95)"
    kWh = np.diff(stacked[0].x) @ stacked[0].y[:-1]
    assert kWh == pytest.approx(0.95 * 1000 * result.summary.energy_MWh["P_boiler"], rel=1e-4)
    assert np.sum([trace.y for trace in stacked], axis=0) == pytest.approx(demand.y, abs=0.1)
