"""Find an outlet that hands its whole mass flow to several inlets, and so makes water."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import casadi as ca

from heatloop.compiler.columns import column
from heatloop.compiler.language.flat import Residual
from heatloop.errors import listing


@dataclass(frozen=True)
class Handover:
    """A connection that copies a mass flow from one variable to others. It has no `flow` variable to share it out."""

    source: str
    receivers: Sequence[str]
    place: str


def doubled_flows(handovers: Sequence[Handover], equations: Sequence[Residual]) -> Iterator[str]:
    """`equations` are those that are written. An inlet that ignores its flow, as a pump's does, doubles nothing."""
    if not (forks := [handover for handover in handovers if len(handover.receivers) > 1]):
        return
    used = set(map(str, ca.symvar(column([equation.value for equation in equations]))))
    onward = {handover.source: handover.receivers for handover in handovers}

    def is_read(name: str) -> bool:
        return name in used or any(map(is_read, onward.get(name, ())))

    for fork in forks:
        if readers := [_connector(name) for name in fork.receivers if is_read(name)]:
            yield (
                f"{fork.place}: {_connector(fork.source)} feeds {listing(map(_connector, fork.receivers))}, and its "
                f"whole flow goes to {listing(readers)}. That makes water, and the energy balance will not close. "
                "Divide it with a Splitter, a Bypass, a ThreeWayValve or a Manifold."
            )


def _connector(variable: str) -> str:
    return variable.rpartition(".")[0]
