"""Run tasks in parallel: on local processes, or on a Dask cluster."""

import concurrent.futures as futures
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from types import TracebackType
from typing import Any, Self, TypeVar

from heatloop.errors import HeatLoopError, InputError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_SECONDS_TO_CONNECT = 10
_LOST = "the worker died on this task. An FMU may have crashed, or the memory run out."


class Executor:
    """`workers` counts local processes (default: the cores); `scheduler` is a Dask scheduler's address."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        import loky

        if workers is not None and workers < 1:
            raise InputError("workers must be 1 or more.")
        self._workers = workers or loky.cpu_count()
        self._pool: Any = None
        self._client = _connect(scheduler) if scheduler else None
        self.is_remote = bool(scheduler)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        self._stop_pool()
        if self._client:
            self._client.close()

    def map(
        self, function: Callable[[Task], Answer], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Answer | HeatLoopError]]:
        """Each task's number with its answer, or with why there is none, as they finish.

        The tasks of a lost worker are done again.
        """
        return self._on_dask(function, tasks) if self._client else self._locally(function, tasks)

    def _locally(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """One death breaks the whole pool. Its tasks then run one at a time, to find the one to blame."""
        import loky

        waiting, suspects = deque(range(len(tasks))), deque[int]()
        running: dict[futures.Future[Any], int] = {}
        while waiting or suspects or running:
            self._pool = self._pool or loky.ProcessPoolExecutor(self._workers)
            is_trial = bool(suspects)
            queue, room = (suspects, 1) if is_trial else (waiting, self._workers)
            while queue and len(running) < room:
                number = queue.popleft()
                running[self._pool.submit(_guarded, function, tasks[number])] = number
            done, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            if any(future.exception() for future in done):
                done, _ = futures.wait(running)
                self._stop_pool()
            for future in done:
                number = running.pop(future)
                if not future.exception():
                    yield number, future.result()
                elif is_trial:
                    yield number, HeatLoopError(_LOST)
                else:
                    suspects.append(number)

    def _stop_pool(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool = None

    def _on_dask(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        import distributed

        assert self._client
        numbers = {self._client.submit(_guarded, function, task, pure=False): i for i, task in enumerate(tasks)}
        for future in distributed.as_completed(numbers, loop=self._client.loop):
            try:
                answer = future.result()
            except distributed.KilledWorker:
                answer = HeatLoopError(_LOST)
            except futures.CancelledError:
                raise HeatLoopError("the connection to the Dask scheduler was lost.") from None
            except Exception as error:  # Whatever a worker raises while it unpacks the task.
                answer = HeatLoopError(f"a worker could not take the task ({error!r}). Install this HeatLoop there.")
            yield numbers.pop(future), answer
            future.release()


def _guarded(function: Callable[[Task], Answer], task: Task) -> Answer | HeatLoopError:
    try:
        return function(task)
    except HeatLoopError as error:
        return error
    except Exception as error:  # A user's controller may raise anything, and must not end the other tasks.
        return HeatLoopError(f"{type(error).__name__}: {error}")


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask. Run `pip install "heatloop[dask]"`.') from None
    try:
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
