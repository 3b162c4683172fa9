"""What a model with equations predicts for a record, with exact derivatives."""

import functools

import casadi as ca
import numpy as np

from heatloop import interrupts
from heatloop.data.series import Array
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.studies.identify.prediction import FIRST_ERROR, SENSOR_NOISE, Predictor, Samples


class SymbolicPredictor(Predictor):
    def __init__(self, dynamics: SymbolicDynamics, free: int, scales: tuple[Array, Array], *, filtered: bool) -> None:
        super().__init__(dynamics, free, scales, filtered=filtered)
        t, x, u = dynamics.rates.sx_in()
        arguments, scale = [t, x, u], ca.DM(scales[0])
        rates = ca.substitute(dynamics.rates(t, x, u), x, x * scale) / scale
        measured = dynamics.measure(t, x * scale, u) / scales[1]
        slopes = [ca.densify(ca.jacobian(rates, x)), ca.densify(ca.jacobian(rates, t))]
        options = {"cse": True}
        self._rates = ca.Function("rates", arguments, [rates], options)
        self._linearised = ca.Function("linearised", arguments, [rates, *slopes], options)
        self._measure = ca.Function("measure", arguments, [measured, ca.densify(ca.jacobian(measured, x))], options)
        self._initial = ca.Function("initial", [t, u], [dynamics.initial(t, u) / scale])
        self._moving = np.array([not rate.is_zero() for rate in rates.nonzeros()], dtype=float)
        self._sizes = len(dynamics.states), len(dynamics.inputs) - free, len(dynamics.outputs)
        self._functions = {slopes: self._built(slopes) for slopes in (False, True)}

    def predict(self, samples: Samples, unknowns: Array, spacing: float, parts: int) -> Array:
        return self._run(samples, unknowns, spacing, parts, slopes=False)[:, :, 0]

    def slopes(self, samples: Samples, unknowns: Array, spacing: float, parts: int) -> Array:
        return self._run(samples, unknowns, spacing, parts, slopes=True)[:, :, 1:]

    def _run(self, samples: Samples, unknowns: Array, spacing: float, parts: int, *, slopes: bool) -> Array:
        lengths = np.append(np.diff(samples.times), 0.0)
        counts = np.maximum(np.ceil(lengths * parts / spacing - 1e-3), 1).astype(int)
        firsts, rows = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        steps = (lengths / counts)[rows]
        times = samples.times[rows] + steps * (np.arange(len(rows)) - firsts[rows])
        seen = np.zeros((len(rows), self._sizes[2]))
        seen[firsts] = samples.known
        measured = np.nan_to_num(samples.measured / self.output_scales)[rows]
        table = np.column_stack([times, steps, steps / spacing, samples.inputs[rows], measured, seen])
        start, step = self._functions[slopes]
        try:
            found = _repeated(step, len(rows))(start(table[0], unknowns), table.T, unknowns)[1].full()
        except RuntimeError:  # A singular matrix.
            interrupts.check()
            found = np.full((step.size1_out(1), len(rows)), np.nan)
        return found.T[firsts].reshape(len(firsts), -1, self._sizes[2]).swapaxes(1, 2) * self.output_scales[:, None]

    def _built(self, slopes: bool) -> tuple[ca.Function, ca.Function]:
        """What is carried into the first row, and a row's step. With `slopes`, both carry derivatives too."""
        n, inputs, outputs = self._sizes
        row, unknowns = ca.MX.sym("row", 3 + inputs + 2 * outputs), ca.MX.sym("unknowns", self.free + self.extra)
        t, h, share, given, measured, seen = ca.vertsplit(
            row, np.cumsum([0, 1, 1, 1, *self._sizes[1:], outputs]).tolist()
        )
        parameters, extra = ca.vertsplit(unknowns, [0, self.free, self.free + self.extra])
        u = ca.vertcat(given, parameters)
        carried = ca.MX.sym("carried", n + n * n * self.filtered)
        x = carried[:n]
        predicted, sensitivity = self._measure(t, x, u)
        if self.filtered:
            first = ca.vertcat(self._initial(t, u), FIRST_ERROR**2 * np.eye(n).ravel())
            x, covariance = _corrected(x, ca.reshape(carried[n:], n, n), sensitivity, measured - predicted, seen)
            x, transition = self._advanced(t, h, x, u)
            noise = SENSOR_NOISE**2 * ca.exp(2 * extra) * share * np.diag(self._moving)
            following = ca.vertcat(x, ca.vec(transition @ covariance @ transition.T + noise))
        else:
            first = self._initial(t, u) + extra
            following = self._advanced(t, h, x, u)[0] if n else x
        if slopes:
            count = unknowns.numel()
            so_far = ca.MX.sym("so_far", carried.numel(), count)
            seeds = [[so_far[:, i], ca.DM(np.eye(count)[i])] for i in range(count)]
            moved = ca.forward([following, predicted], [carried, unknowns], seeds)
            following = ca.vertcat(following, *(direction[0] for direction in moved))
            predicted = ca.vertcat(predicted, *(direction[1] for direction in moved))
            first, carried = ca.vertcat(first, ca.vec(ca.jacobian(first, unknowns))), ca.veccat(carried, so_far)
        return (
            ca.Function("start", [row, unknowns], [ca.densify(first)]),
            ca.Function("step", [carried, row, unknowns], [ca.densify(following), ca.densify(predicted)]),
        )

    def _advanced(self, t: ca.MX, h: ca.MX, x: ca.MX, u: ca.MX) -> tuple[ca.MX, ca.MX]:
        """The next state, and the transition matrix of the linearised model.

        This is Rodas3 (Sandu et al., 1997): of third order, L-stable for stiff models, and free of iterations and
        step control, so that the predictions are smooth in the parameters.
        """
        rates, jacobian, time_slope = self._linearised(t, x, u)
        identity = ca.DM(np.eye(x.numel()))
        inverse = ca.solve(identity - h / 2 * jacobian, identity, "qr")
        half = inverse / 2
        k1 = half @ (h * (rates + h / 2 * time_slope))
        k2 = half @ (h * (rates + 1.5 * h * time_slope) + 4 * k1)
        k3 = half @ (h * self._rates(t + h, x + 2 * k1, u) + k1 - k2)
        k4 = half @ (h * self._rates(t + h, x + 2 * k1 + k3, u) + k1 - k2 - 8 / 3 * k3)
        # The method's stability function, (1 - z + z^3/6) / (1 - z/2)^4, in powers of 1 / (1 - z/2).
        transition = inverse @ (inverse @ (inverse @ (inverse / 3 - 2 * identity) + 4 * identity) - 4 / 3 * identity)
        return x + 2 * k1 + k3 + k4, transition


def _corrected(x: ca.MX, covariance: ca.MX, sensitivity: ca.MX, surprise: ca.MX, seen: ca.MX) -> tuple[ca.MX, ca.MX]:
    """The Kalman update, one sensor at a time, so that one without a value simply has no gain."""
    correction = ca.MX.zeros(x.numel())
    for i in range(seen.numel()):
        slope = sensitivity[i, :]
        spread = covariance @ slope.T
        gain = spread * (seen[i] / (slope @ spread + SENSOR_NOISE**2))
        correction += gain * (surprise[i] - slope @ correction)
        covariance -= gain @ spread.T
    return x + correction, (covariance + covariance.T) / 2


@functools.lru_cache(maxsize=16)
def _repeated(step: ca.Function, count: int) -> ca.Function:
    return step.mapaccum(count)
