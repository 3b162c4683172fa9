"""Many runs at once. Each is stored under the hash of all that it depends on, so a batch resumes."""

import json
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from heatloop.cache import digest
from heatloop.controllers.choice import strategy_for
from heatloop.errors import HeatLoopError, notice
from heatloop.executor import Executor
from heatloop.results.record import write_whole
from heatloop.results.result import Result, load_result
from heatloop.studies.case_files import CaseFiles
from heatloop.studies.execution import RESULT, Progress, execute, plan_for, safe_name, set_up
from heatloop.studies.loading import Case, document_of

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Job:
    label: str
    case: Case
    controller: str | None
    is_plan: bool
    plant: Path | None


def run_batch(
    jobs: Sequence[Job], folder: Path, executor: Executor, progress: Progress | None
) -> list[Path | HeatLoopError]:
    """The result file of each job, or why there is none."""
    files_by_job = [CaseFiles.of(job.case, job.plant) for job in jobs]
    paths = [
        folder / f"{safe_name(job.label)}-{_key(job, files)}" / RESULT
        for job, files in zip(jobs, files_by_job, strict=True)
    ]
    outcomes: list[Path | HeatLoopError] = list(paths)
    pending = [i for i, path in enumerate(paths) if not path.exists()]
    if len(pending) < len(jobs):
        notice(f"{len(jobs) - len(pending)} of {len(jobs)} runs were already done, and are taken from {folder}.")
    tell = progress or (lambda *_: None)
    tell("runs", 0.0)
    tasks = [(jobs[i], files_by_job[i] if executor.is_remote else None) for i in pending]
    for count, (number, answer) in enumerate(executor.map(_work, tasks), start=1):
        if isinstance(answer, HeatLoopError):
            outcomes[pending[number]] = answer
        else:
            content, notices = answer
            write_whole(paths[pending[number]], content)
            for message in notices:
                notice(message)
        tell("runs", count / len(pending))
    return outcomes


def results_of(outcomes: Sequence[Path | HeatLoopError]) -> list[Result]:
    """For studies that need every run."""
    for outcome in outcomes:
        if isinstance(outcome, HeatLoopError):
            raise outcome
    return [load_result(outcome) for outcome in outcomes if isinstance(outcome, Path)]


def _key(job: Job, files: CaseFiles) -> str:
    tables = {key: table for key, table in document_of(job.case).tables.items() if key != "investment"}
    what = [tables, job.controller, job.is_plan, job.plant, version("heatloop")]
    return digest([json.dumps(what, default=str), files.fingerprint()])[:10]


def _work(task: tuple[Job, CaseFiles | None]) -> tuple[bytes, list[str]]:
    """The result file, and the notices that the run gave."""
    job, files = task
    case, plant = files.open(job.case, job.plant) if files else (job.case, job.plant)
    notices = _Notices()
    logging.getLogger("heatloop").addHandler(notices)
    try:
        setup = set_up(case, plant)
        strategy = (plan_for if job.is_plan else strategy_for)(setup, job.controller)
        with tempfile.TemporaryDirectory(prefix="heatloop-") as folder:
            try:
                return execute(setup, strategy, Path(folder)).path.read_bytes(), notices.messages
            except HeatLoopError as error:  # Its last line points to a record that is about to go.
                raise type(error)(str(error).partition("\nThe record")[0]) from None
    finally:
        logging.getLogger("heatloop").removeHandler(notices)


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())
