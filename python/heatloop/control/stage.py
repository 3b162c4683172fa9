"""One interval of the optimal control problem, by Radau collocation, in scaled variables.

Fast states are algebraic. Their heat is not lost, for what passes from one interval to the next is
`kept + L @ fast`, with L such that the fast modes leave this sum unchanged: for a tank with pipes, it
is the energy of all the water over the tank's heat capacity.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from heatloop.compiler.dynamics import Dynamics
from heatloop.compiler.solve import column
from heatloop.compiler.survey import Survey
from heatloop.data.series import Array, Series
from heatloop.problem import Follow, Problem, Profile

_PENALTY = 1e3
"""On a limit's violation by its signal's scale, relative to the largest cost of an interval."""

# Tie-breakers, on squared scaled variables, relative to the least running cost of an interval. Those
# that keep the problem well shaped are relative to a typical one.
_SMOOTHING = 1e-4
"""On a control's move."""
_LEVELLING = 0.1
"""On its ramp inside a step. A sawtooth would otherwise slip between the limits' checks."""
_HOMING, _NONLINEAR_HOMING = 1e-4, 3e-3
"""On its distance from its start value. Ties in what acts nonlinearly, a flow, make Newton's steps wild."""
_CALM = 1e-3
"""On how far the quicker states stray from the slow ones. An optimiser would otherwise park heat in a pipe at
2000 K, where quasi-steady states no longer describe the plant."""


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

    def __init__(
        self,
        dynamics: Dynamics,
        survey: Survey,
        problem: Problem,
        step: float,
        ends: Mapping[str, Series],
        *,
        reduce: bool,
    ) -> None:
        self.dynamics, self.survey, self.problem, self.ends = dynamics, survey, problem, ends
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
        equations = self._collocation()
        self.first_slack = len(self.own)
        self._limits()
        self._rates()
        self._ends()
        cost = self._cost() + self._hedging()
        self.equalities = equations.numel()
        variables = column([*self.inherited.symbols, *self.decision.symbols, *self.own.symbols])
        results = [self.parameters.new("weight") * cost, ca.vertcat(equations, *self._inequalities)]
        arguments = [variables, column(self.parameters.symbols)]
        self.function = ca.Function("stage", arguments, ca.cse(results))
        self.excesses = ca.Function("excesses", arguments, [ca.densify(column(self._excesses))])
        """How far each signal is beyond its limit at worst, in SI. Negative inside."""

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

    def _collocation(self) -> ca.SX:
        """The equations. `_signals` gets every signal in SI at the start, and then at each collocation point."""
        scales = self.survey.state_scales
        kept, fast = (np.flatnonzero(mask).tolist() for mask in (~self._fast, self._fast))
        for variable in self.dynamics.inputs:
            if variable.name not in self.problem.controls:
                self.parameters.new(("input", variable.name))
        states = [self.own.new(("states", i), len(scales)) for i in range(len(self._points))]
        carry = ca.sparsify(ca.DM(self.carry))
        carried = [self.inherited["carried"], *(carry @ x for x in states[:-1]), self.own["carried"]]
        slopes, _, _ = ca.collocation_coeff(self._points)
        sizes = np.maximum(self._step * self.survey.stiffness, 1.0)
        equations = [carried[-1] - carry @ states[-1]]

        # Quick states jump with the inputs. Where they land is found by extrapolating them backwards.
        at_start = _polynomial(self._points, states, 0.0)
        # Slow states do not jump. As variables of their own, they keep the checks' derivatives sparse.
        anchored = [k for k, j in enumerate(kept) if self.survey.slow[j] and self.survey.direct_outputs]
        self.anchored = [kept[k] for k in anchored]
        for j, value in zip(self.anchored, self.own.new("start", len(anchored)).nonzeros(), strict=True):
            at_start[j] = value
        misfit = carried[0] - carry @ at_start
        equations += [misfit[k] for k in anchored]
        self._signals = [self._evaluate(0.0, at_start)[1]]
        # The loop gives a ramp as stairs, a record long each: half a stair ahead, and then half a stair behind.
        stair = self.problem.record / self._step
        spots = [(0, 1), (stair, -1), (0.5, 1), (0.5, -1), (1 - stair, 1), (1, -1)] if self.linear and stair < 1 else []
        self._on_stairs = [
            self._evaluate(share, _polynomial([0.0, *self._points], [at_start, *states], share), side * stair / 2)[1]
            for share, side in spots
        ]
        for i, (point, x) in enumerate(zip(self._points, states, strict=True)):
            rates, signals = self._evaluate(point, x)
            moves, slope = self._length * rates / scales, ca.horzcat(*carried) @ slopes[:, i]
            equations += [(slope[k] - moves[j]) / sizes[j] for k, j in enumerate(kept)]
            equations += [moves[j] / sizes[j] for j in fast]
            self._signals.append(signals)
        return column(equations)

    def _evaluate(self, share: float, state: ca.SX, lead: float = 0.0) -> tuple[ca.SX, dict[str, ca.SX]]:
        """The rates and all signals, at this share of the interval."""
        dynamics = self.dynamics
        controls = (self._first + (share + lead) * (self._last - self._first)) * self.control_scales
        signals = dict(zip(self.problem.controls, controls.nonzeros(), strict=True))
        signals |= {v.name: self.parameters["input", v.name] for v in dynamics.inputs if v.name not in signals}
        inputs = column([signals[variable.name] for variable in dynamics.inputs])
        arguments = self._start + share * self._length, state * self.survey.state_scales, inputs
        outputs = ca.densify(dynamics.measure(*arguments)).nonzeros()
        return dynamics.rates(*arguments), signals | {v.name: y for v, y in zip(dynamics.outputs, outputs, strict=True)}

    def _checks(self, name: str) -> list[dict[str, ca.SX]]:
        """The signals at the times whose worst stands for the whole interval's. The last is its end."""
        if name in self.survey.steady_outputs:
            return self._signals[1:]  # The start is the end of the interval before.
        if name in self.survey.direct_outputs:
            return self._on_stairs or self._signals
        return self._signals[::2] if len(self._points) == 2 else self._signals  # A line needs only its ends.

    def _soft(self, excess: ca.SX) -> None:
        self._slacks.append(self.own.new(("slack", len(self._slacks))))
        self._inequalities.append(excess - self._slacks[-1])

    def _profile(self, key: Hashable, profile: Profile | None, signals: dict[str, ca.SX]) -> ca.SX:
        if isinstance(profile, Follow):
            return profile.scale * signals[profile.signal]
        return self.parameters[key] if key in self.parameters.rows else self.parameters.new(key)

    def _limits(self) -> None:
        self._excesses: list[ca.SX] = []
        for number, limit in enumerate(self.problem.limits):
            margin, end_margin = (self.parameters.new((key, number)) for key in ("margin", "end margin"))
            *inside, at_end = (
                limit.sign * (signals[limit.signal] - self._profile(("bound", number), limit.bound, signals)) + margin
                for signals in self._checks(limit.signal)
            )
            checks = [*inside, at_end + end_margin]
            for excess in checks:
                self._soft(excess / self.survey.scales[limit.signal])
            self._excesses.append(ca.mmax(column(checks)) - margin)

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

    def _ends(self) -> None:
        """Before the last interval, these hold whatever the signal is."""
        is_last = self.parameters.new("is last")
        for name in self.ends:
            gap = (self._signals[-1][name] - self.parameters.new(("end", name))) / self.survey.scales[name]
            for sign in (1, -1):
                self._soft(is_last * (sign * gap + 1) - 1)

    def _hedging(self) -> ca.SX:
        """Zero unless progressive hedging sets its terms."""
        decision = column(self.decision.symbols)
        pull, stiffness = (self.parameters.new(key, len(self.decision)) for key in ("pull", "stiffness"))
        return ca.dot(pull + stiffness * decision / 2, decision)

    def _cost(self) -> ca.SX:
        _, _, weights = ca.collocation_coeff(self._points)
        is_last, worth = self.parameters["is last"], self.parameters.new("worth")
        total = ca.SX(0)
        for name, cost in self.problem.costs.items():
            price = self.parameters.new(("price", name))
            for i, signals in enumerate(self._signals[1:]):
                gap = signals[name] - self._profile(("setpoint", name), cost.setpoint, signals)
                total += self._length * weights[i] * (price * signals[name] + cost.quadratic * gap**2)
            total -= worth * cost.final * self._signals[-1][name]
            if cost.peak:
                k, scale = self.peaks.index(name), self.survey.scales[name]
                peak, before = self.own["peaks"][k], self.inherited["peaks"][k]
                self._inequalities += [before - peak, *(at[name] / scale - peak for at in self._checks(name))]
                total += is_last * cost.peak * scale * peak
        running, once = ([size for size in sizes if size] for sizes in (self._running_costs(), self._single_costs()))
        running = running or once or [1.0]
        total += _PENALTY * max(running + once) * ca.sum1(column(self._slacks))
        # A barrier keeps a quadratic cost's optimum off a bound by the root of the tolerance, so that must be finer.
        finer = 100.0 if any(cost.quadratic for cost in self.problem.costs.values()) else 1.0
        return finer * (total / min(running) + self._tie_breakers(np.sqrt(max(running) / min(running))))

    def _tie_breakers(self, typical: float) -> ca.SX:
        survey, first, last = self.survey, self._first, self._last
        starts = np.array([control.start for control in self.problem.controls.values()]) / self.control_scales
        homing = [
            typical * _NONLINEAR_HOMING if name in survey.nonlinear_inputs else _HOMING
            for name in self.problem.controls
        ]
        moved = self.own["states", len(self._points) - 1] - survey.state / survey.state_scales
        quick, slow = ~survey.slow, survey.slow
        apart = np.eye(len(slow))[quick]
        apart[:, slow] = np.linalg.pinv(survey.jacobian[np.ix_(quick, quick)]) @ survey.jacobian[np.ix_(quick, slow)]
        spread = ca.sparsify(ca.DM(apart), 0.01) @ moved
        return (
            _SMOOTHING * ca.sumsqr(first - self._before)
            + typical * _LEVELLING * ca.sumsqr(last - first)
            + ca.dot(ca.DM(homing), (first - starts) ** 2)
            + typical * _CALM * ca.sumsqr(spread) / max(spread.numel(), 1)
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


def _polynomial(points: Sequence[float], values: Sequence[ca.SX], share: float) -> ca.SX:
    """Lagrange's, through these points."""
    weights = [np.prod([(share - other) / (point - other) for other in points if other != point]) for point in points]
    return ca.horzcat(*values) @ ca.sparsify(ca.DM(weights))
