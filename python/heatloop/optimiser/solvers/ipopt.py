"""Ipopt: slower than `interior_point`, and surer from a bad start."""

import time
from functools import cached_property

import casadi as ca
import numpy as np

from heatloop import interrupts
from heatloop.optimiser.solvers.program import TOLERANCE, Instance, Iterate, Outcome, Program
from heatloop.optimiser.tree import Indices


class Ipopt:
    def __init__(self, program: Program, max_iterations: int) -> None:
        self._program, self._max_iterations = program, max_iterations
        self._deadline = _Deadline()

    def solve(self, instance: Instance, guess: Iterate, deadline: float) -> Outcome:
        """`deadline` is on the clock of `time.monotonic`."""
        self._deadline.time = deadline
        found = self._solver(
            x0=guess.variables,
            p=np.append(instance.given, instance.parameters),
            lbx=instance.lower,
            ubx=instance.upper,
            lbg=np.where(self._program.is_equality, 0.0, -np.inf),
            ubg=0.0,
        )
        statistics = self._solver.stats()
        status = statistics["return_status"].replace("_", " ").lower()
        if status == "nonipopt exception thrown":  # This is how Ctrl-C comes out of Ipopt.
            raise KeyboardInterrupt
        iterate = Iterate(*(found[key].full().ravel() for key in ("x", "lam_x", "lam_g")))
        status = (
            "ok, by Ipopt" if statistics["success"] else status.replace("user requested stop", "time limit reached")
        )
        return Outcome(iterate, statistics["success"], status, statistics.get("iter_count", 0))

    @cached_property
    def _solver(self) -> ca.Function:
        program, nodes, count = self._program, len(self._program.places), self._program.count
        given, width = program.given, program.symbols[1].numel()
        x, p = ca.MX.sym("x", count), ca.MX.sym("p", given + width * nodes)
        lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", len(program.is_equality))
        gathered = ca.vertcat(x, p[:given])[program.places.ravel().tolist()]
        arguments = [*(ca.reshape(part, -1, nodes) for part in (gathered, p[given:], lam_g)), lam_f]

        def everywhere(key: str) -> ca.MX:
            used = 4 if key == "hessian" else 2
            local = ca.Function(key, program.symbols[:used], [program.parts[key]])
            return ca.vec(local.map(nodes)(*arguments[:used]))

        f, g = ca.sum1(everywhere("cost")), everywhere("constraints")
        grad_f = _sparse_sum(everywhere("gradient"), program.places, np.zeros_like(program.places), (count, 1))
        jac_g = _sparse_sum(everywhere("jacobian"), *program.jacobian_places, (g.numel(), count))
        hess_lag = _sparse_sum(everywhere("hessian"), *program.hessian_places, (count, count))
        options = {
            "grad_f": ca.Function("grad_f", [x, p], [f, ca.densify(grad_f)]),
            "jac_g": ca.Function("jac_g", [x, p], [g, jac_g]),
            "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hess_lag]),
            "iteration_callback": self._deadline,
            "no_nlp_grad": True,
            "calc_lam_p": False,
            "print_time": False,
            "show_eval_warnings": False,
            "ipopt": {
                "print_level": 0,
                "sb": "yes",
                "mu_strategy": "adaptive",
                "max_iter": self._max_iterations,
                "tol": TOLERANCE,
                "acceptable_tol": 100 * TOLERANCE,
                "acceptable_constr_viol_tol": 10 * TOLERANCE,
            },
        }
        return ca.nlpsol("nmpc", "ipopt", {"x": x, "p": p, "f": f, "g": g}, options)


def _sparse_sum(values: ca.MX, rows: Indices, columns: Indices, shape: tuple[int, ...]) -> ca.MX:
    """A sparse matrix from entries that may coincide. Those outside it belong to what is given."""
    rows, columns = rows.ravel(), columns.ravel()
    inside = np.flatnonzero((rows < shape[0]) & (columns < shape[1]))
    keys, targets = np.unique(columns[inside] * shape[0] + rows[inside], return_inverse=True)
    pattern = ca.Sparsity.triplet(*shape, (keys % shape[0]).tolist(), (keys // shape[0]).tolist())
    adder = ca.DM(ca.Sparsity.triplet(len(keys), len(rows), targets.tolist(), inside.tolist()), 1.0)
    return ca.MX(pattern, ca.densify(adder @ values)) if len(keys) else ca.MX(*shape)


class _Deadline(ca.Callback):  # type: ignore[misc]
    """Stops Ipopt at a deadline that several solves can share, and after Ctrl-C."""

    def __init__(self) -> None:
        super().__init__()
        self.time = np.inf
        self.construct("deadline", {})

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, _: object) -> list[int]:
        return [int(time.monotonic() > self.time or interrupts.is_pending())]
