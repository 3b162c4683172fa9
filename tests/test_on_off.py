"""On/off units and whole-number inputs, against enumerations, and the rules that the loop holds everyone to."""

import functools
import itertools
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import heatloop
from heatloop.errors import InputError
from support import store_case, write_case, write_series

TWO_UNITS = """
model Site
  parameter Real size(unit="J") = 1;
  input Real unit(unit="W"), backup(unit="W", min=0), load(unit="W");
  output Real E(unit="J", start=size/2, fixed=true);
equation
  der(E) = unit + backup - load;
end Site;
"""
CASE = """
[time]
duration = "{hours} h"
step = "1 h"
[model]
name = "Site"
sources = ["Site.mo"]
[disturbances]
load = {{ file = "data.csv", column = "load", unit = "MW" }}
[controllers.nmpc]
type = "nmpc"
horizon = "{hours} h"
forecast = "perfect"
"""
PRICE = {"file": "data.csv", "column": "price", "unit": "EUR/MWh"}


def site(model, loads, prices, changes, hours=None):
    Path("Site.mo").write_text(model)
    write_series("data.csv", load=loads, price=prices)
    return write_case(CASE.format(hours=hours or len(loads)), changes)


def keeps_minimum_times(on, up, down, was_on=False):
    """The state before the run has lasted long enough, and the end may cut the last one short."""
    runs = [(state, len(list(group))) for state, group in itertools.groupby([was_on, *map(bool, on)])]
    return all(length >= (up if state else down) for state, length in runs[1:-1])


def starts_in(on, was_on=False):
    return int((np.diff(np.asarray(on, int), prepend=int(was_on)) > 0).sum())


@dataclass(frozen=True)
class Drawn:
    """In MW and hours. The case has all powers `scale` times as large."""

    loads: np.ndarray
    prices: np.ndarray
    least: float
    start_cost: float
    up: int
    down: int
    was_on: bool
    rate: float
    store: float
    scale: float

    @classmethod
    def of(cls, seed):
        random = np.random.default_rng(seed)
        return cls(
            random.uniform(0, 2.5, 7).round(2), random.uniform(-10, 110, 7).round(), random.choice([1, 2, 3]),
            random.choice([0, 15, 60]), random.integers(1, 4), random.integers(1, 4), seed % 3 == 0,
            random.choice([np.inf, 0.6]), random.uniform(1, 5), random.choice([1e-3, 1, 100]),
        )  # fmt: skip

    def case(self):
        unit = {"max": f"{3 * self.scale} MW", "min_on": f"{self.least * self.scale} MW", "min_up": f"{self.up} h"}
        unit |= {"start_cost": f"{self.start_cost * self.scale} EUR", "min_down": f"{60 * self.down} min"}
        unit |= {"start": unit["min_on"]} if self.was_on else {}
        unit |= {"rate": f"{self.rate * self.scale} MW/h"} if self.rate < np.inf else {}
        size = f"{self.store * self.scale} MWh"
        changes = {"model.parameters.size": size, "limits.E": {"min": 0, "max": size}}
        changes |= {"controls": {"unit": unit, "backup": {}}, "costs.unit.price": PRICE}
        return site(TWO_UNITS, self.loads * self.scale, self.prices, changes | {"costs.backup.price": "90 EUR/MWh"})

    def optimum(self):
        """A linear program for each schedule."""
        count, best = len(self.loads), np.inf
        sums, drawn = np.tile(np.tri(count), 2), np.cumsum(self.loads)
        moves = np.diff(np.eye(count, 2 * count), axis=0)
        for on in map(np.array, itertools.product([0, 1], repeat=count)):
            if keeps_minimum_times(on, self.up, self.down, self.was_on):
                most = np.where(np.diff(on), max(self.rate, self.least), self.rate).clip(0, 9)
                found = linprog(
                    [*self.prices, *[90] * count], np.vstack([sums, -sums, moves, -moves]),
                    [*(self.store / 2 + drawn), *(self.store / 2 - drawn), *most, *most],
                    bounds=[*zip(self.least * on, 3 * on, strict=True), *[(0, None)] * count],
                )  # fmt: skip
                best = min(best, found.fun + self.start_cost * starts_in(on, self.was_on)) if found.success else best
        return best * self.scale


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_has_the_cost_of_the_best_of_all_schedules_and_obeys_the_rules(seed):
    drawn = Drawn.of(seed)
    result = heatloop.plan(drawn.case())
    summary, unit = result.summary, result.signals["unit"][:-1] / 1e6 / drawn.scale
    assert summary.cost == pytest.approx(drawn.optimum(), abs=0.5 * drawn.scale)
    assert ((unit == 0) | (unit >= drawn.least - 1e-9)).all()
    assert keeps_minimum_times(unit > 0, drawn.up, drawn.down, drawn.was_on)
    assert summary.starts == {"unit": starts_in(unit > 0, drawn.was_on)}
    assert summary.running_hours == {"unit": (unit > 0).sum()}
    assert summary.start_costs["unit"] == pytest.approx(summary.starts["unit"] * drawn.start_cost * drawn.scale)
    assert (summary.violations, len(summary.notices)) == ([], 1)
    assert heatloop.load_result(result.path).summary == summary


