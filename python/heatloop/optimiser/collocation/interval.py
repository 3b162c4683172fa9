"""The model over one interval, by Radau collocation.

With c the carried state, x the states, h the length and D the slopes of Lagrange's polynomials, at each point i:

    sum_j D[j, i] c_j = h f_kept(x_i, u_i)        0 = f_fast(x_i, u_i)        c_i = x_i,kept + L x_i,fast

So fast states are algebraic. Their heat is not lost, for L is such that the fast modes leave c unchanged: for a
tank with pipes, c is the energy of all the water over the tank's heat capacity.
"""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from heatloop.compiler.columns import column
from heatloop.data.series import Array
from heatloop.optimiser.collocation.symbols import Signals, Symbols
from heatloop.prediction.survey import Mask, Survey
from heatloop.prediction.symbolic import SymbolicDynamics
from heatloop.problem import STAIRS, Problem


class Interval:
    """`equations` are zero. The controls go from `first` to `last`, and stood at `before`; all three are scaled."""

    def __init__(
        self, dynamics: SymbolicDynamics, survey: Survey, problem: Problem, step: float, *, reduce: bool
    ) -> None:
        self.dynamics, self.survey, self.problem, self.step = dynamics, survey, problem, step
        self.symbols = symbols = Symbols()
        self.control_scales = np.array([survey.scales[name] for name in problem.controls])
        self.ramped = [i for i, control in enumerate(problem.controls.values()) if control.linear]
        self.charged_peaks = [name for name, cost in problem.costs.items() if cost.peak]
        self._fast = survey.fast if reduce else np.zeros_like(survey.fast)
        self.carry = _carry_matrix(survey.jacobian, self._fast)
        self.points = ca.collocation_points(2 if reduce else 3, "radau")
        self.length, self._start = symbols.parameters.new("length"), symbols.parameters.new("start")
        for block in (symbols.inherited, symbols.own):
            block.new("carried", len(self.carry))
            block.new("peaks", len(self.charged_peaks))
        for variable in dynamics.inputs:
            if variable.name not in problem.controls:
                symbols.parameters.new(("input", variable.name))

        self.before = symbols.inherited.new("controls", len(problem.controls))
        self.first = symbols.decision.new("first", len(problem.controls))
        ends = iter(symbols.decision.new("ends", len(self.ramped)).nonzeros())
        self.last = column([next(ends) if i in self.ramped else u for i, u in enumerate(self.first.nonzeros())])
        self.states = [symbols.own.new(("states", i), len(survey.state_scales)) for i in range(len(self.points))]
        self.equations = self._collocate()

    def checks(self, name: str) -> list[Signals]:
        """The signals at the times whose worst stands for the whole interval's. The last is its end."""
        if name in self.survey.steady_outputs:
            return self.signals[1:]  # The start is the end of the interval before.
        if name in self.survey.direct_outputs:
            return self._on_stairs or self.signals
        return self.signals[::2] if len(self.points) == 2 else self.signals  # A line needs only its ends.

    def _collocate(self) -> ca.SX:
        """The equations. `signals` gets those at the start, and then those at each collocation point."""
        scales, states, own = self.survey.state_scales, self.states, self.symbols.own
        kept, fast = (np.flatnonzero(mask).tolist() for mask in (~self._fast, self._fast))
        carry = ca.sparsify(ca.DM(self.carry))
        carried = [self.symbols.inherited["carried"], *(carry @ x for x in states[:-1]), own["carried"]]
        slopes, _, _ = ca.collocation_coeff(self.points)
        sizes = np.maximum(self.step * self.survey.stiffness, 1.0)
        equations = [carried[-1] - carry @ states[-1]]

        # Quick states jump with the inputs. Where they land is found by extrapolating them backwards.
        at_start = _polynomial(self.points, states, 0.0)
        # Slow states do not jump. As variables of their own, they keep the checks' derivatives sparse.
        anchored = [k for k, j in enumerate(kept) if self.survey.slow[j] and self.survey.direct_outputs]
        self.anchored = [kept[k] for k in anchored]
        for j, value in zip(self.anchored, own.new("start", len(anchored)).nonzeros(), strict=True):
            at_start[j] = value
        misfit = carried[0] - carry @ at_start
        equations += [misfit[k] for k in anchored]
        self.signals = [self._evaluate(0.0, at_start)[1]]
        self._on_stairs = self._signals_on_stairs(at_start)
        for i, (point, x) in enumerate(zip(self.points, states, strict=True)):
            rates, signals = self._evaluate(point, x)
            moves, slope = self.length * rates / scales, ca.horzcat(*carried) @ slopes[:, i]
            equations += [(slope[k] - moves[j]) / sizes[j] for k, j in enumerate(kept)]
            equations += [moves[j] / sizes[j] for j in fast]
            self.signals.append(signals)
        return column(equations)

    def _signals_on_stairs(self, at_start: ca.SX) -> list[Signals]:
        """The loop gives a ramp as stairs: half a stair ahead, and then half a stair behind."""
        stair = 1 / STAIRS
        if not self.ramped:
            return []
        points, states = [0.0, *self.points], [at_start, *self.states]
        return [
            self._evaluate(share, _polynomial(points, states, share), side * stair / 2)[1]
            for share, side in [(0, 1), (stair, -1), (0.5, 1), (0.5, -1), (1 - stair, 1), (1, -1)]
        ]

    def _evaluate(self, share: float, state: ca.SX, lead: float = 0.0) -> tuple[ca.SX, Signals]:
        """The rates and all signals, at this share of the interval, with the controls ahead by `lead`."""
        dynamics, parameters = self.dynamics, self.symbols.parameters
        controls = (self.first + (share + lead) * (self.last - self.first)) * self.control_scales
        signals = dict(zip(self.problem.controls, controls.nonzeros(), strict=True))
        signals |= {v.name: parameters["input", v.name] for v in dynamics.inputs if v.name not in signals}
        inputs = column([signals[variable.name] for variable in dynamics.inputs])
        arguments = self._start + share * self.length, state * self.survey.state_scales, inputs
        outputs = ca.densify(dynamics.measure(*arguments)).nonzeros()
        return dynamics.rates(*arguments), signals | {v.name: y for v, y in zip(dynamics.outputs, outputs, strict=True)}


def _carry_matrix(jacobian: Array, fast: Mask) -> Array:
    """From scaled states to what is carried."""
    carry = np.eye(len(fast))[~fast]
    carry[:, fast] = -np.linalg.solve(jacobian[np.ix_(fast, fast)].T, jacobian[np.ix_(~fast, fast)].T).T
    return np.where(np.abs(carry) > 1e-9, carry, 0.0)


def _polynomial(points: Sequence[float], values: Sequence[ca.SX], share: float) -> ca.SX:
    """Lagrange's, through these points."""
    weights = [np.prod([(share - other) / (point - other) for other in points if other != point]) for point in points]
    return ca.horzcat(*values) @ ca.sparsify(ca.DM(weights))
