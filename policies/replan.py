"""Gittins indices, planned afresh from the posterior after every result."""

from typing import NamedTuple

import numpy as np

from inference.graph import Adjacency
from inference.oracle import Belief
from inference.support.arrays import Bools, Floats, Ints, as_count
from inference.support.compiled import kernel
from policies.index import IndexPolicy
from policies.problem import Problem
from policies.sweep import Barriers, Forest, Terms, empty_forest, grow_forest, inputs_of, sweep

NOWHERE = -1
NO_NODES = np.empty(0, np.int64)


class Replan(IndexPolicy):
    """Scores a frontier node by the index of a breadth-first tree through all the untested nodes it reaches.

    The tree's probabilities come from the current posterior, so results count through every edge. On forests
    it equals ``Gittins``.

    Args:
        shortlist: in a large piece, one shared forest scores the frontier, and at least this many of the best
            get a tree of their own.
        effort: more get their own tree while a piece's trees hold no more than this many nodes in all.
    """

    def __init__(self, problem: Problem, *, shortlist: int = 6, effort: int = 2000) -> None:
        super().__init__(problem)
        self.shortlist, self.effort = as_count(shortlist, "shortlist"), as_count(effort, "effort", least=0)
        self._spare: dict[None, _Scratch] = {}  # taken out while in use, so threads never share it

    @property
    def resolution(self) -> float:
        return self.problem.index_resolution

    def scores(self, belief: Belief, nodes: Ints) -> Floats:
        return self.scores_beside(belief, nodes, NO_NODES)

    def scores_beside(self, belief: Belief, nodes: Ints, pending: Ints) -> Floats:
        """A tree leaves to the pending nodes whatever they reach as soon as it does."""
        problem = self.problem
        scratch = self._spare.pop(None, None) or _Scratch.of(problem.n_nodes)
        rising = np.sort(nodes)
        limits = (self.shortlist, self.effort, self.resolution)
        scores = _score(
            problem.adjacency, *inputs_of(problem, belief), rising, np.sort(pending), limits, scratch
        )
        self._spare[None] = scratch
        return scores[rising.searchsorted(nodes)]


class _Scratch(NamedTuple):
    room: Forest
    seen: Bools
    places: Ints  # each node's place among those being scored

    @classmethod
    def of(cls, n_nodes: int) -> "_Scratch":
        return cls(empty_forest(n_nodes), np.zeros(n_nodes, np.bool_), np.full(n_nodes, NOWHERE))


@kernel
def _score(
    adjacency: Adjacency,
    barriers: Barriers,
    terms: Terms,
    nodes: Ints,
    pending: Ints,
    limits: tuple[int, int, float],
    scratch: _Scratch,
) -> Floats:
    shortlist, effort, resolution = limits
    room, seen, places = scratch
    scores, claims = np.empty(len(nodes)), np.empty(len(nodes))
    # Nodes that reach each other are a group, listed from its lowest member through `following`.
    leaders, lasts, following = (
        np.empty(len(nodes), np.int64),
        np.empty(len(nodes), np.int64),
        np.empty(len(nodes), np.int64),
    )
    sizes = np.empty(len(nodes), np.int64)
    for place in range(len(nodes)):
        places[nodes[place]] = place
        leaders[place] = following[place] = NOWHERE
    for place in range(len(nodes)):
        if leaders[place] == NOWHERE:
            room.nodes[0] = nodes[place]
            reached = grow_forest(adjacency, barriers, seen, room, np.int64(1)).nodes
            for node in reached:
                if places[node] != NOWHERE:
                    leaders[places[node]] = place
            sizes[place] = len(reached)
        else:
            following[lasts[leaders[place]]] = place
        lasts[leaders[place]] = place
    for node in nodes:
        places[node] = NOWHERE
    first = len(pending)
    for root in range(first):
        room.nodes[root] = pending[root]
    for leader in range(len(nodes)):
        if leaders[leader] != leader:
            continue
        count, member = 0, leader
        while member != NOWHERE:
            room.nodes[first + count] = nodes[member]
            claims[member] = 0.0
            count, member = count + 1, following[member]
        own_trees = min(count, max(shortlist, effort // sizes[leader]))
        if own_trees < count:
            forest = grow_forest(adjacency, barriers, seen, room, first + count)
            indices = sweep(adjacency, forest, terms, np.bool_(True)).indices
            member = leader
            for root in range(first, first + count):
                scores[member], claims[member] = indices[root, 0], np.rint(indices[root, 0] / resolution)
                member = following[member]
        for _ in range(own_trees):
            best = member = leader
            while member != NOWHERE:
                best = member if claims[member] > claims[best] else best
                member = following[member]
            room.nodes[first] = nodes[best]
            forest = grow_forest(adjacency, barriers, seen, room, first + 1)
            scores[best], claims[best] = (
                sweep(adjacency, forest, terms, np.bool_(True)).indices[first, 0],
                -np.inf,
            )
    return scores
