"""Look at a model over its operating range: the size of each variable, and which states are fast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.errors import InputError
from heatloop.prediction import Dynamics, Linearised
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.problem import Follow, Problem, Variable, value_now

Mask = NDArray[np.bool_]

_TIME_CONSTANTS_IN_A_STEP = 4
"""A state counts as fast if a step holds at least this many of its time constants."""
_LOOSE, _REACH_OF_A_LOOSE_BOUND = 100.0, 3.0
"""A bound beyond the first multiple of what a control needs is taken to lie at the second."""
_STEPS_TO_MOVE_A_STATE = 24
_SMALL_BESIDE_ITS_DRIVE = 1e-2
_MOST_LAG = 0.5
"""In steps, of a fast state behind the slow ones and the inputs."""


@dataclass(frozen=True)
class Survey:
    state: Array
    state_scales: Array
    scales: dict[str, float]
    """Of inputs and outputs."""
    fast: Mask
    """States that settle within a step at every operating point, the lowest flows included."""
    slow: Mask
    """States that never do."""
    stiffness: Array
    """The greatest rate at which each state decays by itself, in 1/s."""
    jacobian: Array
    """Of the scaled rates to the scaled states, in the middle of the operating range."""
    steady_outputs: frozenset[str]
    """Outputs of slow states alone, which do not jump when an input does."""
    direct_outputs: frozenset[str]
    """Outputs that an input reaches without passing a state."""
    nonlinear_inputs: frozenset[str]
    """Inputs whose effect depends on the state, as a flow's does."""
    reads_state: Mask
    reads_input: Mask
    """By output, and by state or by input that the case drives."""
    middle: Array
    """Of each input's range."""


def survey(dynamics: Dynamics, problem: Problem, step: float) -> Survey:
    first = _first_inputs(dynamics, problem)
    state = dynamics.first_state(problem.start, first)
    if not np.isfinite(state).all():
        raise InputError("the model's initial state is not finite. Check its start values and parameters.")
    lows, highs = _ranges(dynamics, problem, first)
    lows, highs = _within_need(dynamics, problem, step, state, first, lows, highs)
    shares = np.vstack([np.full((3, len(first)), [[0.5], [0.0], [1.0]]), _corners(dynamics, problem)])
    points = lows + shares * (highs - lows)

    count = len(state)
    seen = [_looked_at(dynamics, problem, state, point) for point in points]
    jacobians = [look.rate_slopes[:, :count] for look in seen]
    stiffness = np.max([np.abs(np.diag(jacobian)) for jacobian in jacobians], axis=0)

    moves = np.max([np.abs(look.rates) for look in seen], axis=0) / np.maximum(stiffness, 1 / step)
    drives = np.max(np.abs(jacobians), axis=0) / np.maximum(stiffness, 1 / step)[:, None]
    state_scales = _scales(dynamics.states, _handed_on(dynamics.states, np.maximum(np.abs(state), moves), drives))
    levels = np.array([look.outputs for look in seen])
    changes = np.maximum(np.ptp(levels, axis=0), np.abs(seen[0].output_slopes[:, :count]) @ state_scales)
    sizes = np.where(changes > 0, changes, np.abs(levels).max(axis=0))
    input_scales = _scales(dynamics.inputs, np.maximum(np.abs(lows), np.abs(highs)))
    for i, variable in enumerate(dynamics.inputs):
        if variable.name in problem.controls and highs[i] > lows[i]:
            input_scales[i] = highs[i] - lows[i]
    names = [variable.name for variable in (*dynamics.inputs, *dynamics.outputs)]
    scales = dict(zip(names, [*input_scales, *_scales(dynamics.outputs, sizes)], strict=True))
    for limit in problem.limits:  # A signal that must stay near another is no larger, whatever the corners give.
        if isinstance(limit.bound, Follow) and limit.sign > 0 and limit.signal in problem.outputs:
            scales[limit.signal] = min(
                scales[limit.signal], abs(limit.bound.scale) * scales[limit.bound.signal] or np.inf
            )

    scaled = [jacobian * state_scales / state_scales[:, None] for jacobian in jacobians]
    rate = _TIME_CONSTANTS_IN_A_STEP / step
    slow = ~np.any([_fast_states([jacobian], rate) for jacobian in scaled], axis=0)
    reads_state, reads_input, nonlinear_inputs = _dependencies(dynamics, problem, state, seen)
    direct, jumps = reads_input.sum(axis=1) > 0, reads_state[:, ~slow].sum(axis=1) > 0
    return Survey(
        state,
        state_scales,
        scales,
        _quick_together(scaled, _fast_states(scaled, rate), step),
        slow,
        stiffness,
        scaled[0],
        frozenset(v.name for v, unsteady in zip(dynamics.outputs, direct | jumps, strict=True) if not unsteady),
        frozenset(v.name for v, is_direct in zip(dynamics.outputs, direct, strict=True) if is_direct),
        nonlinear_inputs,
        reads_state,
        reads_input,
        points[0],
    )


