"""Write the record of the example exchanger-fit. It is generated, not measured, and the same on every run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heatloop.compiler.embedded import compile_model
from heatloop.prediction.symbolic import SymbolicDynamics

RECORD = Path(__file__).resolve().parents[1] / "examples" / "exchanger-fit" / "record.csv"
ZERO = 273.15
OUTLETS = ["hot_out_degC", "cold_out_degC"]
NOISE = 0.1
"""Kelvin. The thesis's thermometers are good to that."""


def rig_values(alpha: float, tau_hot: float, beta: float, tau_cold: float, sections: int = 2) -> dict[str, Any]:
    """ExchangerRig's parameters for those of Pálsson (1993), whose nominal flows are 0.15 kg/s."""
    return {
        "n_sections": sections,
        "UA": f"{sections * alpha * 0.15 * 4180} W/K",
        "V_hot": f"{sections * tau_hot * 0.15} L",
        "V_cold": f"{sections * tau_cold * 0.15 * alpha / beta} L",
        "meter_factor": alpha / beta,
    }


# Paper A3 of the thesis, with two sections and its case 4.
TRUTH: dict[str, Any] = rig_values(0.77, 1.94, 0.81, 1.71) | {
    "transfer": "FlowAndTemperature",
    "flow_exponent": 0.63,
    "temperature_slope": "0.0058 1/K",
}


def experiment(count: int = 600) -> pd.DataFrame:
    """A row a second, as A3 describes its test: both flows and the cold inlet switch, and the hot inlet hardly moves.

    The thesis gives the levels only in figures, so these are chosen around its nominal point.
    """
    random, seconds = np.random.default_rng(3), np.arange(count)

    def switching(low: float, high: float, every: int) -> Any:
        return random.choice([low, high], count)[seconds // every]

    columns = {
        "time_s": seconds,
        "hot_flow_L_per_s": switching(0.10, 0.22, 11),
        "cold_flow_L_per_s": switching(0.10, 0.22, 13),
        "hot_in_degC": np.round(73 + np.sin(seconds / 60), 2),
        "cold_in_degC": pd.Series(switching(20.0, 42.0, 37)).ewm(alpha=0.4).mean().round(2),
    }
    return pd.DataFrame(columns)


def simulated(table: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    """The table with the exact outlets added, from a steady start. CVODES integrates, which the fit does not use."""
    dynamics = SymbolicDynamics(compile_model("HeatLoop.Plants.ExchangerRig", parameters=values))
    signals = {
        "T_hot_in": table.hot_in_degC + ZERO,
        "T_cold_in": table.cold_in_degC + ZERO,
        "q_hot": table.hot_flow_L_per_s / 1000,
        "q_cold": table.cold_flow_L_per_s / 1000,
    }
    inputs = np.column_stack([signals[variable.name] for variable in dynamics.inputs])
    state = dynamics.simulate(0, 300, dynamics.initial(0, inputs[0]).full(), inputs[0], inputs[0])
    outlets = []
    for row in inputs:
        outlets.append(dynamics.measure(0, state, row).full().ravel() - ZERO)
        state = dynamics.simulate(0, 1, state, row, row)
    return table.assign(**dict(zip(OUTLETS, np.transpose(outlets), strict=True)))


def write_noisy(table: pd.DataFrame, seed: int, path: Path) -> None:
    """White noise on both outlets, of which one value in fifty is missing."""
    random, noisy = np.random.default_rng(seed), table.copy()
    shape = len(table), len(OUTLETS)
    noisy[OUTLETS] += np.where(random.random(shape) < 0.02, np.nan, random.normal(0, NOISE, shape))
    noisy.round(2).to_csv(path, index=False, float_format="%g", lineterminator="\n")


if __name__ == "__main__":
    write_noisy(simulated(experiment(), TRUTH), 0, RECORD)
