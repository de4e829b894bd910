"""Spanning trees over the nodes that are still to be tested."""

import heapq
from typing import NamedTuple

import numpy as np

from inference.evidence import UNKNOWN
from inference.graph import Adjacency, look_ahead
from inference.oracle import Belief
from policies.problem import Problem
from runtime.arrays import Bools, Floats, Ints
from runtime.compiled import empty_heap, kernel, subkernel

NO_PARENT = -1


class Forest(NamedTuple):
    """By position: the roots come first, and each node's children are consecutive and come after it."""

    nodes: Ints
    parents: Ints  # positions
    links: Ints  # from the parent

    @classmethod
    def with_room(cls, room: int) -> "Forest":
        return cls(*(np.empty(room, np.int64) for _ in cls._fields))


class Ground(NamedTuple):
    """Where trees may grow, which is not through a tested or barred node, and what each node is worth."""

    labels: Ints
    soft: Bools
    barred: Bools
    marginals: Floats
    payoffs: Floats
    resolution: float

    @classmethod
    def of(cls, problem: Problem, belief: Belief) -> "Ground":
        evidence = belief.evidence
        return cls(
            evidence.labels,
            evidence.soft,
            problem.barred,
            belief.marginals(),
            problem.payoffs,
            problem.resolution,
        )


@kernel
def grow_forest(
    adjacency: Adjacency, ground: Ground, seen: Bools, room: Forest, n_roots: int, best_first: bool
) -> tuple[Forest, bool]:
    """Grows from the first nodes of ``room``, and says whether it left out an edge.

    Each node in turn takes its unclaimed neighbours as children, in rising order. The turns go breadth
    first, or after the roots to the claimed node with the highest expected reward. A node that is marked
    in ``seen`` is not taken. The forest's own nodes are unmarked at the end.
    """
    nodes, parents, links = room
    for root in range(n_roots):
        parents[root] = links[root] = NO_PARENT
        seen[nodes[root]] = True
    waiting = empty_heap()
    turn, skipped, size, n_links = 0, 0, n_roots, 0
    while turn + skipped < size:
        position = heapq.heappop(waiting)[1] if best_first and turn >= n_roots else turn
        look_ahead(adjacency, nodes, turn, turn if best_first else size, ground.labels, seen)
        turn += 1
        first_child = size
        size, n_open = _take_children(adjacency, ground, seen, room, position, size)
        n_links += n_open
        if best_first:
            for child in range(first_child, size):
                if adjacency.starts[nodes[child] + 1] - adjacency.starts[nodes[child]] == 1:  # it needs no turn
                    skipped += 1
                    continue
                worth = expected(ground.marginals[nodes[child]], ground.payoffs[nodes[child]])
                heapq.heappush(waiting, (-np.rint(worth / ground.resolution), child, nodes[child]))
    for position in range(size):
        seen[nodes[position]] = False
    left_out = n_links + skipped > 2 * (size - n_roots)  # each edge of the forest was met from both ends
    return Forest(nodes[:size], parents[:size], links[:size]), left_out


@subkernel
def _take_children(
    adjacency: Adjacency, ground: Ground, seen: Bools, room: Forest, position: int, size: int
) -> tuple[int, int]:
    """Returns the forest's new size, and how many of the node's neighbours are open ground, taken or not."""
    node, n_open = room.nodes[position], 0
    for link in range(adjacency.starts[node], adjacency.starts[node + 1]):
        other = adjacency.neighbours[link]
        if ground.labels[other] != UNKNOWN or ground.soft[other] or ground.barred[other]:
            continue
        n_open += 1
        if not seen[other]:
            seen[other] = True
            room.nodes[size], room.parents[size], room.links[size] = other, position, link
            size += 1
    return size, n_open


@subkernel
def expected(chances: Floats, values: Floats) -> float:
    total = 0.0
    for label in range(len(chances)):
        total += chances[label] * values[label]
    return total
