"""Turn a model's jumps into events, so that no integrator steps over one.

Between events each switch (a relation or a rounding) is held at its value. One that is linear in time gives the time of
its next event, and any other an event indicator. On states, only the switches that Modelica makes events are held. On
time alone all are, and kinks too, since that cannot make the model chatter. On inputs they are held in a
model with memory.
"""

import math
from dataclasses import dataclass

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.model import SWITCHING, Model

_HYSTERESIS = 1e-10, 1e-12
"""Relative and absolute: how far a threshold must be passed. It keeps rounding from switching back and forth."""
_SWITCHES = {ca.OP_LT, ca.OP_LE, ca.OP_FLOOR}
_KINKS = {ca.OP_FABS, ca.OP_FMIN, ca.OP_FMAX, ca.OP_SIGN}


@dataclass(frozen=True)
class Events:
    """Functions of (time, states, inputs, parameters, held values)."""

    derivatives: ca.Function
    values: ca.Function
    residuals: ca.Function
    updates: ca.Function
    switches: ca.Function
    """What each held value is now."""
    indicators: ca.Function
    next_time: ca.Function


@dataclass(frozen=True, eq=False)
class _Node:
    """A subexpression: as it is, with its switches held, and what the latter depends on."""

    plain: ca.SX
    held: ca.SX
    sources: frozenset[str] = frozenset()
    phases: "tuple[_Node, ...]" = ()
    """The arguments of the sines in it that depend on time alone."""
    is_marked: bool = False


def with_events(model: Model) -> Events:
    arguments = model.derivatives.sx_in()
    results = [getattr(model, name).call(arguments)[0] for name in SWITCHING]
    holder = _Holder(arguments, model)
    if model.marked:
        results = holder.replay(model.marked)
    elif ca.depends_on(ca.vertcat(*results), arguments[0]):
        results = holder.replay(ca.Function("unmarked", arguments, results))
    results += [column(holder.fresh), column(holder.indicators), ca.mmin(column([math.inf, *holder.times]))]
    names = (*SWITCHING, "switches", "indicators", "next_time")
    arguments = [*arguments, column(holder.symbols)]
    return Events(*(ca.Function(name, arguments, [ca.densify(x)]) for name, x in zip(names, results, strict=True)))


