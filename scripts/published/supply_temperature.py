"""Pálsson's (1993) supply-temperature control: the thesis's figures beside ours, and the gain on an FMU."""

import itertools
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import heatloop
from heatloop.controllers.choice import strategy_for
from heatloop.controllers.gpc.armax import Armax, Predictor
from heatloop.controllers.gpc.law import Law
from heatloop.controllers.gpc.sub_controllers import reference
from heatloop.data.series import Array
from heatloop.studies.execution import execute, set_up
from published.markdown import table

HOUR, ZERO, OMEGA = 3600.0, 273.15, 2 * np.pi / 24

POLE = 0.5625
INPUT_TERMS = {2: (0.3534, 0.1813, 0.1789), 3: (0.3166, -0.3063, 0.0855), 4: (-0.2421, 0.2510, -0.2477)}
"""By lag: the mean, and the sine and cosine of the input's hour. This is the transpose of the printed table."""
MINIMUM, HORIZON = 70.0, 10

ONE_STEP = {
    "LQG, λ = 1": (Law.lqg(2, 1.0), 73.99397),
    "GPC, N2 = 5, Nu = 2, λ = 0.05": (Law(2, 5, 2, 0.05), 73.93807),
    "GPC, N2 = 10, Nu = 3, λ = 0.025": (Law(2, 10, 3, 0.025), 73.87339),
}
BY_TUNING = {
    (1, 0): (1.1, -0.25, 0.24), (1, 0.025): (1.1, -0.24, 0.24), (1, 1): (1.1, -0.22, 0.21), (1, 10): (1.2, -0.12, 0.11),
    (2, 0): (1.1, -3.16, 3.72), (2, 0.025): (1.2, -1.99, 2.50), (2, 1): (1.3, -0.36, 0.34), (2, 10): (1.1, -0.11, 0.10),
    (3, 0): (1.0, -4.64, 4.59), (3, 0.025): (1.2, -1.91, 2.25), (3, 1): (1.3, -0.42, 0.37), (3, 10): (1.1, -0.11, 0.10),
    (4, 0): (1.0, -4.67, 4.74), (4, 0.025): (1.1, -2.00, 2.33), (4, 1): (1.3, -0.43, 0.38), (4, 10): (1.1, -0.12, 0.10),
}  # fmt: skip
"""Paper B3, by Nu and λ: per cent of hours below the minimum, and the extreme moves."""
BY_RISK = {
    0.0005: (0.0, 73.73, 75.39), 0.001: (0.1, 73.50, 75.15), 0.005: (0.7, 72.90, 74.54), 0.01: (1.0, 72.61, 74.24),
    0.02: (2.2, 72.29, 73.92), 0.03: (3.1, 72.09, 73.71), 0.04: (3.8, 71.94, 73.56), 0.05: (4.4, 71.82, 73.43),
}  # fmt: skip
"""Paper B3, by risk: per cent of hours below the minimum, and the means of y and u."""

POINTS = ("T_at_centre", "T_at_east", "T_at_north")
TOLERANCE = 0.1
KNEES, SLOPES = (4.0, 7.0, 10.0, 13.0), (0.2, 0.25, 0.3, 0.35, 0.4, 0.5)


def esbjerg() -> Armax:
    """In °C. The thesis takes each coefficient at the hour of its input, and `Armax` at that of the output."""
    b = []
    for lag, (mean, sine, cosine) in INPUT_TERMS.items():
        turned = (sine + 1j * cosine) * np.exp(-1j * OMEGA * lag)
        b.append([mean, turned.real, turned.imag])
    return Armax(HOUR, np.array([[POLE, 0.0, 0.0]]), np.array(b), delay=2, noise=1.0)


def one_step(law: Law) -> float:
    predictor = Predictor(esbjerg(), HORIZON)
    predictor.observe(0.0, 71.0, 74.0)
    return float(law.input(predictor.predict(), np.full(HORIZON, 72.0), 74.0))


def closed_loop(law: Law, risk: float, runs: int) -> tuple[Array, Array]:
    """y and u by hour and run: 1000 h less 50 at each end, as in B3. The plant is the thesis's equation as written."""
    noise = np.random.default_rng(0).normal(size=(1000, runs))
    y, u = np.full_like(noise, 72.6), np.full_like(noise, 74.2)
    predictor = Predictor(esbjerg(), HORIZON)
    for t in range(max(INPUT_TERMS), len(noise)):
        y[t] = POLE * y[t - 1] + noise[t]
        for lag, (mean, sine, cosine) in INPUT_TERMS.items():
            y[t] += (mean + sine * np.sin(OMEGA * (t - lag)) + cosine * np.cos(OMEGA * (t - lag))) * u[t - lag]
        predictor.observe(t * HOUR, y[t], u[t - 1])
        prediction = predictor.predict()
        u[t] = law.input(prediction, reference(np.full(HORIZON, MINIMUM), risk, prediction.deviation), u[t - 1])
    return y[50:-50], u[50:-50]


