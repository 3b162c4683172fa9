"""HeatLoop: what storage and predictive control would save in a heat network.

    case = heatloop.load_case("campus-week.toml")
    result = heatloop.run(case)
    result.summary.cost_corrected

The names in `__all__` are the public interface. All else is internal, and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heatloop.errors import HeatLoopError, InputError
    from heatloop.plant import Plant
    from heatloop.results.result import Result, load_result
    from heatloop.strategy import Controller, Observation
    from heatloop.studies.advising.advisor import Advisor
    from heatloop.studies.building import build
    from heatloop.studies.identify.study import identify
    from heatloop.studies.loading import Case, load_case
    from heatloop.studies.running import compare, plan, run
    from heatloop.studies.size.study import size
    from heatloop.studies.stepping import open_plant
    from heatloop.studies.sweep.study import sweep
    from heatloop.studies.validate.study import validate

__all__ = [
    "Advisor",
    "Case",
    "Controller",
    "HeatLoopError",
    "InputError",
    "Observation",
    "Plant",
    "Result",
    "build",
    "compare",
    "identify",
    "load_case",
    "load_result",
    "open_plant",
    "plan",
    "run",
    "size",
    "sweep",
    "validate",
]

_NAMES_BY_MODULE = {
    "errors": ("HeatLoopError", "InputError"),
    "plant": ("Plant",),
    "results.result": ("Result", "load_result"),
    "strategy": ("Controller", "Observation"),
    "studies.advising.advisor": ("Advisor",),
    "studies.building": ("build",),
    "studies.identify.study": ("identify",),
    "studies.loading": ("Case", "load_case"),
    "studies.running": ("compare", "plan", "run"),
    "studies.size.study": ("size",),
    "studies.stepping": ("open_plant",),
    "studies.sweep.study": ("sweep",),
    "studies.validate.study": ("validate",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `heatloop --help` does not wait for CasADi."""
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"heatloop.{module}"), name)
    raise AttributeError(f"module 'heatloop' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
