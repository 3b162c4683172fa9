"""From a `[controllers.NAME]` table to a controller with all that it needs."""

import importlib
import inspect
import sys
from types import SimpleNamespace

from heatloop.case.controller_base import AnyController
from heatloop.case.controller_schema import NmpcSettings, OwnSettings, PiSettings
from heatloop.case.forecasts import forecasting
from heatloop.case.gpc import gpc_strategy
from heatloop.case.gpc_schema import GpcSettings
from heatloop.case.loading import folder_of
from heatloop.case.loops import pi_controller
from heatloop.case.predictive import nmpc_strategy, plan_strategy
from heatloop.case.resolving import checked_step
from heatloop.case.setup import Setup
from heatloop.control import Controller
from heatloop.errors import InputError, at, suggest, under
from heatloop.loop import Strategy

PLAN = "plan"


def strategy(setup: Setup, choice: str | Controller | None) -> Strategy:
    """`choice` is a controller of the case by name, the user's own object, or None for the case's first."""
    problem, controllers = setup.problem, setup.settings.controllers
    if choice is not None and not isinstance(choice, str):
        return Strategy(type(choice).__name__, choice, problem.step, setup.sensors)
    with at(setup.case.path.name), under("controllers"):
        if choice is None and not problem.controls:
            return Strategy("none", SimpleNamespace(decide=lambda _: {}), problem.stop - problem.start)
        if choice is None and not controllers:
            raise InputError('the case has controls, but no controller. Add [controllers.nmpc] with type = "nmpc".')
        name = choice or next(iter(controllers))
        section = section_of(setup, name)
        with under(name):
            step = step_of(setup, section)
            if isinstance(section, NmpcSettings):
                return nmpc_strategy(setup, name, section, step)
            if isinstance(section, PiSettings):
                return Strategy(name, pi_controller(setup, section, step), step, setup.sensors, kind="conventional")
            if isinstance(section, GpcSettings):
                return gpc_strategy(setup, name, section, step)
            assert isinstance(section, OwnSettings)
            own = _own(setup, section)
            if section.horizon is None:
                return Strategy(name, own, step, setup.sensors, kind="conventional")
            forecaster, horizon = forecasting(setup, section, step)
            return Strategy(name, own, step, setup.sensors, None, forecaster, horizon, "predictive")


def plan(setup: Setup, choice: str | None) -> Strategy:
    """It takes its step and its solver's settings from the chosen predictive controller, or the first."""
    with at(setup.case.path.name):
        if not setup.problem.controls:
            raise InputError("the case has no controls, so there is nothing to plan. Use `heatloop run`.")
        with under("controllers"):
            named = {choice: section_of(setup, choice)} if choice else setup.settings.controllers
            for name, section in named.items():
                if isinstance(section, NmpcSettings):
                    with under(name):
                        return plan_strategy(setup, PLAN, section, step_of(setup, section))
        return plan_strategy(setup, PLAN, NmpcSettings.model_validate({"type": "nmpc"}), setup.problem.step)


def section_of(setup: Setup, name: str) -> AnyController:
    if name not in (controllers := setup.settings.controllers):
        raise InputError(f"the case has no controller {name}. {suggest(name, controllers)}")
    return controllers[name]


def step_of(setup: Setup, section: AnyController) -> float:
    problem = setup.problem
    with under("step"):
        return problem.step if section.step is None else checked_step(section.step, problem.stop - problem.start)


def _own(setup: Setup, section: OwnSettings) -> Controller:
    """The module may lie beside the case file."""
    module, _, name = section.type.partition(":")
    sys.path.insert(0, str(folder_of(setup.case)))
    try:
        importlib.invalidate_caches()
        factory = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        with under("type"):
            raise InputError(f"{section.type} cannot be imported: {error}.") from None
    finally:
        sys.path.pop(0)
    settings = section.model_extra or {}
    try:
        inspect.signature(factory).bind(**settings)
    except TypeError as error:
        raise InputError(f"{section.type} does not take these keys: {error}.") from None
    return factory(**settings)
