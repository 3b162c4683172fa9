"""The integrator and the interior-point method, which are written in C."""

import math

import casadi as ca
import numpy as np
import pytest
import scipy.linalg

from heatloop.optimiser.solvers.interior_point import InteriorPoint
from heatloop.optimiser.solvers.ipopt import Ipopt
from heatloop.optimiser.solvers.program import Instance, Iterate, Program
from heatloop.prediction.rosenbrock import Rosenbrock
from heatloop.prediction.simulator import Simulator

SHARES = np.array([1e-3, 0.1, 0.5, 1.0])


def rates(equations, count):
    t, x, u = ca.SX.sym("t"), ca.SX.sym("x", count), ca.SX.sym("u")
    return ca.Function("rates", [t, x, u], [equations(t, x, u)])


@pytest.mark.parametrize("seed", range(3))
def test_a_stiff_sparse_system_follows_its_matrix_exponential(seed):
    random = np.random.default_rng(seed)
    flows = random.random((12, 12)) * (random.random((12, 12)) < 0.2) * 10.0 ** random.integers(-4, 2, (12, 1))
    matrix, first = flows - np.diag(flows.sum(axis=1) + 1e-4), random.normal(size=12)
    method = Rosenbrock(rates(lambda t, x, u: ca.sparsify(ca.DM(matrix)) @ x, 12), SHARES, 1e-8, 1e-8)
    expected = [scipy.linalg.expm(3600 * share * matrix) @ first for share in SHARES]
    assert method.states(first, np.array([0, 3600, 0, 0]))[1:] == pytest.approx(np.array(expected), abs=1e-6)


def test_time_ramps_and_curves_follow_their_closed_forms():
    method = Rosenbrock(rates(lambda t, x, u: ca.vertcat(ca.cos(t), u, -(x[2] ** 2)), 3), SHARES, 1e-9, 1e-9)
    times = 4 * SHARES
    expected = np.column_stack([np.sin(2 + times) - math.sin(2), times + times**2 / 2, 1 / (1 + times)])
    assert method.states(np.array([0, 0, 1.0]), np.array([2, 4, 1, 5]))[1:] == pytest.approx(expected, abs=1e-7)


def test_the_slopes_of_a_curved_solution_are_those_of_its_closed_form():
    """x = 1 / (1 / x0 + u t)."""
    method = Rosenbrock(rates(lambda t, x, u: -u * x**2, 1), SHARES, 1e-8, 1e-8, varies=True)
    of_parameters = np.array([[0, 0, 0, 0], [0, 0, 1, 1]]).T
    slopes = method.slopes(np.array([2.0]), np.array([0, 4, 3, 3]), np.array([[1.0, 0]]), of_parameters)
    squares = 1 / (0.5 + 12 * SHARES) ** 2
    assert slopes[1:, 0] == pytest.approx(np.column_stack([squares / 4, -squares * 4 * SHARES]), rel=1e-5)


def test_a_solution_that_blows_up_gives_no_numbers():
    states = Simulator(rates(lambda t, x, u: x**2, 1)).states(0, 2, np.ones(1), np.zeros(1), np.zeros(1))
    assert np.isnan(states[:, -1]).all()


@pytest.mark.parametrize(("nodes", "inner"), [(1, 2), (7, 2), (17, 40)])
def test_the_interior_point_method_finds_what_ipopt_finds(nodes, inner):
    """A chain, with more inner variables tied together than are eliminated node by node."""
    before, after, own, q = ca.SX.sym("before"), ca.SX.sym("after"), ca.SX.sym("own", inner), ca.SX.sym("q", inner)
    constraints = ca.vertcat(after - 0.9 * before - ca.sum1(ca.tanh(own)), ca.sumsqr(own) - 1)
    stage = ca.Function("stage", [ca.vertcat(before, after, own), q], [ca.sumsqr(own - q) + after**2, constraints])
    count = nodes * (inner + 1)
    mine = np.arange(count).reshape(nodes, -1)
    program = Program(stage, 1, np.column_stack([np.append(count, mine[:-1, 0]), mine]), count)
    targets = np.random.default_rng(nodes).normal(size=(nodes, inner))
    instance = Instance(np.array([0.3]), targets, np.full(count, -0.4), np.full(count, np.inf))
    ours, theirs = (
        solver.solve(instance, Iterate(np.zeros(count)), math.inf)
        for solver in (InteriorPoint(program, 200, centred=True), Ipopt(program, 200))
    )
    assert ours.solved and theirs.solved
    assert ours.iterate.variables == pytest.approx(theirs.iterate.variables, abs=2e-3)
