"""Every bundled example runs, and every plant conserves energy."""

import numpy as np
import pytest

import heatloop
from heatloop import bundled
from heatloop.results.summary import totals
from support import cli_json, example


@pytest.mark.parametrize(
    "name", [name for name, path in bundled.examples().items() if "[controllers" in path.read_text(encoding="utf-8")]
)
def test_an_example_runs_from_a_copy_under_each_of_its_controllers(name):
    case = cli_json("init", name)["case"]
    duration = "10 min" if name == "supply-network" else "3 h"
    runs = cli_json("compare", case, "--set", f"time.duration={duration}")["runs"]
    assert [(run["complete"], run["solver_failures"]) for run in runs] == [(True, 0)] * len(runs)


CELLS = {
    "exchanger.T_hot": 0.2,
    "exchanger.T_cold": 0.2,
    "supplier.T": 0.2,
    "dump.T": 0.2,
    "peak.T": 0.2,
    "consumer.T": 0.2,
}
PIPE = 102 * np.pi * 0.075**2
LOOPS = {
    f"source[{i}].{part}.T": PIPE * share
    for i in (1, 2)
    for part, share in (("plant", 0.5), ("coil", 0.2), ("dump", 0.5))
}
LUMPS = {f"{part}.T_{side}": 0.05 * 4186 / 4180 for part in ("charger", "discharger") for side in ("hot", "cold")}
LUMP = {f"exchanger.T_{side}": 0.05 * 4186 / 4180 for side in ("hot", "cold")}


@pytest.mark.parametrize(
    ("name", "gains", "losses", "volumes"),
    [
        ("supplier-consumer-no-tank", "Q_supply Q_peak", "Q_demand Q_dump", CELLS),
        ("industry-cluster", "Q_supply Q_peak", "Q_delivered Q_dump Q_loss", LOOPS),
        ("industry-cluster-no-tank", "Q_supply Q_peak", "Q_delivered Q_dump", {}),
        ("two-plant-solar", "Q_supply Q_peak Q_solar", "Q_demand Q_dump Q_loss", LUMPS),
        ("two-plant-no-tank", "Q_supply Q_peak", "Q_demand Q_dump", LUMP),
        ("branched-network", "Q_surplus Q_boiler", "Q_demand Q_loss", {}),
        ("heat-pump", "Q_heat_pump Q_boiler", "Q_demand Q_loss", {}),
    ],
)
def test_the_energy_balance_closes(name, gains, losses, volumes):
    changes = {f'limits."{inner}"': {"min": "1 K"} for inner in volumes}
    changes |= {"time.duration": "8 h", "time.record": "5 s", "controllers.nmpc.method": "collocation"}
    result = heatloop.plan(example(name, changes))
    energy = totals(result.summary.energy_MWh)
    change = {signal: values[-1] - values[0] for signal, values in result.signals.items()}
    stored = change.get("E_stored", 0.0)
    stored += sum(4.18e6 * volumes.get(signal.rstrip("[12345]"), 0) * rise for signal, rise in change.items())
    if name.startswith("two-plant"):  # The boiler and the cooler lag their balances by 5 s.
        stored += 5 * (change["Q_dump"] - change["Q_peak"])
    given, taken = (sum(energy[signal] for signal in names.split()) for names in (gains, losses))
    assert stored / 3.6e9 == pytest.approx(given - taken, abs=1e-5 * given)


def test_a_peak_charge_lowers_the_peak_and_a_carbon_price_the_emissions():
    def planned(changes):
        return heatloop.plan(example("heat-pump", changes)).summary

    base = planned({"costs.P_electric.peak": 0, "costs.CO2.price": 0})
    assert planned({"costs.P_electric.peak": "3 EUR/kW"}).peak_MW["P_electric"] < 0.7 * base.peak_MW["P_electric"]
    assert planned({"costs.P_electric.peak": 0, "costs.CO2.price": "500 EUR/t"}).co2_t < 0.9 * base.co2_t


def test_nmpc_holds_the_limits_of_the_branched_network_with_its_tanks_at_different_temperatures():
    result = heatloop.run(example("branched-network", {"time.duration": "1 d"}))
    assert (result.summary.violations, result.summary.solver_failures) == ([], 0)
    assert (result.signals["T_hot"] > result.signals["T_warm"] + 5).all()
