"""The program of an FMU's own process: it runs a `Simulation` or the like for the parent, whose side is `process`.

Each request is a method's name and its arguments. Each answer is a kind and its content.
"""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import heatloop.plant.simulation  # noqa: F401  Before the forks, so that no run waits for it.
from heatloop.plant.experiment import Stopped


def main(requests: int, answers: int) -> None:
    """The arguments are file descriptors.

    On Linux this process stays clean, and forks one for each run, which spares the later runs Python's start.
    """
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    stream, lock = os.fdopen(answers, "wb"), threading.Lock()

    def answer(kind: str, *content: Any) -> None:
        with lock:  # An FMU may log from threads of its own.
            pickle.dump((kind, *content), stream)
            stream.flush()

    while sys.platform == "linux" and (child := os.fork()):
        answer("exited", os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    _serve(requests, answer)


def _serve(requests: int, answer: Callable[..., None]) -> NoReturn:
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    answer("ready")
    folder, environment, kind = waiting.get()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    simulation, name = kind(lambda status, text: answer("logged", status, text)), ""
    while name != "close":
        name, arguments = waiting.get()
        try:
            answer("returned", getattr(simulation, name)(*arguments))
        except Stopped as error:
            answer("stopped", error)
    if sys.platform != "win32":
        ctypes.CDLL(None).exit(0)  # The FMU's exit handlers run, without Python's slow shutdown.
    os._exit(0)


def _listen(requests: int, waiting: "queue.SimpleQueue[Any]") -> NoReturn:
    """In a thread, so that the parent's death is noticed while the FMU hangs."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), os.fdopen(requests, "rb") as stream:
        while True:
            waiting.put(pickle.load(stream))
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)  # The group is this program's own, with whatever the FMU has started.
    os._exit(1)
