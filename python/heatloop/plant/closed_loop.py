"""Close a loop around an FMU in C, for many steps in one call: a step through Python costs five times as much.

It takes only steps in which nothing happens but a change of the inputs. At an event, a pulse, a message or any
failure it goes back to the step's start, and leaves that step to the usual way.
"""

import ctypes
import functools
from collections.abc import Sequence
from ctypes import c_ssize_t, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heatloop.compiler.native import cached_library
from heatloop.compiler.structures import COMMON, Structure
from heatloop.data.series import INSTANT, Array
from heatloop.plant.experiment import TOLERANCE, Experiment
from heatloop.plant.model_exchange import ModelExchange
from heatloop.plant.native_walk import MOST_SAMPLES_IN_A_CALL, NativeWalk, walk_source
from heatloop.plant.simulation import Simulation

_STAGES, _LEVELS = 4, 16
"""As in jumping.c, and the number of step lengths, each half of the one before."""
_MOST_STATES = 100
"""The inverses of larger matrices outgrow the processor's cache."""
_SAMPLE_ROOM = 30_000
_JUMPING, _LOOP = (Path(__file__).with_name(name).read_text("utf-8") for name in ("jumping.c", "closed_loop.c"))


class Law(NamedTuple):
    """A controller as a C function that CasADi has generated. closed_loop.c says what it takes and gives."""

    function: Any
    work: int
    row_size: int
    given_count: int


class Steps(NamedTuple):
    """A row for each step that has been taken."""

    rows: Array
    """The law's."""
    outputs: Array
    """At the step's start, under its inputs."""
    seconds: Array
    """That the law took."""


