"""Generated storage problems against a linear program that is built here, and the trials against their optima."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import linprog

import heatloop
from support import HOUR, write_case, write_series

HOURS = 18
PLANT = """model Site
  parameter Real C(unit="J/K") = 1, lag(unit="s") = 1, kept = 1, cop_slope = 0;
  parameter Integer cells = 0;
  parameter Boolean has_kinks = false;
  input Real P(unit="W", nominal=1e6), dear(unit="W"), out(unit="W"), load(unit="W"), solar(unit="W");
  output Real T(unit="K", start=340, fixed=true), bought(unit="W", nominal=1e6), short(unit="W");
  Real pipe[cells + 1](each start=0);
equation
  bought = if has_kinks then max(P - solar, 0) else P;
  pipe[1] = P*(1 - cop_slope*(T - 340));
  for i in 1:cells loop lag/cells*der(pipe[i + 1]) = pipe[i] - pipe[i + 1]; end for;
  C*der(T) = pipe[end] - (if has_kinks then (if out > 0 then out/kept else out*kept) else out);
  short = load - out - dear;
end Site;"""


@dataclass(frozen=True)
class Site:
    """In units of `watts` and `money`, and with a store that holds `hours` of one unit between its limits."""

    watts: float
    money: float
    most: float | None
    hours: float
    cells: int
    has_kinks: bool
    prices: np.ndarray
    loads: np.ndarray
    solar: np.ndarray
    cop_slope: float = 0.0

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng(seed)
        return cls(
            *10 ** random.uniform([3, -3], [9, 3]),
            [3.0, 1e5, None][seed % 3],
            random.uniform(2, 8),
            12 * (seed % 4 == 1),
            seed % 4 >= 2,
            random.uniform(10, 100, HOURS).round(2),
            random.uniform(0.2, 1.5, HOURS).round(3) * (np.arange(HOURS) > 1),
            random.uniform(0, 1, HOURS).round(3),
        )

    def case(self):
        Path("Site.mo").write_text(PLANT)
        write_series(
            "site.csv", price=self.money * self.prices, load=self.watts * self.loads, solar=self.watts * self.solar
        )
        parameters = {
            "C": f"{self.hours * self.watts * HOUR / 30} J/K",
            "lag": "2 h",
            "kept": 0.9,
            "cop_slope": self.cop_slope,
        }
        changes = {
            "model.parameters": parameters | {"cells": self.cells, "has_kinks": self.has_kinks},
            "controls.P": {"min": 0} | ({"max": f"{self.most * self.watts} W"} if self.most else {}),
            "controls.out": {"min": f"{-self.watts * self.has_kinks} W", "max": f"{2 * self.watts} W"},
            "costs.dear.price": f"{1e5 * self.money} EUR/MWh",
            "limits.short.tolerance": f"{1e-4 * self.watts} W",
        }
        return write_case(
            f"""time = {{ duration = "{HOURS} h", step = "1 h" }}
            model = {{ name = "Site", sources = ["Site.mo"] }}
            disturbances.load = {{ file = "site.csv", column = "load", unit = "W" }}
            disturbances.solar = {{ file = "site.csv", column = "solar", unit = "W" }}
            controls.dear = {{ min = 0 }}
            limits = {{ T = {{ min = "330 K", max = "360 K" }}, short = {{ max = 0 }} }}
            costs.bought.price = {{ file = "site.csv", column = "price", unit = "EUR/MWh" }}
            controllers.nmpc = {{ type = "nmpc", horizon = "{HOURS} h", forecast = "perfect" }}""",
            changes,
        )

    def optimum(self):
        """The variables are P, bought, dear, and what goes out of the store and into it, hour by hour."""
        n, fine = self.cells, 24
        rates = np.zeros((n + 2, n + 2))  # P, the cells, and all that has arrived.
        for i in range(1, n + 1):
            rates[i, i - 1 : i + 1] = n / 2, -n / 2
        rates[-1, n] = 1
        since = np.arange(1, fine * HOURS + 1)[:, None] / fine - np.arange(HOURS + 1)
        by_age = np.array([scipy.linalg.expm(rates * k / fine)[-1, 0] for k in range(fine * HOURS + 1)])
        arrived = -np.diff(by_age[np.maximum(since * fine, 0).round().astype(int)], axis=1)
        elapsed, kept = since[:, :-1].clip(0, 1), 0.9 if self.has_kinks else 1
        stored = np.hstack([arrived, 0 * arrived, 0 * arrived, -elapsed / kept, elapsed * kept])
        one = np.eye(HOURS)
        rows = [
            stored,
            -stored,
            np.hstack([one, -one, 0 * one, 0 * one, 0 * one]),
            np.hstack([0 * one, 0 * one, -one, -one, one]),
        ]
        room = [np.full(len(stored), self.hours * share) for share in (2 / 3, 1 / 3)]
        bounds = np.repeat(
            [(0, self.most or np.inf), (0, np.inf), (0, np.inf), (0, 2), (0, 1.0 * self.has_kinks)], HOURS, axis=0
        )
        costs = np.concatenate([np.zeros(HOURS), self.prices, np.full(HOURS, 1e5), np.zeros(2 * HOURS)])
        best = linprog(
            costs, np.vstack(rows), np.concatenate([*room, self.solar * self.has_kinks, -self.loads]), bounds=bounds
        )
        return best.fun * self.money * self.watts / 1e6


@pytest.mark.parametrize("seed", range(12))
def test_a_generated_plan_has_the_optimum_of_a_linear_program(seed):
    site = Site.drawn(seed)
    summary = heatloop.plan(site.case()).summary
    assert summary.cost == pytest.approx(site.optimum(), rel=1e-3)
    assert (summary.violations, summary.solver_failures) == ([], 0)


@pytest.mark.parametrize(("seed", "cop_slope"), [(0, 0), (1, 0), (2, 0), (0, 0.01), (4, 0.01), (8, 0.01)])
def test_a_rescaled_problem_gives_the_same_decisions(seed, cop_slope):
    site = replace(Site.drawn(seed), cop_slope=cop_slope)
    decisions = []
    for watts, money in ((1e4, 1), (5e8, 1e3)):
        case = replace(site, watts=watts, money=money).case().with_values({"time.duration": "5 h"})
        decisions.append(heatloop.run(case).signals["P"] / watts)
    assert decisions[0] == pytest.approx(decisions[1], abs=2e-3)


@pytest.mark.parametrize("seed", [0, 4, 8, 1])
def test_collocation_and_shooting_agree_on_a_generated_curved_plant(seed):
    case = replace(Site.drawn(seed), cop_slope=0.01).case()
    chosen, shot = (
        heatloop.plan(case).summary,
        heatloop.plan(case.with_values({"controllers.nmpc.method": "shooting"})).summary,
    )
    assert chosen.cost == pytest.approx(shot.cost, rel=2e-3)
    assert chosen.violations == shot.violations == []


QUICK_TRIALS = [
    "building-rc", "efficiency-if", "end-value", "end-value-large-store", "import-export-max", "library-heat-pump-10kW",
    "negative-prices", "no-upper-bound-main", "peak-charge", "peak-start-value", "pipe-delay-20-cells", "two-tanks",
    "van-der-pol",
]  # fmt: skip


@pytest.mark.parametrize("name", QUICK_TRIALS)
def test_a_trial_s_plan_has_its_stated_optimum(shared, name):
    folder = shared / "trials" / "optimiser" / name
    stated = float(re.search(r"[Cc]ost (-?\d+\.?\d*)", (folder / "expected.txt").read_text())[1])
    summary = heatloop.plan(folder / "case.toml").summary
    assert summary.cost_corrected == pytest.approx(stated, rel=1e-3)
    assert summary.violations == []
