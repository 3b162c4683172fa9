"""The slopes of an FMU's rates and outputs at the point where it stands."""

from collections.abc import Callable, Sequence

import numpy as np
from fmpy.fmi1 import FMICallException

from heatloop.data.series import Array
from heatloop.plant.binary import Missing
from heatloop.plant.experiment import Experiment
from heatloop.prediction.fmu.instance import Instance, Offer

_STEP = 1e-6
"""Of a difference, as a share of the variable's size."""
_AGREEMENT = 1e-2
"""Of the FMU's own derivatives with differences, as a share of the largest effect on each rate or output."""
_CHECK_EVERY = 50
"""So many Jacobians, since some FMUs give right derivatives only in places."""


class Jacobians:
    """They come from its directional derivatives while those agree with differences, and else from differences."""

    def __init__(self, instance: Instance, experiment: Experiment, offer: Offer) -> None:
        self._instance, self._experiment, self._offer = instance, experiment, offer
        ports = [*offer.states, *experiment.inputs, *experiment.outputs]
        is_plain = all(port.size == 1 for port in ports) and all(
            port.is_real and (port.causality == "output" or port.is_state) for port in experiment.outputs
        )
        self._has_derivatives, self._trusts_them, self._count = offer.gives_derivatives and is_plain, False, 0
        self._unknowns = [*offer.derivatives, *(port.reference for port in experiment.outputs)]
        self._sizes: Array | float = 0.0

    def at(self, time: float, states: Array, inputs: Array, steps: Array) -> tuple[Array, Array]:
        """The rates and outputs, and their slopes to the states and then to all inputs.

        `steps` has each input's size, with the sign of the side to look at. Where that is zero, so are the slopes.
        """
        instance, count = self._instance, len(states)
        values, point = instance.continuous(), np.append(states, inputs)
        reach = np.abs(np.nan_to_num(values[:count], posinf=0, neginf=0)) * self._experiment.step
        self._sizes = np.maximum(self._sizes, np.abs(states))
        sizes = np.maximum(np.maximum(self._sizes, reach), instance.stepper.equations.nominals()[:count])
        steps = _STEP * np.append(sizes, steps)
        columns = [*range(count), *(count + i for i in instance.continuous_inputs if steps[count + i])]
        slopes = np.zeros((len(values), len(point)))

        def nudged(moved: Array, column: int) -> Array:
            if column < count:
                instance.stepper.equations.place(time, moved[:count])
            else:
                instance.nudge(moved[count:])
            return instance.continuous()

        is_check, self._count = self._count % _CHECK_EVERY == 0, self._count + 1
        exact = self._derivatives(columns) if self._has_derivatives and (is_check or self._trusts_them) else None
        if exact is None or is_check:
            for column in columns:
                if column >= count:
                    instance.stepper.equations.place(time, states)
                slopes[:, column] = _difference(nudged, point, column, steps[column], values)
            instance.stepper.equations.place(time, states)
            instance.nudge(inputs)
        if exact is not None and is_check:
            self._trusts_them = _agree(exact * steps[columns], (slopes * steps)[:, columns], values)
        if exact is not None and self._trusts_them:
            slopes[:, columns] = exact
        return values, slopes

    def of_parameter(self, time: float, states: Array, inputs: Array, index: int, values: Array) -> Array:
        """It initialises the FMU again."""

        def nudged(moved: Array, _: int) -> Array:
            self._instance.put(time, states, moved)
            return self._instance.continuous()

        return _difference(nudged, inputs, index, 10 * _STEP * (abs(inputs[index]) or 1.0), values)

    def _derivatives(self, columns: Sequence[int]) -> Array | None:
        fmu, ports = self._instance.fmu, [*self._offer.states, *self._experiment.inputs]
        try:
            found = [fmu.getDirectionalDerivative(self._unknowns, [ports[i].reference], [1.0]) for i in columns]
        except (FMICallException, Missing):
            self._has_derivatives = False
            raise
        slopes = np.array(found).reshape(len(columns), len(self._unknowns)).T
        return slopes if np.isfinite(slopes).all() else None


def _difference(nudged: Callable[[Array, int], Array], point: Array, column: int, step: float, values: Array) -> Array:
    """On the other side, if this one gives no number."""
    for signed in (step, -step):
        moved = point.copy()
        moved[column] += signed
        slope = (nudged(moved, column) - values) / (moved[column] - point[column])
        if np.isfinite(slope.sum()):
            break
    return slope


def _agree(first: Array, second: Array, values: Array) -> bool:
    """Each has the changes that the steps bring."""
    allowed = _AGREEMENT * np.abs(second).max(axis=1, initial=0.0) + 1e-12 * np.abs(values)
    return bool((np.abs(first - second) <= allowed[:, None]).all())
