"""A case made ready to fit: its model with the chosen parameters free, and its record on one time axis."""

import dataclasses
from datetime import UTC, datetime
from typing import Any

import numpy as np

from heatloop.case.models import model_of, timed, with_outputs
from heatloop.case.pandas_series import in_si_if_bare
from heatloop.case.resolving import resolve
from heatloop.case.values import Resolver, seconds
from heatloop.compiler.choice import compiler_named
from heatloop.data import units
from heatloop.data.reading import read_series
from heatloop.data.series import INSTANT, Array, merge_times
from heatloop.data.spec import SeriesSpec
from heatloop.errors import InputError, notice, suggest, under
from heatloop.prediction import Dynamics, dynamics_of
from heatloop.prediction.fmu.dynamics import FmuDynamics
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.problem import Variable, expand, stem
from heatloop.studies.identify.by_equations import SymbolicPredictor
from heatloop.studies.identify.by_fmu import FmuPredictor
from heatloop.studies.identify.keys import RangeSection
from heatloop.studies.identify.prediction import Predictor, Samples
from heatloop.studies.loading import Case, settings_of

_MOST_WINDOWS = 2000


class FitSetup:
    """`parameters` and `outputs` are in SI; their `display_unit` is the one that the case uses."""

    def __init__(self, case: Case) -> None:
        self.settings = settings = settings_of(case)
        if not settings.identify:
            raise InputError("identify: this is missing. It names the parameters to fit, and what was measured.")
        if not settings.model:
            raise InputError("model: this is missing. It names the Modelica class or the FMU to fit.")
        if settings.controls:
            raise InputError("controls: a fit needs every input as it was recorded. Move these to [disturbances].")
        self.section, self._source = settings.identify, settings.model
        self._resolver = resolver = Resolver(settings)
        self._model = model_of(settings.model)
        self.name = self._model.name
        with under("identify"):
            with under("parameters"):
                self.parameters = self._parameters()
            with under("measured"):
                self._check_measured()
        model = with_outputs(self._model, self.section.measured)
        inputs = {variable.name: variable for variable in dynamics_of(model).inputs}
        bare = settings.model_copy(update={"limits": {}, "costs": {}})
        self.problem = resolve(bare, settings.title or case.path.stem, resolver, inputs, {})
        dynamics = dynamics_of(timed(model, settings, self.problem), [variable.name for variable in self.parameters])
        self.close = dynamics.close
        self.split = resolver.stop - self.section.held_out * (resolver.stop - resolver.start)
        """Where the data that are held out begin."""
        self.outputs = [
            dataclasses.replace(variable, display_unit=spec.unit or variable.display_unit)
            for variable, spec in zip(dynamics.outputs, self.section.measured.values(), strict=True)
        ]
        with under("identify"):
            with under("measured"):
                self.samples = self._samples(list(inputs))
            with under("window"):
                self.windows, self.drifting = self._windows()
        self.origin = resolver.origin
        self.predictor = self._predictor(dynamics)

    def as_written(self, values: Array) -> dict[str, Any]:
        """The case's `model.parameters` with these values for the fitted ones. An array is given whole."""
        own = {variable.name: variable for variable in self._model.parameters}
        texts = {name: _written(variable.start or 0.0, variable.unit) for name, variable in own.items()}
        for variable, value in zip(self.parameters, values, strict=True):
            unit = variable.display_unit or variable.unit
            texts[variable.name] = _written(units.unit(unit).from_si(value), unit)
        written = dict(self._source.parameters)
        for name in dict.fromkeys(stem(variable.name) for variable in self.parameters):
            elements = expand(name, own, "")
            shape = [int(size) for size in elements[-1].removeprefix(name).strip("[]").split(",") if size]
            written[name] = np.array([texts[element] for element in elements], dtype=object).reshape(shape).tolist()
        return written

    def _parameters(self) -> list[Variable]:
        source = self._source
        declared = (
            compiler_named(source.compiler).declared_parameters(source.name, source.sources) if source.name else {}
        )
        known = {variable.name: variable for variable in self._model.parameters}
        calculated = {key for variable in self._model.calculated for key in (variable.name, stem(variable.name))}
        chosen = {}
        for key in sorted(self.section.parameters, key=lambda key: key in known and key != stem(key)):
            with under(key):
                if stem(key) in declared and declared[stem(key)].type != "Real":
                    raise InputError("only a Real parameter can be fitted. Try each value of this one with --set.")
                if key in calculated:
                    raise InputError(
                        "the model calculates this from other parameters, or its structure depends on it. "
                        "Fit those, or give this one a value under [model.parameters]."
                    )
                if "[" in stem(key):
                    raise InputError("a parameter inside an array of components cannot be set from outside.")
                for name in expand(key, known, "the model has no such parameter"):
                    chosen[name] = self._bounded(known[name], self.section.parameters[key])
        return list(chosen.values())

    def _bounded(self, declared: Variable, section: RangeSection) -> Variable:
        variable, sides = declared.in_si(), {}
        for key, tighter in (("min", max), ("max", min)):
            with under(key):
                value, own = getattr(section, key), getattr(variable, key)
                given = own if value is None else self._resolver.constant(value, variable.unit, finite=False)
                sides[key] = tighter(given, own)
        if sides["min"] >= sides["max"]:
            raise InputError("min must be below max, and the range must overlap the model's own.")
        written = self._source.parameters.get(stem(variable.name))
        unit = (units.split(written)[1] if isinstance(written, str) and variable.unit else None) or declared.unit
        start = min(max(variable.start or 0.0, sides["min"]), sides["max"])
        if not np.isclose(start, variable.start or 0.0, rtol=1e-9, atol=0):
            notice(f"The model's {variable.name} is out of its bounds, so the fit starts from the nearest one.")
        width = sides["max"] - sides["min"]
        size = abs(start) or (width if np.isfinite(width) else variable.nominal or 1.0)
        return dataclasses.replace(
            variable, start=start, min=sides["min"], max=sides["max"], nominal=size, display_unit=unit
        )

    def _check_measured(self) -> None:
        known = [variable.name for variable in (*self._model.states, *self._model.algebraics)]
        if not self.section.measured:
            raise InputError("name at least one output, with the file and column of its record.")
        for key in self.section.measured:
            with under(key):
                if key in (variable.name for variable in self._model.inputs):
                    raise InputError("this is an input of the model. Give its record under [disturbances].")
                if key not in known:
                    raise InputError(f"the model has no such output. {suggest(key, known)}")

    def _samples(self, inputs: list[str]) -> Samples:
        start, stop = self.problem.start, self.problem.stop
        records = []
        for variable, spec in zip(self.outputs, self.section.measured.values(), strict=True):
            with under(variable.name):
                records.append(self._record(spec, variable))
        series = [self.problem.disturbances[name] for name in inputs]
        times = merge_times(np.array([start]), *(at for at, _ in records), *(s.changes(start, stop) for s in series))
        measured = np.full((len(times), len(records)), np.nan)
        for column, (at, values) in enumerate(records):
            measured[np.searchsorted(times, at - INSTANT), column] = values
        return Samples(times, np.array([s.sample(times) for s in series]).reshape(-1, len(times)).T, measured)

    def _record(self, spec: SeriesSpec, variable: Variable) -> tuple[Array, Array]:
        """Gaps are never filled: that would count as evidence."""
        resolver = self._resolver
        reading = read_series(in_si_if_bare(spec, variable.unit), variable.unit, self.settings.time.timezone)
        series = reading.series
        if reading.dated and resolver.origin is None:
            resolver.origin = datetime.fromtimestamp(series.times[0], reading.clock.zone or UTC)
        times = series.times - (resolver.origin.timestamp() if reading.dated and resolver.origin else 0.0)
        kept = np.isfinite(series.values) & (times > resolver.start - INSTANT) & (times < resolver.stop - INSTANT)
        if not (times[kept] < self.split).any():
            raise InputError(f"{series.source} has no values in the period that is fitted. Check [time] and held_out.")
        return times[kept], series.values[kept]

    def _windows(self) -> tuple[list[tuple[float, float]], list[str]]:
        if not (window := self.section.window):
            return [], []
        start, duration = self.problem.start, self.problem.stop - self.problem.start
        with under("length"):
            length = seconds(window.length)
            count = int(2 * duration / length + 1e-9) - 1
            if count < 2:
                raise InputError("this must be at most two thirds of time.duration, so that the window can move.")
            if count > _MOST_WINDOWS:
                raise InputError(f"this gives {count:,} windows, and a fit can have {_MOST_WINDOWS:,}. Lengthen it.")
        fitted = [variable.name for variable in self.parameters]
        with under("parameters"):
            names = [n for key in window.parameters or fitted for n in expand(key, fitted, f"{key} is not fitted")]
        return [(start + i * length / 2, start + (i + 2) * length / 2) for i in range(count)], names

    def _predictor(self, dynamics: Dynamics) -> Predictor:
        first = np.append(self.samples.inputs[0], [variable.start or 0.0 for variable in self.parameters])
        start, filtered = self.problem.start, self.section.method == "one-step"
        x = dynamics.first_state(start, first)
        if isinstance(dynamics, SymbolicDynamics):
            path = np.vstack([x, dynamics.simulate(start, self.split - start, x, first, first, 20).T])
            return SymbolicPredictor(dynamics, len(self.parameters), self._scales(dynamics, path), filtered=filtered)
        assert isinstance(dynamics, FmuDynamics)
        path = np.vstack([x, dynamics.replayed(np.linspace(start, self.split, 21), x, np.tile(first, (21, 1)))[0]])
        sizes = np.array([variable.scale for variable in self.parameters], dtype=float)
        return FmuPredictor(dynamics, sizes, self._scales(dynamics, path), filtered=filtered)

    def _scales(self, dynamics: Dynamics, path: Array) -> tuple[Array, Array]:
        """Where the model states none, a state's is the most that it reaches on a `path` with the first inputs."""
        start, reached = self.problem.start, np.abs(np.nan_to_num(path)).max(axis=0)
        states = [variable.scale or size or 1.0 for variable, size in zip(dynamics.states, reached, strict=True)]
        measured = np.nanmax(np.abs(self.samples.between(start, self.split).measured), axis=0)
        outputs = [v.scale if v.unit == "K" else size or 1.0 for v, size in zip(self.outputs, measured, strict=True)]
        return np.array(states, dtype=float), np.array(outputs, dtype=float)


def _written(value: float, unit: str | None) -> str | float:
    return float(f"{value:.8g}") if unit in (None, "", "1") else f"{value:.8g} {unit}"
