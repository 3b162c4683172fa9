"""From the tables of a `pi` or `split-range` controller to its loops."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.controllers.pi.keys import LoopSettings, PiSettings, ProcessSettings
from heatloop.controllers.pi.law import Actuator, PiController, PiLoop, simc
from heatloop.data import units
from heatloop.data.series import Series
from heatloop.errors import InputError, listing, under
from heatloop.problem import Profile, Variable, expand
from heatloop.strategy import Strategy


def pi_strategy(setup: Setup, name: str, section: PiSettings, step: float) -> Strategy:
    controller = _controller(setup, section, step)
    return Strategy(
        name=name,
        controller=controller,
        step=step,
        sensors=setup.sensors,
        kind="conventional",
        is_rounded=True,
        formula=controller,
    )


def _controller(setup: Setup, section: PiSettings, step: float) -> PiController:
    problem = setup.problem
    loops = pi_loops(setup, section.loops, step, "loops")
    fixed = by_control(setup, section.fixed, "fixed")
    moved = [*(actuator.control for loop in loops for actuator in loop.actuators), *fixed]
    if twice := [name for name in problem.controls if moved.count(name) > 1]:
        raise InputError(f"{listing(twice)} is set in more than one place.")
    if idle := [name for name in problem.controls if name not in moved]:
        raise InputError(f"nothing sets {listing(idle)}. Give it a loop, or a value under `fixed`.")
    floors: dict[str, Profile] = {
        name: Series.constant(control.start)
        if isinstance(control.min, Series) and math.isinf(control.min.values[0])
        else control.min
        for name, control in problem.controls.items()
    }
    return PiController(loops, fixed, floors, step)


def by_control(setup: Setup, table: Mapping[str, Any], place: str) -> dict[str, Profile]:
    problem, profiles = setup.problem, {}
    for key, value in table.items():
        with under(place), under(key):
            for name in expand(key, problem.controls, "this is not a control"):
                profiles[name] = found = setup.resolver.profile(
                    value, problem.signals[name], _visible_signals(setup), "an input or a measured output"
                )
                if problem.controls[name].is_whole and isinstance(found, Series) and (found.values % 1).any():
                    raise InputError(f"{name} takes only whole numbers.")
    return profiles


def pi_loops(setup: Setup, sections: Sequence[LoopSettings], step: float, key: str) -> list[PiLoop]:
    """A loop on an array of measurements is one loop for each element."""
    loops = []
    for number, section in enumerate(sections):
        with under(key), under(str(number)):
            with under("measure"):
                measures = expand(
                    section.measure, _visible_signals(setup), "this is neither an input nor a measured output"
                )
            for measure in measures:
                index = measure.removeprefix(section.measure)
                with under("control"):
                    controls = [
                        n
                        for c in section.control
                        for n in expand(c + index, setup.problem.controls, f"{c}{index} is not a control")
                    ]
                loops.append(_loop(setup, section, measure, controls, index, step))
    return loops


def _visible_signals(setup: Setup) -> dict[str, Variable]:
    problem = setup.problem
    return {name: problem.signals[name] for name in (*setup.sensors, *problem.disturbances, *problem.controls)}


def _loop(setup: Setup, section: LoopSettings, measure: str, controls: list[str], index: str, step: float) -> PiLoop:
    signals, resolver, visible = setup.problem.signals, setup.resolver, _visible_signals(setup)
    with under("setpoint"):
        setpoint = resolver.profile(section.setpoint, signals[measure], visible, "an input or a measured output")
    ratios = [units.per(signals[name].unit, signals[measure].unit) for name in controls]
    if (section.gain is None) == (section.process is None):
        raise InputError("give either a gain or a process to tune from.")
    if section.process:
        gains, integral_time = _tuned(setup, section, section.process, ratios, step)
    else:
        with under("gain"):
            gains = _for_each_control(setup, section.gain or [], ratios)
        integral_time = math.inf
    with under("integral_time"):
        integral_time = integral_time if section.integral_time is None else seconds(section.integral_time)
    available: dict[str, Profile] = {}
    for key, value in section.available.items():
        with under("available"), under(key):
            for name in expand(key + index, controls, "this loop does not move it"):
                available[name] = resolver.profile(value, signals[name], visible, "an input or a measured output")
    actuators = [Actuator(name, gain, available.get(name)) for name, gain in zip(controls, gains, strict=True)]
    return PiLoop(measure, setpoint, actuators, integral_time)


def _tuned(
    setup: Setup, section: LoopSettings, process: ProcessSettings, ratios: list[str | None], step: float
) -> tuple[list[float], float]:
    with under("process"):
        with under("delay"):
            delay = setup.resolver.constant(process.delay, "s")
        if process.slope and process.gain is None and process.time_constant is None:
            with under("slope"):
                slopes, lag = (
                    _for_each_control(setup, process.slope, [units.per("1", ratio, "s") for ratio in ratios]),
                    math.inf,
                )
        elif not process.slope and process.gain is not None and process.time_constant is not None:
            with under("time_constant"):
                lag = seconds(process.time_constant)
            with under("gain"):
                slopes = [
                    gain / lag
                    for gain in _for_each_control(setup, [process.gain], [units.per("1", ratio) for ratio in ratios])
                ]
        else:
            raise InputError("give either gain and time_constant, or slope.")
    with under("closed_loop_time"):
        closed = delay + step if section.closed_loop_time is None else seconds(section.closed_loop_time)
    tunings = [simc(slope, lag, delay, closed) for slope in slopes]
    return [gain for gain, _ in tunings], tunings[0][1]


def _for_each_control(setup: Setup, values: Sequence[str | float], likes: Sequence[str | None]) -> list[float]:
    if len(values) not in (1, len(likes)):
        raise InputError(f"give one value, or one for each of the {len(likes)} controls.")
    numbers = [setup.resolver.constant(values[i % len(values)], like, difference=True) for i, like in enumerate(likes)]
    if not all(numbers):
        raise InputError("this cannot be zero.")
    return numbers
