"""How much of perfect foresight's saving is left with forecasts that can be had."""

import itertools

import numpy as np

import heatloop
from heatloop.data.series import DAY, Array
from heatloop.results.result import record_of
from published.campus_runs import ABSENT, CAMPUS, SHARED, Row, controllers_of_the_example, hours_out, run_rows
from published.markdown import table

_LEADS = (1, 6, 12, 24)


def _rows() -> list[Row]:
    outside = {"file": str(SHARED / "data/ntnu_campus_mpc_inputs.csv"), "time": "Time", "column": "Toa", "unit": "degC"}
    reacting = {"type": "nmpc", "react": True}
    regression = reacting | {"forecast": "regression"}
    weather = regression | {"weather": outside, "weather_error": "1.5 K"}
    return [
        Row("PI", controllers_of_the_example()["pi"]),
        Row("NMPC, persistence", {"type": "nmpc"}),
        Row("With `react`", reacting),
        Row("With regression", regression),
        Row("With weather, 1.5 K off", weather),
        Row("As multistage", weather | {"type": "multistage"}),
        Row("NMPC, perfect forecast (upper bound)", {"type": "nmpc", "forecast": "perfect"}),
    ]


def _by_four_weeks(result: heatloop.Result) -> Array:
    """The corrected cost of each. The last may be shorter."""
    record = record_of(result)
    heat, store = record.signals["Q_peak"], record.signals["E_stored"]
    paid = np.append(0.0, np.cumsum(record.costs["Q_peak"]["price"][:-1] * heat.held * np.diff(record.time)))
    edges = np.append(np.arange(record.time[0], record.time[-1], 28 * DAY), record.time[-1])
    return np.diff(np.interp(edges, record.time, paid - record.costs["E_stored"]["final"] * store.values))


def _figures() -> str:
    case, rows = heatloop.load_case(CAMPUS).with_values({"time.start": "4224 h", "time.duration": "2352 h"}), _rows()
    runs = dict(zip((row.label for row in rows), run_rows(case, rows), strict=True))
    runs["Plan (upper bound)"] = heatloop.plan(case)
    before, *_, least = (result.summary.cost_corrected for result in runs.values())
    costs = [
        [
            label,
            f"{result.summary.cost_corrected:,.0f}",
            f"{100 * (before - result.summary.cost_corrected) / (before - least):.1f} %",
            f"{hours_out(result):.2f}",
            *(f"{cost:,.0f}" for cost in _by_four_weeks(result)),
            str(result.summary.solver_failures),
        ]
        for label, result in runs.items()
    ]
    periods = (f"Weeks {first + 1}–{last}" for first, last in itertools.pairwise([0, 4, 8, 12, 14]))
    errors = [
        [name, *(f"{result.summary.forecast_errors['Q_demand'][lead - 1] / 1e6:.2f}" for lead in _LEADS)]
        for name, result in zip(("Persistence", "Regression", "With weather"), [*runs.values()][2:5], strict=True)
    ]
    return "\n\n".join(
        [
            table(["", "Corrected NOK", "Saving kept", "Violation (h)", *periods, "Failed solves"], costs),
            table(["Error of the load, RMS in MW", *(f"Hour {lead}" for lead in _LEADS)], errors),
        ]
    )


def section() -> str:
    return f"""## What real forecasts keep

The measured load of NTNU's campus (H. Li and J. Hou) from hour 4224 to 6576, with 8 MW of surplus and a tank of
1000 m³. Down to multistage, each row changes one thing in the row above it. PI is that of the example `robust-month`.
The saving kept is a share of the plan's saving over PI.

{_figures() if CAMPUS.exists() else ABSENT}

- Prices are known ahead. The weather is the measured outdoor temperature, with a generated error.
- `react` reads the load's meter without delay or noise, and the data hold each value for an hour. PI sees only
  temperatures. A run that breaks limits has not delivered its heat, so its cost is too low.
- The regression also gives the spread of its errors, by which NMPC
  [holds back from buying ahead](forecasts.md#buying-ahead). On these weeks it is that, and not the smaller error,
  which makes its row cheaper than the one above.
- The methods' constants were chosen on hours 3552 to 4224 and 6576 to 7248, and on Helen's load of January 2018."""
