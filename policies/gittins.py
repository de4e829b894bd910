"""The paper's policy: Gittins indices on fixed breadth-first trees."""

from __future__ import annotations

import heapq
from typing import Annotated

import numpy as np

from inference.evidence import UNKNOWN
from inference.graph import label_components
from inference.oracle import Belief, Oracle
from policies.forests import NO_PARENT, Forest, Ground, grow_forest
from policies.index import IndexPolicy
from policies.lists import ListIndex
from policies.pieces import orders_by_pieces
from policies.policy import Policy, Ranking, RankingPolicy, Run, checked_play
from policies.problem import Problem, Results
from policies.sweep import SweepTerms, in_order, sweep, value_of
from policies.tracing import TracingProblem
from policies.tree_index import TreeIndex
from runtime.arrays import Floats, Ints, Seed, read_only
from runtime.compiled import empty_heap, kernel


class Gittins(RankingPolicy):
    """Tests the node with the highest Gittins index whose tree parent is tested.

    It is optimal if tests are perfect and made one at a time, and the untested nodes form trees with one frontier
    node each. So it is on a forest with no results, but not once results leave a tree with several ways in.

    The trees grow breadth first from the frontier of the problem's known results. Other edges shape the
    probabilities along the trees, but later results say nothing through them. See Choo et al. (2025),
    "Adaptive Frontier Exploration on Graphs with Applications to Network-Based Disease Testing".

    An imperfect result does not reveal the parent's label, and tells about other branches too. So with imperfect
    tests it plans afresh after each result. On a ``TracingProblem`` it takes the index of each list.

    Args:
        problem: the problem to play.

    Attributes:
        indices: (n, K), by the parent's label. A root's row is constant, and NaN marks a node in no tree.
        parents: (n,), with -1 for a root and for a node in no tree.

    >>> import afeg
    >>> path = afeg.PairwiseMRF([[0, 0], [0, -9], [0, 9]], [[0, 1], [1, 2]], np.zeros((2, 2, 2)))
    >>> afeg.Gittins(afeg.Problem(afeg.JunctionTree(path), 0.5, known={0: 0})).indices[:, 0].round(2)
    array([ nan, 0.67, 2.  ])
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        roots, room = problem.frontier(), Forest.with_room(problem.n_nodes)
        room.nodes[: len(roots)] = roots
        ground, seen = Ground.of(problem, problem.belief), np.zeros(problem.n_nodes, np.bool_)
        forest, _ = grow_forest(problem.adjacency, ground, seen, room, len(roots), False)
        found, steps = sweep(
            *in_order(problem.adjacency, forest, SweepTerms.of(problem, problem.belief)), False, -np.inf
        )
        indices = np.full(problem.rewards.shape, np.nan)
        indices[forest.nodes] = found
        parents = np.full(problem.n_nodes, NO_PARENT)
        parents[forest.nodes] = np.where(forest.parents == NO_PARENT, NO_PARENT, forest.nodes[forest.parents])
        self.indices, self.parents = read_only(indices), read_only(parents)
        self._forest, self._steps = forest, steps[:, :2].copy()
        self._afresh: IndexPolicy | None = None
        if isinstance(problem, TracingProblem):
            self._afresh = ListIndex(problem)
        elif problem.confusion is not None:
            self._afresh = TreeIndex(problem, shortlist=0, effort=0)

    def start(self, results: Results = None, seed: Seed = None) -> Run:
        return super().start(results) if self._afresh is None else self._afresh.start(results)

    def rank(self, results: Results = None, count: int | None = None) -> Ranking:
        """Results that did not follow the trees are planned for afresh, as if they had been known."""
        if self._afresh is not None:
            return self._afresh.rank(results, count)
        row = self.problem.results(results)
        nodes = self._forest.nodes
        parents = self.parents[nodes]
        tested, ready = row[nodes] != UNKNOWN, (parents == NO_PARENT) | (row[parents] != UNKNOWN)
        if (tested & ~ready).any() or tested.sum() + len(self.problem.known) < (row != UNKNOWN).sum():
            return Gittins(self.problem.given(row)).rank(None, count)
        nodes = np.sort(nodes[ready & ~tested])
        given = np.maximum(row[self.parents[nodes]], 0)
        return Ranking.of(nodes, self.indices[nodes, given], self.problem.index_resolution, count)

    def orders(
        self, worlds: Annotated[Ints, "runs n"], batch: int = 1, seed: Seed = None
    ) -> Annotated[Ints, "runs steps"]:
        worlds, batch = checked_play(self.problem, worlds, batch)
        if self._afresh is not None:
            return orders_by_pieces(self._afresh, worlds, batch)
        priorities = np.rint(self.indices / self.problem.index_resolution)
        firsts = np.searchsorted(self._forest.parents, np.arange(NO_PARENT, len(self._forest.nodes) + 1))
        return _play_trees(self._forest, firsts, priorities, np.array(worlds, np.int64, order="C"), batch)

    def _in_any_order(self) -> Policy:
        return self._afresh or _AlongTrees(self)

    def exact_value(self, world: Oracle) -> float | None:
        """In closed form, when the untested nodes form a forest with one frontier node in each tree."""
        problem = self.problem
        own = world is problem.oracle or (world.mrf is problem.oracle.mrf and world.exact and problem.oracle.exact)
        if not own or self._afresh is not None or not self._each_tree_has_a_piece_to_itself():
            return None
        return float(value_of(self._steps))

    def _each_tree_has_a_piece_to_itself(self) -> bool:
        """Whether the pieces of untested nodes have no cycles, and at most one root each."""
        problem, graph = self.problem, self.problem.oracle.mrf.graph
        free = problem.results() == UNKNOWN
        pieces = label_components(problem.adjacency, ~free)
        n_edges = free[np.delete(graph.edges, graph.repeats, axis=0)].all(axis=1).sum()
        rooted = pieces[self._forest.nodes[self._forest.parents == NO_PARENT]]
        return bool(n_edges == free.sum() - len(np.unique(pieces[free])) and len(np.unique(rooted)) == len(rooted))


class _AlongTrees(IndexPolicy):
    """The same indices. A node that is reached before its tree parent waits until only such nodes will do."""

    def __init__(self, gittins: Gittins) -> None:
        super().__init__(gittins.problem)
        self._indices, self._parents = gittins.indices, gittins.parents
        self._span = float(np.ptp(self.problem.payoffs) + 1) / (1 - self.problem.discount)

    @property
    def resolution(self) -> float:
        return self.problem.index_resolution

    def scores(self, belief: Belief, nodes: Ints) -> Floats:
        parents = self._parents[nodes]
        given = np.where(parents == NO_PARENT, 0, belief.evidence.labels[parents])
        scores = self._indices[nodes, given]
        if (early := given == UNKNOWN).any():
            scores[early] = np.vecdot(self._indices[nodes[early]], belief.marginals(parents[early])) - self._span
        return scores


@kernel
def _play_trees(forest: Forest, firsts: Ints, priorities: Floats, worlds: Ints, batch: int) -> Ints:
    """The children of position p are ``firsts[p + 1]`` up to ``firsts[p + 2]``, and the roots come before."""
    count = len(forest.nodes)
    orders = np.empty((len(worlds), count), np.int64)
    positions = np.empty(count, np.int64)
    heap = empty_heap()
    for run in range(len(worlds)):
        taken, opened = 0, -1
        while taken < count:
            while opened < taken:
                parent = positions[opened] if opened >= 0 else NO_PARENT
                result = worlds[run, forest.nodes[parent]] if opened >= 0 else 0
                for child in range(firsts[parent + 1], firsts[parent + 2]):
                    heapq.heappush(heap, (-priorities[forest.nodes[child], result], forest.nodes[child], child))
                opened += 1
            for _ in range(min(batch, len(heap))):
                _, orders[run, taken], positions[taken] = heapq.heappop(heap)
                taken += 1
    return orders
