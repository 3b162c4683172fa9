"""What the full model does under a plan."""

import numpy as np

from heatloop.data.series import Array
from heatloop.optimiser.full_model.simulation import FullModel
from heatloop.optimiser.situation import Situation
from heatloop.results.record import Prediction


def expected(full_model: FullModel, situation: Situation, plan: Array) -> Prediction:
    """In the likeliest scenario. `plan` has each control at the start and at the end of each step."""
    dynamics, edges, state = full_model.dynamics, situation.edges, situation.state
    nodes, names = full_model.tree.nodes[np.argmax(situation.weights)], [v.name for v in dynamics.inputs]
    inputs = np.empty((len(nodes), 2, len(names)))
    inputs[:, :, full_model.controls] = plan
    for name, by_node in situation.inputs.items():
        if name in names:
            inputs[:, :, names.index(name)] = by_node[nodes, None]
    at_starts, at_ends = np.full((2, len(nodes), len(dynamics.outputs)), np.nan)
    for k, ramp in enumerate(inputs):
        at_starts[k] = dynamics.linearised(edges[k], state, ramp[0]).outputs
        state = full_model.flow.run(edges[k], edges[k + 1] - edges[k], state, ramp)[0][-1]
        if not np.isfinite(state).all():
            break
        at_ends[k] = dynamics.linearised(edges[k + 1], state, ramp[1]).outputs

    def by_name(rows: Array) -> dict[str, Array]:
        signals = dict(zip([*names, *(v.name for v in dynamics.outputs)], rows.T, strict=True))
        return {name: signals[name] for name in full_model.problem.signals if name in signals}

    starts, ends = (np.hstack([inputs.mean(axis=1), outputs]) for outputs in (at_starts, at_ends))
    return Prediction(edges, by_name(np.vstack([starts, ends[-1]])), by_name(ends))
