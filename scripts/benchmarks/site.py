"""The site with on/off units: its week beside oemof.solph, and its year."""

import logging
import tempfile
import time
import tomllib
from datetime import datetime

import pandas as pd

import heatloop
from benchmarks.measurements import Figures
from heatloop.controllers.predictive.law import Plan
from heatloop.results.result import record_of
from published.campus_runs import SHARED

WEEK = SHARED / "trials" / "site" / "week.toml"


def year() -> heatloop.Case:
    helen = {"file": str(SHARED / "data" / "helen_2015_2024_v2.csv"), "column": "dh_MWh", "unit": "MW", "scale": 0.012}
    spot = {
        "file": str(SHARED / "data" / "energinet_elspotprices_dk2.csv"),
        "column": "SpotPriceEUR",
        "unit": "EUR/MWh",
    }
    perfect = tomllib.loads(WEEK.read_text(encoding="utf-8"))["controllers"]["nmpc"]
    return heatloop.load_case(WEEK).with_values(
        {
            "time": {"start": datetime(2019, 1, 1), "duration": "365 d", "step": "1 h"},
            "disturbances": {"Q_load": helen, "Q_surplus": {"file": "furnace.csv", "column": "surplus_MW"}},
            "costs.P_el": {"price": spot, "peak": "5 EUR/kW", "peak_period": "month"},
            "controllers.real": perfect | {"forecast": "regression", "react": True},
            "controllers.today": {"type": "merit-order"},
            "controllers.careful": {"type": "merit-order", "available": {"Q_el": "0 MW"}},
        }
    )


def by_heatloop(case: heatloop.Case, controller: str) -> Figures:
    """`whole` has the reading, the plant and the report too."""
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = (
            heatloop.plan(case, output=folder)
            if controller == "plan"
            else heatloop.run(case, controller=controller, output=folder)
        )
        whole, summary = time.perf_counter() - began, result.summary
    return {
        "whole": whole,
        "solver": record_of(result).steps["seconds"].sum(),
        "cost": summary.cost,
        "bound": summary.relaxed_bound or 0.0,
        "hours": sum(summary.violation_hours.values()),
        "failures": summary.solver_failures,
    }


def by_oemof() -> Figures:
    """In MW and hours, with the gap of HeatLoop's plan."""
    from oemof.solph import Bus, EnergySystem, Flow, Investment, Model, NonConvex
    from oemof.solph.components import Converter, GenericStorage, Sink, Source
    from pyomo.contrib.appsi.solvers import Highs

    logging.disable(logging.WARNING)
    began = time.perf_counter()
    week = pd.read_csv(WEEK.with_suffix(".csv"))
    system = EnergySystem(
        timeindex=pd.date_range("2019-01-21", periods=len(week) + 1, freq="h"), infer_last_interval=False
    )
    heat, power = Bus("heat"), Bus("power")
    grid = Flow(variable_costs=week["price_EUR_per_MWh"], nominal_capacity=Investment(ep_costs=1150))
    gas = Flow(nominal_capacity=20, minimum=0.25, variable_costs=70 / 0.92, nonconvex=NonConvex(startup_costs=150))
    pump = Flow(nominal_capacity=3, minimum=1, nonconvex=NonConvex(minimum_uptime=4))
    tank = {"nominal_capacity": 4.18e6 * 1500 * 35 / 3.6e9, "initial_storage_level": 0.5, "loss_rate": 0.0005}
    system.add(
        heat,
        power,
        Source("surplus", outputs={heat: Flow(nominal_capacity=1, maximum=week["surplus_MW"])}),
        Sink("load", inputs={heat: Flow(nominal_capacity=1, fix=week["load_MW"])}),
        Source("grid", outputs={power: grid}),
        Source("gas", outputs={heat: gas}),
        Converter(
            "boiler", inputs={power: Flow()}, outputs={heat: Flow(nominal_capacity=13)}, conversion_factors={heat: 0.99}
        ),
        Converter("pump", inputs={power: Flow()}, outputs={heat: pump}, conversion_factors={heat: 3}),
        GenericStorage("tank", inputs={heat: Flow()}, outputs={heat: Flow()}, **tank),
    )
    solver, building = Highs(), time.perf_counter()
    solver.highs_options, solver.config.mip_gap = {"threads": 1}, Plan.EFFORT.gap
    cost = solver.solve(Model(system)).best_feasible_objective
    return {"whole": time.perf_counter() - began, "solver": time.perf_counter() - building, "cost": cost}
