"""The derivatives that a built FMU needs: for its nonlinear loops, and for its directional derivatives."""

from itertools import accumulate

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.events import Events
from heatloop.compiler.model import Model


def loop_jacobians(model: Model, events: Events) -> ca.Function:
    """For each loop in turn, that of its residuals to its unknowns, row by row."""
    arguments = events.residuals.sx_in()
    residuals, unknowns = events.residuals(*arguments), arguments[1][len(model.states) + model.memory :, 0]
    edges = [0, *accumulate(len(loop.starts) for loop in model.loops)]
    blocks = [ca.densify(ca.jacobian(residuals[rows], unknowns[rows])) for rows in map(slice, edges, edges[1:])]
    return ca.Function("loop_jacobians", arguments, [ca.veccat(column([]), *(block.T for block in blocks))])


def directional(model: Model, events: Events) -> ca.Function:
    """The changes of the derivatives, of the algebraic outputs and of the residuals.

    Its last argument is a change of the states, the hidden values and the inputs.
    """
    arguments = events.derivatives.sx_in()
    names = [variable.name for variable in (*model.calculated, *model.algebraics)]
    outputs = events.values(*arguments)[[i for i, name in enumerate(names) if name in model.outputs], 0]
    results = ca.vertcat(events.derivatives(*arguments), outputs, events.residuals(*arguments))
    moved = ca.vertcat(arguments[1], arguments[2])
    seed = ca.SX.sym("seed", moved.numel())
    changes = ca.jtimes(results, moved, seed) if moved.numel() and results.numel() else ca.SX.zeros(results.numel())
    return ca.Function("directional", [*arguments, seed], [ca.densify(changes)])