def _signals(dynamics: Dynamics, problem: Problem) -> range:
    """The positions of the inputs that the case drives. They come first."""
    return range(sum(variable.name in problem.signals for variable in dynamics.inputs))


def _looked_at(dynamics: Dynamics, problem: Problem, state: Array, inputs: Array) -> Linearised:
    look = dynamics.linearised(problem.start, state, inputs, _signals(dynamics, problem))
    return Linearised(*(np.nan_to_num(part, posinf=0, neginf=0) for part in look))


def _dependencies(
    dynamics: Dynamics, problem: Problem, state: Array, seen: Sequence[Linearised]
) -> tuple[Mask, Mask, frozenset[str]]:
    """The states and the signals that each output reads, and the nonlinear inputs. An FMU tells only by its slopes."""
    if not isinstance(dynamics, SymbolicDynamics):
        reads = np.any([look.output_slopes != 0 for look in seen], axis=0)
        return reads[:, : len(state)], reads[:, len(state) :], frozenset()
    t, x, u = dynamics.rates.sx_in()
    outputs = dynamics.measure(t, x, u)
    reads_state, reads_input = (ca.DM(ca.jacobian_sparsity(outputs, of), 1).full() > 0 for of in (x, u))
    effects = ca.jacobian(ca.vertcat(dynamics.rates(t, x, u), outputs), u)
    nonlinear = frozenset(v.name for i, v in enumerate(dynamics.inputs) if ca.depends_on(effects[:, i], x))
    return reads_state, reads_input[:, _signals(dynamics, problem)], nonlinear


def _first_inputs(dynamics: Dynamics, problem: Problem) -> Array:
    return dynamics.vector(
        {variable.name: variable.start or 0.0 for variable in dynamics.inputs} | problem.first_inputs()
    )


def _ranges(dynamics: Dynamics, problem: Problem, first: Array) -> tuple[Array, Array]:
    """The lowest and the highest value of each input in the run."""
    times = problem.grid(max(problem.step, (problem.stop - problem.start) / 200))[:-1]
    disturbances = [problem.disturbances_at(time) for time in times]
    lows, highs = first.copy(), first.copy()
    for i, variable in enumerate(dynamics.inputs):
        if variable.name in problem.disturbances:
            values = [at_time[variable.name] for at_time in disturbances]
        elif control := problem.controls.get(variable.name):
            sides = (control.min, control.max)
            values = [value_now(side, *when) for when in zip(times, disturbances, strict=True) for side in sides]
        else:
            continue
        lows[i], highs[i] = min(values), max(values)
    return lows, highs


def _within_need(
    dynamics: Dynamics, problem: Problem, step: float, state: Array, first: Array, lows: Array, highs: Array
) -> tuple[Array, Array]:
    """The ranges, with a control's bound that is missing or that no use would come near replaced by what it needs.

    That is the size of the loads in its unit. Without any, it is what would match all else that moves a state that
    the control moves, or would move that state by its own size in some steps.
    """
    look = _looked_at(dynamics, problem, state, first)
    drift, gains = np.abs(look.rates), np.zeros((len(state), len(first)))
    gains[:, _signals(dynamics, problem)] = np.abs(look.rate_slopes[:, len(state) :])
    is_load = np.array([variable.name in problem.disturbances for variable in dynamics.inputs], dtype=bool)
    loads = np.where(is_load, np.maximum(np.abs(lows), np.abs(highs)), 0.0)
    spreads = np.where(is_load, highs - lows, 0.0)
    sizes = np.array(
        [
            variable.scale if variable.unit == "K" else abs(x0)
            for variable, x0 in zip(dynamics.states, state, strict=True)
        ],
        dtype=float,
    )
    others = np.maximum(drift + gains @ spreads, sizes / (_STEPS_TO_MOVE_A_STATE * step))
    lows, highs = lows.copy(), highs.copy()
    for i, variable in enumerate(dynamics.inputs):
        if variable.name not in problem.controls:
            continue
        alike = [size for other, size in zip(dynamics.inputs, loads, strict=True) if other.unit == variable.unit != "K"]
        need = max(alike, default=0.0) or (others[gains[:, i] > 0] / gains[gains[:, i] > 0, i]).max(initial=0.0)
        need = max(need, abs(first[i]) * (variable.unit != "K"))
        loose = _LOOSE * need or np.inf
        ranges = [highs[k] - lows[k] for k, other in enumerate(dynamics.inputs) if other.unit == variable.unit]
        reach = _REACH_OF_A_LOOSE_BOUND * need or max(filter(np.isfinite, ranges), default=0) or variable.nominal or 1.0
        lows[i] = lows[i] if first[i] - lows[i] < loose else first[i] - reach
        highs[i] = highs[i] if highs[i] - first[i] < loose else first[i] + reach
    return lows, highs