class _Holder:
    def __init__(self, arguments: list[ca.SX], model: Model) -> None:
        self._arguments, self._time = arguments, arguments[0]
        count = len(model.states)
        self._discrete = {*range(count, count + model.memory), *[count + model.hidden - 1] * bool(model.hidden)}
        """The places among the states and the hidden values that change only at events."""
        self._discrete |= {i for i, rate in enumerate(model.derivatives(*arguments).nonzeros()) if rate.is_zero()}
        self._eventful = {"time", "state", *["input"] * bool(model.memory)}
        self.symbols: list[ca.SX] = []
        self.fresh: list[ca.SX] = []
        self.indicators: list[ca.SX] = []
        self.times: list[ca.SX] = []
        self._paced: set[int] = set()

    def replay(self, function: ca.Function) -> list[ca.SX]:
        """The function's results, built again instruction by instruction."""
        results = [ca.SX.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        work: dict[int, _Node] = {}
        for k in range(function.n_instructions()):
            op, inputs, outputs = (
                function.instruction_id(k),
                function.instruction_input(k),
                function.instruction_output(k),
            )
            if op == ca.OP_OUTPUT:
                results[outputs[0]][outputs[1]] = work[inputs[0]].held
            elif op == ca.OP_CONST:
                constant = ca.SX(function.instruction_constant(k))
                work[outputs[0]] = _Node(constant, constant)
            elif op == ca.OP_INPUT:
                work[outputs[0]] = self._argument(*inputs)
            else:
                work[outputs[0]] = self._operation(op, [work[i] for i in inputs])
        return results

    def _argument(self, group: int, position: int) -> _Node:
        if group == len(self._arguments):
            return _Node(ca.SX(0), ca.SX(0), frozenset({"mark"}))
        symbol = self._arguments[group][position]
        if group == 1 and position in self._discrete:
            return _Node(symbol, symbol)
        return _Node(symbol, symbol, frozenset(("time", "state", "input")[group : group + 1]))

    def _operation(self, op: int, operands: list[_Node]) -> _Node:
        sources = frozenset().union(*(node.sources for node in operands))
        is_timed = sources == {"time"}
        is_event = any(node.is_marked for node in operands) and bool(sources & self._eventful)
        if op in _SWITCHES and (is_timed or is_event):
            return self._floor(operands[0]) if op == ca.OP_FLOOR else self._relation(op, operands[0], operands[1])
        if op in _KINKS and is_timed:
            return self._kink(op, operands)
        apply = ca.SX.unary if len(operands) == 1 else ca.SX.binary
        phases = tuple({id(phase): phase for node in operands for phase in node.phases}.values())
        if op in (ca.OP_SIN, ca.OP_COS) and is_timed:
            phases += (operands[0],)
        return _Node(
            apply(op, *(node.plain for node in operands)),
            apply(op, *(node.held for node in operands)),
            sources - {"mark"},
            phases,
            is_marked="mark" in sources,
        )

    def _kink(self, op: int, operands: list[_Node]) -> _Node:
        a, b = (*operands, _Node(ca.SX(0), ca.SX(0)))[:2]
        below = self._relation(ca.OP_LT, a, b)
        if op == ca.OP_SIGN:
            return self._operation(ca.OP_SUB, [self._relation(ca.OP_LT, b, a), below])
        low, high = {ca.OP_FABS: (-a.held, a.held), ca.OP_FMIN: (a.held, b.held), ca.OP_FMAX: (b.held, a.held)}[op]
        plain = ca.fabs(a.plain) if op == ca.OP_FABS else ca.SX.binary(op, a.plain, b.plain)
        return _Node(plain, ca.if_else(below.held, low, high), a.sources | b.sources, a.phases + b.phases)

    def _relation(self, op: int, a: _Node, b: _Node) -> _Node:
        node, excess = self._hold(ca.SX.binary(op, a.plain, b.plain)), b.held - a.held
        side = 2 * node.held - 1
        self._watch([side * excess], ca.fabs(a.held) + ca.fabs(b.held), self._operation(ca.OP_SUB, [b, a]))
        return node

    def _floor(self, x: _Node) -> _Node:
        node = self._hold(ca.floor(x.plain))
        self._watch([x.held - node.held, node.held + 1 - x.held], ca.fabs(x.held), x)
        return node

    def _hold(self, plain: ca.SX) -> _Node:
        self.symbols.append(ca.SX.sym(f"held{len(self.symbols)}"))
        self.fresh.append(plain)
        return _Node(plain, self.symbols[-1])

    def _watch(self, margins: list[ca.SX], size: ca.SX, decider: _Node) -> None:
        """There is an event when one of the margins falls to zero."""
        if decider.sources == {"time"}:
            slope = ca.jacobian(decider.held, self._time)
            if not ca.depends_on(slope, self._time):
                rates = [ca.jacobian(margin, self._time) for margin in margins]
                self.times += [
                    ca.if_else(r < 0, self._time - m / r, math.inf) for m, r in zip(margins, rates, strict=True)
                ]
                return
            self.indicators.append(
                ca.if_else(slope == 0, _HYSTERESIS[1], slope)
            )  # So that no step has both a rise and a fall.
        self.indicators += [margin + _HYSTERESIS[0] * size + _HYSTERESIS[1] for margin in margins]
        for phase in decider.phases:  # A sine neither turns nor crosses a level twice in a quarter of its period.
            if phase.held.element_hash() not in self._paced:
                self._paced.add(phase.held.element_hash())
                self._floor(_Node(phase.plain * (2 / math.pi), phase.held * (2 / math.pi), phase.sources))
