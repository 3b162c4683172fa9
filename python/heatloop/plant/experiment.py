"""What passes between a plant and the simulation of its FMU, which may be in another process.

All values here are the FMU's own, in its units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from heatloop.data.series import Array
from heatloop.plant.interface import Binary, Port

TOLERANCE = 1e-8
"""Relative, of the integrator."""

HOP = 1e-7
"""Seconds. A rate that jumps without an event can defeat the shortest step that rounding allows, and is hopped over."""

OK, WARNING, DISCARD, ERROR, FATAL = range(5)
"""The statuses of FMI 2 and 3."""

Listener = Callable[[int, str], None]
"""Takes the status and the text of each message that an FMU logs."""


class Stopped(Exception):
    """The FMU cannot go on, for the reason given."""

    last_reply: "Reply | None" = None
    """Where it stood before the event or the communication step in which it reported an error."""


class Trace(NamedTuple):
    """An output to follow. Straight lines between its samples miss it by at most `floor` plus `share` of its size."""

    port: Port
    floor: float
    share: float


@dataclass(frozen=True)
class Experiment:
    binary: Binary
    start: float
    stop: float
    step: float
    """The longest, or for `is_fixed` the only one."""
    is_fixed: bool
    parameters: Sequence[tuple[Port, Any]]
    inputs: Sequence[Port]
    outputs: Sequence[Port]
    traces: Sequence[Trace]
    native_walk: Path | None
    """walk.c as a library, where there is a C compiler."""


class Reply(NamedTuple):
    """Where a simulation stands after a call."""

    time: float
    outputs: list[float] | None
    """None while they cannot be read: on the way to a time, or before a co-simulation has stepped on new inputs."""
    samples: Array
    """Since the last reply: the time, then each trace."""
    step: float
    """The longest step from here on."""
    has_ended: bool
    awaits_inputs: bool
    """An event is due, and is put off so that it sees the inputs that begin now."""
    refused_trials: bool
    """The FMU has refused trial steps of the integrator, which then took shorter ones."""
    unresolved: Sequence[int]
    """The traces that have varied too fast to follow."""
