"""From the name of one of a case's controllers to its strategy."""

import inspect
from types import SimpleNamespace

from heatloop.case.resolving import checked_step
from heatloop.case.schema import ControllerSection
from heatloop.case.setup import Setup
from heatloop.controllers import type_named
from heatloop.errors import InputError, at, caveats_kept, suggest, under
from heatloop.strategy import Controller, Strategy


def strategy_for(setup: Setup, choice: str | Controller | None) -> Strategy:
    """`choice` is a controller of the case by name, the user's own object, or None for the case's first."""
    problem = setup.problem
    if choice is not None and not isinstance(choice, str):
        needs_an_instance = isinstance(choice, type) and inspect.isfunction(
            inspect.getattr_static(choice, "decide", None)
        )
        if needs_an_instance or not hasattr(choice, "decide"):
            raise InputError(f"a controller is a name, or an object with a method decide, and not {choice!r}.")
        return Strategy(name=type(choice).__name__, controller=choice, step=problem.step, sensors=setup.sensors)
    with at(setup.document.path.name), under("controllers"):
        if (name := _name_of(setup, choice)) is None:
            idle = SimpleNamespace(decide=lambda _: {})
            return Strategy(name="none", controller=idle, step=problem.stop - problem.start)
        section = section_of(setup, name)
        with under(name), caveats_kept() as caveats:
            strategy = type_named(section.type).strategy(setup, name, section, step_of(setup, section))
        strategy.caveats = caveats
        return strategy


def section_of(setup: Setup, name: str) -> ControllerSection:
    if name not in (controllers := setup.settings.controllers):
        raise InputError(f"the case has no controller {name}. {suggest(name, controllers)}")
    return controllers[name]


def step_of(setup: Setup, section: ControllerSection) -> float:
    problem = setup.problem
    with under("step"):
        return problem.step if section.step is None else checked_step(section.step, problem.stop - problem.start)


def step_for(setup: Setup, choice: str | Controller | None) -> float:
    """How often the choice decides, without setting it up."""
    with at(setup.document.path.name), under("controllers"):
        name = _name_of(setup, choice) if isinstance(choice, str | None) else None
        return setup.problem.step if name is None else step_of(setup, section_of(setup, name))


def _name_of(setup: Setup, choice: str | None) -> str | None:
    """None if the case has nothing to control."""
    if choice is None and not setup.problem.controls:
        return None
    if choice is None and not setup.settings.controllers:
        raise InputError('the case has controls, but no controller. Add [controllers.nmpc] with type = "nmpc".')
    return choice or next(iter(setup.settings.controllers), "")
