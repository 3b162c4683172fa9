"""do-mpc as a controller in HeatLoop's loop, on the same model, forecasts, estimator and plant."""

import warnings
from typing import Any

import casadi as ca
import numpy as np

from heatloop.case.setup import Setup
from heatloop.compiler.model import Model
from heatloop.data.series import Series
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.strategy import Decision, Observation

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import do_mpc

HORIZON, STEP = 24, 3600.0
_MONEY, _PENALTY, _MOVES = 5e3, 100.0, 1e-4


class DoMpc:
    """Scaled, warm-started, with HeatLoop's two Radau points and its tolerance for Ipopt.

    With `reduced`, every state but the tank's is made algebraic. `factors` has the scenarios' factors on each
    disturbance.
    """

    def __init__(self, setup: Setup, factors: dict[str, list[float]], reduced: bool) -> None:
        assert setup.model
        assert isinstance(setup.model, Model)
        self._problem, dynamics = setup.problem, SymbolicDynamics(setup.model)
        self._kept = [i for i, state in enumerate(dynamics.states) if not reduced or state.name == "tank.T"]
        self._others = [i for i in range(len(dynamics.states)) if i not in self._kept]
        self._mpc = mpc = do_mpc.controller.MPC(self._model(dynamics))
        settings, problem, model = mpc.settings, self._problem, mpc.model
        settings.n_horizon, settings.t_step, settings.n_robust = HORIZON, STEP, int(bool(factors))
        settings.collocation_type, settings.collocation_deg, settings.collocation_ni = "radau", 2, 1
        settings.nl_cons_check_colloc_points = reduced  # Else algebraic states are checked at one point only.
        settings.store_full_solution = settings.store_lagr_multiplier = False
        settings.supress_ipopt_output()
        settings.nlpsol_opts |= {"ipopt.tol": 1e-6, "ipopt.warm_start_init_point": "yes", "ipopt.mu_init": 1e-4}

        stored = 1000 * 4.18e6 * model.x["x"][self._kept.index([s.name for s in dynamics.states].index("tank.T"))]
        mpc.set_objective(
            lterm=model.tvp["price"] * model.u["Q_peak"] * STEP / _MONEY,
            mterm=-problem.costs["E_stored"].final * stored / _MONEY,
        )
        for limit in problem.limits:
            assert isinstance(limit.bound, Series)
            excess = limit.sign * (model.aux[limit.signal] - limit.bound.at(0))
            mpc.set_nl_cons(limit.signal, excess, ub=0, soft_constraint=True, penalty_term_cons=_PENALTY)
        for name, (low, high) in problem.bounds_at(0, {}).items():
            mpc.bounds["lower", "_u", name], mpc.bounds["upper", "_u", name], mpc.scaling["_u", name] = low, high, high
        mpc.set_rterm(**{name: _MOVES / high**2 for name, (_, high) in problem.bounds_at(0, {}).items()})
        mpc.scaling["_x", "x"] = 10.0
        if reduced:
            mpc.scaling["_z", "z"] = 10.0
        mpc.set_uncertainty_values(
            **{f"factor_{name}": np.array(factors.get(name, [1.0])) for name in problem.disturbances}
        )
        self._forecast = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._forecast)
        mpc.setup()

    def _model(self, dynamics: SymbolicDynamics) -> Any:
        model, problem = do_mpc.model.Model("continuous", "SX"), self._problem
        state = ca.SX.zeros(len(dynamics.states))
        state[self._kept] = model.set_variable("_x", "x", (len(self._kept), 1))
        if self._others:
            state[self._others] = model.set_variable("_z", "z", (len(self._others), 1))
        inputs = {name: model.set_variable("_u", name) for name in problem.controls}
        inputs |= {
            name: model.set_variable("_tvp", name) * model.set_variable("_p", f"factor_{name}")
            for name in problem.disturbances
        }
        model.set_variable("_tvp", "price")
        arguments = 0, state, ca.vertcat(*(inputs[variable.name] for variable in dynamics.inputs))
        rates = dynamics.rates(*arguments)
        model.set_rhs("x", rates[self._kept])
        if self._others:
            model.set_alg("settled", rates[self._others] / 10)
        for i, variable in enumerate(dynamics.outputs):
            model.set_expression(variable.name, dynamics.measure(*arguments)[i])
        model.setup()
        return model

    def decide(self, observation: Observation) -> Decision:
        assert observation.estimate and observation.forecast
        mpc, state, price = self._mpc, observation.estimate.state, self._problem.costs["Q_peak"].price
        assert price
        paths = [observation.forecast.paths[name][0] for name in self._problem.disturbances]
        rows = np.column_stack([*paths, price.means(observation.time + STEP * np.arange(HORIZON + 1))])
        self._forecast.master = ca.DM(np.vstack([rows, rows[-1:]]).ravel())
        if observation.time == self._problem.start:
            mpc.x0, mpc.u0 = state[self._kept], np.array([observation.signals[name] for name in observation.bounds])
            if self._others:
                mpc.z0 = state[self._others]
            mpc.set_initial_guess()
        controls = dict(zip(observation.bounds, mpc.make_step(state[self._kept]).ravel().tolist(), strict=True))
        return Decision(controls, iterations=mpc.solver_stats["iter_count"], failed=not mpc.solver_stats["success"])