def test_the_site_s_week_costs_what_two_other_tools_found(shared):
    result = heatloop.plan(shared / "trials" / "site" / "week.toml")
    gas, pump = (result.signals[name][:-1] for name in ("Q_gas", "Q_hp"))
    assert result.summary.cost == pytest.approx(33414, rel=2e-3)
    assert gas[gas > 0].min() >= 5e6 and set(pump) == {0, 3e6} and keeps_minimum_times(pump > 0, 4, 1)
    assert result.summary.violations == []


HEAT_PUMP = """
model Site
  input Boolean on;
  input Real load(unit="W");
  output Real T(unit="K", start=325, fixed=true);
  output Real P(unit="W") = if on then 1e6 else 0;
equation
  2e9*der(T) = P*(4.5 - 0.06*(T - 308)) - load;
end Site;
"""


def heat_pump_optimum(loads, prices, up, start_cost):
    """All schedules at once, with the exact solution of each hour."""
    on = np.array(list(itertools.product([0, 1], repeat=len(loads))))
    temperature, holds = np.full(len(on), 325.0), np.array([keeps_minimum_times(row, up, 1) for row in on])
    for runs, load in zip(on.T, loads, strict=True):
        settled = 308 + (4.5 - load) / 0.06
        temperature = np.where(runs, settled + (temperature - settled) * np.exp(-0.108), temperature - 1.8 * load)
        holds &= (temperature >= 318) & (temperature <= 343)
    return (on @ prices + start_cost * (np.diff(on, prepend=0) > 0).sum(axis=1) - 9 * (temperature - 325))[holds].min()


@pytest.mark.parametrize(("seed", "form"), [*((seed, "Boolean") for seed in range(4)), (4, "Real"), (5, "fmu")])
def test_an_on_off_heat_pump_whose_cop_falls_with_the_tank_is_within_a_percent_of_an_enumeration(seed, form):
    random = np.random.default_rng(seed)
    loads, prices, up = random.uniform(0.8, 2.4, 12).round(2), random.uniform(30, 140, 12).round(), seed % 3 + 1
    model, control = HEAT_PUMP, {"min_up": f"{up} h", "start_cost": "10 EUR"}
    if form == "Real":
        model, control = (
            model.replace("Boolean", "Real").replace("if on then 1e6 else 0", "1e6*on"),
            control | {"max": 1, "min_on": 1},
        )
    changes = {"controls.on": control, "limits.T": {"min": "318 K", "max": "343 K"}}
    case = site(model, loads, prices, changes | {"costs": {"P": {"price": PRICE}, "T": {"final": "9 EUR/K"}}})
    if form == "fmu":
        case = case.with_values({"model": {"fmu": str(heatloop.build("Site", sources=["Site.mo"]))}})
    summary = heatloop.plan(case).summary
    assert summary.cost_corrected == pytest.approx(heat_pump_optimum(loads, prices, up, 10), rel=0.01)
    assert summary.violations == []


PUMPS = """
model Site
  input Integer n(min=0, max={most});
  input Real load(unit="W");
  output Real E(unit="J", start=0, fixed=true), P(unit="W") = 1e6*({power});
equation
  der(E) = {each}e6*n - load;
end Site;
"""


