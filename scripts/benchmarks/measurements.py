"""Each measurement runs in a process of its own, so that its memory is its own."""

import logging
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import heatloop
from heatloop.controllers.choice import strategy_for
from heatloop.results.result import record_of
from heatloop.studies.execution import execute, set_up

FACTORS = [1.0, 0.96, 0.98, 1.02, 1.04]

Figures = dict[str, float]


def as_multistage(factors: dict[str, list[float]]) -> dict[str, Any]:
    """The changes to a case that scale its disturbances by these factors."""
    uncertain = {name: [{"scale": factor} for factor in values] for name, values in factors.items()}
    return {"controllers.nmpc.type": "multistage", "controllers.nmpc.uncertain": uncertain} if factors else {}


def closed_loop(case: heatloop.Case, factors: dict[str, list[float]], tool: str = "HeatLoop") -> Figures:
    """Set-up is the controller's alone, with a warm cache. The first step, a cold start, counts as the worst."""
    logging.disable(logging.WARNING)
    setup = set_up(case.with_values(as_multistage(factors)) if tool == "HeatLoop" else case)
    strategy = strategy_for(setup, None)
    began = time.perf_counter()
    if tool == "HeatLoop":
        strategy = strategy_for(setup, None)
    else:
        warnings.simplefilter("ignore", FutureWarning)  # CasADi's, about do-mpc.
        from benchmarks.rival import DoMpc

        began = time.perf_counter()
        strategy.controller.decide = DoMpc(setup, factors, "reduced" in tool).decide  # type: ignore[method-assign]
    setting_up, memory = time.perf_counter() - began, list[float]()

    def watch(_: str, share: float) -> None:
        if share >= len(memory) / 10:
            memory.append(psutil.Process().memory_info().rss / 1e6)

    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = execute(setup, strategy, Path(folder), watch)
        whole = time.perf_counter() - began
    seconds, summary = record_of(result).steps["seconds"], result.summary
    return {
        "set-up": setting_up,
        "median": float(np.median(seconds)),
        "worst": seconds.max(),
        "solver": seconds.sum(),
        "whole": whole,
        "memory": _peak_memory(),
        "early memory": memory[1],
        "late memory": memory[-2],
        "cost": summary.cost_corrected,
        "violation": sum(violation.integral for violation in summary.violations),
        "failures": summary.solver_failures,
    }


def _peak_memory() -> float:
    """In MB. getrusage would count the parent's too."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def cluster(plants: int) -> heatloop.Case:
    """The bundled cluster's two sources and two sinks, repeated."""
    case, half = heatloop.load_case("industry-cluster"), plants // 2
    changes: dict[str, Any] = {"model.parameters": {"n_sources": half, "n_sinks": half, "V_tank": f"{43 * plants} m3"}}
    for i in range(half):
        for name, column in (("Q_supply", "source"), ("Q_demand", "demand")):
            changes[f"disturbances.{name}[{i + 1}]"] = {"file": "day.csv", "column": f"{column}_{i % 2 + 1}_kW"}
    return case.with_values(changes | {"time.start": "9 h", "time.duration": "4 h"})
