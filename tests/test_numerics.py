"""The integrator, the matrix exponential and the interior-point method, which are HeatLoop's own."""

import ctypes
import math

import casadi as ca
import numpy as np
import pytest
import scipy.linalg

from heatloop.estimation.exponential import exponential
from heatloop.optimiser.solvers.interior_point import InteriorPoint
from heatloop.optimiser.solvers.ipopt import Ipopt
from heatloop.optimiser.solvers.lanes import LANES, in_lanes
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


def test_the_interior_point_method_holds_a_soft_limit_against_a_very_steep_cost():
    """The cost pulls x to 1, and the penalty holds it at 0.5, where the limit's multiplier is the cost's slope."""
    before, x, slack, target = (ca.SX.sym(name) for name in ("before", "x", "slack", "target"))
    cost = 1e10 * (x - target) ** 2 + 2e13 * slack
    stage = ca.Function("stage", [ca.vertcat(before, x, slack), target], [cost, x - 0.5 - slack])
    program = Program(stage, 0, np.array([[2, 0, 1]]), 2)
    instance = Instance(np.zeros(1), np.ones((1, 1)), np.array([-np.inf, 0]), np.full(2, np.inf))
    outcome = InteriorPoint(program, 200).solve(instance, Iterate(np.zeros(2)), math.inf)
    assert outcome.solved
    assert outcome.iterate.variables == pytest.approx([0.5, 0], abs=2e-5)
    assert outcome.iterate.on_constraints == pytest.approx([1e10], rel=1e-4)


@pytest.mark.parametrize("is_compiled", [True, False])
def test_a_function_in_lanes_gives_what_casadi_gives(is_compiled):
    """C has no inverse of the error function, so a function with one is interpreted."""
    x, y = ca.SX.sym("x"), ca.SX.sym("y")
    of_one = "exp expm1 log log1p sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil fabs erf"
    of_two = "power atan2 fmod remainder copysign fmin fmax hypot lt le eq ne logic_and logic_or"
    results = [getattr(ca, name)(x) for name in (*of_one.split(), "sign", "logic_not")]
    results += [getattr(ca, name)(x, y) for name in of_two.split()]
    results += [x + y, x - y, x * y, x / y, -x, x**2, 2 * x, 1 / x, x**1.7, -0.1 * x]
    results += [ca.fmax(x, -np.inf), ca.if_else(x < 1, y, 2.0)]
    function = ca.Function("all", [x, y], [ca.vertcat(*results, *[ca.erfinv(x)] * (not is_compiled))])
    points = np.array([[0.3, -0.7, 0.0, 1.5, 2.0, -3.0, 0.9, np.nan], [0.4, 2.0, np.nan, 1.5, 0.0, -0.5, -1.0, 1.0]])
    blocks = points.shape[1] // LANES
    found = np.zeros((blocks, function.nnz_out(0), LANES))
    pointer = ctypes.POINTER(ctypes.c_double)
    arrays = [(pointer * len(group))(*(a.ctypes.data_as(pointer) for a in group)) for group in (points, [found])]
    assert in_lanes(function, blocks)(ctypes.c_ssize_t(blocks), *arrays) == 1
    expected = function(*points[:, None]).full()
    assert np.hstack(found) == pytest.approx(expected, rel=1e-14, nan_ok=True)


@pytest.mark.parametrize("fastest", [0.0, 0.1, 1.0, 1e3, 1e6])
def test_the_exponential_of_a_matrix_has_the_exponentials_of_its_eigenvalues(fastest):
    vectors = np.eye(8) + 0.2 * np.random.default_rng(0).normal(size=(8, 8))
    values, inverse = -fastest * np.append(0.0, np.logspace(-6, 0, 7)), np.linalg.inv(vectors)
    expected = vectors * np.exp(values) @ inverse
    assert exponential(vectors * values @ inverse) == pytest.approx(expected, abs=1e-14 * max(fastest, 1))