@pytest.mark.parametrize(
    ("most", "each", "power", "formula", "is_global"),
    [
        (40, 0.1, "0.1*n", lambda n: 0.1 * n, True),
        (4, 1, "n + 0.2*n^2", lambda n: n + 0.2 * n**2, False),
        (4, 1, "if n == 0 then 0 elseif n == 3 then 2 else 1 + n", lambda n: [0, 2, 3, 2, 5][n], False),
    ],
)
def test_an_integer_input_takes_the_best_whole_numbers(most, each, power, formula, is_global):
    loads, prices = [1.23, 0.41, 2.57, 3.02, 0.88], [40, 95, 20, 70, 55]

    @functools.cache
    def least_cost(hour, made):
        if not -1e-9 <= made * each - sum(loads[:hour]) <= 2.5:
            return np.inf
        later = (prices[hour] * formula(n) + least_cost(hour + 1, made + n) for n in range(most + 1))
        return min(later) if hour < len(loads) else 0

    changes = {"controls.n": {}, "limits.E": {"min": 0, "max": "2.5 MWh"}, "costs.P.price": PRICE}
    result = heatloop.plan(site(PUMPS.format(most=most, each=each, power=power), loads, prices, changes))
    assert result.summary.cost == pytest.approx(least_cost(0, 0), rel=1e-3)
    assert (result.signals["n"] % 1 == 0).all()
    assert ("global optimum" in result.summary.notices[0]) is is_global


def test_fuel_that_a_boiler_burns_at_no_load_is_weighed():
    """Two hours at full load make the 4 MWh from 5 of fuel. The slopes alone would spread it out."""
    model = TWO_UNITS.replace("equation", 'output Real fuel(unit="W") = if unit > 0 then 5e5 + unit else 0;\nequation')
    changes = {"controls": {"unit": {"max": "2 MW", "min_on": "0.5 MW"}, "backup": {}}, "limits.E.min": 0}
    changes |= {"costs.fuel.price": PRICE, "costs.backup.price": "90 EUR/MWh"}
    assert heatloop.plan(site(model, [1] * 4, [50] * 4, changes)).summary.cost == pytest.approx(250, rel=1e-3)


def test_nmpc_remembers_for_how_long_a_unit_must_still_run():
    """The one cheap hour is not worth the two dear ones that would have to follow."""
    changes = {"controls.buy": {"min_on": "400 kW", "max": "400 kW", "min_up": "3 h"}, "time.duration": "6 h"}
    changes |= {"model.parameters.E_start": "0.4 MWh", "limits.E.max": "5 MWh", "controllers.nmpc.horizon": "3 h"}
    result = heatloop.run(store_case(changes, prices=[50, 10, 90, 90, 10, 10, 10, 10, 10]))
    assert keeps_minimum_times(result.signals["buy"][:-1] > 0, 3, 1)
    assert (result.summary.violations, result.summary.notices) == ([], [])


@pytest.mark.parametrize(("chance", "starts"), [(0.9, 1), (0.1, 0)])
def test_a_tree_starts_a_unit_before_it_knows_the_load_only_if_that_pays_on_average(chance, starts):
    """The store covers the first hour. A load then costs 90 EUR an hour by the backup, or 60 for the unit now."""
    scenarios = [{"load": "1 MW", "weight": chance}, {"load": "0 MW", "weight": 1 - chance}]
    changes = {"controls": {"unit": {"max": "1 MW", "min_on": "1 MW", "start_cost": "50 EUR"}, "backup": {}}}
    changes |= {"model.parameters.size": "2 MWh", "limits.E.min": 0, "costs.unit.price": PRICE}
    changes |= {"costs.backup.price": "90 EUR/MWh", "controllers.nmpc.type": "multistage"}
    case = site(TWO_UNITS, [1, 1], [10, 500], changes | {"controllers.nmpc.scenarios": scenarios})
    assert heatloop.run(case.with_values({"time.duration": "1 h"})).summary.starts == {"unit": starts}


def test_the_loop_holds_any_controller_to_the_rules_and_says_so():
    asked = iter([0.1, 0.3, 0.0, 0.0, 0.0, 0.9, 0.9, 0.9])
    unit = {"min_on": "500 kW", "min_up": "3 h", "min_down": "2 h", "start_cost": "7 EUR"}
    case = store_case({"controls.buy": unit, "time.duration": "8 h", "limits": {}, "costs": {}})
    result = heatloop.run(case, controller=SimpleNamespace(decide=lambda _: {"buy": 1e6 * next(asked)}))
    assert list(result.signals["buy"][:-1] / 1e6) == [0, 0.5, 0.5, 0.5, 0, 0, 0.9, 0.9]
    assert (result.summary.cost, result.summary.running_hours) == (14, {"buy": 5})
    assert "on/off rules forbid" in result.summary.notices[0]


