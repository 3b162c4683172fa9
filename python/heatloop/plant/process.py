"""A `Simulation` in a process of its own, so that an FMU which crashes, exits, hangs or leaks harms nothing else."""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from heatloop.plant.experiment import Experiment, Listener, Reply, Stopped
from heatloop.plant.simulation import Simulation

_TICK = 0.1
"""Seconds between looks at a call under way. They are counted, so a suspended machine does not use up the limit."""
_MOST_PRINTED_BYTES = 2**16
"""That are read after one call: the last ones."""

# The pipes are moved away before anything is imported, so that nothing can print into them.
_PROGRAM = """
import os, sys
pipes = os.dup(0), os.dup(1)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from heatloop.plant.host import main
main(*pipes)
"""


class Died(Stopped):
    """The FMU's process has ended, or has had to be ended."""


class _Host:
    """A running `host` program. Whatever is printed there goes to a file."""

    def __init__(self) -> None:
        self._printed = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115  Until `end`.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._printed,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # It forks, so it must have no threads.
            start_new_session=True,
        )

    def send(self, message: Any) -> None:
        assert self._process.stdin
        with suppress(OSError):  # It has died, as `receive` will tell.
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def receive(self) -> tuple[Any, ...]:
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            return "gone", self._process.returncode

    def take_printed(self) -> str:
        if not (size := self._printed.seek(0, os.SEEK_END)):
            return ""
        self._printed.seek(max(size - _MOST_PRINTED_BYTES, 0))
        text = self._printed.read().decode(errors="replace")
        self._printed.truncate(0)
        self._printed.seek(0)
        return text

    def kill(self) -> None:
        with suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            elif self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)

    def end(self) -> None:
        self.kill()
        with suppress(OSError), self._process, self._printed:
            pass


_idle: list[_Host] = []
"""Hosts that can serve another run."""
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _end_idle_hosts() -> None:
    while _idle:
        _idle.pop().end()


class Process:
    """It has the calls of `Simulation`. One that takes longer than `time_limit` seconds ends the process."""

    def __init__(self, listener: Listener, on_print: Callable[[str], None], time_limit: float) -> None:
        self._listener, self._on_print, self._time_limit = listener, on_print, time_limit
        self._host: _Host | None = None
        self._calls, self._is_waiting, self._has_hung = 0, False, False
        self._closed = threading.Event()

    def load(self, experiment: Experiment, kind: type = Simulation, *more: Any) -> None:
        """Another `kind` of object is made and loaded in the same way, and then used through `call`."""
        self._host = self._ready_host()
        threading.Thread(target=self._watch, args=(self._host,), daemon=True).start()
        self._host.send((Path.cwd(), dict(os.environ), kind))
        self.call("load", experiment, *more)

    def start(self, inputs: Sequence[float]) -> Reply:
        return self.call("start", inputs)

    def apply(self, inputs: Sequence[float]) -> Reply:
        return self.call("apply", inputs)

    def advance(self, until: float, hold: float) -> Reply:
        return self.call("advance", until, hold)

    def close(self) -> None:
        """A process that has not answered its last call is killed."""
        host, is_reusable = self._host, False
        try:
            if host and not self._is_waiting:
                self.call("close")
                is_reusable = self._next_answer(host)[0] == "exited"
        finally:
            self._closed.set()
            self._host = None
            if host:
                self._on_print(host.take_printed())
                if is_reusable and not self._has_hung:
                    _idle.append(host)
                else:
                    host.end()

    def _ready_host(self) -> _Host:
        while True:
            try:
                host, is_new = _idle.pop(), False
            except IndexError:
                host, is_new = _Host(), True
            self._host, self._is_waiting = host, True  # For `close`, after Ctrl-C.
            if host.receive()[0] == "ready":
                return host
            if is_new:
                raise Died("no process could be started for it")
            host.end()

    def call(self, name: str, *arguments: Any) -> Any:
        host = self._host
        assert host
        self._is_waiting = True
        host.send((name, arguments))
        kind, content = self._next_answer(host)
        self._on_print(host.take_printed())
        if kind in ("exited", "gone"):
            raise Died(self._death(content))
        self._is_waiting = False
        if kind == "stopped":
            raise content
        return content

    def _next_answer(self, host: _Host) -> tuple[Any, ...]:
        self._calls, self._is_waiting = self._calls + 1, True
        while (answer := host.receive())[0] == "logged":
            self._listener(*answer[1:])
        return answer

    def _death(self, status: int | None) -> str:
        if self._has_hung:
            return f"it gave no answer for {self._time_limit:g} s. If it is only slow, raise plant.time_limit"
        if status is not None and status < 0:
            return f"it crashed ({signal.strsignal(-status) or -status})"
        return f"it ended its own process, with exit status {status}"

    def _watch(self, host: _Host) -> None:
        seen, waited = 0, 0.0
        while not self._closed.wait(_TICK):
            waited = waited + _TICK if self._is_waiting and self._calls == seen else 0.0
            seen = self._calls
            if waited >= self._time_limit:
                self._has_hung = True
                host.kill()
                return
