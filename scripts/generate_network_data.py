"""Write the data of the example supply-temperature. It is generated, not measured, and the same on every run."""

import tempfile

import numpy as np

import heatloop
from generate_example_data import bump, wander, write
from heatloop.data.series import DAY, Array

HOUR, ZERO = 3600.0, 273.15
LOGGED_DAYS, ALL_DAYS = 28, 57
"""The last day is for the forecasts at the end of the run."""
SENSOR_NOISE = 0.1


def weather_and_loads() -> None:
    """Late winter by the North Sea. Buildings feel the air of the last half day, and heat below 17 °C."""
    random, hours = np.random.default_rng(3), np.arange(ALL_DAYS * 24.0)
    weather = np.convolve(wander(random, len(hours) + 11, 0.985), np.ones(12) / 12, "valid")
    ambient = 4 + 3.5 * weather + 2 * np.cos(2 * np.pi * (hours - 15) / 24) + 0.2 * wander(random, len(hours), 0.7)
    felt = ambient.copy()
    for i in range(1, len(hours)):
        felt[i] = felt[i - 1] + (ambient[i] - felt[i - 1]) / 12
    town = 5 + 0.9 * np.maximum(17 - felt, 0)
    weekday = hours // 24 % 7 < 5

    def load(share: float, profile: Array) -> Array:
        return np.round(share * town * profile / profile.mean() * (1 + 0.04 * wander(random, len(hours), 0.8)), 2)

    morning = np.where(weekday, bump(hours, 7, 1.8), bump(hours, 9, 2.2))
    write(
        "supply-temperature/weeks.csv",
        time_h=hours,
        ambient_degC=np.round(ambient, 1),
        centre_MW=load(0.5, 1 + np.where(weekday, 0.4, 0.15) * bump(hours, 11, 4)),
        east_MW=load(0.2, 1 + 0.4 * morning + 0.3 * bump(hours, 19, 2.5) - 0.3 * bump(hours, 1, 2.5)),
        north_MW=load(0.3, 1 + 0.25 * morning + 0.15 * bump(hours, 18, 3) - 0.15 * bump(hours, 1, 2.5)),
    )


class Experiment:
    """A cautious curve, with steps of 2 K up or down every three hours so that the response shows."""

    def __init__(self) -> None:
        self._steps = np.random.default_rng(4).choice([-2.0, 2.0], LOGGED_DAYS * 8)

    def decide(self, observation: heatloop.Observation) -> dict[str, float]:
        return {"T_supply": observation.signals["T_curve"] + self._steps[int(observation.time // (3 * HOUR))]}


def log() -> None:
    curve = {"T_curve_mild": "80 degC", "curve_slope": 0.5, "T_curve_knee": "10 degC"}
    period = {"time.start": 0, "time.duration": f"{LOGGED_DAYS * DAY} s", "time.record": "1 h"}
    case = heatloop.load_case("supply-temperature").with_values(period | {"plant.parameters": curve})
    with tempfile.TemporaryDirectory() as folder:
        result = heatloop.run(case, controller=Experiment(), output=folder)
    random, signals = np.random.default_rng(5), {name: values[:-1] - ZERO for name, values in result.signals.items()}
    points = {
        f"{name}_degC": np.round(random.normal(signals[f"T_at_{name}"], SENSOR_NOISE), 1)
        for name in ("centre", "east", "north")
    }
    supply = np.round(signals["T_supply"], 1)
    write("supply-temperature/log.csv", time_h=result.time[:-1] / HOUR, supply_degC=supply, **points)


if __name__ == "__main__":
    weather_and_loads()
    log()
