"""How the values of a course change with the controls: linear, but for the kinks that the controls can reach.

Each node has local variables `[z, moves, crossings, jumps]`. The z are the few combinations of all earlier moves that
its first state still feels, so a plant with many quick states makes no larger a program than one with none. A crossing
is how far a switch is passed, or zero. It carries the change of slope at that kink. A jump is a change of a discrete
control, whose effect is the difference between two simulations of the node.
"""

from dataclasses import dataclass

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.simulation import Course, FullModel
from heatloop.optimiser.shooting.jumps import Jumps
from heatloop.optimiser.terms import Terms
from heatloop.prediction.survey import Mask

_FORGOTTEN, _FORGOTTEN_IF_LINEAR = 1e-4, 1e-9
"""A combination that moves no state by this share of what moves it most is dropped."""
_NUDGE = 1e-7
"""Slopes are taken this far inside each control's range, in its unit, so that they are those of one side of a kink."""
_CLEARANCE = 1e-4
"""How far past a kink the slopes of its other side are taken."""


@dataclass(frozen=True)
class Linearisation:
    """The last axis of each array is that of a node's local variables."""

    slopes: Array
    """By node, sample and watched value."""
    handed_on: Array
    """By node: the z of its children."""
    switches: Array
    """By node and switch. With `distances`, its crossing is `max(0, switches @ local - distances)`."""
    distances: Array
    """Infinite for a kink that is out of reach, or that changes nothing."""
    is_possible: Mask
    """By node and jump: whether it can be simulated."""


class Lineariser:
    """It keeps the slopes of a linear plant from one solve to the next, where nothing changes them."""

    def __init__(self, full_model: FullModel) -> None:
        self._full_model = full_model
        self._kept: tuple[bytes, Linearisation] | None = None

    def __call__(
        self, terms: Terms, course: Course, directions: Array, low: Array, high: Array, jumps: Jumps
    ) -> Linearisation:
        """`directions` has what a unit of each move adds to the inputs, and `low` and `high` its room, by node."""
        full_model, structure = self._full_model, self._full_model.structure
        controls = list(full_model.problem.controls.values())
        if not structure.is_linear or any(control.is_whole for control in controls):
            return _linearised(full_model, terms, course, directions, low, high, jumps)
        if not (structure.has_constant_slopes and self._kept and self._kept[0] == terms.lengths.tobytes()):
            none = Jumps(jumps.owners[:0], jumps.sizes[:, :0], jumps.most[:, :0])
            self._kept = terms.lengths.tobytes(), _linearised(full_model, terms, course, directions, low, high, none)
        model, by_node = self._kept[1], full_model.tree.decision
        shares = jumps.sizes[by_node] / directions[0].sum(axis=0)[jumps.owners]
        moves = model.handed_on.shape[1] + jumps.owners

        def with_jumps(slopes: Array) -> Array:
            """Here a jump is just a move of its size."""
            return np.concatenate([slopes, np.einsum("n...j,nj->n...j", slopes[..., moves], shares)], axis=-1)

        slopes, handed_on, switches = map(with_jumps, (model.slopes, model.handed_on, model.switches))
        return Linearisation(slopes, handed_on, switches, model.distances, jumps.most[by_node] > 0)


def _linearised(
    full_model: FullModel, terms: Terms, course: Course, directions: Array, low: Array, high: Array, jumps: Jumps
) -> Linearisation:
    tree, moves = full_model.tree, directions.shape[2]
    kinks = full_model.switches.stop - full_model.switches.start
    forgotten = _FORGOTTEN if full_model.structure.is_curved else _FORGOTTEN_IF_LINEAR
    controls, is_smooth = list(full_model.problem.controls.values()), np.ones(low.shape, dtype=bool)
    for i in jumps.owners:
        is_smooth[:, i] = (course.inputs[:, 0, full_model.controls[i]] > 0) & (not controls[i].is_whole)
    nudges = np.where(high >= -low, _NUDGE, -_NUDGE) * np.sqrt(np.arange(2, moves + 2)) * (high > low) * is_smooth
    sizes, is_possible = jumps.sizes[tree.decision], jumps.most[tree.decision] > 0
    bases = {-1: np.zeros((course.states.shape[2], 0))}
    found = []
    for node, parent in enumerate(tree.parent.tolist()):
        basis, start = bases[parent], float(terms.situation.edges[tree.depth[node]])
        known = basis.shape[1]
        here, smooth = (course.states[node], course.inputs[node], course.values[node]), is_smooth[node]
        local = _Node(full_model, start, float(terms.lengths[node]), *here, directions * smooth)
        of_state = np.hstack([basis, np.zeros((len(basis), moves))])
        last, values = local.slopes(nudges[node], of_state, np.eye(moves, known + moves, known))
        switches, distances = np.zeros((kinks, known + moves + kinks)), np.full(kinks, np.inf)
        if kinks:
            room = low[node] * smooth, high[node] * smooth
            last, values, switches, distances = local.with_kinks(last, values, nudges[node], *room)
        if jumps.owners.size:
            last, values = (np.pad(part, [*[(0, 0)] * (part.ndim - 1), (0, len(sizes.T))]) for part in (last, values))
            for k in np.flatnonzero(is_possible[node]):
                i, size = jumps.owners[k], sizes[node, k]
                unit = directions[0, full_model.controls[i], i]
                last[:, k - len(sizes.T)], values[..., k - len(sizes.T)] = effects = local.effects(i, size)
                is_possible[node, k] = all(np.isfinite(part).all() for part in effects)
                if size > 0 and (reach := high[node, i]) > 0:  # A unit's slope is that which it has once it is on.
                    further = local.effects(i, size + reach * unit)
                    last[:, known + i], values[..., known + i] = map(lambda a, b: (a - b) / reach, further, effects)
            last, values = np.nan_to_num(last), np.nan_to_num(values)
        bases[node], handed_on = _compressed(last, forgotten)
        found.append((known, values, handed_on, switches, distances))
    width = max(len(handed_on) for _, _, handed_on, *_ in found)
    count = width + moves + kinks + len(jumps.owners)
    result = Linearisation(
        np.zeros((*course.values.shape, count)),
        np.zeros((len(found), width, count)),
        np.zeros((len(found), kinks, count)),
        np.array([distances for *_, distances in found]),
        is_possible,
    )
    for node, (known, values, handed_on, switches, _) in enumerate(found):  # A shorter z is padded in front.
        result.slopes[node, :, :, width - known :] = values
        result.handed_on[node, width - len(handed_on) :, width - known :] = handed_on
        result.switches[node, :, width - known : width + moves + kinks] = switches
    return result


