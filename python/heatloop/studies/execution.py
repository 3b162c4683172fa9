"""One run, from a set-up case to its result file, and the places that results go to."""

import itertools
import re
from collections.abc import Callable
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import threadpoolctl

from heatloop.case.loading import Case, load_case
from heatloop.case.setup import Setup
from heatloop.control.nmpc import Nmpc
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
        with threadpoolctl.threadpool_limits(1):  # The matrices are small, and the sums then come in one order.
            loop = Loop(problem, setup.plant, strategy, recorder, setup.settings.seed)
            loop.run(lambda share: tell(strategy.name, share))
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
        if isinstance(strategy.controller, Nmpc):
            strategy.controller.close()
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
