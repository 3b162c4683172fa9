"""How far fitted values can be trusted."""

from collections.abc import Sequence

import numpy as np
import scipy.stats

from heatloop.data import units
from heatloop.data.series import Array
from heatloop.errors import listing
from heatloop.problem import Variable
from heatloop.studies.identify.findings import Estimated, Window
from heatloop.studies.identify.fitting import Fit

_WIDEST_INTERVAL = 0.5
"""Half the interval of a determined parameter, as a share of its value (of 10 K for a temperature)."""
_HIGH_CORRELATION = 0.99
"""Beyond this correlation, one parameter can stand in for another."""


def estimates(found: Fit, parameters: Sequence[Variable]) -> tuple[dict[str, Estimated], list[str]]:
    """The parameters that were not held, and a warning for each that the data do not determine."""
    freedom = max(np.isfinite(found.residuals).sum() - len(found.unknowns), 1)
    quantile, related = float(scipy.stats.t.ppf(0.975, freedom)), correlations(found)
    results, warnings = {}, []
    for i, variable in enumerate(parameters):
        if variable.min == variable.max:
            continue
        value = float(found.unknowns[i])
        error = np.inf if found.unseen[i] else float(np.sqrt(found.covariance[i, i]))
        alike = [v.name for j, v in enumerate(parameters) if j != i and abs(related[i, j]) > _HIGH_CORRELATION]
        doubt = ""
        if found.unseen[i]:
            doubt = "it has no effect on what is measured, or one that other parameters can cancel exactly"
        elif found.at_bound[i]:
            doubt = "it ended on a bound, so its interval does not hold"
        elif quantile * error > _WIDEST_INTERVAL * (10.0 if variable.unit == "K" else abs(value)):
            doubt = "its interval reaches further than " + ("5 K" if variable.unit == "K" else "half its value")
            doubt += f", and {listing(alike)} can stand in for it" if alike else ""
        if doubt:
            warnings.append(
                f"The data do not determine {variable.name}: {doubt}. "
                "Give it a value from elsewhere, or use a record that shows its effect."
            )
        elif alike:
            warnings.append(
                f"{variable.name} is correlated with {listing(alike)} above {_HIGH_CORRELATION}: use them together."
            )
        interval = max(value - quantile * error, variable.min), min(value + quantile * error, variable.max)
        results[variable.name] = Estimated(value, variable.unit, error, interval, found.converged and not doubt)
    if not found.converged:
        warnings.append("The fit did not converge. Start from better values, or fit fewer parameters.")
    if not found.resolved:
        warnings.append("The model changes too fast between samples to be integrated closely: the values may be off.")
    return results, warnings


def correlations(found: Fit) -> Array:
    """NaN for a parameter without a finite standard error."""
    errors = np.sqrt(np.diag(found.covariance))
    errors = np.where(found.unseen | (errors == 0), np.nan, errors)
    return found.covariance / np.outer(errors, errors)


def trend(windows: Sequence[Window], variable: Variable) -> Estimated | None:
    """The slope of a line through the windows that determine the parameter. It takes three that do not overlap.

    Only those count, since windows that share data would make the slope seem surer than it is.
    """
    apart: list[Window] = []
    for window in windows:
        if window.parameters[variable.name].determined and (not apart or window.start > apart[-1].stop - 1e-6):
            apart.append(window)
    if len(apart) < 3:
        return None
    line = scipy.stats.linregress([w.start for w in apart], [w.parameters[variable.name].value for w in apart])
    slope, error = float(line.slope), float(line.stderr)
    reach = float(scipy.stats.t.ppf(0.975, len(apart) - 2)) * error
    unit = units.si_name(units.per(variable.unit, "s"))
    return Estimated(slope, unit, error, (slope - reach, slope + reach), abs(slope) > reach)