def _compressed(slopes: Array, forgotten: float) -> tuple[Array, Array]:
    """`slopes` as the product of a basis and a matrix with orthonormal rows."""
    sizes = np.sqrt((slopes**2).sum(axis=1, keepdims=True))
    if not sizes.any():
        return slopes[:, :0], slopes[:0]
    if len(slopes) == 1:
        return sizes, slopes / sizes
    _, values, rows = np.linalg.svd(slopes / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    rows = rows[values > forgotten]
    return slopes @ rows.T, rows


@dataclass(frozen=True)
class _Node:
    full_model: FullModel
    start: float
    length: float
    states: Array
    inputs: Array
    values: Array
    directions: Array

    def slopes(self, moved: Array, of_state: Array, of_moves: Array) -> tuple[Array, Array]:
        """Where they cannot be had they are zero, and the simulation of the step then judges it."""
        inputs, of_inputs = self.inputs + self.directions @ moved, self.directions @ of_moves
        last, values = self.full_model.flow.slopes(self.start, self.length, self.states, inputs, of_state, of_inputs)
        return (last, values) if np.isfinite(last.sum()) else (np.nan_to_num(last), np.nan_to_num(values))

    def effects(self, control: int, change: float) -> tuple[Array, Array]:
        """On the last state, and on the values."""
        inputs = self.inputs.copy()
        inputs[:, self.full_model.controls[control]] += change
        states, values = self.full_model.flow.run(self.start, self.length, self.states[0], inputs)
        return states[-1] - self.states[-1], values - self.values

    def with_kinks(
        self, last: Array, slopes: Array, nudge: Array, low: Array, high: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The slopes with a column for each crossing, and the switches and their distances."""
        full_model, moves = self.full_model, len(nudge)
        levels, gains = self.values[:, full_model.switches], slopes[:, full_model.switches, -moves:]
        count, known = levels.shape[1], slopes.shape[2]
        sides = np.sign(levels + gains @ nudge)
        # A switch that changes sign inside the interval makes no kink in its mean.
        side = np.where((sides == sides[0]).all(axis=0), sides[0], 0.0)
        towards = -side[:, None] * np.tensordot(full_model.samples.weights, slopes[:, full_model.switches], 1)
        sizes = np.abs(towards[:, -moves:]).max(axis=1)
        sizes[sizes == 0] = np.inf
        towards, levels = towards / sizes[:, None], np.abs(levels) / sizes
        distances, gains = full_model.samples.weights @ levels, towards[:, -moves:]
        last, slopes = np.pad(last, ((0, 0), (0, count))), np.pad(slopes, ((0, 0), (0, 0), (0, count)))
        is_modelled = np.zeros(count, dtype=bool)
        for k in np.argsort(distances, kind="stable"):
            furthest = np.where(gains[k] > 0, high, low) * (gains[k] != 0)
            if (reach := gains[k] @ furthest) <= (needed := levels[:, k].max() + _CLEARANCE):
                continue
            direction, probe = furthest / reach, furthest * needed / reach + nudge
            crossed = is_modelled & (gains @ probe > distances)
            expected = np.concatenate([np.zeros(known - moves), direction, crossed * (gains @ direction)])
            beyond = self.slopes(probe, np.zeros((len(last), 1)), direction[:, None])
            for ours, theirs in zip((last, slopes), beyond, strict=True):
                change = theirs[..., 0] - ours @ expected
                ours[..., known + k] = np.where(np.abs(change) > 1e-9 * np.abs(theirs[..., 0]), change, 0.0)
            is_modelled[k] = last[:, known + k].any() or slopes[:, :, known + k].any()
        return last, slopes, np.pad(towards, ((0, 0), (0, count))), np.where(is_modelled, distances, np.inf)
