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
    outputs = np.full((len(edges), len(dynamics.outputs)), np.nan)
    standing = dynamics.vector(dict(zip(names, inputs[0, 0], strict=True)) | dict(situation.controls))
    outputs[0] = dynamics.linearised(edges[0], state, standing).outputs
    for k, ramp in enumerate(inputs):
        state = full_model.flow.run(edges[k], edges[k + 1] - edges[k], state, ramp)[0][-1]
        if not np.isfinite(state).all():
            break
        outputs[k + 1] = dynamics.linearised(edges[k + 1], state, ramp[1]).outputs
    means = inputs.mean(axis=1)
    columns = np.hstack([np.vstack([means, means[-1]]), outputs]).T
    signals = dict(zip([*names, *(v.name for v in dynamics.outputs)], columns, strict=True))
    return Prediction(edges, {name: signals[name] for name in full_model.problem.signals if name in signals})
