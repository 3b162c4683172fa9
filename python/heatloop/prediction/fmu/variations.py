"""The slopes of an interval without events, from the variational equation along its course."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from heatloop.data.series import Array
from heatloop.prediction.fmu.instance import Instance
from heatloop.prediction.fmu.interval import Grid
from heatloop.prediction.fmu.jacobians import Jacobians

_STRAIGHT = 0.01
"""By which a Jacobian's row may depart from the line between two others, as a share of its largest entry."""


class Course(NamedTuple):
    start: float
    length: float
    states: Array
    """By point."""
    inputs: Array
    """At the start and at the end."""


def slopes_along(
    instance: Instance,
    jacobians: Jacobians,
    course: Course,
    grid: Grid,
    of_state: Array,
    of_inputs: Array,
    sides: Array,
) -> tuple[Array, Array]:
    """Of the last state, and of the outputs by sample. Every other point lies midway between its neighbours."""
    (start, length, states, inputs), count, points = course, len(of_state), grid.points
    steps = sides * np.abs(of_inputs).max(axis=(0, 2), initial=0.0)
    used = np.flatnonzero(steps)
    scales = np.append(np.abs(states).max(axis=0) + np.abs(of_state).max(axis=1, initial=0.0), np.abs(steps[used]))
    scales[scales == 0] = 1.0

    def jacobian(point: int) -> Array:
        """To the states and the inputs in use."""
        time, now = start + points[point] * length, inputs[0] + points[point] * (inputs[1] - inputs[0])
        instance.stepper.equations.place(time, states[point])
        instance.nudge(now)
        slopes = jacobians.at(time, states[point], now, steps)[1]
        return np.nan_to_num(slopes[:, np.append(np.arange(count), count + used)], posinf=0, neginf=0)

    at_points = _where_they_bend(jacobian, points, count, scales)
    joined = np.zeros((len(points) // 2, len(scales), len(scales)))
    joined[:, :count] = at_points[1::2, :count] * np.diff(points)[::2, None, None] * length
    # In scaled states, since the exponential is only as accurate as the matrix is balanced.
    maps = scipy.linalg.expm(joined * scales / scales[:, None]) if count else joined
    maps = maps[:, :count] * scales[:count, None] / scales
    moved, pushes = [of_state], of_inputs[:, used]
    for i, share in enumerate((points[1:] + points[:-1]) / 2):
        moved.append(maps[i // 2] @ np.vstack([moved[-1], pushes[0] + share * (pushes[1] - pushes[0])]))
    directions = np.concatenate([np.array(moved)[grid.samples], grid.ramping(pushes)], axis=1)
    return moved[-1], at_points[grid.samples, count:] @ directions


def _where_they_bend(jacobian: Callable[[int], Array], points: Array, count: int, scales: Array) -> Array:
    """A Jacobian for each point. Between those that are computed, they lie on straight lines."""
    last = len(points) - 1
    known, pending = {0: jacobian(0), last: jacobian(last)}, [(0, last)]
    found = np.empty((len(points), *known[0].shape))

    def fill(first: int, final: int) -> None:
        shares = (points[first : final + 1] - points[first]) / (points[final] - points[first])
        found[first : final + 1] = known[first] + np.multiply.outer(shares, known[final] - known[first])

    while pending:
        first, final = pending.pop()
        fill(first, final)
        if final - first > 2:
            middle = (first + final) // 4 * 2
            known[middle] = jacobian(middle)
            error, size = np.abs(known[middle] - found[middle]) * scales, np.abs(known[middle]) * scales
            # The states' columns would hide those of the inputs, whose scales are only their changes.
            parts = slice(None, count), slice(count, None)
            if any((_STRAIGHT * size[:, part].max(axis=1, initial=0.0) < error[:, part].T).any() for part in parts):
                pending += [(first, middle), (middle, final)]
            else:
                fill(first, middle)
                fill(middle, final)
    return found
