"""An undirected graph in flat arrays."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from runtime.arrays import Ints
from runtime.compiled import kernel, subkernel
from runtime.prefetching import AHEAD, WORTH_IT, prefetch


class Adjacency(NamedTuple):
    """Node i's neighbours are ``neighbours[starts[i]:starts[i + 1]]``, rising, each once."""

    starts: Ints
    neighbours: Ints
    via: Ints  # the first edge that joins the two
    side: Ints  # the column of that edge which holds i


class Graph:
    """Nodes ``0..n_nodes-1`` joined by ``edges`` (m, 2), which may repeat. Treat it as immutable."""

    def __init__(self, n_nodes: int, edges: Ints) -> None:
        self.n_nodes = n_nodes
        self.edges = edges
        ends = edges.ravel()
        others = edges[:, ::-1].ravel()
        keys = ends * n_nodes + others
        order = np.argsort(keys, kind="stable")
        keys, fresh = keys[order], np.ones(len(keys), np.bool_)
        np.not_equal(keys[1:], keys[:-1], out=fresh[1:])
        kept = order[fresh]
        starts = np.zeros(n_nodes + 1, np.int64)
        np.cumsum(np.bincount(ends[kept], minlength=n_nodes), out=starts[1:])
        self.adjacency = Adjacency(starts, others[kept], kept // 2, kept % 2)

        # Edge repeats[r] joins the same nodes as the earlier edge originals[r], reversed if flipped[r].
        later = np.flatnonzero(~fresh)
        later = later[order[later] % 2 == 0]
        earlier = order[np.searchsorted(keys, keys[later])]
        self.repeats, self.originals, self.flipped = order[later] // 2, earlier // 2, earlier % 2 == 1

    def neighbours(self, node: int) -> Ints:
        starts = self.adjacency.starts
        return self.adjacency.neighbours[starts[node] : starts[node + 1]]

    @cached_property
    def components(self) -> Ints:
        """Each node's component, numbered in order of their lowest nodes."""
        return label_components(self.adjacency, np.zeros(self.n_nodes, np.bool_))

    @property
    def is_forest(self) -> bool:
        n_components = int(self.components.max(initial=-1)) + 1
        return len(self.edges) - len(self.repeats) == self.n_nodes - n_components


@kernel
def label_components(adjacency: Adjacency, removed: np.ndarray) -> Ints:
    """Components of the graph without the ``removed`` nodes, which get -1."""
    starts, neighbours = adjacency.starts, adjacency.neighbours
    component = np.full(len(removed), -1, np.int64)
    queue = np.empty(len(removed), np.int64)
    count = 0
    for seed in range(len(removed)):
        if removed[seed] or component[seed] >= 0:
            continue
        component[seed] = count
        queue[0] = seed
        head, tail = 0, 1
        while head < tail:
            node = queue[head]
            look_ahead(adjacency, queue, head, tail, component, removed)
            head += 1
            for link in range(starts[node], starts[node + 1]):
                other = neighbours[link]
                if not removed[other] and component[other] < 0:
                    component[other] = count
                    queue[tail] = other
                    tail += 1
        count += 1
    return component


@subkernel
def look_ahead(adjacency: Adjacency, queue: Ints, head: int, tail: int, first: np.ndarray, second: np.ndarray) -> None:
    """For a walk that is at ``queue[head]``: prefetches the coming nodes' neighbours, and their rows of two arrays."""
    starts, neighbours = adjacency.starts, adjacency.neighbours
    if len(starts) > WORTH_IT and head + 3 * AHEAD < tail:
        prefetch(starts, queue[head + 3 * AHEAD])
        prefetch(neighbours, starts[queue[head + 2 * AHEAD]])
        for link in range(starts[queue[head + AHEAD]], starts[queue[head + AHEAD] + 1]):
            prefetch(first, neighbours[link])
            prefetch(second, neighbours[link])


def induced_edges(edges: Ints, kept: np.ndarray) -> Ints:
    """The edges between ``kept`` nodes (a mask), renumbered as those nodes are."""
    return np.asarray((np.cumsum(kept) - 1)[edges[kept[edges].all(axis=1)]], np.int64)
