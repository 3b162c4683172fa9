"""The studies of Knudsen, Mdoe and Zotică."""

from unittest import mock

import numpy as np
from scipy.optimize import brentq

import heatloop
from heatloop.optimiser import starts
from heatloop.optimiser.collocation.transcription import Transcription
from heatloop.optimiser.situation import Situation
from heatloop.optimiser.solvers.program import Instance, Iterate
from heatloop.results.summary import totals
from published.markdown import table

HOUR, ZERO = 3600.0, 273.15


def knudsen() -> str:
    rows = []
    for name, label, published in (("", "With the tank", "895, 98.4 %"), ("-no-tank", "Without", "13,255, 76.9 %")):
        for study in (heatloop.plan, heatloop.run):
            result = study(f"industry-cluster{name}")
            energy, signals = totals(result.summary.energy_MWh), result.signals
            off = max(np.abs(signals[f"Q_delivered[{j}]"] / signals[f"Q_demand[{j}]"] - 1).max() for j in (1, 2))
            ours = f"{1000 * energy['Q_peak']:,.0f}, {100 * (1 - energy['Q_peak'] / energy['Q_demand']):.1f} %"
            hottest = f"{signals['T_tank'].max():.2f} K" if "T_tank" in signals else ""
            seconds = f"{result.summary.seconds_per_step:.2g} s"
            rows.append(
                [f"{label}, {result.summary.controller}", published, ours, f"{100 * off:.2f} %", hottest, seconds]
            )
    heads = ["", "Published peak heat (kWh), surplus share", "Ours", "Delivery off by", "Hottest tank", "A solve"]
    return f"""## The industry cluster (Knudsen et al. 2019)

{table(heads, rows)}

The paper's solves take 10 s to 2 min. **The inputs differ.** Its profiles are not published, so the day here is
constructed from what it says of them in words. The sinks' loops store no heat, and each source's loop has 102 m of
supply and of return pipe. Without the tank, that water is one mixed volume, and controls change every 2.5 minutes."""


def _threshold(balance: str) -> float:
    """The tank's temperature at which, at full flows, nothing is left of a balance."""
    flows = {"Q_supply": "2500 kW", "Q_demand": "3500 kW", "Q_solar": 0, "q_supplier": "50 L/s", "q_consumer": "50 L/s"}
    changes = {"disturbances": flows, "controls": {}, "controllers": {}, "time.duration": "1 h"}
    case = heatloop.load_case("two-plant").with_values(changes)

    def left(celsius: float) -> float:
        parameters = {"model.parameters": {"V_tank": "1e9 m3", "T_start": f"{celsius} degC"}}
        return heatloop.run(case.with_values(parameters)).signals[balance][-1]

    return brentq(left, 55, 70, xtol=1e-3)


def worst_of_random_starts(name: str, count: int) -> float:
    """How far a plan's cost gets from the usual one, as a share of it, when the solver starts anywhere."""
    case = heatloop.load_case(name).with_values(
        {"time.step": "2 h", "time.record": "1 h", "controllers.nmpc.method": "collocation"}
    )
    best = heatloop.plan(case).summary.cost_corrected
    random, plain = np.random.default_rng(0), Transcription.cold_start

    def anywhere(self: Transcription, situation: Situation, instance: Instance) -> Iterate:
        """Every flow anywhere in its bounds, and every temperature anywhere from 20 to 100 degC."""
        variables = plain(self, situation, instance).variables
        is_control, is_temperature = np.isfinite(instance.upper), variables > 25
        variables[is_control] = random.uniform(instance.lower[is_control], instance.upper[is_control])
        variables[is_temperature] = random.uniform(20 + ZERO, 100 + ZERO, is_temperature.sum()) / 10
        return Iterate(variables)

    with mock.patch.object(Transcription, "cold_start", anywhere), mock.patch.object(starts, "_MOST_TO_COLLOCATE", 0):
        return max(abs(heatloop.plan(case).summary.cost_corrected / best - 1) for _ in range(count))


def mdoe() -> str:
    direct, stored, solar = (heatloop.run(f"two-plant{name}") for name in ("-no-tank", "", "-solar"))
    energy, flow = direct.summary.energy_MWh, direct.to_dataframe()["q_consumer"] * 1000
    short = stored.time[(stored.signals["T_tank"] < 60.06 + ZERO) & (stored.time > 12 * HOUR)][0] / HOUR - 12
    robust = [heatloop.run("two-plant-robust", controller=name) for name in ("nominal", "multistage")]
    hottest = ", ".join(f"{result.signals['T_tank'].max() - ZERO:.2f}" for result in robust)
    worst = max(worst_of_random_starts(name, 50) for name in ("two-plant", "two-plant-no-tank"))
    rows = [
        ["No tank: dumped, bought (MWh)", "12, 12", f"{energy['Q_dump']:.2f}, {energy['Q_peak']:.2f}"],
        ["No tank: the consumer's flow (L/s)", "4.78, 8.12", f"{flow[6 * HOUR]:.3f}, {flow[18 * HOUR]:.3f}"],
        ["The tank takes all 2500 kW below (°C)", "66.39 (recomputed)", f"{_threshold('Q_dump'):.2f}"],
        ["It gives all 3500 kW above (°C)", "60.06 (recomputed)", f"{_threshold('Q_peak'):.2f}"],
        ["It falls short after the step (h)", "6", f"{short:.1f}"],
        [
            "With solar heat it is fullest at (h)",
            "About 17",
            f"{solar.time[solar.signals['T_tank'].argmax()] / HOUR:.1f}",
        ],
        ["Hottest tank against 66.7 °C: nominal, multistage", "Above, below", hottest],
        ["Plans from 50 random starts, with and without the tank, differ by", "", f"{100 * worst:.2f} % at most"],
    ]
    return f"""## Two plants (Mdoe 2019)

{table(["", "Published", "Ours"], rows)}

**The inputs differ.** The thesis gives no initial state, and its solar and demand profiles are lost. The tank starts
at 55 °C here, or 60 °C with uncertain temperatures, and the profiles are generated. So the two times are not
independent checks."""


def zotica() -> str:
    published = {
        "split-range": "1290, 1000, 1022, 1000",
        "three-pi": "1444, 1539, 1359, 1897",
        "mpc": "1281, 1000, 1027, 1000",
    }
    rows = [["Recomputed", "6, 25", "3,000", "0 to 5,000", "", "1000, 1000, 1000, 750"]]
    for name, theirs in published.items():
        result = heatloop.run("supply-network", controller=name)
        hours, volume, moves = result.time / HOUR, result.signals["V"], result.summary.total_variation
        ours = ", ".join(f"{moves[flow] * HOUR:.0f}" for flow in ("q_direct", "q_dump", "q_discharge", "q_boiler"))
        times = f"{hours[volume > 4989][0]:.2f}, {hours[volume < 11][0]:.2f}"
        dumped = result.signals["q_dump"][:-1] @ np.diff(result.time)
        rows.append([name, times, f"{dumped:,.0f}", f"{abs(volume.min()):.0f} to {volume.max():,.0f}", theirs, ours])
    heads = ["", "Full, empty (h)", "Dumped (m³)", "Store (m³)", "Published total variation", "Ours"]
    return f"""## The supply network (Zotică et al. 2021)

{table(heads, rows)}

Total variation is in m³/h, for direct supply, dump, discharge and boiler. Full and empty are to within 11 m³.
**The inputs differ.** The four steps that the paper describes give about 250 less for direct supply and for the
boiler than its table has, which suggests a fifth. The charging logic here is two proportional loops."""