def by_tuning(moves: int, weight: float, runs: int) -> Array:
    """The figures of BY_TUNING, with a column for each run."""
    y, u = closed_loop(Law(2, HORIZON, moves, weight), 0.01, runs)
    return np.array([100 * (y < MINIMUM).mean(axis=0), np.diff(u, axis=0).min(axis=0), np.diff(u, axis=0).max(axis=0)])


def by_risk(risk: float, runs: int) -> Array:
    """The figures of BY_RISK, with a column for each run."""
    y, u = closed_loop(Law(2, HORIZON, 3, 0.0), risk, runs)
    return np.array([100 * (y < MINIMUM).mean(axis=0), y.mean(axis=0), u.mean(axis=0)])


@dataclass(frozen=True)
class Curve:
    """The plant's operator's curve, in °C. As a controller it is quick to vary, since nothing is compiled."""

    mild: float
    knee: float
    slope: float

    def decide(self, observation: heatloop.Observation) -> dict[str, float]:
        cold = max(self.knee + ZERO - observation.signals["T_ambient"], 0.0)
        return {"T_supply": ZERO + self.mild + self.slope * cold}


def margins(result: heatloop.Result) -> Array:
    """How far the coldest point is from counting as too cold, for each row of the record, in rising order."""
    signals = result.signals
    return np.sort(np.min([signals[name] - signals["T_minimum"] for name in POINTS], axis=0)[:-1] + TOLERANCE)


def mean_supply(result: heatloop.Result) -> float:
    return float(result.signals["T_supply"][:-1].mean() - ZERO)


class Tuner:
    """Finds, with hindsight, the curve with the lowest mean that is too cold in no more than a number of rows."""

    def __init__(self, case: heatloop.Case, folder: Path) -> None:
        self._setup, self._folder = set_up(case), folder
        self._runs: dict[Curve, heatloop.Result] = {}

    def run(self, curve: Curve) -> heatloop.Result:
        if curve not in self._runs:
            strategy = strategy_for(self._setup, curve)
            self._runs[curve] = execute(self._setup, strategy, self._folder / str(len(self._runs)))
        return self._runs[curve]

    def best(self, rows: int) -> Curve:
        def promise(curve: Curve) -> float:
            """The mean after a shift that uses up the margin, if the points move as far as the supply does."""
            return mean_supply(self.run(curve)) - margins(self.run(curve))[rows]

        shapes = [Curve(80.5 - slope * (knee - 4), knee, slope) for knee, slope in itertools.product(KNEES, SLOPES)]
        levelled = [self._levelled(shape, rows) for shape in sorted(shapes, key=promise)[:3]]
        return min(levelled, key=lambda curve: mean_supply(self.run(curve)))

    def _levelled(self, shape: Curve, rows: int) -> Curve:
        def at(mild: float) -> Curve:
            return Curve(mild, shape.knee, shape.slope)

        mild = brentq(lambda mild: margins(self.run(at(mild)))[rows], shape.mild - 3, shape.mild + 3, xtol=1e-3)
        return at(mild + 1e-3)


def _beside(published: tuple[float, ...], ours: Array) -> tuple[list[str], Array]:
    """The cells, and how many standard deviations each published figure lies from our mean."""
    means, scatters = ours.mean(axis=1), ours.std(axis=1, ddof=1)
    cells = [f"{p:g} / {m:.2f} ± {s:.2f}" for p, m, s in zip(published, means, scatters, strict=True)]
    return cells, np.abs(published - means) / scatters


