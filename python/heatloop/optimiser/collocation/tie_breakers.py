"""Small quadratic terms that pick one of several plans of the same cost, and keep Newton's steps well shaped.

They are on squared scaled variables, relative to the least running cost of an interval. Those that shape the problem
are relative to a typical one.
"""

import casadi as ca
import numpy as np

from heatloop.optimiser.collocation.interval import Interval

MOVE_WEIGHT = 1e-4
"""On a control's move from one step to the next."""
RAMP_WEIGHT = 0.1
"""On its ramp inside a step. A sawtooth would otherwise slip between the limits' checks."""
START_VALUE_WEIGHT, NONLINEAR_START_VALUE_WEIGHT = 1e-4, 3e-3
"""On its distance from its start value. Ties in what acts nonlinearly, a flow, make Newton's steps wild."""
STRAY_WEIGHT = 1e-3
"""On how far the quicker states stray from the slow ones. An optimiser would otherwise park heat in a pipe at
2000 K, where quasi-steady states no longer describe the plant."""


def tie_breakers(interval: Interval, typical_cost: float) -> ca.SX:
    """`typical_cost` is a multiple of the least running cost."""
    controls, first = interval.problem.controls, interval.first
    starts = np.array([control.start for control in controls.values()]) / interval.control_scales
    start_weights = [
        typical_cost * NONLINEAR_START_VALUE_WEIGHT if name in interval.survey.nonlinear_inputs else START_VALUE_WEIGHT
        for name in controls
    ]
    strays = _strays(interval)
    return (
        MOVE_WEIGHT * ca.sumsqr(first - interval.before)
        + typical_cost * RAMP_WEIGHT * ca.sumsqr(interval.last - first)
        + ca.dot(ca.DM(start_weights), (first - starts) ** 2)
        + typical_cost * STRAY_WEIGHT * ca.sumsqr(strays) / max(strays.numel(), 1)
    )


def _strays(interval: Interval) -> ca.SX:
    """How far each quick state has moved, beyond what the linearised model gives for the slow states' moves."""
    survey = interval.survey
    quick, slow = ~survey.slow, survey.slow
    matrix = np.eye(len(slow))[quick]
    matrix[:, slow] = np.linalg.pinv(survey.jacobian[np.ix_(quick, quick)]) @ survey.jacobian[np.ix_(quick, slow)]
    return ca.sparsify(ca.DM(matrix), 0.01) @ (interval.states[-1] - survey.state / survey.state_scales)
