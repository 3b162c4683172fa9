"""Make Ctrl-C stop a run, although CasADi and callbacks from C swallow the KeyboardInterrupt that it raises."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


class _State(threading.local):
    """Only the main thread gets signals, so only its copy ever changes."""

    presses = 0
    is_deferred = False


_state = _State()


@contextmanager
def remembered() -> Iterator[None]:
    """After Ctrl-C, the block ends in KeyboardInterrupt, whatever became of the first one. It may be nested."""
    with ExitStack() as undo:
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            report = sys.unraisablehook
            undo.callback(setattr, _state, "presses", 0)
            undo.callback(setattr, sys, "unraisablehook", report)
            undo.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
            sys.unraisablehook = lambda lost: None if _state.presses else report(lost)
            signal.signal(signal.SIGINT, _on_press)
        try:
            yield
        except Exception:
            check()
            raise
        check()


@contextmanager
def deferred() -> Iterator[None]:
    """Inside `remembered`, let the block finish before Ctrl-C takes effect."""
    before, was_deferred, _state.is_deferred = _state.presses, _state.is_deferred, True
    try:
        yield
    finally:
        _state.is_deferred = was_deferred
    if _state.presses > before and not was_deferred:
        raise KeyboardInterrupt


def is_pending() -> bool:
    return _state.presses > 0


def check() -> None:
    """Call this before using what a call into C has returned: Ctrl-C may have cut it short."""
    if _state.presses:
        raise KeyboardInterrupt from None


def _on_press(*_: object) -> None:
    _state.presses += 1
    if not _state.is_deferred:
        raise KeyboardInterrupt
