"""Say why a simulation fails, in the model's own names."""

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.data.series import HOUR, Array
from heatloop.optimiser.full_model.integrators import Integrator
from heatloop.prediction.symbolic import SymbolicDynamics

_HALVINGS = 20
_MOST_LETTERS = 120


def cause_of_failure(
    dynamics: SymbolicDynamics,
    integrator: Integrator,
    scales: Array,
    time: float,
    span: float,
    state: Array,
    inputs: Array,
) -> str:
    x, u = (column([ca.SX.sym(v.name) for v in group]) for group in (dynamics.states, dynamics.inputs))
    t = ca.SX.sym("time")
    names = [*(f"der({v.name})" for v in dynamics.states), *(v.name for v in dynamics.outputs)]
    expressions = ca.densify(ca.vertcat(dynamics.rates(t, x, u), dynamics.measure(t, x, u)))
    nodes = [node for node in ca.Function("all", [t, x, u], [expressions]).instructions_sx().nonzeros() if node.n_dep()]
    every = ca.Function("every", [t, x, u], [expressions, column(nodes)])

    def fault(at: Array) -> str:
        results, steps = (~np.isfinite(part.full().ravel()) for part in every(time, at, inputs))
        if not results.any():
            return ""
        culprit = str(nodes[int(np.argmax(steps))])
        within = f", because of {culprit}" if len(culprit) < _MOST_LETTERS else ""
        return f"at {time / HOUR:.4g} h, {names[int(np.argmax(results))]} is not a number{within}"

    for _ in range(_HALVINGS):  # Get as near to the failure as can be.
        span /= 2
        later = integrator.states(time, span, state, np.stack([inputs, inputs]))[-1]
        if np.isfinite(later).all() and not fault(later):
            time, state = time + span, later
    rates = np.nan_to_num(dynamics.rates(time, state, inputs).full().ravel())
    for reach in (0, *(span * 10.0 ** np.arange(7))):
        if found := fault(state + reach * rates):
            return found
    quickest = int(np.argmax(np.abs(rates) / scales))
    return f"at {time / HOUR:.4g} h, {dynamics.states[quickest].name} runs away, or switches back and forth without end"
