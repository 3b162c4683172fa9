"""Plan the bundled examples by collocation and by shooting: `python scripts/compare_methods.py [NAME ...]`.

Each is replayed on its own model. Long examples are cut short, since shooting takes minutes for a day of a large plant.
"""

import logging
import sys
import tempfile
import time

import numpy as np

import heatloop
from heatloop import bundled
from heatloop.controllers.predictive.keys import NmpcSettings
from heatloop.data.series import Series
from heatloop.results.result import record_of
from heatloop.studies.execution import set_up
from heatloop.studies.loading import settings_of

_DURATIONS = {
    "industry-cluster-no-tank": "10 h",
    "robust-month": "1 d",
    "stratified-tank": "1 d",
    "supplier-consumer": "1 d",
    "supplier-consumer-no-tank": "1 d",
    "supply-network": "8 h",
}


def _squares(case: heatloop.Case, result: heatloop.Result) -> float:
    """The quadratic terms that are no money, and so not in the summary."""
    rows, total = record_of(result), 0.0
    for name, cost in set_up(case).problem.costs.items():
        if cost.quadratic and not cost.quadratic_is_money:
            setpoint = cost.setpoint.sample(rows.time) if isinstance(cost.setpoint, Series) else 0.0
            total += cost.quadratic * float(((rows.signals[name].values - setpoint) ** 2)[:-1] @ np.diff(rows.time))
    return total


def planned(case: heatloop.Case, controller: str, method: str) -> str:
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = heatloop.plan(case.with_values({f"controllers.{controller}.method": method}), output=folder)
        except heatloop.HeatLoopError:
            return "no plan"
        objective = result.summary.cost_corrected + _squares(case, result)
    return f"{objective:,.2f} ({time.process_time() - began:.0f} s)"


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    for name in names:
        shorter = {"time.duration": _DURATIONS[name]} if name in _DURATIONS else {}
        case = heatloop.load_case(name).with_values({"plant": {}, **shorter})
        if predictive := [key for key, item in settings_of(case).controllers.items() if isinstance(item, NmpcSettings)]:
            cells = [planned(case, predictive[0], method) for method in ("collocation", "shooting")]
            print(f"| `{name}` | {_DURATIONS.get(name, 'All')} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or sorted(bundled.examples()))
