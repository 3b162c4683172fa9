"""Run a case: in closed loop, as one plan, or under every controller that it has."""

from os import PathLike
from pathlib import Path

from heatloop import interrupts
from heatloop.case.setup import PlantChoice, Setup
from heatloop.controllers.choice import strategy_for
from heatloop.errors import InputError, at, notice, under
from heatloop.executor import Executor
from heatloop.reports.runs import write_report
from heatloop.results.result import Result
from heatloop.strategy import Controller, Strategy
from heatloop.studies.batch import MOST_RUNS, Job, results_of, run_batch
from heatloop.studies.execution import (
    REPORT,
    Folder,
    Progress,
    execute,
    folder_for,
    plan_for,
    reported,
    safe_name,
    set_aside,
    set_up,
)
from heatloop.studies.loading import Case, CaseLike, as_case, settings_of
from heatloop.studies.variants.preparing import prepared


@interrupts.remembered()
def run(
    case: CaseLike,
    *,
    controller: str | Controller | None = None,
    plant: PlantChoice = None,
    output: Folder = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Close the loop, and write result.h5 and report.html to `output` (default: runs/CASE).

    `controller` is one of the case's by name (default: its first), or an object of your own. `plant`
    is an FMU file or an object of your own, to take the place of the case's plant. `progress` is
    called with the controller's name and the share done. `resume` finishes the broken run in `output`.
    """
    case = as_case(case)
    setup = set_up(case, plant)
    strategy = strategy_for(setup, controller)
    return reported(execute(setup, strategy, folder_for(case, output), progress, resume=resume, may_end_early=True))


@interrupts.remembered()
def plan(
    case: CaseLike,
    *,
    controller: str | None = None,
    plant: PlantChoice = None,
    output: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """Find one open-loop optimum over the whole period with perfect foresight, and replay it on the plant.

    `controller` names the predictive controller whose step and solver settings apply.
    """
    case = as_case(case)
    setup = set_up(case, plant)
    folder = folder_for(case, output, "plan")
    return reported(execute(setup, plan_for(setup, controller), folder, progress))


@interrupts.remembered()
def compare(
    case: CaseLike,
    *,
    controllers: list[str] | None = None,
    plant: PlantChoice = None,
    output: Folder = None,
    repeats: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Run the case's controllers (default: all) and then the plan, each into a folder of its name.

    One report in `output` (default: runs/CASE/compare) sets them side by side. With `repeats`, all run
    for so many seeds, in parallel as in `sweep`, and the report has confidence intervals. The results
    come seed by seed. A case with `[variants]` runs those instead, unless `controllers` are named.
    """
    case = as_case(case)
    folder = folder_for(case, output, "compare")
    if settings_of(case).variants and not controllers:
        return _variants(case, plant, folder, repeats, progress)
    setup = set_up(case, plant)
    # All are made before any runs, so that a mistake in the last costs no time.
    strategies = [strategy_for(setup, name) for name in controllers or setup.settings.controllers]
    if setup.model and setup.problem.controls:
        strategies.append(plan_for(setup, None))
    names = [safe_name(strategy.name) for strategy in strategies]
    with at(case.path.name), under("controllers"):
        if not strategies:
            raise InputError("there is no controller to compare.")
        if len(set(names)) < len(names):
            raise InputError('each controller needs a name of its own, other than "plan".')
    if repeats == 1:
        results = [
            execute(setup, strategy, folder / name, progress) for strategy, name in zip(strategies, names, strict=True)
        ]
    else:
        jobs = _repeats(case, setup, strategies, plant, repeats)
        with Executor(workers, scheduler) as executor:
            results = results_of(run_batch(jobs, folder, executor, progress))
    set_aside(folder / REPORT)
    write_report(results[: len(strategies)], folder / REPORT, results[len(strategies) :])
    return results


def _variants(case: Case, plant: PlantChoice, folder: Path, repeats: int, progress: Progress | None) -> list[Result]:
    if repeats != 1:
        raise InputError("variants are run once each. To repeat controllers, name them with --controller.")
    results = [
        execute(setup, strategy, folder / f"{number}-{safe_name(name)}", progress, variant=name)
        for number, (name, (setup, strategy)) in enumerate(prepared(case, plant).items(), start=1)
    ]
    set_aside(folder / REPORT)
    write_report(results, folder / REPORT)
    return results


def _repeats(case: Case, setup: Setup, strategies: list[Strategy], plant: PlantChoice, count: int) -> list[Job]:
    if not 1 <= count * len(strategies) <= MOST_RUNS:
        raise InputError(f"repeats must be 1 or more, and give at most {MOST_RUNS:,} runs.")
    if not isinstance(plant, str | PathLike | None):
        raise InputError("repeats run in other processes, so their plant must be an FMU file.")
    if not (setup.settings.variation or any(setup.sensors.values())):
        notice("Nothing in the case is random, so the repeats are alike. See [variation] and plant.noise.")
    seeds, fmu = range(setup.settings.seed, setup.settings.seed + count), Path(plant).absolute() if plant else None
    return [
        Job(
            f"{s.name}-seed-{seed}",
            case.with_values({"seed": seed}),
            None if s.kind == "plan" else s.name,
            s.kind == "plan",
            fmu,
        )
        for seed in seeds
        for s in strategies
    ]
