"""The predictor, the fit and the laws, against Pálsson (1993) and against equations written out here."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter

from heatloop import InputError, Observation
from heatloop.controllers.gpc.armax import Armax, Predictor
from heatloop.controllers.gpc.armax_fit import fit_armax
from heatloop.controllers.gpc.law import Law
from heatloop.controllers.gpc.sub_controllers import CurveMinimum, FlowControl, ForecastWithErrors, Selector, reference
from heatloop.data.series import Series
from heatloop.forecast import Forecast
from published import supply_temperature as thesis
from support import HOUR, ZERO

Z_99 = 2.326348


@pytest.mark.parametrize(
    ("law", "expected"),
    [(Law.lqg(2, 1.0), 73.99397), (Law(2, 5, 2, 0.05), 73.93807), (Law(2, 10, 3, 0.025), 73.87339)],
)
def test_one_step_on_the_thesis_s_model_has_its_exact_value(law, expected):
    assert thesis.one_step(law) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize(("moves", "weight"), thesis.BY_TUNING)
def test_the_published_shares_and_moves_lie_within_twice_the_scatter_between_runs(moves, weight):
    ours = thesis.by_tuning(moves, weight, runs=200)
    assert (np.abs(thesis.BY_TUNING[moves, weight] - ours.mean(axis=1)) < 2 * ours.std(axis=1)).all()


@pytest.mark.parametrize("risk", thesis.BY_RISK)
def test_the_share_below_the_minimum_is_the_accepted_risk(risk):
    shares, y, u = thesis.by_risk(risk, runs=200)
    share, published_y, published_u = thesis.BY_RISK[risk]
    assert shares.mean() == pytest.approx(100 * risk, abs=3 * shares.std() / np.sqrt(200))
    assert shares.mean() == pytest.approx(share, abs=shares.std())
    # A separate calculation of the thesis's formulas finds the same distance from the published means.
    assert (y.mean() - published_y, u.mean() - published_u) == pytest.approx((0.09, 0.12), abs=0.02)


def test_the_prediction_error_grows_as_the_pole_s_series():
    predictor = Predictor(thesis.esbjerg(), 10)
    predictor.observe(0.0, 71.0, 74.0)
    assert predictor.predict().deviation[[1, 2, 3, 9]] == pytest.approx([1.1473, 1.1902, 1.2034, 1.2095], abs=5e-5)


def constant(*values):
    return np.outer(values, [1.0, 0.0, 0.0])


@pytest.mark.parametrize(("delay", "b"), [(1, [0.3]), (3, [0.2, 0.1])])
def test_a_prediction_misses_by_exactly_the_noise_that_is_still_to_come(delay, b):
    u, e = np.random.default_rng(0).normal(size=(2, 105))
    e[101:] = 0
    y = lfilter([0] * delay + b, [1, -0.9, 0.2], u) + lfilter([1, 0.5], [1, -0.9, 0.2], e)
    predictor = Predictor(Armax(HOUR, constant(0.9, -0.2), constant(*b), delay, 2.0, constant(0.5)), 4)
    for t in range(1, 101):
        predictor.observe(t * HOUR, y[t], u[t - 1])
    prediction = predictor.predict()
    assert prediction.free + prediction.forced @ u[100:104] == pytest.approx(y[101:], abs=1e-9)
    assert prediction.deviation[:3] == pytest.approx(2 * np.sqrt(np.cumsum(np.square([1, 1.4, 1.06]))))


def test_a_predictor_with_memory_learns_away_an_offset():
    predictor = Predictor(Armax(HOUR, constant(0.5), constant(0.5), 1, 1.0), 8, memory=24 * HOUR)
    for t in range(1000):
        predictor.observe(t * HOUR, 77.0, 80.0)
    prediction = predictor.predict()
    assert prediction.free + prediction.forced.sum(axis=1) * 80 == pytest.approx(77, abs=1e-6)


def test_the_law_finds_the_minimum_of_its_cost():
    predictor = Predictor(thesis.esbjerg(), 10)
    predictor.observe(7 * HOUR, 71.0, 74.0)
    prediction, aims = predictor.predict(), np.linspace(72, 76, 10)

    def cost(plan):
        y = prediction.free + prediction.forced @ np.pad(plan, (0, 6), "edge")
        return np.sum((y - aims)[1:] ** 2) + 0.3 * np.sum(np.diff(plan, prepend=74) ** 2)

    assert Law(2, 10, 4, 0.3).input(prediction, aims, 74.0) == pytest.approx(minimize(cost, [74] * 4).x[0], abs=1e-4)


def esbjerg_log(hours, c=0.0):
    random = np.random.default_rng(1)
    u, e, y = random.normal(74, 3, hours), random.normal(size=hours), np.full(hours, 72.0)
    for t in range(4, hours):
        y[t] = 0.5625 * y[t - 1] + e[t] + c * e[t - 1]
        for lag, terms in thesis.INPUT_TERMS.items():
            angle = 2 * np.pi * (t - lag) / 24
            y[t] += np.dot(terms, [1, np.sin(angle), np.cos(angle)]) * u[t - lag]
    return HOUR * np.arange(hours), u + ZERO, y + ZERO


def test_the_fit_recovers_the_thesis_s_model_from_a_log_with_a_gap():
    times, u, y = esbjerg_log(4000)
    y[1000:1100] = np.nan
    model = fit_armax(times, u, y, longest_delay=6)
    assert (model.delay, len(model.a)) == (2, 1)
    assert (model.a[0, 0], model.noise, model.gain) == pytest.approx((0.5625, 1.0, 0.978), abs=0.03)
    assert model.b == pytest.approx(thesis.esbjerg().b, abs=0.03)


def test_the_fit_finds_coloured_noise_and_predicts_down_to_it():
    times, u, y = esbjerg_log(4000, c=0.5)
    model = fit_armax(times[:3000], u[:3000], y[:3000], longest_delay=6)
    predictor, errors = Predictor(model, 1), []
    for t in range(3000, 3999):
        predictor.observe(times[t], y[t], u[t - 1])
        errors.append(y[t + 1] - predictor.predict().free[0])
    assert model.c[0, 0] == pytest.approx(0.5, abs=0.06)
    assert np.sqrt(np.mean(np.square(errors[20:]))) == pytest.approx(1, abs=0.06)


def test_a_log_in_which_the_supply_never_moves_is_refused():
    times, u, y = esbjerg_log(500)
    with pytest.raises(InputError, match="supply temperature is constant"):
        fit_armax(times, np.full_like(u, 350), y, longest_delay=6)


def seen(signals, **paths):
    return Observation(0.0, signals, {}, Forecast({name: np.array([path], float) for name, path in paths.items()}))


def test_the_ambient_forecast_s_error_widens_the_margin_only_below_the_knee():
    curve = CurveMinimum(np.array([-20.0, 10.0]), np.array([85.0, 70.0]), ForecastWithErrors("air", HOUR, 2))
    for _ in range(5):
        low, error = curve.ahead(seen({"air": 4.0}, air=[0, 12]))
    assert reference(low, 0.01, np.full(2, 1.5), error) == pytest.approx([75 + Z_99 * 2.5, 70 + Z_99 * 1.5])


@pytest.mark.parametrize(("loss", "error"), [(0, 0), (2e6, 1e6)])
def test_the_flow_sub_controller_follows_the_weighted_formula(loss, error):
    shares, loads = np.array([0.25, 0.75]), np.array([23e6, 19e6])
    flow = FlowControl("q", "back", ["load"], Series.constant(150), 4180, shares, HOUR * np.arange(3), 0.01)
    for sign in (1, -1) * 3:
        signals = {"load": 20e6, "back": 40.0, "q": (20e6 + loss + sign * error) / (4180 * 40)}
        demand = flow.demand(seen(signals, load=loads), 80.0)
    q_ref = 150 * (loads + loss) / (loads + loss + Z_99 * error)
    assert demand == pytest.approx(shares @ (40 + (loads + loss) / (4180 * q_ref)))


def test_the_selector_sends_out_the_highest_demand_and_tells_all_what_was_applied():
    parts = {name: SimpleNamespace(demand=lambda _, u, rise=rise: u + rise) for name, rise in (("a", -3), ("b", 2))}
    decision = Selector("u", parts).decide(seen({"u": 80.0}))
    assert (decision.controls, decision.status) == ({"u": 82.0}, "b")