def test_an_outage_stops_a_unit_and_a_plan_does_not_start_one_that_it_would_cut_short():
    write_series("most.csv", most=[1, 1, 0, 1, 1, 1, 1])
    unit = {"min_on": "1 MW", "max": {"file": "most.csv", "column": "most", "unit": "MW"}, "min_up": "3 h"}
    changes = {"controls": {"unit": unit, "backup": {}}, "limits.E.min": 0, "costs.unit.price": PRICE}
    case = site(TWO_UNITS, [1] * 6, [10] * 6, changes | {"costs.backup.price": "90 EUR/MWh"})
    assert heatloop.plan(case).summary.cost == pytest.approx(3 * 90 + 3 * 10, rel=1e-3)
    eager = heatloop.run(case, controller=SimpleNamespace(decide=lambda _: {"unit": 1e6, "backup": 0}))
    assert list(eager.signals["unit"][:4]) == [1e6, 1e6, 0, 1e6]
    assert any("max made it stop before min_up" in notice for notice in eager.summary.notices)


def test_a_long_plan_is_made_in_windows_that_fill_a_store_for_what_none_of_them_sees():
    """Heat is cheap for 100 h and dear for 300. The unit makes all 200 MWh in the first, with one start."""
    changes = {"controls": {"unit": {"max": "2 MW", "min_on": "1.5 MW", "start_cost": "20 EUR", "min_up": "5 h"}}}
    changes |= {"disturbances.backup": 0, "limits.E.min": 0, "costs.unit.price": PRICE}
    summary = heatloop.plan(site(TWO_UNITS, [0.5] * 400, [10] * 100 + [100] * 300, changes)).summary
    assert [summary.cost, summary.relaxed_bound] == pytest.approx([2020, 2020], rel=2e-3)
    assert summary.violations == []
    assert "6 overlapping windows" in summary.notices[0]


@pytest.mark.parametrize(("charge", "cost"), [(8000, 8000 + 200 * 10), (20000, 200 * 90)])
def test_a_long_plan_buys_a_unit_s_whole_peak_or_none_of_it(charge, cost):
    """Partly on, the unit would need a quarter of its peak. Whole, it saves 16,000 EUR, but little in one window."""
    changes = {"controls": {"unit": {"max": "1 MW", "min_on": "1 MW"}, "backup": {}}, "limits.E.min": 0}
    changes |= {"costs.unit": {"price": PRICE, "peak": f"{charge} EUR/MW"}, "costs.backup.price": "90 EUR/MWh"}
    summary = heatloop.plan(site(TWO_UNITS, [0.25] * 800, [10] * 800, changes)).summary
    assert summary.cost == pytest.approx(cost, rel=5e-3)


def test_a_search_that_is_cut_short_gives_its_schedule_with_the_gap(monkeypatch):
    from heatloop.controllers.predictive.law import Effort, Plan

    monkeypatch.setattr(Plan, "EFFORT", Effort(gap=1e-9, nodes=1))
    random = np.random.default_rng(1)
    unit = {"max": "3 MW", "min_on": "3 MW", "start_cost": "40 EUR", "min_up": "2 h"}
    changes = {"controls": {"unit": unit, "backup": {}}, "limits.E": {"min": 0, "max": "9 MWh"}}
    changes |= {"costs.unit.price": PRICE, "costs.backup.price": "90 EUR/MWh"}
    summary = heatloop.plan(site(TWO_UNITS, random.uniform(0, 2.5, 40), random.uniform(40, 60, 40), changes)).summary
    assert summary.violations == []
    assert ["a better one may save up to" in notice for notice in summary.notices] == [True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controls.buy.start_cost": "5 EUR"}, r"buy\.min_on: this is missing.*start_cost"),
        ({"controls.buy.min_on": "2 MW"}, r"buy\.min_on: this is above max"),
        ({"controls.buy.min_on": "0 MW"}, r"buy\.min_on: this must be above zero"),
        ({"controls.buy": {"min_on": "1 kW", "max": "inf MW"}}, r"buy\.max: .*finite"),
        ({"controls.buy": {"min_on": "1 kW", "min": "-1 MW"}}, r"buy\.min: .*cannot be negative"),
        ({"controls.buy": {"min_on": "1 kW", "min_up": "4 MW"}}, r"buy\.min_up: "),
        ({"controls.buy": {"min_on": "1 kW", "start_cost": "5 NOK"}}, "one currency"),
        ({"controls.buy": {"min_on": "9 kW", "start": "1 kW"}}, r"buy\.start: this must be zero, or at least"),
        ({"controls.buy": {"min_on": "1 kW", "linear": True}}, r"buy\.linear: .*cannot ramp"),
        ({"controls.buy.min_on": "1 kW", "controllers.nmpc.method": "collocation"}, "takes no discrete controls"),
    ],
)
def test_a_unit_that_makes_no_sense_is_refused_with_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        heatloop.run(store_case(changes))
