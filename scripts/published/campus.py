"""Thombre's plant on the measured campus load, and Pálsson's progressive hedging."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import heatloop
from published.campus_runs import ABSENT, CAMPUS, SHARED, Row, controllers_of_the_example, hours_out, run_rows
from published.markdown import table


def _week() -> str:
    case = heatloop.load_case(CAMPUS)
    no_tank = {"model": {"name": "HeatLoop.Plants.SupplierConsumerNoTank"}}
    no_tank |= {"controls": {name: {} for name in ("Q_peak", "Q_dump", "q_cold")}}  # type: ignore[misc]
    no_tank |= {"costs": {"Q_peak": tomllib.loads(CAMPUS.read_text(encoding="utf-8"))["costs"]["Q_peak"]}}
    runs = {
        "Plan": ("43,947, 73.6", heatloop.plan(case)),
        "NMPC": ("44,064, 74.5", heatloop.run(case)),
        "No tank": ("56,747, 94.2", heatloop.plan(case.with_values(no_tank))),
    }
    rows = []
    for name, (theirs, result) in runs.items():
        energy = result.summary.energy_MWh
        ours = f"{result.summary.cost_corrected:,.0f}, {energy['Q_peak']:.1f}"
        rows.append([name, theirs, ours, f"{energy['Q_dump']:.1f}", f"{hours_out(result):g}"])
    return table(["The campus week", "Recomputed NOK, MWh of peak heat", "Ours", "Dumped (MWh)", "Violation (h)"], rows)


def _month() -> str:
    example = controllers_of_the_example()
    nominal, multistage, margin, trimmed = (
        example[name] | {"forecast": "history", "react": False}
        for name in ("nominal", "multistage", "margin", "trimmed")
    )
    regression = {"forecast": "regression"}
    rows = [
        Row("PI", example["pi"]),
        Row("NMPC, mean day", nominal, "PI"),
        Row("A margin of 1.5 K", margin, "NMPC, mean day"),
        Row("Multistage, PCA", multistage, "NMPC, mean day"),
        Row("`react`", nominal | {"react": True}, "NMPC, mean day"),
        Row("Regression", nominal | regression, "NMPC, mean day"),
        Row("Regression, multistage", multistage | regression, "Regression"),
        Row("Regression, trimming loops", trimmed | regression, "Regression"),
        Row("Regression, `react`", nominal | regression | {"react": True}, "Regression"),
        Row("Perfect forecast (upper bound)", example["perfect"], "Regression"),
    ]
    runs = run_rows(heatloop.load_case(CAMPUS).with_values({"time.duration": "28 d"}), rows)
    cells = [
        [
            row.label,
            row.against,
            f"{hours_out(result):.2f}",
            f"{result.summary.energy_MWh['Q_peak']:.1f}",
            f"{result.summary.cost_corrected:,.0f}",
            str(result.summary.solver_failures),
        ]
        for row, result in zip(rows, runs, strict=True)
    ]
    heads = ["Four winter weeks", "One change from", "Violation (h)", "Peak heat (MWh)", "NOK", "Failed solves"]
    return table(heads, cells)


def thombre() -> str:
    figures = f"{_week()}\n\n{_month()}" if CAMPUS.exists() else ABSENT
    return f"""## Supplier and consumer (Thombre et al. 2020)

{figures}

Published: storage cuts dumping by 52 % and peak heat by 68 %. Multistage NMPC cuts violations by 98 to 99 %, for 4.2
times the peak heat. **The inputs differ.** The paper's data are not public. The load here is that of NTNU's campus
(H. Li and J. Hou), with a constant 8 MW of surplus. The week's runs have a perfect forecast. The four weeks run from
hour 5232, with forecasts from earlier data only and the settings of the example `robust-month`. A run that breaks
limits has not delivered its heat, so its cost is too low. Hours of violation are summed over the four limits."""


def mismatch() -> str:
    if not CAMPUS.exists():
        return f"## A plant that is not the model\n\n{ABSENT}"
    sensors = ["T_tank", *(f"T_{side}_{place}" for side in ("supplier", "consumer") for place in ("process", "return"))]
    plant = {"name": "HeatLoop.Plants.SupplierConsumerDetailed", "measured": sensors, "noise": "0.2 K"}
    variants: dict[str, dict[str, Any]] = {
        "No disturbance states": {"controllers.nmpc.offset_free": False},
        "Disturbance states alone": {"controllers.nmpc.back_off": 0},
        "With the back-off (the default)": {},
    }
    rows = []
    for name, changes in variants.items():
        summary = heatloop.run(heatloop.load_case(CAMPUS).with_values({"plant": plant, **changes})).summary
        kelvin_hours = sum(violation.integral for violation in summary.violations)
        rows.append([name, f"{kelvin_hours:.2f}", f"{summary.cost_corrected:,.0f}", str(summary.solver_failures)])
    return f"""## A plant that is not the model

The campus week on the detailed plant, with 20 % fouling, five temperature sensors, 0.2 K of noise and a perfect
forecast. Nothing is published to set beside it.

{table(["Estimator", "Violation (K h)", "Corrected NOK", "Failed solves"], rows)}

The layered tank works better than the mixed one that the controller expects, which hides much of the fouling.
Disturbance states find that room and use it, so they lower the cost. It is the back-off that holds the limits.

{_pipe()}"""


def _pipe() -> str:
    file = SHARED / "data/PipeDataULg150801.mos"
    text = 'time = { duration = "875 s", record = "1 s" }\nmodel.name = "HeatLoop.Validation.WalledPipe"'
    Path("pipe.toml").write_text(text, encoding="utf-8")
    inlet = {"disturbances.T_in": {"file": str(file), "column": 6, "unit": "degC"}}
    result = heatloop.run(heatloop.load_case("pipe.toml").with_values(inlet))
    measured = np.loadtxt(file, delimiter=",", skiprows=2)
    errors = np.interp(measured[:, 0], result.time, result.signals["T_out"]) - 273.15 - measured[:, 3]
    return (
        f"That plant's pipe, with 100 cells and nothing fitted, follows a {np.ptp(measured[:, 3]):.0f} K step "
        f"through the University of Liège's test pipe (K. Sartor) to {np.sqrt(np.mean(errors**2)):.2f} K RMS, and "
        f"{np.abs(errors).max():.2f} K at worst."
    )


def hedging() -> str:
    direct, hedged = (heatloop.run("chp-storage", controller=name) for name in ("direct", "hedging"))
    rows = [
        [r.summary.controller, f"{r.summary.cost_corrected:,.0f}", f"{r.summary.seconds_per_step:.2g} s"]
        for r in (direct, hedged)
    ]
    apart = np.abs(direct.signals["Q"] - hedged.signals["Q"]).max() / 1e6
    return f"""## Progressive hedging (Pálsson 1993)

{table(["72 hours with 64 scenarios", "Corrected DKK", "A decision"], rows)}

Their decisions differ by {apart:.2f} MW at most. **The inputs differ.** The thesis's profiles are lost and it gives no
cost, so the data here are generated. The tests hold hedging to the exact optima of both examples of paper C1."""
