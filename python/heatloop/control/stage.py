"""One interval of the optimal control problem, by Radau collocation, in scaled variables.

Fast states are algebraic. Their heat is not lost, for what passes from one interval to the next is
`kept + L @ fast`, with L such that the fast modes leave this sum unchanged: for a tank with pipes, it
is the energy of all the water over the tank's heat capacity.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from heatloop.compiler.dynamics import Dynamics
from heatloop.compiler.solve import column
from heatloop.compiler.survey import Survey
from heatloop.data.series import Array
from heatloop.problem import Follow, Problem, Profile

_PENALTY = 1e3
"""On a limit's violation by its signal's scale, relative to the largest cost of an interval."""
_SMOOTHING, _HOMING, _NONLINEAR_HOMING, _CALM = 1e-4, 1e-4, 3e-3, 1e-3
"""Tie-breakers, relative to the least running cost of an interval: on a control's move; on its distance
from its start value, more so for one that acts nonlinearly (a flow), whose ties make Newton's steps
wild; and on how far the quicker states stray from the slow ones. Without the last, an optimiser
would park heat in a pipe at 2000 K, and quasi-steady states would no longer describe the plant."""


@dataclass
class Block:
    """Symbols in order, to be found again by key."""

    symbols: list[ca.SX] = field(default_factory=list)
    rows: dict[Hashable, slice] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.symbols)

    def new(self, key: Hashable, count: int = 1) -> ca.SX:
        self.rows[key] = slice(len(self), len(self) + count)
        self.symbols += [ca.SX.sym(f"{key}{i}") for i in range(count)]
        return self[key]

    def __getitem__(self, key: Hashable) -> ca.SX:
        return column(self.symbols[self.rows[key]])


class Stage:
    """`function` takes (inherited, decision and own variables; parameters), and gives (cost; constraints).

    The first `equalities` constraints are zero, the others at most zero. `inherited` is the parent's
    carried state and peaks, then the controls at the end of its decision. Own variables from
    `first_slack` on are at least zero.
    """

    def __init__(self, dynamics: Dynamics, survey: Survey, problem: Problem, step: float, *, reduce: bool) -> None:
        self.dynamics, self.survey, self.problem = dynamics, survey, problem
        self.inherited, self.decision, self.own, self.parameters = Block(), Block(), Block(), Block()
        self.control_scales = np.array([survey.scales[name] for name in problem.controls])
        self.linear = [i for i, control in enumerate(problem.controls.values()) if control.linear]
        self.peaks = [name for name, cost in problem.costs.items() if cost.peak]
        self._fast = survey.fast if reduce else np.zeros_like(survey.fast)
        self.carry = self._carry_matrix()
        self._points = ca.collocation_points(2 if reduce else 3, "radau")
        self._step = step
        self._length, self._start = self.parameters.new("length"), self.parameters.new("start")
        self._inequalities: list[ca.SX] = []
        self._slacks: list[ca.SX] = []

        count = len(self.carry)
        self.inherited.new("carried", count)
        self.inherited.new("peaks", len(self.peaks))
        self.own.new("carried", count)
        self.own.new("peaks", len(self.peaks))
        self._controls()
        equations, self._signals = self._collocation()
        self.first_slack = len(self.own)
        self._limits()
        self._rates()
        cost = self._cost()
        self.equalities = equations.numel()
        variables = column([*self.inherited.symbols, *self.decision.symbols, *self.own.symbols])
        results = [self.parameters.new("weight") * cost, ca.vertcat(equations, *self._inequalities)]
        self.function = ca.Function("stage", [variables, column(self.parameters.symbols)], ca.cse(results))

    def _carry_matrix(self) -> Array:
        """From scaled states to what is carried."""
        jacobian, fast = self.survey.jacobian, self._fast
        carry = np.eye(len(fast))[~fast]
        carry[:, fast] = -np.linalg.solve(jacobian[np.ix_(fast, fast)].T, jacobian[np.ix_(~fast, fast)].T).T
        return np.where(np.abs(carry) > 1e-9, carry, 0.0)

    def _controls(self) -> None:
        self._before = self.inherited.new("controls", len(self.control_scales))
        self._first = self.decision.new("first", len(self.control_scales))
        ends = iter(self.decision.new("ends", len(self.linear)).nonzeros())
        self._last = column([next(ends) if i in self.linear else u for i, u in enumerate(self._first.nonzeros())])

    def _collocation(self) -> tuple[ca.SX, list[dict[str, ca.SX]]]:
        """The equations, and every signal in SI at each collocation point."""
        dynamics, scales = self.dynamics, self.survey.state_scales
        kept, fast = (np.flatnonzero(mask).tolist() for mask in (~self._fast, self._fast))
        given = {
            v.name: self.parameters.new(("input", v.name))
            for v in dynamics.inputs
            if v.name not in self.problem.controls
        }
        states = [self.own.new(("states", i), len(scales)) for i in range(len(self._points))]
        carry = ca.sparsify(ca.DM(self.carry))
        carried = [self.inherited["carried"], *(carry @ x for x in states[:-1]), self.own["carried"]]
        slopes, _, _ = ca.collocation_coeff(self._points)
        equations, signals = [carried[-1] - carry @ states[-1]], []
        for i, (point, x) in enumerate(zip(self._points, states, strict=True)):
            controls = (self._first + point * (self._last - self._first)) * self.control_scales
            inputs = given | dict(zip(self.problem.controls, controls.nonzeros(), strict=True))
            arguments = (
                self._start + point * self._length,
                x * scales,
                column([inputs[v.name] for v in dynamics.inputs]),
            )
            moves = self._length * dynamics.rates(*arguments) / scales
            slope = ca.horzcat(*carried) @ slopes[:, i]
            sizes = np.maximum(self._step * self.survey.stiffness, 1.0)
            equations += [(slope[k] - moves[j]) / sizes[j] for k, j in enumerate(kept)]
            equations += [moves[j] / sizes[j] for j in fast]
            outputs = ca.densify(dynamics.measure(*arguments)).nonzeros()
            signals.append(inputs | {v.name: y for v, y in zip(dynamics.outputs, outputs, strict=True)})
        return column(equations), signals

    def _over_the_interval(self, name: str, values: Sequence[ca.SX]) -> list[ca.SX]:
        """Values whose greatest stands for the whole interval's. The last is that at its end."""
        if name in self.survey.steady_outputs:
            return list(values)
        # What jumps with the inputs may be worst just after the jump, where there is no collocation point.
        at_start = sum(
            value * np.prod([other / (other - point) for other in self._points if other != point])
            for point, value in zip(self._points, values, strict=True)
        )
        return [at_start, *values[len(values) == 2 :]]  # A straight line needs only its ends.

    def _soft(self, excess: ca.SX) -> None:
        self._slacks.append(self.own.new(("slack", len(self._slacks))))
        self._inequalities.append(excess - self._slacks[-1])

    def _profile(self, key: Hashable, profile: Profile | None) -> list[ca.SX]:
        """Its value at each collocation point."""
        if isinstance(profile, Follow):
            return [profile.scale * signals[profile.signal] for signals in self._signals]
        return [0.0 if profile is None else self.parameters.new(key)] * len(self._signals)

    def _limits(self) -> None:
        self.limit_slacks: list[slice] = []
        for number, limit in enumerate(self.problem.limits):
            bounds = self._profile(("bound", number), limit.bound)
            margin, end_margin = (self.parameters.new((key, number)) for key in ("margin", "end margin"))
            excesses = [limit.sign * (s[limit.signal] - b) + margin for s, b in zip(self._signals, bounds, strict=True)]
            *inside, at_end = self._over_the_interval(limit.signal, excesses)
            first = len(self.own)
            for excess in (*inside, at_end + end_margin):
                self._soft(excess / self.survey.scales[limit.signal])
            self.limit_slacks.append(slice(first, len(self.own)))

    def _rates(self) -> None:
        """These are soft too, since a bound that moves may force a faster change."""
        follows = self.parameters.new("follows")
        for i, control in enumerate(self.problem.controls.values()):
            if np.isfinite(control.rate):
                most = control.rate * self._length / self.control_scales[i]
                jump, ramp = follows * (self._first[i] - self._before[i]), self._last[i] - self._first[i]
                for move, allowed in [(jump, 0.0), (ramp, most)] if control.linear else [(jump, most)]:
                    self._soft(move - allowed)
                    self._soft(-move - allowed)

    def _cost(self) -> ca.SX:
        _, _, weights = ca.collocation_coeff(self._points)
        is_last, worth = self.parameters.new("is last"), self.parameters.new("worth")
        total = ca.SX(0)
        for name, cost in self.problem.costs.items():
            values = [signals[name] for signals in self._signals]
            price = self.parameters.new(("price", name))
            targets = self._profile(("setpoint", name), cost.setpoint)
            for i, (value, target) in enumerate(zip(values, targets, strict=True)):
                total += self._length * weights[i] * (price * value + cost.quadratic * (value - target) ** 2)
            total -= worth * cost.final * values[-1]
            if cost.peak:
                k, scale = self.peaks.index(name), self.survey.scales[name]
                peak, before = self.own["peaks"][k], self.inherited["peaks"][k]
                self._inequalities += [
                    before - peak,
                    *(y / scale - peak for y in self._over_the_interval(name, values)),
                ]
                total += is_last * cost.peak * scale * peak
        running, once = ([size for size in sizes if size] for sizes in (self._running_costs(), self._single_costs()))
        running = running or once or [1.0]
        total += _PENALTY * max(running + once) * ca.sum1(column(self._slacks)) + min(running) * self._tie_breakers()
        return total / np.sqrt(min(running) * max(running))

    def _tie_breakers(self) -> ca.SX:
        survey, first, last = self.survey, self._first, self._last
        starts = np.array([control.start for control in self.problem.controls.values()]) / self.control_scales
        homing = [_NONLINEAR_HOMING if name in survey.nonlinear_inputs else _HOMING for name in self.problem.controls]
        moved = self.own["states", len(self._points) - 1] - survey.state / survey.state_scales
        quick, slow = ~survey.slow, survey.slow
        apart = np.eye(len(slow))[quick]
        apart[:, slow] = np.linalg.pinv(survey.jacobian[np.ix_(quick, quick)]) @ survey.jacobian[np.ix_(quick, slow)]
        spread = ca.sparsify(ca.DM(apart), 0.01) @ moved
        return (
            _SMOOTHING * (ca.sumsqr(first - self._before) + ca.sumsqr(last - first))
            + ca.dot(ca.DM(homing), (first - starts) ** 2)
            + _CALM * ca.sumsqr(spread) / max(spread.numel(), 1)
        )

    def _running_costs(self) -> Iterator[float]:
        """What each signal may cost in one interval."""
        problem = self.problem
        run = np.array([problem.start, problem.stop])
        for name, cost in problem.costs.items():
            scale = self.survey.scales[name]
            parts = [(cost.price, 1.0), (cost.co2, problem.co2_price)]
            price = sum(factor * max(part.highest(run)[0], -part.lowest(run)[0]) for part, factor in parts if part)
            yield (price + cost.quadratic * scale) * scale * self._step

    def _single_costs(self) -> Iterator[float]:
        return ((abs(cost.final) + cost.peak) * self.survey.scales[name] for name, cost in self.problem.costs.items())
