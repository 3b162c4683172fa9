"""The summary follows the plant between the rows, so it does not depend on `record`."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import heatloop
from support import HOUR, example, store_case, write_case, write_series

HOURS, MWH = 20, 3.6e9


@dataclass
class Term:
    """Of a power in MW: its Modelica, and its integral from zero to a time."""

    text: str
    integral: object


def pulse(draw):
    start, length = draw(600, 70_000), draw(2, 900)
    text = f"(if time > {start} and time < {start + length} then 1 else 0)"
    return Term(text, lambda t: np.clip(t - start, 0, length))


def pulses(draw):
    period, length = draw(500, 9000), draw(3, 200)
    text = f"(if mod(time, {period}) < {length} then 1 else 0)"
    return Term(text, lambda t: t // period * length + np.minimum(t % period, length))


def crests(draw):
    period, level = draw(700, 9000), draw(0.98, 0.9995)
    length = period * math.acos(level) / math.pi
    text = f"(if sin({2 * math.pi / period}*time) > {level} then 1 else 0)"
    return Term(text, lambda t: t // period * length + np.clip(t % period - period / 4 + length / 2, 0, length))


def kink(draw):
    middle, half = draw(2000, 70_000), draw(20, 1500)

    def integral(t):
        x = np.clip((t - middle) / half, -1, 1)
        return half * (0.5 + x - x * np.abs(x) / 2)

    return Term(f"max(0, 1 - abs(time - {middle})/{half})", integral)


def bell(draw):
    middle, width = draw(5000, 65_000), draw(15, 400)
    erf = np.vectorize(math.erf)
    return Term(
        f"exp(-((time - {middle})/{width})^2)", lambda t: width * math.pi**0.5 / 2 * (1 + erf((t - middle) / width))
    )


def threshold(draw):
    """The state x rises as 1 - exp(-t / 5 h)."""
    low = draw(0.1, 0.9)
    high = low + draw(0.001, 0.02)
    start, stop = (-5 * HOUR * math.log(1 - level) for level in (low, high))
    return Term(f"(if x > {low} and x < {high} then 1 else 0)", lambda t: np.clip(t, start, stop) - start)


KINDS = [pulse, pulses, crests, kink, bell, threshold]


def case_of(declarations, equations, changes):
    Path("M.mo").write_text(f"model M\n{declarations}\nequation\n{equations}\nend M;")
    return write_case(f'time.duration = "{HOURS} h"\nmodel = {{ name = "M", sources = ["M.mo"] }}', changes)


@pytest.mark.parametrize("seed", range(12))
def test_a_generated_model_gives_its_closed_form_with_rows_of_a_minute_and_of_an_hour(seed):
    random = np.random.default_rng(seed)
    terms = [kind(random.uniform) for kind in (KINDS[seed % len(KINDS)], *random.choice(KINDS, seed // len(KINDS) * 2))]
    sizes, prices = random.uniform(0.1, 5, len(terms)), random.uniform(10, 100, HOURS)
    write_series("prices.csv", price=prices)
    case = case_of(
        'output Real Q(unit="W"); output Real E(unit="J", start=0, fixed=true); output Real x(start=0, fixed=true);',
        f"Q = 1e6*({' + '.join(f'{size}*{term.text}' for size, term in zip(sizes, terms, strict=True))});"
        "der(E) = Q; 5*3600*der(x) = 1 - x;",
        {"costs.Q.price": {"file": "prices.csv", "column": "price", "unit": "EUR/MWh"}},
    )
    hourly = np.diff(sizes @ [term.integral(HOUR * np.arange(HOURS + 1)) for term in terms]) / HOUR
    found = []
    for record in ("1 min", "1 h"):
        result = heatloop.run(case.with_values({"time.record": record}))
        ends = result.signals["E"][-1] / MWH, result.signals["x"][-1]
        found.append((result.summary.cost, result.summary.energy_MWh["Q"], *ends))
        assert found[-1] == pytest.approx((prices @ hourly, hourly.sum(), hourly.sum(), 1 - math.exp(-4)), rel=1e-3)
    assert found[0] == pytest.approx(found[1], rel=1e-3)


@pytest.mark.parametrize("record", ["1 min", "1 h", "20 h"])
def test_a_wave_that_is_at_rest_at_every_hour_has_its_peak_its_squares_and_its_violations(record):
    costs = {"Q": {"peak": "1 EUR/kW", "co2": "200 kg/MWh"}, "T": {"quadratic": "2 EUR/(K^2 h)", "setpoint": "340 K"}}
    case = case_of(
        'output Real Q(unit="W"); output Real T(unit="K");',
        f"Q = 3e6*sin({math.pi / HOUR}*time)^2; T = 340 + 4*sin({2 * math.pi / HOUR}*time);",
        {"costs": costs, "limits.T": {"max": "341.9 K"}, "time.record": record},
    )
    result = heatloop.run(case)
    summary, (violation,) = result.summary, result.summary.violations
    assert summary.cost_by_signal == pytest.approx({"Q": 3000, "T": 2 * 8 * HOURS}, rel=1e-3)
    assert (summary.peak_MW["Q"], summary.co2_t) == pytest.approx((3, 0.2 * 1.5 * HOURS), rel=1e-4)
    assert (violation.hours, violation.worst) == pytest.approx(
        (HOURS / 3, 2.1), rel=1e-3
    )  # Beyond 342 K, where sin > 1/2.
    assert violation.integral == pytest.approx(HOURS * (4 * 3**0.5 / (2 * math.pi) - 1.9 / 3), rel=1e-3)
    assert (violation.first, violation.last) == pytest.approx((300, HOURS * HOUR - 2100), abs=1)
    assert summary.hours_at_limit["T"] == pytest.approx(HOURS * math.acos(1.8 / 4) / math.pi, rel=1e-3)
    assert heatloop.load_result(result.path).summary == summary


@pytest.mark.parametrize(("name", "duration"), [("tutorial", "12 h"), ("industry-cluster", "2 h")])
def test_a_predictive_controller_decides_the_same_whatever_the_rows(name, duration):
    fine, coarse = (
        heatloop.run(example(name, {"time.duration": duration, "time.record": record})).summary
        for record in ("1 min", "1 h")
    )
    assert fine.cost_corrected == pytest.approx(coarse.cost_corrected, rel=1e-4)
    assert fine.energy_MWh == pytest.approx(coarse.energy_MWh, rel=1e-4, abs=1e-6)


def test_a_plant_written_in_python_is_followed_between_the_rows():
    class Store:
        def start(self, time, inputs):
            return {"E": 0.0}

        def apply(self, inputs):
            return {"E": 0.0}

        def advance(self, time):
            return {"E": 2 * MWH * math.sin(math.pi * time / HOUR) ** 2}

    class Idle:
        def decide(self, observation):
            return {"buy": 0.0}

    summary = heatloop.run(store_case({"limits.E.tolerance": 0}), plant=Store(), controller=Idle()).summary
    assert (summary.violation_hours["E"], summary.violations[0].worst) == pytest.approx((2, MWH), rel=1e-4)
