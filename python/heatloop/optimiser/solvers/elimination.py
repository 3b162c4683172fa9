"""The order in which the unknowns of a program's Newton system are eliminated, and where its entries lie.

The matrix is [[Hessian, Jacobian'], [Jacobian, 0]] plus a diagonal. Most unknowns belong to one node, and all nodes
have the same pattern. So those are eliminated first, in several nodes at once. The rest are the links: a small system.

A vector of unknowns is laid out for that. It begins with all nodes in lanes: each one's own unknowns, and then its
copies of its links and of what is given. The links follow, and a slot that stays zero.
"""

import heapq
from typing import Any

import numpy as np

from heatloop.compiler.patterns import Pattern, with_least_fill
from heatloop.optimiser.solvers.lanes import LANES, aligned_zeros
from heatloop.optimiser.solvers.program import Program
from heatloop.optimiser.tree import Indices

_MOST_NEIGHBOURS = 30
"""An unknown with more is left among the links, since eliminating it would tie all of them together."""


class Elimination:
    """`newton` has the fields of that structure in structures.h.

    `order` is that of a stage's variables and multipliers in a vector, and `slots` has where the program's lie.
    """

    def __init__(self, program: Program) -> None:
        (nodes, width), count = program.places.shape, program.count
        size = count + len(program.is_equality)
        unknowns = np.hstack(
            [np.where(program.places < count, program.places, size), np.arange(count, size).reshape(nodes, -1)]
        )
        is_own = np.append(np.bincount(unknowns.ravel(), minlength=size + 1)[:size] == 1, False)[unknowns].all(axis=0)
        (constraint, variable), (one, other) = program.jacobian_entries, program.hessian_entries
        entries = np.array([np.append(width + constraint, one), np.append(variable, other)])

        order, pivots, filled = _least_neighbours_first(entries, is_own)
        rank, unknowns = np.argsort(order), unknowns[:, order]
        stage = Pattern(rank[filled], len(order), pivots)
        left = stage.entries[:, stage.starts[pivots] :]

        link_unknowns = np.unique(unknowns[:, pivots:][unknowns[:, pivots:] < size])
        ties = link_unknowns.searchsorted([unknowns[:, left[0]], unknowns[:, left[1]]])
        is_tie = (ties < len(link_unknowns)).all(axis=0)
        link_order, links = with_least_fill(ties[:, is_tie], len(link_unknowns))
        link_rank = np.append(np.argsort(link_order), len(link_order))

        blocks, stored = -(-nodes // LANES), links.starts[-1]
        node, in_nodes = np.arange(nodes)[:, None], blocks * len(order) * LANES
        node_slots = (node // LANES * len(order) + np.arange(len(order))) * LANES + node % LANES
        self.order, self.slots = order, np.empty(size, np.intp)
        self.slots[unknowns[:, :pivots]] = node_slots[:, :pivots]
        self.slots[link_unknowns[link_order]] = in_nodes + np.arange(len(link_order))
        is_given = program.places >= count
        self.given_slots, self.given_sources = node_slots[:, rank[:width]][is_given], program.places[is_given] - count

        signs = aligned_zeros(in_nodes + (len(link_order) // LANES + 1) * LANES)
        signs[:in_nodes].reshape(blocks, -1, LANES)[:, :pivots] = np.where(order < width, 1, -1)[:pivots, None]
        signs[self.slots] = np.where(np.arange(size) < count, 1, -1)
        self.newton: dict[str, Any] = {
            "stage": stage.in_c(),
            "links": links.in_c(),
            "size": len(signs),
            "nodes": nodes,
            "blocks": blocks,
            "entry_count": entries.shape[1],
            "signs": signs,
            "positive_signs": np.count_nonzero(signs > 0),
            "linked": _in_lanes(link_rank[link_unknowns.searchsorted(unknowns[:, pivots:])], len(link_order)),
            "link_places": _in_lanes(np.where(is_tie, links.places(link_rank[ties]), stored), stored),
            "entry_rows": rank[entries[0]],
            "entry_columns": rank[entries[1]],
            "entry_places": stage.places(rank[entries]),
            "link_values": np.zeros(stored + 1),
            "link_work": np.zeros(len(link_order)),
            "diagonal": aligned_zeros(len(signs)),
            "residual": aligned_zeros(len(signs)),
            "factors": aligned_zeros(blocks * stage.starts[-1] * LANES),
            "work": aligned_zeros(len(order) * LANES),
        }


def _least_neighbours_first(entries: Indices, may_go: np.ndarray) -> tuple[Indices, int, Indices]:
    """Minimum degree among some unknowns. Gives the order of all, how many are eliminated, and the filled entries."""
    neighbours: list[set[int]] = [set() for _ in may_go]
    for one, other in entries[:, entries[0] != entries[1]].T.tolist():
        neighbours[one].add(other)
        neighbours[other].add(one)
    waiting = set(np.flatnonzero(may_go).tolist())
    queue, gone = sorted((len(neighbours[i]), i) for i in waiting), []
    while queue and queue[0][0] <= _MOST_NEIGHBOURS:
        degree, pivot = heapq.heappop(queue)
        if pivot not in waiting or degree != len(neighbours[pivot]):
            continue
        waiting.remove(pivot)
        gone.append(pivot)
        for other in neighbours[pivot]:
            neighbours[other] = (neighbours[other] | neighbours[pivot]) - {other, pivot}
            if other in waiting:
                heapq.heappush(queue, (len(neighbours[other]), other))
    order = np.array(gone + sorted(set(range(len(may_go))) - set(gone)))
    filled = [(i, other) for i, others in enumerate(neighbours) for other in others]
    return order, len(gone), np.array(filled, dtype=np.intp).reshape(-1, 2).T


def _in_lanes(by_node: Indices, spare: int) -> Indices:
    """By block, column and lane. `spare` fills the lanes that have no node."""
    padded = np.vstack([by_node, np.full((-len(by_node) % LANES, by_node.shape[1]), spare)])
    return padded.reshape(len(padded) // LANES, LANES, by_node.shape[1]).transpose(0, 2, 1)
