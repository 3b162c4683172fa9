"""HeatLoop: what storage and predictive control would save in a heat network.

    case = heatloop.load_case("campus-week.toml")
    result = heatloop.run(case)
    result.summary.cost_corrected

The names in `__all__` are the public interface. All else is internal, and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heatloop.case.loading import Case, load_case
    from heatloop.control import Controller, Observation
    from heatloop.errors import HeatLoopError, InputError
    from heatloop.plant import Plant
    from heatloop.results.result import Result, load_result
    from heatloop.studies.building import build
    from heatloop.studies.identifying import identify
    from heatloop.studies.running import compare, plan, run
    from heatloop.studies.sweeping import sweep
    from heatloop.studies.validating import validate

__all__ = [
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
    "plan",
    "run",
    "sweep",
    "validate",
]

_MODULES = (
    "errors",
    "plant",
    "control",
    "case.loading",
    "results.result",
    "studies.building",
    "studies.running",
    "studies.sweeping",
    "studies.identifying",
    "studies.validating",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `heatloop --help` does not wait for CasADi."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"heatloop.{module}"), name, None):
            return found
    raise AttributeError(f"module 'heatloop' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
