"""Import the user's class, and make it with the table's further keys."""

import importlib
import inspect
import sys

from heatloop.case.setup import Setup
from heatloop.controllers.forecasting import ForecastStrategy, forecasting
from heatloop.controllers.own.keys import OwnSettings
from heatloop.errors import InputError, under
from heatloop.strategy import Controller, Strategy


def own_strategy(setup: Setup, name: str, section: OwnSettings, step: float) -> Strategy:
    controller = _instance(section)
    if section.horizon is None:
        return Strategy(name=name, controller=controller, step=step, sensors=setup.sensors, kind="conventional")
    outlook = forecasting(setup, section, step)
    return ForecastStrategy(name=name, controller=controller, step=step, sensors=setup.sensors, outlook=outlook)


def _instance(section: OwnSettings) -> Controller:
    module, _, name = section.type.partition(":")
    sys.path.insert(0, str(section.module_folder))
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
