"""Fit a model's parameters to a record, test the fit on data held out, and follow it over a moving window."""

import dataclasses
import json
from collections.abc import Callable
from contextlib import closing
from importlib.metadata import version

import numpy as np
import threadpoolctl

from heatloop import interrupts
from heatloop.case.setup import file_digest
from heatloop.case.values import series_specs
from heatloop.data.series import Array
from heatloop.errors import HeatLoopError, at, caveats_kept, under
from heatloop.results.record import write_whole
from heatloop.studies.execution import REPORT, Folder, Progress, folder_for, set_aside
from heatloop.studies.identify.assessment import correlations, estimates, trend
from heatloop.studies.identify.findings import Evidence, Identification, Misfit, Window
from heatloop.studies.identify.fitting import Fit, fit
from heatloop.studies.identify.prediction import Samples
from heatloop.studies.identify.report import as_toml, write_fit_report
from heatloop.studies.identify.setup import FitSetup
from heatloop.studies.identify.uncertainty import autocovariance
from heatloop.studies.loading import CaseLike, as_case

VALUES = "parameters.toml"
_LAGS = 40
"""Of the residuals' autocorrelation in the report."""


@interrupts.remembered()
def identify(case: CaseLike, *, output: Folder = None, progress: Progress | None = None) -> Identification:
    """Fit the parameters that the case's `[identify]` table names.

    It writes parameters.toml and report.html to `output` (default: runs/CASE/identify). `progress` is
    called with the name of a stage and the share done.
    """
    case = as_case(case)
    folder, tell = folder_for(case, output, "identify"), progress or (lambda *_: None)
    with at(case.path.name), caveats_kept() as caveats:
        setup = FitSetup(case)
    with at(case.path.name), threadpoolctl.threadpool_limits(1), closing(setup):
        fitted = setup.samples.between(setup.problem.start, setup.split)
        with under("identify"):
            found = fit(setup.predictor, fitted, setup.parameters, lambda share: tell("fit", share))
        tell("fit", 1.0)
        evidence = _evidence(setup, found, fitted.spacing)
        outputs = _misfits(evidence, len(fitted.times))
        doubts = _held_out_warnings(setup, found, fitted, outputs)
        windows, window_warnings = _windows(setup, found, lambda share: tell("windows", share))

    parameters, warnings = estimates(found, setup.parameters)
    trends = {v.name: trend(windows, v) for v in setup.parameters if v.name in setup.drifting}
    result = Identification(
        setup.section.method,
        found.converged,
        parameters,
        {
            name: dict(zip(parameters, row, strict=True))
            for name, row in zip(parameters, correlations(found).tolist(), strict=True)
        },
        outputs,
        windows,
        {name: slope for name, slope in trends.items() if slope},
        [*dict.fromkeys(caveats), *warnings, *doubts, *window_warnings],
        setup.as_written(found.unknowns[: len(parameters)]),
        folder / REPORT,
    )
    set_aside(folder / VALUES, result.report)
    write_whole(folder / VALUES, as_toml(result).encode())
    write_fit_report(result, evidence)
    return result


def _simulated_from(row: int, setup: FitSetup, found: Fit, samples: Samples, spacing: float) -> Array:
    """The predictions, if nothing were measured from this row on."""
    measured = samples.measured.copy()
    measured[row:] = np.nan
    blinded = dataclasses.replace(samples, measured=measured)
    return setup.predictor.predict(blinded, found.unknowns, spacing, found.parts)


def _evidence(setup: FitSetup, found: Fit, spacing: float) -> Evidence:
    samples, count = setup.samples, len(found.residuals)
    predicted = _simulated_from(count, setup, found, samples, spacing)
    predicted[:count] = samples.measured[:count] - found.residuals
    moments = {
        variable.name: autocovariance(values, min(_LAGS, len(values) - 1))
        for variable, column in zip(setup.outputs, found.residuals.T, strict=True)
        if (values := column[~np.isnan(column)]).any()
    }
    files = [file for spec in series_specs(setup.settings) for file in spec.files()]
    facts = {f"{file.name} (SHA-256)": file_digest(file) for file in files}
    facts["Versions"] = ", ".join(f"{name} {version(name)}" for name in ("heatloop", "casadi", "scipy"))
    case = json.loads(setup.settings.model_dump_json(exclude_none=True, warnings=False))
    return Evidence(
        setup.problem.title, setup.name, setup.origin, setup.parameters, setup.outputs,
        samples.times, setup.split, samples.measured, predicted, samples.measured - predicted,
        {name: values / values[0] for name, values in moments.items()}, facts,
        json.dumps(case, indent=2, ensure_ascii=False),
    )  # fmt: skip


def _misfits(evidence: Evidence, fitted: int) -> dict[str, Misfit]:
    """A simulation that breaks down on the data held out has an infinite error."""
    misfits = {}
    for variable, residuals, measured in zip(evidence.outputs, evidence.residuals.T, evidence.measured.T, strict=True):
        early, late = residuals[:fitted], residuals[fitted:][~np.isnan(measured[fitted:])]
        misfits[variable.name] = Misfit(variable.unit, _rms(early[~np.isnan(early)]), _rms(late) if late.size else None)
    return misfits


def _rms(values: Array) -> float:
    return float(np.linalg.norm(values) / np.sqrt(len(values))) if values.size and np.isfinite(values).all() else np.inf


def _held_out_warnings(setup: FitSetup, found: Fit, fitted: Samples, outputs: dict[str, Misfit]) -> list[str]:
    """A filter's errors are small by nature, so the yardstick is a simulation of the data that were fitted."""
    doubts, row = [], len(fitted.times) // 4
    errors = (fitted.measured - _simulated_from(row, setup, found, fitted, fitted.spacing))[row:]
    for (name, misfit), usual, scale in zip(outputs.items(), errors.T, setup.predictor.output_scales, strict=True):
        if misfit.rms_held_out is None:
            doubts.append(f"No value of {name} is held out, so nothing tests its fit.")
        elif misfit.rms_held_out >= max(3 * _rms(usual[~np.isnan(usual)]), 1e-3 * scale):
            doubts.append(
                f"{name} is predicted far worse on the data held out than on those fitted. "
                "The model lacks something, or the plant has changed."
            )
    return doubts


def _windows(setup: FitSetup, whole: Fit, tell: Callable[[float], None]) -> tuple[list[Window], list[str]]:
    """Each starts from the overall fit, so that one bad window cannot mislead the next."""
    parameters = [
        dataclasses.replace(v, start=value)
        if v.name in setup.drifting
        else dataclasses.replace(v, start=value, min=value, max=value)
        for v, value in zip(setup.parameters, whole.unknowns, strict=False)
    ]
    windows, failures = [], []
    for i, (start, stop) in enumerate(setup.windows):
        try:
            found = fit(setup.predictor, setup.samples.between(start, stop), parameters)
            windows.append(Window(start, stop, estimates(found, parameters)[0]))
        except HeatLoopError as error:
            failures.append(error)
        tell((i + 1) / len(setup.windows))
    if failures and not windows:
        with under("identify"), under("window"):
            raise failures[0]
    warnings = [f"{len(failures)} of {len(setup.windows)} windows are left out: {error}" for error in failures[:1]]
    for name in setup.drifting:
        if count := sum(not window.parameters[name].determined for window in windows):
            warnings.append(f"{count} of {len(windows)} windows do not determine {name}, and its trend ignores them.")
    return windows, warnings
