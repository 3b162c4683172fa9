"""Run a case: in closed loop, as one plan, or under every controller that it has."""

import itertools
import re
from collections.abc import Callable
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

from heatloop.case import strategies
from heatloop.case.loading import Case, load_case
from heatloop.case.setup import PlantChoice, Setup
from heatloop.control import Controller
from heatloop.errors import HeatLoopError, InputError, notice
from heatloop.loop import Loop, Strategy, row_times
from heatloop.plant.fmu import FmuPlant
from heatloop.results.recorder import Recorder
from heatloop.results.report import write_report
from heatloop.results.result import Result

CaseLike = Case | str | PathLike[str]
Folder = str | PathLike[str] | None
Progress = Callable[[str, float], None]

RESULT, REPORT = "result.h5", "report.html"


def run(
    case: CaseLike,
    *,
    controller: str | Controller | None = None,
    plant: PlantChoice = None,
    output: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """Close the loop, and write result.h5 and report.html to `output` (default: runs/CASE).

    `controller` is one of the case's by name (default: its first), or an object of your own. `plant`
    is an FMU file or an object of your own, to take the place of the case's plant. `progress` is
    called with the controller's name and the share done.
    """
    setup = Setup(as_case(case), plant)
    return reported(execute(setup, strategies.strategy(setup, controller), folder_for(setup.case, output), progress))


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
    setup = Setup(as_case(case), plant)
    folder = folder_for(setup.case, output, strategies.PLAN)
    return reported(execute(setup, strategies.plan(setup, controller), folder, progress))


def compare(
    case: CaseLike,
    *,
    controllers: list[str] | None = None,
    plant: PlantChoice = None,
    output: Folder = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Run the case's controllers (default: all) and then the plan, each into a folder of its name.

    One report in `output` (default: runs/CASE/compare) sets them side by side.
    """
    setup = Setup(as_case(case), plant)
    folder = folder_for(setup.case, output, "compare")
    # All are made before any runs, so that a mistake in the last costs no time.
    chosen = [strategies.strategy(setup, name) for name in controllers or setup.settings.controllers]
    if setup.model and setup.problem.controls:
        chosen.append(strategies.plan(setup, None))
    names = [safe_name(strategy.name) for strategy in chosen]
    if not chosen or len(set(names)) < len(names):
        cause = (
            f'each controller needs a name of its own, other than "{strategies.PLAN}"'
            if chosen
            else "there is no controller to compare"
        )
        raise InputError(f"{setup.case.path.name}: controllers: {cause}.")
    results = [execute(setup, strategy, folder / name, progress) for strategy, name in zip(chosen, names, strict=True)]
    set_aside(folder / REPORT)
    write_report(results, folder / REPORT)
    return results


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def folder_for(case: Case, output: Folder, study: str = "") -> Path:
    folder = Path(output) if output is not None else Path("runs", case.path.stem, study)
    if blocker := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"the output folder cannot be {folder}: {blocker} is a file.")
    return folder


def safe_name(name: str) -> str:
    return re.sub(r"[^\w+=-]+", "_", name)[:100]


def execute(setup: Setup, strategy: Strategy, folder: Path, progress: Progress | None = None) -> Result:
    """Whatever stops the run, the record up to then is on disk."""
    problem, path = setup.problem, folder / RESULT
    about = setup.about() | {
        "controller": strategy.name,
        "kind": strategy.kind,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    recorder = Recorder(problem, row_times(problem, strategy), path, about)
    set_aside(path, folder / REPORT)
    tell = progress or (lambda *_: None)
    try:
        tell(strategy.name, 0.0)
        Loop(problem, setup.plant, strategy, recorder, setup.settings.seed).run(
            lambda share: tell(strategy.name, share)
        )
    except BaseException as error:
        if recorder.rows:
            recorder.about["error"] = str(error) or type(error).__name__
            reached = recorder.save().time[-1]
            if isinstance(error, HeatLoopError):
                raise type(error)(f"at {reached / 3600:.6g} h, {error}\nThe record up to then is in {path}.") from None
        raise
    finally:
        if isinstance(setup.plant, FmuPlant):
            setup.plant.close()
    return Result(recorder.save(), path)


def reported(result: Result) -> Result:
    write_report([result], result.path.with_name(REPORT))
    return result


def set_aside(*paths: Path) -> None:
    """An earlier result is never overwritten: it moves to a folder `earlier-N` beside it."""
    if not (existing := [path for path in paths if path.exists()]):
        return
    folders = (paths[0].with_name(f"earlier-{number}") for number in itertools.count(1))
    folder = next(folder for folder in folders if not folder.exists())
    try:
        folder.mkdir()
        for path in existing:
            path.rename(folder / path.name)
    except OSError as error:
        raise HeatLoopError(f"cannot move the earlier result to {folder}: {error.strerror}.") from None
    notice(f"The earlier {existing[0].name} is now in {folder}.")