def _thesis(runs: int = 200) -> str:
    exact = [[name, f"{value:.5f}", f"{one_step(law):.5f}"] for name, (law, value) in ONE_STEP.items()]
    tunings = {key: _beside(published, by_tuning(*key, runs)) for key, published in BY_TUNING.items()}
    ours = {risk: by_risk(risk, runs) for risk in BY_RISK}
    risks = {risk: _beside(published, ours[risk]) for risk, published in BY_RISK.items()}
    distances = np.concatenate([*(found for _, found in tunings.values()), *(found[:1] for _, found in risks.values())])
    lower = np.array([ours[risk].mean(axis=1) - published for risk, published in BY_RISK.items()])[:, 1:]
    in_scatters = np.max([found[1:] for _, found in risks.values()], axis=0)
    by_tunings = [[str(moves), f"{weight:g}", *cells] for (moves, weight), (cells, _) in tunings.items()]
    by_risks = [[f"{risk:g}", *cells] for risk, (cells, _) in risks.items()]
    return f"""### The thesis's model of one point in Esbjerg

Two inputs differ. The coefficient table is read transposed: as printed, its steady gain is 1.63, so the pipe
would heat the water. And the thesis's one noise record is lost, so ours are the mean and the standard
deviation of {runs} runs of the same length.

One step from y = 71 °C and u = 74 °C towards 72 °C. The expected values are not printed in the thesis: they
come from a separate calculation of its formulas.

{table(["Law", "Expected u, °C", "HeatLoop"], exact)}

At a risk of 1 %, as published / ours:

{table(["Nu", "λ", "Hours below 70 °C, %", "Largest fall of u, K", "Largest rise of u, K"], by_tunings)}

With Nu = 3 and λ = 0, as published / ours:

{table(["Risk", "Hours below 70 °C, %", "Mean y, °C", "Mean u, °C"], by_risks)}

Of the {len(distances)} published shares and moves, {(distances <= 1).sum()} lie within one standard deviation of our
mean, and the farthest lies at {distances.max():.1f}. The published means are lower than ours by nearly the same amount
at every risk: {lower[:, 0].mean():.2f} K for y and {lower[:, 1].mean():.2f} K for u. That is up to {in_scatters[0]:.1f}
and {in_scatters[1]:.1f} standard deviations, so for u it is more than the noise record explains.
The cause is unknown."""


def _row(name: str, result: heatloop.Result) -> list[str]:
    summary = result.summary
    figures = [f"{100 * (margins(result) < 0).mean():.2f}", f"{mean_supply(result):.2f}"]
    energies = [f"{summary.energy_MWh[signal]:.1f}" for signal in ("Q_loss", "P_pump")]
    return [name, *figures, *energies, f"{result.signals['m_flow'].max():.0f}", f"{summary.cost_corrected:,.0f}"]


def _network() -> str:
    case = heatloop.load_case("supply-temperature")
    own = getattr(set_up(case).settings.controllers["gpc"], "forecast", "perfect")
    rows, gains = [], []
    with tempfile.TemporaryDirectory() as folder:
        tuner = Tuner(case, Path(folder))
        for forecast in dict.fromkeys([own, "perfect", "persistence"]):
            gpc = heatloop.run(case.with_values({"controllers.gpc.forecast": forecast}), output=Path(folder, forecast))
            curve = tuner.best(int((margins(gpc) < 0).sum()))
            usual = tuner.run(curve)
            shape = f"Curve: {curve.mild:.2f} °C, and {curve.slope:g} K/K below {curve.knee:g} °C"
            rows += [_row(f"GPC, `{forecast}` forecast", gpc), _row(shape, usual)]
            loss = gpc.summary.energy_MWh["Q_loss"] / usual.summary.energy_MWh["Q_loss"] - 1
            cost = gpc.summary.cost_corrected - usual.summary.cost_corrected
            gains.append(
                f"- With the `{forecast}` forecast, GPC changes the mean supply temperature by "
                f"{mean_supply(gpc) - mean_supply(usual):+.2f} K, the loss by {100 * loss:+.2f} % "
                f"and the cost by {cost:+,.0f} EUR."
            )
    header = ["Control", "Time too cold, %", "Mean supply, °C", "Loss, MWh", "Pumps, MWh", "Top flow, kg/s"]
    verdicts = "\n".join(gains)
    return f"""### GPC against an ambient curve, on an FMU

This is the example `supply-temperature`: an invented town, with four weeks of generated weather and load. The
models are fitted to the four weeks before. Time counts as too cold when any of the three points is more than
{TOLERANCE} K below its minimum. Each curve is tuned with hindsight on the same four weeks: of
{len(KNEES) * len(SLOPES)} pairs of knee and slope, it has the lowest mean at the share of the GPC above it.

{table([*header, "Cost, EUR"], rows)}

{verdicts}

The thesis reports about 9 K in Esbjerg, against the operation of the time and not against a tuned curve, so
the figures are not comparable. It reckons 0.5 % of the loss for each kelvin. Colder water takes more pumping,
and the cost here counts that. It does not count the 0.7 % of the heat price that the thesis also reckons for
each kelvin."""


def section() -> str:
    return f"## Supply-temperature control (Pálsson 1993)\n\n{_thesis()}\n\n{_network()}\n"


if __name__ == "__main__":
    print(section())