class ClosedLoop:
    """An output beyond its one of `mosts` is out of the ordinary."""

    def __init__(self, stepper: ModelExchange, experiment: Experiment, law: Law, mosts: Sequence[float]) -> None:
        library, walk, equations = _library(), stepper.walk, stepper.equations
        assert library and isinstance(walk, NativeWalk)
        self._stepper, self._close_loop, self._law = stepper, library.close_loop, law
        self._integrator = np.zeros(library.size_of_integrator() // 8 + 1)
        self._measured, self._states = np.zeros(len(mosts)), np.zeros(equations.count)
        self._samples = np.empty((_SAMPLE_ROOM + MOST_SAMPLES_IN_A_CALL, len(walk.outputs.last)))
        self._sample_count, fmu = np.zeros(1), equations.fmu.dll
        fields = {
            "input_count": len(experiment.inputs),
            "output_count": len(mosts),
            "row_size": law.row_size,
            "given_count": law.given_count,
            "sample_room": _SAMPLE_ROOM,
            "shared": walk.address,
            "arrays": Structure(_JUMPING, "Arrays", _tables() | _room_to_integrate(equations.nominals())),
            "law": law.function,
            "enter_event": fmu.fmi3EnterEventMode,
            "update": fmu.fmi3UpdateDiscreteStates,
            "leave_event": fmu.fmi3EnterContinuousTimeMode,
            "set_inputs": fmu.fmi3SetFloat64,
            "get_outputs": fmu.fmi3GetFloat64,
            "inputs": np.array([port.reference for port in experiment.inputs], int),
            "outputs": np.array([port.reference for port in experiment.outputs], int),
            "mosts": np.array(mosts, float),
            "measured": self._measured,
            "reached": np.zeros(len(mosts)),
            "states": self._states,
            "trial_states": np.zeros(equations.count),
            "law_work": np.zeros(law.work),
            "samples": self._samples,
            "sample_count": self._sample_count,
        }
        self._shared = Structure(_LOOP, "ClosedLoop", fields)

    def run(self, times: Array, given: Array, last_row: Sequence[float], outputs: Sequence[float]) -> Steps:
        """A step from each time to the next, as far as it gets. The FMU must then be given its inputs again."""
        stepper, count = self._stepper, len(times) - 1
        rows, shown = np.empty((count + 1, self._law.row_size)), np.empty((count, len(outputs) + 1))
        rows[0], self._measured[:], self._states[:] = last_row, outputs, stepper.equations.states()
        arrays = np.ascontiguousarray(times), np.ascontiguousarray(given), rows, shown
        done = self._close_loop(
            self._shared.address, self._integrator.ctypes.data, count, *(array.ctypes.data for array in arrays)
        )
        stepper.move_to(float(times[done]), self._states, self._samples[: int(self._sample_count[0])].copy())
        return Steps(rows[1 : done + 1], shown[:done, :-1], shown[:done, -1])


def closed_loop(simulation: Simulation, law: Law, mosts: Sequence[float]) -> ClosedLoop | None:
    """None where it cannot serve."""
    stepper, experiment = simulation.stepper, simulation.experiment
    if not isinstance(stepper, ModelExchange) or experiment.binary.may_sample:
        return None
    is_fit = isinstance(stepper.walk, NativeWalk) and 0 < stepper.equations.count <= _MOST_STATES
    return ClosedLoop(stepper, experiment, law, mosts) if is_fit and _library() else None


def _tables() -> dict[str, Array]:
    """The states move by a polynomial in the share of the step, from zero through their moves at the `nodes`.

    `powers` has a row for each node: the coefficients of share, share², ... in the weight of its move.
    `slopes_at_nodes` leads from the moves to the polynomial's slopes. It has two pairs of complex `eigenvalues`, and in
    their coordinates Newton's system falls apart. `to_pairs` leads to the real and imaginary part of each in turn.
    """
    radau = np.polynomial.Legendre.basis(_STAGES, (0, 1)) - np.polynomial.Legendre.basis(_STAGES - 1, (0, 1))
    nodes, degrees = np.append(np.sort(radau.roots())[:-1], 1.0), np.arange(1, _STAGES + 1)
    coefficients = np.linalg.inv(nodes[:, None] ** degrees)
    slopes = degrees * nodes[:, None] ** (degrees - 1) @ coefficients
    values, vectors = np.linalg.eig(slopes)
    pairs = [i for i in np.argsort(np.abs(values)) if values[i].imag > 0]
    to_pairs = np.array([part for row in np.linalg.inv(vectors)[pairs] for part in (row.real, row.imag)])
    tables = {
        "nodes": nodes,
        "powers": coefficients.T,
        "slopes_at_nodes": slopes,
        "eigenvalues": np.append(values[pairs].real, values[pairs].imag),
        "to_pairs": to_pairs,
        "from_pairs": np.linalg.inv(to_pairs),
    }
    return {name: np.ascontiguousarray(table) for name, table in tables.items()}


def _room_to_integrate(nominals: Array) -> dict[str, Array]:
    size = len(nominals)
    rows = dict.fromkeys(("first", "last", "weights", "rates", "pivots"), 1)
    rows |= {"moves": _STAGES, "work": 2 * _STAGES + 3, "jacobian": size, "inverses": _LEVELS * _STAGES * size}
    return {name: np.zeros(count * size) for name, count in rows.items()} | {"absolute": TOLERANCE * nominals}


@functools.cache
def _library() -> ctypes.CDLL | None:
    """None without a working C compiler."""
    constants = {"LEVELS": _LEVELS, "TOLERANCE": TOLERANCE, "INSTANT": INSTANT}
    macros = "".join(f"#define {name} {value!r}\n" for name, value in constants.items())
    if not (path := cached_library(f"#include <time.h>\n{COMMON}{macros}{walk_source()}{_JUMPING}{_LOOP}", "-O3")):
        return None
    library = ctypes.CDLL(str(path))
    library.close_loop.argtypes = c_void_p, c_void_p, c_ssize_t, *[c_void_p] * 4
    library.close_loop.restype = library.size_of_integrator.restype = c_ssize_t
    return library
