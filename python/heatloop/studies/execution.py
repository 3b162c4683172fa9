"""One run, from a set-up case to its result file, and the places that results go to."""

import itertools
import json
import re
from collections.abc import Callable, Iterator
from contextlib import chdir, closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from os import PathLike
from pathlib import Path

import filelock
import threadpoolctl

from heatloop import interrupts
from heatloop.case.setup import PlantChoice, Setup
from heatloop.data.series import HOUR, INSTANT
from heatloop.errors import HeatLoopError, InputError, notice
from heatloop.loop import Loop, row_times
from heatloop.plant.fmu import FmuPlant, LinkedFmu
from heatloop.plant.own import OwnPlant
from heatloop.reports.runs import write_report
from heatloop.results.record import Record
from heatloop.results.recorder import Recorder
from heatloop.results.result import Result
from heatloop.strategy import Strategy
from heatloop.studies.loading import Case, document_of, settings_of
from heatloop.studies.resuming import check_agreement, earlier_record, stored_decisions
from heatloop.studies.step_check import check_step

Folder = str | PathLike[str] | None
Progress = Callable[[str, float], None]

RESULT, REPORT = "result.h5", "report.html"


def set_up(case: Case, plant: PlantChoice = None) -> Setup:
    return Setup(document_of(case), settings_of(case), plant)


def plan_for(setup: Setup, controller: str | None) -> Strategy:
    """The optimiser is imported only for a plan, or for a controller that uses it."""
    from heatloop.controllers.predictive.setup import plan_strategy

    return plan_strategy(setup, controller)


def folder_for(case: Case, output: Folder, study: str = "") -> Path:
    folder = Path(output) if output is not None else Path("runs", case.path.stem, study)
    if blocker := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"the output folder cannot be {folder}: {blocker} is a file.")
    return folder


def safe_name(name: str) -> str:
    return re.sub(r"[^\w+=-]+", "_", name)[:100]


def execute(
    setup: Setup,
    strategy: Strategy,
    folder: Path,
    progress: Progress | None = None,
    *,
    resume: bool = False,
    may_end_early: bool = False,
    variant: str = "",
) -> Result:
    """Whatever stops the run, the record up to then is on disk.

    A plant that ends the simulation itself is an error unless `may_end_early`: set beside whole runs, it would mislead.
    """
    problem, path, tell = setup.problem, folder / RESULT, progress or (lambda *_: None)
    about = (
        setup.about() | {"controller": strategy.name, "kind": strategy.kind} | ({"variant": variant} if variant else {})
    )
    about["created"] = datetime.now(UTC).isoformat(timespec="seconds")
    caveats = [*setup.caveats, *strategy.caveats]
    recorder = Recorder(problem, row_times(problem, strategy), path, about, strategy.foresight, caveats)
    with _locked(folder), closing(strategy), chdir("."):  # A plant or a controller may leave the working directory.
        if earlier := earlier_record(path, about) if resume else None:
            if earlier.about["complete"]:
                return Result(earlier, path)
            strategy.resume(stored_decisions(earlier, list(problem.controls)))
            recorder.rows_on_disk, recorder.predictions = len(earlier.time), list(earlier.predictions)
        else:
            set_aside(path, folder / REPORT)
        try:
            # The matrices are small, and with one thread the sums come in one order.
            with interrupts.remembered(), threadpoolctl.threadpool_limits(1):
                record = _simulate(setup, strategy, recorder, tell)
        except BaseException as error:
            _keep(recorder, error)
            raise
        recorder.save(record)
    result = Result(record, recorder.path or path)
    if not (record.about["complete"] or may_end_early):
        raise HeatLoopError(
            f"the plant ended the simulation itself at {record.time[-1] / HOUR:.6g} h, so this run cannot be set "
            f"beside others. Shorten time.duration.\nThe record up to then is in {result.path}."
        )
    if earlier:
        check_agreement(earlier, record)
    return result


def _simulate(setup: Setup, strategy: Strategy, recorder: Recorder, tell: Progress) -> Record:
    problem, given, finer = setup.problem, setup.plant, None
    plant = FmuPlant(given, recorder) if isinstance(given, LinkedFmu) else OwnPlant(given, setup.own_step(), recorder)
    label = recorder.about.get("variant", strategy.name)
    tell(label, 0.0)
    Loop(problem, plant, strategy, recorder, setup.settings.seed).run(partial(tell, label))
    if isinstance(given, LinkedFmu):
        finer = check_step(given, plant.step, problem, recorder, partial(tell, "checking the step"))
    recorder.is_complete = bool(recorder.times[recorder.rows - 1] > problem.stop - INSTANT)
    record = recorder.record()
    record = replace(finer, steps=record.steps, about=record.about, foresight=record.foresight) if finer else record
    review = strategy.review(record)
    notices = json.dumps([*json.loads(record.about["notices"]), *review.notices])
    bound = {} if review.relaxed_bound is None else {"relaxed_bound": review.relaxed_bound}
    return replace(record, about=record.about | {"notices": notices, "is_bound": review.is_bound} | bound)


def _keep(recorder: Recorder, error: BaseException) -> None:
    """Save what there is, and add to HeatLoop's own errors where it is."""
    recorder.is_complete, recorder.about["error"] = False, str(error) or "It was interrupted."
    if recorder.rows and recorder.rows >= recorder.rows_on_disk:
        with suppress(HeatLoopError):  # A full disk, which may be the error itself.
            recorder.save(recorder.record())
    if recorder.rows_on_disk and isinstance(error, HeatLoopError | KeyboardInterrupt):
        hours = recorder.times[recorder.rows_on_disk - 1] / HOUR
        kept = f"The record up to {hours:.6g} h is in {recorder.path}. `heatloop run --resume` goes on from there."
        raise type(error)(f"{str(error) or 'Interrupted.'}\n{kept}") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The lock ends with its process, however that ends."""
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"another run is writing to {folder}. Give this one its own folder, with -o.") from None
    except OSError as error:
        raise HeatLoopError(f"cannot write to {folder}: {error.strerror}.") from None
    try:
        for left_by_a_kill in folder.glob(".*.part"):
            left_by_a_kill.unlink()
        yield
    finally:
        lock.release()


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
        hint = " Close any program that has it open, or give another folder with -o." * isinstance(
            error, PermissionError
        )
        raise HeatLoopError(f"cannot move the earlier result to {folder}: {error.strerror}.{hint}") from None
    notice(f"The earlier {existing[0].name} is now in {folder}.")
