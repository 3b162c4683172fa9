"""A nonlinear program that is the sum of one small stage over many nodes, and its solution by Ipopt.

Only the stage is differentiated, so building takes no longer for a year than for a day.
"""

import time
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from heatloop.control.tree import Indices
from heatloop.data.series import Array

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Instance:
    """The numbers of one solve. `parameters` has a column for each node."""

    given: Array
    parameters: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Iterate:
    """Variables, and the multipliers of their bounds and of the constraints. A cold start has no multipliers."""

    variables: Array
    on_bounds: Array | None = None
    on_constraints: Array | None = None


@dataclass(frozen=True)
class Outcome:
    iterate: Iterate
    solved: bool
    status: str
    iterations: int


class Program:
    """`places[i, n]` is where node n finds its stage's variable i, in the `count` variables followed by `given`."""

    def __init__(self, stage: ca.Function, equalities: int, places: Indices, count: int, max_iterations: int) -> None:
        self.stage, self.places, self.count = stage, places, count
        self.max_iterations = max_iterations
        self.is_equality = np.tile(np.arange(stage.size1_out(1)) < equalities, places.shape[1])

    def solve(self, instance: Instance, guess: Iterate, deadline: float) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`."""
        is_warm = guess.on_bounds is not None
        solver = self._warm if is_warm else self._cold
        self._clock.deadline = deadline
        found = solver(
            x0=guess.variables,
            p=np.append(instance.given, instance.parameters.ravel(order="F")),
            lbx=instance.lower,
            ubx=instance.upper,
            lbg=np.where(self.is_equality, 0.0, -np.inf),
            ubg=0.0,
            **({"lam_x0": guess.on_bounds, "lam_g0": guess.on_constraints} if is_warm else {}),
        )
        statistics = solver.stats()
        status = statistics["return_status"].replace("_", " ").lower()
        if status == "nonipopt exception thrown":  # This is how Ctrl-C comes out of Ipopt.
            raise KeyboardInterrupt
        iterate = Iterate(*(found[key].full().ravel() for key in ("x", "lam_x", "lam_g")))
        status = {"solve succeeded": "ok", "user requested stop": "time limit reached"}.get(status, status)
        return Outcome(iterate, statistics["success"], status, statistics.get("iter_count", 0))

    @cached_property
    def _clock(self) -> "_Clock":
        return _Clock()

    @cached_property
    def _cold(self) -> ca.Function:
        return self._ipopt({"mu_strategy": "adaptive"})

    @cached_property
    def _warm(self) -> ca.Function:
        pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
        return self._ipopt({"warm_start_init_point": "yes", "mu_init": 1e-4} | {f"warm_start_{k}": 1e-4 for k in pushes})

    def _ipopt(self, more: dict[str, object]) -> ca.Function:
        problem, derivatives = self._assembled
        ipopt = {"print_level": 0, "sb": "yes", "tol": _TOLERANCE, "max_iter": self.max_iterations}
        ipopt |= {"acceptable_tol": 100 * _TOLERANCE, "acceptable_constr_viol_tol": 10 * _TOLERANCE}
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
        options = {"ipopt": ipopt | more, "iteration_callback": self._clock, **quiet, **derivatives}
        return ca.nlpsol("nmpc", "ipopt", problem, options)

    @cached_property
    def _assembled(self) -> tuple[dict[str, ca.MX], dict[str, ca.Function]]:
        z, q = self.stage.sx_in()
        cost, constraints = self.stage(z, q)
        factor, multipliers = ca.SX.sym("factor"), ca.SX.sym("multipliers", constraints.numel())
        jacobian = ca.jacobian(constraints, z)
        hessian = ca.triu(ca.hessian(factor * cost + ca.dot(multipliers, constraints), z)[0])

        height, nodes = constraints.numel(), self.places.shape[1]
        given = int(self.places.max()) + 1 - self.count
        x, p = ca.MX.sym("x", self.count), ca.MX.sym("p", given + q.numel() * nodes)
        lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", height * nodes)
        gathered = ca.reshape(ca.vertcat(x, p[:given])[self.places.ravel(order="F").tolist()], -1, nodes)
        arguments = [gathered, ca.reshape(p[given:], -1, nodes), lam_f, ca.reshape(lam_g, height, nodes)]

        def everywhere(value: ca.SX, used: int = 2) -> ca.MX:
            local = ca.Function("local", [z, q, factor, multipliers][:used], [ca.cse(ca.vertcat(*value.nonzeros(), 0))])
            return ca.vec(local.map(nodes)(*arguments[:used])[:-1, :])

        f, g = ca.sum1(everywhere(ca.densify(cost))), everywhere(ca.densify(constraints))
        rows, columns = (np.array(side, dtype=int) for side in jacobian.sparsity().get_triplet())
        rows = rows[:, None] + height * np.arange(nodes)
        jac_g = _summed(everywhere(jacobian), rows, self.places[columns], (height * nodes, self.count))
        one, other = (self.places[np.array(side, dtype=int)] for side in hessian.sparsity().get_triplet())
        hess_lag = _summed(everywhere(hessian, 4), np.minimum(one, other), np.maximum(one, other), (self.count,) * 2)
        gradient = everywhere(ca.densify(ca.gradient(cost, z)))
        grad_f = ca.densify(_summed(gradient, self.places, np.zeros_like(self.places), (self.count, 1)))
        return {"x": x, "p": p, "f": f, "g": g}, {
            "grad_f": ca.Function("grad_f", [x, p], [f, grad_f]),
            "jac_g": ca.Function("jac_g", [x, p], [g, jac_g]),
            "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hess_lag]),
        }


def _summed(values: ca.MX, rows: Indices, columns: Indices, shape: tuple[int, ...]) -> ca.MX:
    """A sparse matrix from entries that may coincide. Those outside it belong to what is given."""
    rows, columns = rows.ravel(order="F"), columns.ravel(order="F")
    inside = np.flatnonzero((rows < shape[0]) & (columns < shape[1]))
    keys, targets = np.unique(columns[inside] * shape[0] + rows[inside], return_inverse=True)
    pattern = ca.Sparsity.triplet(*shape, (keys % shape[0]).tolist(), (keys // shape[0]).tolist())
    adder = ca.DM(ca.Sparsity.triplet(len(keys), len(rows), targets.tolist(), inside.tolist()), 1.0)
    return ca.MX(pattern, ca.densify(adder @ values)) if len(keys) else ca.MX(*shape)


class _Clock(ca.Callback):  # type: ignore[misc]
    """Stops Ipopt at a deadline that several solves can share."""

    def __init__(self) -> None:
        super().__init__()
        self.deadline = np.inf
        self.construct("clock", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, _: object) -> list[int]:
        return [int(time.monotonic() > self.deadline)]
