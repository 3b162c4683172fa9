"""The parameters that minimise a predictor's error on a record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

from heatloop.data.series import Array
from heatloop.errors import HeatLoopError, InputError
from heatloop.problem import Variable
from heatloop.studies.identify.prediction import FIRST_ERROR, Predictor, Samples
from heatloop.studies.identify.uncertainty import covariance

_WARM_UP_SAMPLES = 25
"""Samples in which a filter finds the state, as in Pálsson (1993). At most a tenth of the record."""
_NOISE_RATIO_SPREAD = 3.0
"""Of its logarithm. This weak prior keeps the ratio finite where the record has no process noise."""
_LEAST_NOISE = 1e-4
"""Of an output's scale."""
_MOST_PARTS = 64
"""Integration steps between two measurements."""
_MOST_EVALUATIONS = 100
"""Of the residuals, in one round."""
_MOST_ROUNDS = 8
"""Of fitting, and then weighting the outputs anew and refining the integration."""


@dataclass(frozen=True)
class Fit:
    unknowns: Array
    """The parameters, then the predictor's own unknowns."""
    covariance: Array
    """Of the parameters. Zero for those that were held."""
    unseen: NDArray[np.bool_]
    """The parameters that can change, alone or together, without changing a prediction."""
    at_bound: NDArray[np.bool_]
    residuals: Array
    """Measured minus predicted, by row and output. NaN for what did not count."""
    parts: int
    """Integration steps between two measurements."""
    converged: bool
    resolved: bool
    """Whether shorter steps would change nothing that matters."""


def fit(
    predictor: Predictor,
    samples: Samples,
    parameters: Sequence[Variable],
    tell: Callable[[float], None] = lambda _: None,
) -> Fit:
    """Each parameter has a start, bounds and a scale; one whose bounds are equal is held.

    Each output is weighted by its own residuals. The fit is repeated until those weights have settled and the
    integration is fine enough.
    """
    search = _Search(predictor, samples, parameters)
    x = np.ones(search.is_free.sum())
    while not np.isfinite(search.errors(x)).all():
        if search.parts >= _MOST_PARTS:
            raise HeatLoopError(
                "the model cannot be simulated with the values that the fit starts from. "
                "Check the inputs, and give better values under [model.parameters]."
            )
        search.parts *= 4
    for done in range(_MOST_ROUNDS):
        tell(1 - 0.5**done)
        found = search.solve(x)
        x, count = found.x, search.used.sum()
        errors, noise = search.errors(x), search.noise
        coarseness = search.coarseness(x, errors, found.jac[:count])
        settled = np.ptp(np.log(search.spread(errors) / noise)) < 0.2
        if (settled and (coarseness <= 1 or search.parts >= _MOST_PARTS)) or done == _MOST_ROUNDS - 1:
            break
        search.noise = search.spread(errors)
        if coarseness > 1:  # The error falls with the third power of the step.
            search.parts = int(min(np.ceil(search.parts * min(1.2 * coarseness ** (1 / 3), 4)), _MOST_PARTS))

    # The weights are right but for a common factor, which the priors must not share.
    factor = np.mean(search.spread(errors) / noise)
    slopes = np.zeros((*errors.shape, len(x)))
    slopes[search.used] = found.jac[:count] / factor
    spread, unseen = covariance(errors / noise / factor, slopes, search.used, search.priors)
    place = np.eye(len(search.is_free))[: len(parameters), search.is_free]
    scaled = place * search.scales[search.is_free]
    at_bound = np.minimum(x - search.bounds[0], search.bounds[1] - x) < 1e-3 * np.sqrt(np.diag(spread)).clip(1e-3, 1)
    return Fit(
        search.unknowns(x), scaled @ spread @ scaled.T, place @ unseen > 0, place @ at_bound > 0,
        np.where(search.used, errors, np.nan), search.parts, bool(found.success), coarseness <= 1,
    )  # fmt: skip


class _Search:
    """The optimiser's variables are the unknowns that are not held, scaled and shifted so that they start at one."""

    def __init__(self, predictor: Predictor, samples: Samples, parameters: Sequence[Variable]) -> None:
        self.predictor, self.samples, self.parts = predictor, samples, 1
        extra = [Variable("", start=0.0, nominal=1.0)] * predictor.extra
        self.starts, lows, highs, self.scales = np.array(
            [[v.start, v.min, v.max, v.scale] for v in (*parameters, *extra)], dtype=float
        ).T
        self.is_free = lows < highs
        self.bounds = [(1 + (side - self.starts) / self.scales)[self.is_free] for side in (lows, highs)]
        count = self.is_free.sum()
        prior = _NOISE_RATIO_SPREAD if predictor.filtered else FIRST_ERROR
        self.priors = np.eye(count)[count - predictor.extra :] / prior
        self.used = samples.known
        if predictor.filtered:
            self.used &= self.used.cumsum(axis=0) > np.clip(self.used.sum(axis=0) // 10, 1, _WARM_UP_SAMPLES)
        if self.used.sum() < 2 * count or self.used.any(axis=1).sum() < 2:
            raise InputError(
                f"{self.used.sum()} measured values are too few: this fit needs {2 * count}, at several times."
            )
        self.spacing = samples.spacing
        self.noise = 0.01 * predictor.output_scales

    def unknowns(self, x: Array) -> Array:
        unknowns = self.starts.copy()
        unknowns[self.is_free] += (x - 1) * self.scales[self.is_free]
        return unknowns

    def errors(self, x: Array, finer: int = 1) -> Array:
        predicted = self.predictor.predict(self.samples, self.unknowns(x), self.spacing, finer * self.parts)
        return np.where(self.used, self.samples.measured - predicted, 0.0)

    def spread(self, errors: Array) -> Array:
        squares = (errors**2).sum(axis=0) / np.maximum(self.used.sum(axis=0), 1)
        floored = np.maximum(np.sqrt(squares), _LEAST_NOISE * self.predictor.output_scales)
        return np.where(self.used.any(axis=0), floored, self.noise)

    def solve(self, x: Array) -> scipy.optimize.OptimizeResult:
        def residuals(x: Array) -> Array:
            return np.append((self.errors(x) / self.noise)[self.used], self.priors @ (x - 1))

        def jacobian(x: Array) -> Array:
            slopes = self.predictor.slopes(self.samples, self.unknowns(x), self.spacing, self.parts)
            weighted = (slopes * self.scales / self.noise[:, None])[self.used][:, self.is_free]
            if not np.isfinite(weighted).all():
                raise HeatLoopError(
                    "the model has no finite derivative at the values that the fit reached. "
                    "Round off its roots and powers at zero, or narrow the bounds."
                )
            return np.vstack([-weighted, self.priors])

        # A step of one standard error changes the cost by one part in the number of residuals.
        tolerance = 1e-3 / self.used.sum()
        with np.errstate(over="ignore", invalid="ignore"):
            return scipy.optimize.least_squares(
                residuals, x, jacobian, self.bounds, ftol=tolerance, xtol=1e-9, max_nfev=_MOST_EVALUATIONS
            )

    def coarseness(self, x: Array, errors: Array, jacobian: Array) -> float:
        """Above one, half the step would move the estimate by a fifth of a standard error or a residual by a tenth."""
        change = ((self.errors(x, finer=2) - errors) / self.spread(errors))[self.used]
        if not np.isfinite(change).all():
            return np.inf
        absorbed = jacobian @ np.linalg.lstsq(jacobian, change)[0]
        return float(max(np.linalg.norm(absorbed) / 0.2, np.sqrt(np.mean(change**2)) / 0.1))
