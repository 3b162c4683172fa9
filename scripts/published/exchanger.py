"""The exchanger of Pálsson (1993) beside HeatLoop's, and a fit to a measured exchanger."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import heatloop
from generate_exchanger_data import NOISE, OUTLETS, TRUTH, experiment, rig_values, simulated, write_noisy
from heatloop.data import units
from heatloop.studies.identify.findings import Identification
from heatloop.studies.identify.study import identify

MEASURED = Path(__file__).resolve().parents[3] / "shared" / "data" / "rse_3001_Test2.mat"
REPEATS = {"multi-step": 40, "one-step": 15}
SHUTDOWN = 3950
"""Seconds into the measured record. Then the hot flows collapse."""

_ALWAYS = ["UA", "meter_factor"]
_VOLUMES = ["V_hot", "V_cold"]
_BY_TRANSFER = {
    "Constant": [],
    "Flow": ["flow_exponent"],
    "FlowAndTemperature": ["flow_exponent", "temperature_slope"],
}
# Sections, transfer, wall, and the score V in paper A3 (its cases 1, 2 and 4).
_VARIANTS = [
    (1, "Constant", False, 2436),
    (2, "Constant", False, 1710),
    (1, "Flow", False, 1175),
    (1, "FlowAndTemperature", False, 1144),
    (2, "Flow", False, 1083),
    (2, "FlowAndTemperature", False, 1009),
    (3, "Flow", False, None),
    (2, "Flow", True, None),
]


def section() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        parts = [_steady(), _coverage(Path(scratch)), _ordering(Path(scratch)), _measured(Path(scratch))]
    opening = (
        "## Identifying a heat exchanger (Pálsson, 1993)\n\n"
        "The thesis's measurements survive only as figures, so its estimates cannot be derived again. They serve here "
        "as the true values of a generated record."
    )
    return "\n\n".join([opening, *parts]) + "\n"


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [heads, ["---"] * len(heads), *rows])


def _fit(changes: Mapping[str, Any], scratch: Path) -> Identification:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        return identify(heatloop.load_case("exchanger-fit").with_values(changes), output=folder)


def _steady() -> str:
    values, rows = rig_values(0.79, 1.5, 0.81, 1.9) | {"flow_exponent": 0.6}, []
    for flow, expected in ((0.15, "45.6932, 54.9221"), (0.27, "53.5986, 60.2700")):
        held = experiment(1).assign(hot_in_degC=70, cold_in_degC=30, hot_flow_L_per_s=flow, cold_flow_L_per_s=0.15)
        rows.append([flow, expected, ", ".join(f"{value:.4f}" for value in simulated(held, values)[OUTLETS].iloc[0])])
    return (
        "### Steady outlets\n\nWith the estimates of paper A1, inlets at 70 and 30 °C and a cold flow of 0.15 kg/s. "
        "The thesis does not print these outlets: they are worked out from its equations.\n\n"
        + _table(["Hot flow (kg/s)", "From the thesis: hot, cold (°C)", "HeatLoop"], rows)
    )


def repeated_fits(method: str, repeats: int, scratch: Path) -> list[Identification]:
    """The example, with other noise each time."""
    exact, fits = simulated(experiment(), TRUTH), []
    for seed in range(1, repeats + 1):
        write_noisy(exact, seed, record := scratch / f"record-{seed}.csv")
        files = {f"identify.measured.{name}.file": str(record) for name in ("T_hot_out", "T_cold_out")}
        fits.append(_fit(files | {"identify.method": method}, scratch))
    return fits


def _coverage(scratch: Path) -> str:
    runs = {method: repeated_fits(method, count, scratch) for method, count in REPEATS.items()}
    names = list(runs["multi-step"][0].parameters)
    rows, totals = [], dict.fromkeys(runs, 0)
    for name in names:
        number, unit = units.split(TRUTH[name])
        true, row = units.unit(unit).to_si(number), [name, f"{number:.4g} {unit}".strip()]
        for method, fits in runs.items():
            found = [fit.parameters[name] for fit in fits]
            hits = sum(entry.interval[0] <= true <= entry.interval[1] for entry in found)
            totals[method] += hits
            mean = units.unit(unit).from_si(np.mean([entry.value for entry in found]))
            row += [f"{mean:.4g}", f"{hits} of {len(fits)}"]
        rows.append(row)
    shares = [f"**{100 * totals[method] / len(names) / count:.1f} %**" for method, count in REPEATS.items()]
    rows.append(["All", "", *(cell for share in shares for cell in ("", share))])
    heads = [head for method in runs for head in (f"Mean, {method}", "Within the interval")]
    return (
        "### Do the 95 % intervals hold?\n\nThe record is generated from paper A3's estimates for two sections and "
        f"case 4: 600 s of switching flows, {NOISE} K of white noise, and one value in fifty missing. The levels of "
        "its inputs are ours, since the thesis states none. Each repeat has other noise, and starts from the example's "
        "wrong values.\n\n" + _table(["Parameter", "A3", *heads], rows)
    )


def _ordering(scratch: Path) -> str:
    scores = []
    for sections, transfer, wall, _ in _VARIANTS:
        changes = {
            "identify.method": "one-step",
            "identify.parameters": [*_ALWAYS, *_VOLUMES, *_BY_TRANSFER[transfer], *["C_wall"] * wall],
            "model.parameters.n_sections": sections,
            "model.parameters.transfer": transfer,
            "model.parameters.wall": wall,
        }
        scores.append(sum(misfit.rms**2 for misfit in _fit(changes, scratch).outputs.values()))
    ranked = [(v[3], ours, f"({v[0]}, {v[1]})") for v, ours in zip(_VARIANTS, scores, strict=True) if v[3]]
    pairs = [(a, b) for a in ranked for b in ranked if a[0] < b[0]]
    best = min(ranked)
    swapped = "".join(f" Here {b[2]} beats {a[2]}, unlike in A3." for a, b in pairs if a[1] >= b[1])
    rows = [
        [n, transfer, "yes" if wall else "no", f"{theirs / best[0]:.2f}" if theirs else "", f"{ours / best[1]:.2f}"]
        for (n, transfer, wall, theirs), ours in zip(_VARIANTS, scores, strict=True)
    ]
    return (
        "### The order of the model variants\n\nSums of squared one-step errors on the example's record, relative to "
        f"A3's best variant. Of the {len(pairs)} pairs that A3 ranks, {sum(a[1] < b[1] for a, b in pairs)} come in the "
        f"same order.{swapped} The ratios are not comparable: the inputs differ, the generating model leaves only "
        "noise, and HeatLoop fits the filter's noise ratio where A3 sets it to one. A3 has no third section "
        "and no wall. Paper A1 finds that they lower the score by 9 and 10 %; the generated plant has neither.\n\n"
        + _table(["Sections", "Transfer", "Wall", "A3", "HeatLoop"], rows)
    )


def measured_changes(file: Path, exchanger: int, transfer: str, *, steady: bool) -> dict[str, Any]:
    """What turns the example into a fit to one of RSE's exchangers. A steady model is one that holds no water."""

    def column(kind: str, port: int) -> dict[str, str]:
        return {"file": str(file), "column": f"{kind}7{exchanger}{port}", "unit": "K" if kind == "TT" else "m3/h"}

    inlets = {"T_hot_in": column("TT", 2), "T_cold_in": column("TT", 3)}
    return {
        "time.duration": f"{SHUTDOWN} s",
        "disturbances": inlets | {"q_hot": column("FT", 1), "q_cold": column("FT", 3)},
        "model.parameters": {"transfer": transfer, "q_nominal": "1.5 m3/h"}
        | dict.fromkeys(_VOLUMES if steady else (), "1e-9 L"),
        "identify.parameters": [*_ALWAYS, *_BY_TRANSFER[transfer], *([] if steady else _VOLUMES)],
        "identify.measured": {"T_hot_out": column("TT", 1), "T_cold_out": column("TT", 4)},
    }


