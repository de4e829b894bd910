"""The Gittins index of each frontier node, on a tree grown from it under the current posterior.

No tree passes through another frontier node: that one can be tested already, so nobody earns by leading to it.
"""

import heapq
from typing import NamedTuple

import numpy as np

from inference.graph import Adjacency
from inference.oracle import Belief
from policies.forests import Forest, Ground, grow_forest
from policies.index import IndexPolicy
from policies.problem import Problem
from policies.sweep import SweepTerms, sweep
from runtime.arrays import Bools, Floats, Ints
from runtime.compiled import NO, YES, empty_heap, inner_kernel, kernel

NOWHERE = -1
NO_NODES = np.empty(0, np.int64)


class TreeIndex(IndexPolicy):
    """One forest, shared by a piece's frontier, scores all of it. The best nodes then get trees of their own.

    With ``shortlist`` and ``effort`` at 0 none does, and the scores are those of the paper's policy.
    """

    def __init__(self, problem: Problem, shortlist: int, effort: int) -> None:
        super().__init__(problem)
        self._limits = Limits(shortlist, effort, problem.index_resolution)
        self._spare: dict[None, TreeWorkspace] = {}  # taken out while in use, so threads never share it

    @property
    def resolution(self) -> float:
        return self.problem.index_resolution

    def scores(self, belief: Belief, nodes: Ints) -> Floats:
        return self.scores_beside(belief, nodes, NO_NODES)

    def scores_beside(self, belief: Belief, nodes: Ints, pending: Ints) -> Floats:
        """The pending nodes are further roots of every forest, so they take whatever they reach as soon."""
        problem = self.problem
        scratch = self._spare.pop(None, None) or TreeWorkspace.of(problem.n_nodes)
        scene = Scene(problem.adjacency, Ground.of(problem, belief), SweepTerms.of(problem, belief), np.sort(pending))
        rising = np.sort(nodes)
        scores = _score_frontier(scene, rising, self._limits, scratch)
        self._spare[None] = scratch
        return scores[rising.searchsorted(nodes)]


class Limits(NamedTuple):
    shortlist: int
    effort: int
    resolution: float


class Scene(NamedTuple):
    """What every tree of one scoring shares."""

    adjacency: Adjacency
    ground: Ground
    terms: SweepTerms
    pending: Ints


class TreeWorkspace(NamedTuple):
    room: Forest
    seen: Bools
    places: Ints  # each node's place among those being scored

    @classmethod
    def of(cls, n_nodes: int) -> "TreeWorkspace":
        return cls(Forest.with_room(n_nodes), np.zeros(n_nodes, np.bool_), np.full(n_nodes, NOWHERE))


@kernel
def _score_frontier(scene: Scene, nodes: Ints, limits: Limits, scratch: TreeWorkspace) -> Floats:
    """The indices of rising ``nodes``, found for one group at a time: the nodes that reach each other."""
    scores = np.empty(len(nodes))
    for place in range(len(nodes)):
        scratch.places[nodes[place]] = place
    for node in nodes:
        if scratch.places[node] == NOWHERE:  # scored with an earlier group
            continue
        group, size = _group_of(scene, node, scratch)
        own_trees = max(limits.shortlist, limits.effort // size)
        found = _score_group(scene, group, own_trees, limits.resolution, scratch)
        for member in range(len(group)):
            scores[scratch.places[group[member]]] = found[member]
            scratch.places[group[member]] = NOWHERE
    return scores


@inner_kernel
def _group_of(scene: Scene, node: int, scratch: TreeWorkspace) -> tuple[Ints, int]:
    """The nodes being scored that ``node`` reaches, rising, and how many untested nodes it reaches in all."""
    scratch.room.nodes[0] = node
    one_root = len(scratch.room.nodes[:1])  # a literal would compile the callee again
    reached = grow_forest(scene.adjacency, scene.ground, scratch.seen, scratch.room, one_root, NO)[0].nodes
    group, count = np.empty(len(reached), np.int64), 0
    for other in reached:
        if scratch.places[other] != NOWHERE:
            group[count] = other
            count += 1
    return _rising(group[:count]), len(reached)


@inner_kernel
def _rising(nodes: Ints) -> Ints:
    """Sorted by a heap, which the forests use already. NumPy's sort would add seconds of compilation."""
    heap = empty_heap()
    for node in nodes:
        heapq.heappush(heap, (0.0, node, node))
    for place in range(len(nodes)):
        nodes[place] = heapq.heappop(heap)[1]
    return nodes


@inner_kernel
def _score_group(scene: Scene, group: Ints, own_trees: int, resolution: float, scratch: TreeWorkspace) -> Floats:
    scores, claims = np.full(len(group), -np.inf), np.zeros(len(group))
    if own_trees < len(group):
        scores = _root_indices(scene, _grown(scene, group, NO, scratch)[0], len(group), -np.inf)
    for member in range(len(group)):
        if own_trees < len(group):
            claims[member] = np.rint(scores[member] / resolution)
        scratch.seen[group[member]] = True  # so that no tree takes it
    for _ in range(min(own_trees, len(group))):
        best = 0
        for member in range(len(group)):
            if claims[member] > claims[best]:
                best = member
        claims[best] = -np.inf
        scores[best] = _own_index(scene, group[best : best + 1], scores[best] - resolution, scratch)
        scratch.seen[group[best]] = True  # growing a tree unmarks its nodes
    for node in group:
        scratch.seen[node] = False
    return scores


@inner_kernel
def _own_index(scene: Scene, root: Ints, guess: float, scratch: TreeWorkspace) -> float:
    """The better of one node's breadth-first tree and, if that left out an edge, its best-first tree.

    A sweep that follows nothing below ``guess`` is far shorter, and gives a bound for the next if it was too high.
    """
    forest, left_out = _grown(scene, root, NO, scratch)
    index = _root_indices(scene, forest, len(root), guess)[0]
    if index < guess:
        index = _root_indices(scene, forest, len(root), index)[0]
    if left_out:
        index = max(index, _root_indices(scene, _grown(scene, root, YES, scratch)[0], len(root), index)[0])
    return index  # type: ignore[no-any-return]


@inner_kernel
def _grown(scene: Scene, roots: Ints, best_first: bool, scratch: TreeWorkspace) -> tuple[Forest, bool]:
    """One forest from the pending nodes and then these roots, and whether it left out an edge."""
    first = len(scene.pending)
    for place in range(first):
        scratch.room.nodes[place] = scene.pending[place]
    for place in range(len(roots)):
        scratch.room.nodes[first + place] = roots[place]
    return grow_forest(scene.adjacency, scene.ground, scratch.seen, scratch.room, first + len(roots), best_first)


@inner_kernel
def _root_indices(scene: Scene, forest: Forest, count: int, least: float) -> Floats:
    """Of the ``count`` roots that are not pending."""
    by_position, indices = sweep(scene.adjacency, forest, scene.terms, YES, least).indices, np.empty(count)
    for place in range(count):
        indices[place] = by_position[len(scene.pending) + place, 0]
    return indices
