"""Check a run's figures against a second run of its plant, with the same inputs and shorter steps."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from heatloop.data.series import INSTANT, Series
from heatloop.errors import HeatLoopError, listing
from heatloop.loop import Loop
from heatloop.plant.fmu import FmuPlant, LinkedFmu
from heatloop.problem import Problem
from heatloop.reports import display
from heatloop.results.record import Record, Signal
from heatloop.results.recorder import Recorder
from heatloop.results.summary import summarise
from heatloop.strategy import Strategy

_SHARE, _KELVINS = 1e-3, 0.1
"""By how much a figure may change, of its size; and a temperature."""
_NOISE = 1e-9
"""A change below this is none, whatever the figure's size."""
_MOST_NAMED = 4


def check_step(
    fmu: LinkedFmu, last_step: float, problem: Problem, recorder: Recorder, progress: Callable[[float], None]
) -> Record | None:
    """Tell `recorder` if shorter steps change the answer. Gives their record, where that can replace the run's.

    A co-simulation is tried with half its step. Model Exchange is tried only if the integrator has shortened its
    step to `last_step` on finding pulses, since it may have missed earlier ones.
    """
    found_pulses = last_step < fmu.step.length
    if not (found_pulses or fmu.step.can_be_halved):
        return None
    record = recorder.record()
    used = fmu.step.length if fmu.step.is_fixed else min(fmu.step.length, np.diff(record.time).max())
    shorter = min(last_step, used / 2)
    try:
        finer = _replay(replace(fmu, step=fmu.step._replace(length=shorter)), problem, record, progress)
    except HeatLoopError as error:
        cause = str(error).partition("\n")[0]
        recorder.note(f"The plant's step of {used:g} s could not be checked. With steps of {shorter:g} s, {cause}")
        return None
    if not (changes := list(_changes(record, finer))):
        return None
    if found_pulses and not problem.controls and len(finer.time) == len(record.time):
        recorder.note(f"The plant has pulses that fit between its steps, so it was run again with {shorter:g} s.")
        return finer
    recorder.note(
        f"The figures depend on the plant's step of {used:g} s. With the same inputs and steps of {shorter:g} s, "
        f"{listing(changes, _MOST_NAMED)}. Set a shorter plant.step"
        + (', or plant.interface = "model-exchange".' if fmu.kind != fmu.interface.kinds[0] else ".")
    )
    return None


def _replay(fmu: LinkedFmu, problem: Problem, record: Record, progress: Callable[[float], None]) -> Record:
    recorded = {name: Series(record.time, record.signals[name].values) for name in problem.controls}
    problem = replace(problem, disturbances=problem.disturbances | recorded, controls={})
    idle = Strategy(name="none", controller=SimpleNamespace(decide=lambda _: {}), step=problem.stop - problem.start)
    recorder = Recorder(problem, record.time, None, {"controller": idle.name})
    Loop(problem, FmuPlant(fmu, recorder), idle, recorder, 0).run(progress)
    return recorder.record()


def _changes(record: Record, finer: Record) -> Iterator[str]:
    if len(finer.time) != len(record.time) or abs(finer.time[-1] - record.time[-1]) > INSTANT:
        yield f"it ends at {display.moment(finer, finer.time[-1])}"
        return
    ours, theirs = summarise(record, ""), summarise(finer, "")
    if abs(theirs.cost - ours.cost) > _SHARE * sum(map(abs, ours.cost_by_signal.values())) + _NOISE:
        yield f"the cost is {' instead of '.join(display.column([theirs.cost, ours.cost]))} {ours.currency}"
    lengths = np.diff(record.time)
    for name, signal in record.signals.items():
        if signal.role != "output":
            continue
        other, (low, high) = finer.signals[name], _range(signal)
        gap = np.fmax.reduce(np.abs([*(other.values - signal.values), *np.subtract(_range(other), (low, high))]))
        gained, moved = float((other.held - signal.held) @ lengths), float(np.abs(signal.held) @ lengths)
        if gap > (_KELVINS if signal.unit == "K" else _SHARE * max(-low, high) + _NOISE):
            yield f"{name} changes by up to {display.shown(record, name).difference(gap)}"
        elif (signal.unit == "W" or name in record.costs) and abs(gained) > _SHARE * moved + _NOISE * lengths.sum():
            percent = display.number(100 * abs(gained) / max(moved, abs(gained)), 2)
            yield f"the integral of {name} changes by {percent} %"


def _range(signal: Signal) -> tuple[float, float]:
    """With the rows, for the start value: the end of the first step is no extreme of the plant's."""
    values = np.append(signal.values, signal.extremes)
    return np.fmin.reduce(values), np.fmax.reduce(values)