def _corners(dynamics: Dynamics, problem: Problem) -> Array:
    """Controls low with disturbances high and the reverse, then a few mixed corners."""
    is_control = np.array([variable.name in problem.controls for variable in dynamics.inputs], dtype=bool)
    mixed = np.random.default_rng(0).integers(0, 2, (4, len(is_control)))
    return np.vstack([is_control, ~is_control, mixed]).astype(float)


def _scales(variables: Sequence[Variable], sizes: Array) -> Array:
    return np.array(
        [
            (variable.scale if variable.unit == "K" else size or variable.nominal) or 1.0
            for variable, size in zip(variables, sizes, strict=True)
        ]
    )


def _handed_on(states: Sequence[Variable], sizes: Array, drives: Array) -> Array:
    """A state that is small only because no input reaches it directly gets its size from the states that drive it."""
    is_temperature = np.array([state.unit == "K" for state in states], dtype=bool)
    sizes = np.where(is_temperature, [state.scale or 0.0 for state in states], sizes)
    drives = drives * (1 - np.eye(len(states)))
    for _ in states:
        driven = (drives * sizes).max(axis=1)
        if not (is_small := ~is_temperature & (sizes < _SMALL_BESIDE_ITS_DRIVE * driven)).any():
            break
        sizes = np.where(is_small, driven, sizes)
    return sizes


def _fast_states(jacobians: Sequence[Array], rate: float) -> Mask:
    """Take out the states that carry the slow modes, until all that is left decays faster than `rate`."""
    fast = np.ones(len(jacobians[0]), dtype=bool)
    before = None
    while before != (before := int(fast.sum())):
        for jacobian in jacobians:
            if fast.any():
                fast[np.flatnonzero(fast)[_slow_carriers(jacobian[np.ix_(fast, fast)], rate)]] = False
    return fast


def _quick_together(jacobians: Sequence[Array], fast: Mask, step: float) -> Mask:
    """Without the states that lag long behind their inputs though each is quick, as the far cells of a pipe do."""
    fast = fast.copy()
    while fast.any():
        lags = np.max(
            [np.abs(np.linalg.pinv(jacobian[np.ix_(fast, fast)]).sum(axis=1)) for jacobian in jacobians], axis=0
        )
        if lags.max() < _MOST_LAG * step:
            break
        fast[np.flatnonzero(fast)[lags > lags.max() / 2]] = False
    return fast


def _slow_carriers(matrix: Array, rate: float) -> NDArray[np.intp]:
    """The diagonal of the projector on the slow modes says how much each state takes part in them."""
    try:
        (_, right, count), (_, left, _) = (
            scipy.linalg.schur(side, sort=lambda real, _: real > -rate) for side in (matrix, matrix.T)
        )
    except scipy.linalg.LinAlgError:  # A cluster of modes lies on the threshold.
        return _slow_carriers(matrix, 1.1 * rate)
    right, left = right[:, :count], left[:, :count]
    participation = np.einsum("ij,ji->i", right, np.linalg.pinv(left.T @ right) @ left.T)
    return np.argsort(-participation, kind="stable")[:count]


def as_declared(surveyed: Survey, dynamics: Dynamics) -> Survey:
    """With `nominal` for each scale that the model declares. It tells an estimator how large an error to expect."""
    states = [variable.scale or size for variable, size in zip(dynamics.states, surveyed.state_scales, strict=True)]
    outputs = {variable.name: variable.scale for variable in dynamics.outputs if variable.scale}
    return replace(surveyed, state_scales=np.array(states), scales=surveyed.scales | outputs)
