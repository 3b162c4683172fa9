"""A case at every combination of some values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatloop.errors import HeatLoopError, InputError
from heatloop.executor import Executor
from heatloop.results.result import load_result
from heatloop.studies.batch import MOST_RUNS, Job, run_batch
from heatloop.studies.execution import REPORT, Folder, Progress, folder_for, set_aside
from heatloop.studies.loading import CaseLike, as_case
from heatloop.studies.sweep.report import Point, table_of, write_sweep

if TYPE_CHECKING:
    import pandas as pd

TABLE = "sweep.csv"


def sweep(
    case: CaseLike,
    vary: Mapping[str, Sequence[Any]],
    *,
    plan: bool = False,
    controller: str | None = None,
    plant: str | PathLike[str] | None = None,
    output: Folder = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """Run, or plan, at every combination of `vary`: `{"model.parameters.V_tank": ["50 m3", "100 m3"]}`.

    The table has a row for each point. It is also written, with a report, to `output` (default:
    runs/CASE/sweep). A point that fails has its message under "error". Points that are already in
    `output` are not run again. `workers` counts local processes; `scheduler` is a Dask scheduler's address.
    """
    return table_of(sweep_points(case, vary, plan, controller, plant, output, workers, scheduler, progress)[0])


def sweep_points(
    case: CaseLike,
    vary: Mapping[str, Sequence[Any]],
    plan: bool,
    controller: str | None,
    plant: str | PathLike[str] | None,
    output: Folder,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> tuple[list[Point], Path]:
    base = as_case(case)
    if not vary or any(isinstance(values, str) or not len(values) for values in vary.values()):
        raise InputError('a sweep needs a key with a list of values, such as --vary "time.step=15,30,60 min".')
    if (count := math.prod(map(len, vary.values()))) > MOST_RUNS:
        raise InputError(f"this sweep has {count:,} points, and one can have {MOST_RUNS:,}. Split it.")
    folder, fmu = folder_for(base, output, "sweep"), Path(plant).absolute() if plant else None
    combinations = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    jobs: dict[int, Job] = {}
    outcomes: dict[int, Path | HeatLoopError] = {}
    for i, values in enumerate(combinations):
        try:
            label = "_".join(str(value) for value in values.values())
            jobs[i] = Job(label, base.with_values(values), controller, plan, fmu)
        except InputError as error:
            outcomes[i] = error
    with Executor(workers, scheduler) as executor:
        outcomes |= zip(jobs, run_batch(list(jobs.values()), folder / "points", executor, progress), strict=True)
    if all(isinstance(outcome, HeatLoopError) for outcome in outcomes.values()):
        raise outcomes[0]  # type: ignore[misc]
    points = [
        Point(values, None, str(outcome))
        if isinstance(outcome := outcomes[i], HeatLoopError)
        else Point.of(values, load_result(outcome))
        for i, values in enumerate(combinations)
    ]
    set_aside(folder / TABLE, folder / REPORT)
    write_sweep(points, folder / TABLE, folder / REPORT)
    return points, folder
