"""What an FMU predicts for a record, with derivatives by differences."""

import numpy as np
import scipy.linalg

from heatloop.data.series import Array
from heatloop.prediction.fmu.dynamics import FmuDynamics
from heatloop.studies.identify.prediction import FIRST_ERROR, SENSOR_NOISE, Predictor, Samples

_STEP = 1e-3
"""Of a difference, as a share of the unknown's size. It must stand out from the integrator's error."""


class FmuPredictor(Predictor):
    """The integrator controls its own steps, so `parts` changes nothing. `sizes` are those of the free parameters."""

    def __init__(self, dynamics: FmuDynamics, sizes: Array, scales: tuple[Array, Array], *, filtered: bool) -> None:
        super().__init__(dynamics, len(sizes), scales, filtered=filtered)
        self._dynamics, self._scales = dynamics, scales[0]
        self._steps = _STEP * np.append(sizes, np.ones(self.extra))

    def predict(self, samples: Samples, unknowns: Array, spacing: float, parts: int) -> Array:
        inputs = np.hstack([samples.inputs, np.tile(unknowns[: self.free], (len(samples.times), 1))])
        state, extra = self._dynamics.first_state(samples.times[0], inputs[0]), unknowns[self.free :]
        if self.filtered:
            return self._filtered(samples, inputs, state, SENSOR_NOISE**2 * np.exp(2 * extra[0]) / spacing)
        return self._dynamics.replayed(samples.times, state + extra * self._scales, inputs)[1]

    def slopes(self, samples: Samples, unknowns: Array, spacing: float, parts: int) -> Array:
        """Backwards, where a step forwards cannot be simulated."""
        first, slopes = self.predict(samples, unknowns, spacing, parts), []
        for move in np.diag(self._steps):
            for sign in (1, -1):
                slope = (self.predict(samples, unknowns + sign * move, spacing, parts) - first) / (sign * move.sum())
                if np.isfinite(slope).all():
                    break
            slopes.append(slope)
        return np.stack(slopes, axis=-1)

    def _filtered(self, samples: Samples, inputs: Array, state: Array, noise_in_a_second: float) -> Array:
        dynamics, scales, times = self._dynamics, self._scales, samples.times.tolist()
        predicted = np.full(samples.measured.shape, np.nan)
        covariance = FIRST_ERROR**2 * np.eye(len(state))
        for row, (time, length, known) in enumerate(
            zip(times, np.diff([*times, times[-1]]), samples.known, strict=True)
        ):
            look = dynamics.linearised(time, state, inputs[row])
            if not all(np.isfinite(part).all() for part in look):
                break
            predicted[row] = look.outputs
            sensitivity = (look.output_slopes * scales / self.output_scales[:, None])[known]
            surprise = ((samples.measured[row] - look.outputs) / self.output_scales)[known]
            spread = sensitivity @ covariance
            gain = np.linalg.solve(spread @ sensitivity.T + SENSOR_NOISE**2 * np.eye(len(spread)), spread).T
            covariance = covariance - gain @ spread
            state = dynamics.advanced(time, float(length), state + scales * (gain @ surprise), inputs[row])
            transition = scipy.linalg.expm(length * look.rate_slopes * scales / scales[:, None])
            moves = look.rate_slopes.any(axis=1) | (look.rates != 0)
            covariance = transition @ (covariance + covariance.T) / 2 @ transition.T
            covariance += noise_in_a_second * length * np.diag(moves)
        return predicted
