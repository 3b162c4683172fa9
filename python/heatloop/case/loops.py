"""From the tables of a `pi` or `split-range` controller to its loops."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from heatloop.case.controller_schema import LoopSettings, NmpcSettings, PiSettings, ProcessSettings
from heatloop.case.resolving import checked_step
from heatloop.case.setup import Setup
from heatloop.case.values import seconds
from heatloop.control.pi import Actuator, PiController, PiLoop, simc
from heatloop.control.trim import Trim
from heatloop.data import units
from heatloop.data.series import Series
from heatloop.errors import InputError, listing, under
from heatloop.problem import Profile, Variable, expand, value_now


def pi_controller(setup: Setup, section: PiSettings, step: float) -> PiController:
    problem = setup.problem
    loops = pi_loops(setup, section.loops, step, "loops")
    fixed = {}
    for key, value in section.fixed.items():
        with under("fixed"), under(key):
            for name in expand(key, problem.controls, "this is not a control"):
                fixed[name] = setup.resolver.profile(
                    value, problem.signals[name], _seen(setup), "an input or a measured output"
                )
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


def trim_layer(setup: Setup, section: NmpcSettings, step: float) -> Trim | None:
    if not section.trim:
        return None
    problem = setup.problem
    with under("trim_step"):
        fast = step / 60 if section.trim_step is None else checked_step(section.trim_step, problem.stop - problem.start)
    loops = []
    for loop in pi_loops(setup, section.trim, fast, "trim"):
        loop.integral = 0.0
        if not (limits := [limit for limit in problem.limits if limit.signal == loop.measure]):
            with under("trim"):
                raise InputError(f"{loop.measure} has no limit to hold.")
        signals = defaultdict(float, problem.first_inputs())
        gaps = [
            abs(value_now(limit.bound, problem.start, signals) - value_now(loop.setpoint, problem.start, signals))
            for limit in limits
        ]
        loops.append((loop, limits[gaps.index(min(gaps))].sign))
    return Trim(loops, fast)


def pi_loops(setup: Setup, sections: Sequence[LoopSettings], step: float, key: str) -> list[PiLoop]:
    """A loop on an array of measurements is one loop for each element."""
    loops = []
    for number, section in enumerate(sections):
        with under(key), under(str(number)):
            with under("measure"):
                measures = expand(section.measure, _seen(setup), "this is neither an input nor a measured output")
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


def _seen(setup: Setup) -> dict[str, Variable]:
    problem = setup.problem
    return {name: problem.signals[name] for name in (*setup.sensors, *problem.disturbances, *problem.controls)}


def _loop(setup: Setup, section: LoopSettings, measure: str, controls: list[str], index: str, step: float) -> PiLoop:
    signals, resolver, seen = setup.problem.signals, setup.resolver, _seen(setup)
    with under("setpoint"):
        setpoint = resolver.profile(section.setpoint, signals[measure], seen, "an input or a measured output")
    ratios = [units.per(signals[name].unit, signals[measure].unit) for name in controls]
    if (section.gain is None) == (section.process is None):
        raise InputError("give either a gain or a process to tune from.")
    if section.process:
        gains, integral_time = _tuned(setup, section, section.process, ratios, step)
    else:
        with under("gain"):
            gains = _each(setup, section.gain or [], ratios)
        integral_time = math.inf
    with under("integral_time"):
        integral_time = integral_time if section.integral_time is None else seconds(section.integral_time)
    available: Mapping[str, Profile] = {}
    for key, value in section.available.items():
        with under("available"), under(key):
            for name in expand(key + index, controls, "this loop does not move it"):
                available = {
                    **available,
                    name: resolver.profile(value, signals[name], seen, "an input or a measured output"),
                }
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
                    _each(setup, process.slope, [units.per("1", ratio, "s") for ratio in ratios]),
                    math.inf,
                )
        elif not process.slope and process.gain is not None and process.time_constant is not None:
            with under("time_constant"):
                lag = seconds(process.time_constant)
            with under("gain"):
                slopes = [
                    gain / lag for gain in _each(setup, [process.gain], [units.per("1", ratio) for ratio in ratios])
                ]
        else:
            raise InputError("give either gain and time_constant, or slope.")
    with under("closed_loop_time"):
        closed = delay + step if section.closed_loop_time is None else seconds(section.closed_loop_time)
    tunings = [simc(slope, lag, delay, closed) for slope in slopes]
    return [gain for gain, _ in tunings], tunings[0][1]


def _each(setup: Setup, values: Sequence[str | float], likes: Sequence[str | None]) -> list[float]:
    if len(values) not in (1, len(likes)):
        raise InputError(f"give one value, or one for each of the {len(likes)} controls.")
    numbers = [setup.resolver.constant(values[i % len(values)], like, difference=True) for i, like in enumerate(likes)]
    if not all(numbers):
        raise InputError("this cannot be zero.")
    return numbers