def _measured(scratch: Path) -> str:
    heading = "### A measured exchanger\n\n"
    if not MEASURED.is_file():
        return f"{heading}Not computed: `../shared/data/{MEASURED.name}` is absent beside the checkout."

    def errors(changes: Mapping[str, Any]) -> str:
        return ", ".join(f"{misfit.rms_held_out:.2f}" for misfit in _fit(changes, scratch).outputs.values())

    full = "FlowAndTemperature"
    models = [(full, False), ("Constant", True), (full, True)]
    rows = [
        [f"EX7{x}1", *(errors(measured_changes(MEASURED, x, transfer, steady=steady)) for transfer, steady in models)]
        for x in range(4)
    ]
    to_the_end = errors(measured_changes(MEASURED, 1, full, steady=False) | {"time.duration": "4230 s"})
    data = scipy.io.loadmat(MEASURED)
    duties = data["FT711"] * (data["TT712"] - data["TT711"]), data["FT713"] * (data["TT714"] - data["TT713"])
    return (
        f"{heading}Four brazed-plate exchangers of RSE's test facility (Muro Alvarado and Sassaroli, `{MEASURED.name}`"
        f"), with two sections and the multi-step error. Of the first {SHUTDOWN} s, the last quarter is held out. The "
        "figures are RMS errors of the simulated hot and cold outlet there, in K.\n\n"
        + _table(["Exchanger", "Fitted model", "Steady fit, constant UA", "Steady fit, same transfer law"], rows)
        + "\n\n- The gain over the usual steady fit comes from the transfer law, not from the dynamics: the last "
        "column has that law and no stored heat. This record does not test the volumes.\n"
        "- The file's cold flow is not a measurement. It is computed from the steady heat balance: the ratio of "
        f"EX711's two duties has a standard deviation of {np.std(duties[0] / duties[1]):.0e}. So the record stores no "
        "heat by construction, and one input carries information on the outlets, also where they are held out. That "
        "flatters every column.\n"
        f"- After {SHUTDOWN} s the rig shuts down, and the hot flows fall far below any that is fitted. With "
        f"those last 280 s among the data held out, EX711's errors are {to_the_end} K."
    )


if __name__ == "__main__":
    print(section())
